import csv
import json

import jsonschema
import numpy as np
import pytest
import soundfile
from metre_support import FOUR, RATE, THREE, drums
from support import ROOT

import msa_cli
from msa_cli import Result, Section
from msa_cli.evaluation.scores import score_metre
from msa_cli.formats import FORMATS, render
from msa_cli.results import AudioInfo

pytestmark = pytest.mark.slow


@pytest.fixture
def songs(tmp_path):
    (tmp_path / "songs").mkdir()
    soundfile.write(tmp_path / "songs/change.wav", drums(FOUR, THREE, FOUR)[0], RATE)
    soundfile.write(tmp_path / "songs/steady.wav", drums(FOUR)[0], RATE)
    (tmp_path / "songs/change.lab").write_text("0 20.3 four\n20.3 41.3 three\n41.3 61.6 four\n")
    (tmp_path / "songs/steady.lab").write_text("0 20.6 four\n")
    return tmp_path / "songs"


def test_one_song_with_its_figure_and_arrays(msa, songs, tmp_path):
    extras = "--plot", "m.svg", "--reference", "songs/change.lab", "--save-arrays", "m.npz"
    lines = msa("metre", "songs/change.wav", *extras).stdout.splitlines()
    assert lines[1] == "Form: A B A"
    assert " ".join(lines[5].split()[2:]) == "B 3/4 120.0 3 x 2 40 120 240 bar 3:4"
    drawn = (tmp_path / "m.svg").read_text()
    assert all(text in drawn for text in ("metergram", "templates", "activations", "3/4 120 BPM", "three"))
    arrays = np.load(tmp_path / "m.npz")
    assert arrays["metergram"].shape == (len(arrays["rates"]), len(arrays["times"]))
    assert arrays["templates"].shape == (501, 2)
    assert arrays["activations"][:, np.searchsorted(arrays["times"], [10, 30, 50])].argmax(axis=0).tolist() == [0, 1, 0]


def test_a_folder_in_every_format_with_a_bad_file(msa, songs, tmp_path):
    (songs / "broken.wav").write_bytes(b"RIFF")
    formats = [word for name in FORMATS for word in ("-f", name)]
    assert "broken.wav" in msa("metre", "songs", "-o", "out", "-j", 1, *formats, status=1).stderr
    document = json.loads((tmp_path / "out/change.json").read_text())
    jsonschema.validate(document, json.loads((ROOT / "msa_cli/result.schema.json").read_text()))
    assert (document["task"], document["sections"][1]["relation"]) == ("metre", {"of": "bar", "ratio": "3:4"})
    assert (
        render(msa_cli.load(tmp_path / "out/change.json"), FORMATS["table"])
        == (tmp_path / "out/change.txt").read_bytes()
    )
    rows = list(csv.DictReader((tmp_path / "out/change.csv").read_text().splitlines()))
    assert [row["signature"] for row in rows] == ["4/4", "3/4", "4/4"]
    assert "B 3/4 120 BPM" in (tmp_path / "out/change.vtt").read_text()


def test_evaluate(msa, songs):
    command = "evaluate", "--task", "metre", "--data-dir", "songs"
    document = json.loads(msa(*command, "-f", "json", "-j", 1).stdout)
    assert (document["protocol"]["task"], document["protocol"]["trim"], document["count"]) == ("metre", True, 2)
    assert document["mean"]["F-measure@3.0"] == document["mean"]["F-measure@8.0"] == 1
    assert min(document["mean"][name] for name in ("Pairwise F-measure", "NCE F-measure")) > 0.95
    assert "not for --task metre" in msa(*command, "--table1", status=2).stderr


def result(*starts, labels="ABABA"):
    spans = zip((0, *starts), (*starts, 100), labels, strict=False)
    return Result(audio=AudioInfo(None, 100), sections=[Section(a, b, label=label) for a, b, label in spans])


@pytest.mark.parametrize(
    ("reference", "estimate", "at_3", "at_8"),
    [
        ((30, 60), (31, 65), 0.5, 1),
        ((30,), (), 0, 0),
        ((), (30,), 0, 0),
        ((), (), 1, 1),
        ((30,), (30, 70), 2 / 3, 2 / 3),
    ],
)
def test_only_inner_boundaries_count(reference, estimate, at_3, at_8):
    scores = score_metre(result(*reference), result(*estimate))
    assert (scores["F-measure@3.0"], scores["F-measure@8.0"]) == pytest.approx((at_3, at_8))
    assert (scores["NCE F-measure"] is None) == (not reference)


@pytest.mark.parametrize("odd", [None, "x\ny", 1e300, [None, "a"], {"of": []}, True])
def test_an_edited_result_can_still_be_shown(odd):
    fields = dict.fromkeys(("signature", "tempo", "beats_per_bar", "subdivision", "pulses", "relation"), odd)
    edited = Result(task="metre", audio=AudioInfo(None, 9), sections=[Section(0, 9, label="A", extra=fields)])
    assert len(render(edited, FORMATS["table"]).splitlines()) == 5
    assert render(edited, FORMATS["csv"]).startswith(b"start,")


def test_silence_has_a_figure_too(tmp_path):
    msa_cli.analyze_metre(np.zeros(RATE), sample_rate=RATE).save(tmp_path / "s.svg")
    assert "audio: 0:01.00" in (tmp_path / "s.svg").read_text()
