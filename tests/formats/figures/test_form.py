from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from msa_cli import Analysis, Section
from msa_cli.formats.figures.drawing import save_figure
from msa_cli.formats.figures.form import form_figure
from msa_cli.formats.figures.images import envelope, on_time
from msa_cli.results import AudioInfo


def texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_the_command_draws_every_panel_and_the_reference(msa, tmp_path, demo_wav, demo_analysis):
    (tmp_path / "mine.lab").write_text("0\t50\t<script>\n50\t300\tサビ $1$\n", "utf-8")
    assert not msa("segment", demo_wav, "--plot", "form.svg", "--reference", "mine.lab").stderr
    expected = {"demo.wav", "Reference", "Sections", "Waveform", "Similarity", "Q: pattern", "<script>", "サビ $1$"}
    assert expected | {"A", "B", "C"} <= set(texts(tmp_path / "form.svg"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--plot", "a.gif"], ".png, .svg or .pdf"),
        (["--reference", "mine.svg"], "give --plot"),
        (["--plot", "mine.svg", "--reference", "mine.svg"], "is an input"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(msa, tmp_path, demo_wav, arguments, message):
    (tmp_path / "mine.svg").write_text("0 1 A\n")
    assert message in msa("segment", demo_wav, *arguments, status=2).stderr


def test_functions_and_phrases_are_shown_and_missing_panels_are_left_out(tmp_path):
    sections = [Section(0, 5, 2, "A", "verse"), Section(5, 10, 2, "B", "chorus")]
    analysis = Analysis(audio=AudioInfo("a.wav", 10), sections=sections)
    save_figure(tmp_path / "a.svg", form_figure(replace(analysis, phrases=[Section(0, 10, label="x")]), np.zeros(100)))
    found = set(texts(tmp_path / "a.svg"))
    assert {"verse", "chorus", "Phrases", "x", "Time (min:s)"} <= found
    assert not {"Similarity", "Q: pattern", "Reference"} & found


def test_bars_of_unequal_length_are_drawn_at_their_times():
    image = on_time(np.array([[7, 8]]), np.array([1.0, 2.0, 5.0]), 6.0, 6)
    np.testing.assert_array_equal(image, [[np.nan, 7, 8, 8, 8, np.nan]])


def test_the_envelope_has_each_stretchs_peak_and_rms():
    peak, rms = envelope(np.array([0.0, 0.0, 0.25, -0.25, 0.0, -0.5]), 3)
    np.testing.assert_allclose([peak, rms], [[0, 0.5, 1], [0, 0.5, 0.5**0.5]])
