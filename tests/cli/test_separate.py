import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from msa_cli.cli import run

pytestmark = pytest.mark.slow

SMALL = ("--set", "separation.rate=4000", "--set", "separation.frame_ms=16", "--set", "separation.warm_up=10")


@pytest.fixture
def audio(tmp_path):
    t = np.arange(44_001) / 22050
    notes = np.array([np.sin(2000 * t) * (t < 1.2), np.sin(3100 * t) * (t > 0.8)])
    soundfile.write(path := tmp_path / "two $notes$.flac", notes.T @ [[0.4, 0.1], [0.2, 0.5]], 22050)
    return path


def summary(folder):
    return json.loads((folder / "separation.json").read_text())


def test_the_folder_holds_everything_and_a_second_run_repeats_it(msa, audio, tmp_path, capsys):
    arguments = ["separate", str(audio), "--components", "3", "--iterations", "4", *SMALL]
    done = msa(*arguments, "-o", "out")
    assert "learning 4/4" in done.stderr
    assert len(done.stdout.splitlines()) == 4
    files = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    names = [component["file"] for component in summary(tmp_path / "out")["components"]]
    assert set(files) == {*names, "factors.npz", "transform.npz", "state.npz", "separation.png", "separation.json"}
    parts, rates = zip(*(soundfile.read(tmp_path / "out" / name) for name in names), strict=True)
    assert rates == (22050,) * 3
    np.testing.assert_allclose(sum(parts), soundfile.read(audio)[0], atol=3e-6)

    assert run([*arguments, "-o", str(tmp_path / "again"), "-q"]) == 0
    assert capsys.readouterr().err == ""
    assert {path.name: path.read_bytes() for path in (tmp_path / "again").iterdir()} == files

    assert run([*arguments, "-k", "1", "-o", str(tmp_path / "again"), "--plot", str(tmp_path / "a.svg")]) == 0
    assert "no part of this result: component-02.wav, component-03.wav" in capsys.readouterr().err
    assert audio.name in (tmp_path / "a.svg").read_text()


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_keeps_the_result_and_resume_goes_on(audio, tmp_path):
    out = tmp_path / "out"
    endless = "--iterations", "100000", "--set", "separation.tol=0"
    command = [sys.executable, "-m", "msa_cli", "separate", audio, "-o", out, "-k", "2", *endless, *SMALL]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("learning"))
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.stderr.read()
    assert process.returncode == 130
    first = summary(out)
    assert first["stopped"] == "interrupted"
    assert (out / "component-02.wav").exists()
    assert run(["separate", str(audio), "-o", str(out), "--resume", str(out), "--iterations", "3"]) == 0
    assert summary(out)["iterations"] == first["iterations"] + 3
    assert summary(out)["cost"] < first["cost"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("missing.wav -o out", 1, "missing.wav: No such file"),
        ("silent.wav -o out", 1, "silent.wav: is silent"),
        ("silent.wav -o out --method jacoby", 2, "did you mean jacobi?"),
        ("silent.wav -o out --time 0", 2, "seconds must be"),
        ("silent.wav -o out --plot a.gif", 2, ".png, .svg or .pdf"),
        ("silent.wav -o out --resume .", 1, "state.npz: No such file"),
        ("silent.wav -o silent.wav/out", 1, "silent.wav is not a folder"),
        ("component-01.wav -o .", 2, "is an input"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, monkeypatch, capsys, arguments, status, message):
    monkeypatch.chdir(tmp_path)
    for name in ("silent.wav", "component-01.wav"):
        soundfile.write(name, np.zeros(8000), 8000)
    assert run(["separate", *arguments.split()]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert len(list(tmp_path.iterdir())) == 2
