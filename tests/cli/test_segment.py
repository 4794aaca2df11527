import csv
import json

import mir_eval
import numpy as np
import pytest
from support import intervals

import msa_cli

pytestmark = pytest.mark.slow


def test_help_imports_no_numeric_library(msa):
    for arguments in ([], ["segment"]):
        imports = msa(*arguments, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
        modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
        assert "click" in modules
        assert not modules & {"numpy", "scipy", "numba", "librosa", "av", "soundfile", "matplotlib"}


def test_table_on_stdout_and_no_file(msa, demo_wav, networks, tmp_path):
    done = msa("segment", demo_wav)
    assert "120.0 BPM" in done.stdout and "A B C B C D C E" in done.stdout
    assert not done.stderr and not list(tmp_path.iterdir())


def test_every_format_says_the_same(msa, demo_wav, demo_analysis, tmp_path):
    msa("segment", demo_wav, "-o", "out", "-f", "json", "-f", "lab", "-f", "csv", "--save-arrays", "a.npz")
    assert msa_cli.load(tmp_path / "out/demo.json").to_dict() == demo_analysis.to_dict()
    spans, labels = mir_eval.io.load_labeled_intervals(str(tmp_path / "out/demo.lab"))
    np.testing.assert_allclose(spans, intervals(demo_analysis), atol=1e-6)
    rows = list(csv.DictReader((tmp_path / "out/demo.csv").read_text().splitlines()))
    assert [row["label"] for row in rows] == labels == [section.label for section in demo_analysis.sections]
    assert (np.load(tmp_path / "a.npz")["Q_0"] == demo_analysis.fits[0].factors[2]).all()


def test_bars_are_read_back(msa, demo_wav, demo_analysis, tmp_path):
    (tmp_path / "beats.txt").write_text(msa("bars", demo_wav).stdout)
    result = json.loads(msa("segment", demo_wav, "--bars", "beats.txt", "-f", "json").stdout)
    assert result["provenance"]["tracker"] == "given"
    assert (result["beats"], result["downbeats"]) == (demo_analysis.beats, demo_analysis.downbeats)
    assert [section["start"] for section in result["sections"]] == intervals(demo_analysis)[:, 0].tolist()
    assert "sections" not in json.loads(msa("bars", demo_wav, "-f", "json").stdout)


def test_a_one_beat_bar_and_a_downbeat_past_the_end(msa, demo_wav, tmp_path):
    (tmp_path / "b.txt").write_text("\n".join(map(str, sorted([*range(0, 116, 2), 30.5]))))
    result = json.loads(msa("segment", demo_wav, "--bars", "b.txt", "-f", "json").stdout)
    assert result["downbeats"][-1] <= result["sections"][-1]["end"] == 113


def test_one_bad_file_does_not_stop_the_next(msa, demo_wav, networks, tmp_path):
    (tmp_path / "notes.mp3").write_text("hello")
    assert "notes.mp3: is not audio" in msa("segment", "notes.mp3", demo_wav, "-o", "out", status=1).stderr
    assert [path.name for path in (tmp_path / "out").glob("*.json")] == ["demo.json"]


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        (["missing.wav"], 1, "missing.wav: No such file"),
        (["a.wav", "--set", "ntd.bet=0"], 2, "did you mean ntd.beta"),
        (["a.wav", "-c", "papr"], 2, "did you mean paper"),
        (["a.wav", "-o", "x.doc"], 2, "x.doc: end the name"),
        (["a.wav", "-o", "a.wav", "-f", "lab"], 2, "is an input"),
        (["a.wav", "-f", "lab", "-f", "csv"], 2, "need a folder"),
    ],
)
def test_mistakes_get_one_line(msa, tmp_path, arguments, status, message):
    (tmp_path / "a.wav").write_text("precious")
    done = msa("segment", *arguments, status=status)
    assert message in done.stderr and done.stderr.count("\n") == 1 and not done.stdout
    assert (tmp_path / "a.wav").read_text() == "precious"


def test_config_commands(msa):
    assert {"default", "paper", "cbm", "model-free"} <= set(msa("config", "list").stdout.split())
    assert "beta: 0.0" in msa("config", "show", "paper", "--set", "ntd.beta=0").stdout
