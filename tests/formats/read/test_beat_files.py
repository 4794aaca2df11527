import json

import numpy as np
import pytest

import msa_cli
from msa_cli import InputError
from msa_cli.audio.encode import write_audio
from msa_cli.cli import run
from msa_cli.formats.read.beat_files import read_beats


@pytest.mark.parametrize(
    "text",
    [
        "0.5\t4\n1.5\t1\n2.5\t1\n3\t2\n62.25\t1\n",
        "t;beat\n0,5;4\n1,5;1\n2,5;1\n3;2\n62,25;1",
        "0.5 4 0\n1.5 1 1\n\n2.5 1 2\n3 2 2\n62.25 1 3\n",
        "time,position\r\n1.5,1.0\r\n2.5,1.0\r\n1:02.25,1.0\r\n",
        "1.5\n2.5\n62.25\n",
        "bar,beat,time (ms)\n1,1,1500\n2,1,2500\n2,2,3000\n3,1,62250\n",
        "time,bar\n1.5,1\n2,1\n2.5,2\n62.25,3\n",
        "Time (ms)\n1500\n2500\n62250\n",
        "1.5,1.1\n2,1.2\n2.5,2.1\n62.25,3.1\n",
        "1.5\t1.5\t1\n2\t2\t2\n2.5\t2.5\t1\n62.25\t62.25\t1\n",
        "1.5\t2.5\n2.5\t62.25\n62.25\t64\n",
    ],
)
def test_kinds_of_file(tmp_path, text):
    (tmp_path / "b").write_text(text)
    assert read_beats(tmp_path / "b").downbeats.tolist() == [1.5, 2.5, 62.25]


@pytest.mark.parametrize(
    "text, positions, warning",
    [
        ("1\n2 1\n3 2\n4 3\n5 1\n", [3, 1, 2, 3, 1], "line 1: 1 of its beats have no position"),
        ("0 -1\n1 0\n2 1\n3 2\n4 3\n5 1\n", [2, 3, 1, 2, 3, 1], "line 1: 2 of its beats"),
        ("1\t1\n2\t2\n3\tNew Point\n4\t2\n5\t1\n", [1, 2, 1, 2, 1], "line 3: 1 of its beats"),
        ("0\n0.5\n1\n", [1, 1, 1], "bars last only 0.50 s"),
    ],
)
def test_repairs_are_told(tmp_path, text, positions, warning):
    (tmp_path / "b").write_text(text)
    told = []
    assert read_beats(tmp_path / "b", told.append).positions.tolist() == positions
    assert warning in told[0]


def test_aist_beats(tmp_path):
    codes = [-1, 144, 384, 48, 96, 144, 384]
    (tmp_path / "a.BEAT.TXT").write_text("".join(f"{50 * n}\t{50 * n}\t{code}\n" for n, code in enumerate(codes)))
    assert read_beats(tmp_path / "a.BEAT.TXT").downbeats.tolist() == [1, 3]


def test_published_files(shared):
    assert read_beats(shared / "annotations/harmonix/0001_12step.beats.txt").tempo == pytest.approx(113, abs=0.05)
    paths = list(shared.glob("rwc-*/beats/*.csv"))
    assert len(paths) == 94
    for path in paths:
        assert len(read_beats(path).times) == len(path.read_text().split()) - 1


@pytest.mark.parametrize(
    "text, message",
    [
        ("1\n3\n2\n", "line 3"),
        ("1 1\n2 x\n", "line 2"),
        ("1\nfoo\n2\n", "line 2"),
        ("", "two downbeats"),
        ("1 0\n2 1\n3 2\n4 0\n5 1\n", "line 4: .* from 1, not '0'"),
        ("".join(f"{n} {n // 4 + 1} {n % 4 + 1}\n" for n in range(24)), "seems to count bars"),
        ("0\n2000\n4000\n6000\n", "must be seconds"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "b").write_text(text)
    with pytest.raises(InputError, match=message):
        read_beats(tmp_path / "b")


@pytest.mark.parametrize(
    "positions, warning",
    [
        ("1234112341234112341", "bars 2 (0:02.00) and 5 (0:06.50): a downbeat seems doubled"),
        ("41234122341234", "bar 2 (0:03.50): a position in the bar is repeated"),
        ("1234121234123451", None),
    ],
)
def test_slips_in_counting_name_their_bars(tmp_path, positions, warning):
    (tmp_path / "b").write_text("".join(f"{n / 2} {position}\n" for n, position in enumerate(positions)))
    told = []
    assert read_beats(tmp_path / "b", told.append).positions.tolist() == list(map(int, positions))
    assert [warning in line for line in told] == ([True] if warning else [])


@pytest.mark.parametrize("again, warning", [(4, "bar 3 (0:04.00): a beat is listed twice"), (4.03, "bar 3 (0:04.00)")])
def test_doubled_downbeats_alone(tmp_path, again, warning):
    (tmp_path / "b").write_text("\n".join(map(str, [0, 2, 4, again, 6, 7, 9, 11])))
    told = []
    read_beats(tmp_path / "b", told.append)
    assert [warning in line for line in told] == [True]


def test_a_result_holds_the_warnings_about_its_bars_and_they_are_printed_once(tmp_path, capsys):
    write_audio(tmp_path / "a.wav", np.sin(np.arange(80_000) / 9), 8000)
    (tmp_path / "a.beats").write_text("1\n3\n3\n5\n7\n")
    assert run(["bars", str(tmp_path / "a.wav"), "--bars", str(tmp_path / "a.beats"), "-f", "json"]) == 0
    printed = capsys.readouterr()
    warning = "the bars from a.beats: bar 2 (0:03.00): a beat is listed twice; it is counted once"
    assert json.loads(printed.out)["warnings"] == [warning]
    assert printed.err.count("listed twice") == 1
    assert warning in msa_cli.analyze(tmp_path / "a.wav", bars=tmp_path / "a.beats").warnings


def test_a_converted_jams_file_and_the_patterns_hold_the_warnings_about_their_beats(tmp_path, capsys):
    beats = [{"time": time, "duration": 0, "value": 1} for time in (1, 3, 3, 5, 7, 9)]
    section = {"time": 0, "duration": 10, "value": "A"}
    annotations = [{"namespace": "segment_open", "data": [section]}, {"namespace": "beat", "data": beats}]
    path = tmp_path / "a.jams"
    path.write_text(json.dumps({"file_metadata": {"duration": 10}, "annotations": annotations}))
    assert run(["convert", str(path), "-f", "json"]) == 0
    printed = capsys.readouterr()
    assert ["listed twice" in warning for warning in json.loads(printed.out)["warnings"]] == [True]
    assert printed.err.count("listed twice") == 1
    write_audio(tmp_path / "a.wav", np.random.default_rng(0).uniform(-0.5, 0.5, 80_000), 8000)
    assert run(["patterns", str(tmp_path / "a.wav"), "--bars", str(path), "-o", str(tmp_path / "out")]) == 0
    assert "listed twice" in json.loads((tmp_path / "out" / "patterns.json").read_text())["warnings"][0]
