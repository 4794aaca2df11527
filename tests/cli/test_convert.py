import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from export_readers import HOSTILE, READERS, cue_sheet, export, rekordbox_tracks, song

from msa_cli.audio.encode import write_audio
from msa_cli.cli import run
from msa_cli.formats import FORMATS, render
from msa_cli.results import AudioInfo, ChordSpan
from msa_cli.storage.stamps import file_digest
from msa_cli.tasks.chart.task import to_chart


@pytest.fixture
def convert(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        code = run(["convert", *map(str, arguments)])
        said = capfd.readouterr()
        assert code == status, said.err
        return said

    return call


def save(path, result):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(render(result, FORMATS["json"]))


def files(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_segment_and_convert_write_the_same_files(msa, convert, tmp_path, demo_wav, demo_analysis):
    every = [word for name in FORMATS for word in ("-f", name)]
    msa("segment", demo_wav, "-o", "first", "--offset", "26ms", *every)
    convert("first/demo.json", "-o", "second", "--offset", "0.026", *every)
    assert len(files(tmp_path / "second")) == len(FORMATS)
    for path in (tmp_path / "first").glob("demo.*"):
        assert path.read_bytes() == (tmp_path / "second" / path.name).read_bytes(), path.name
    assert json.loads((tmp_path / "first/demo.json").read_text())["beats"] == demo_analysis.beats


def test_a_folder_becomes_one_collection_with_the_tags(convert, tmp_path, monkeypatch):
    (tmp_path / "music").mkdir()
    names = ["a.mp3", "b.flac", "c.m4a", "d.opus", "e.wav"]
    tags = ["-metadata", "title=夜 <b>&\"'", "-metadata", "artist==1+1\nX"]
    outputs = [word for name in names for word in (*tags, f"music/{name}")]
    subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=0.2", *outputs], check=True)
    write_audio(tmp_path / "music/untagged.wav", np.zeros(100), 8000)
    for name in [*names, "untagged.wav"]:
        save(tmp_path / f"results/{name[0]}/song.json", song(path=f"music/{name}"))
    (tmp_path / "results/notes.json").write_text('{"not": "ours"}')
    (tmp_path / "results/a/song.lab").write_text("0 1 A\n")
    monkeypatch.chdir(tmp_path / "results/a")  # not where the results were made
    [said] = convert("..", "-o", tmp_path / "all.xml").err.splitlines()
    assert "all.xml: is rekordbox's XML" in said
    tracks = rekordbox_tracks(tmp_path / "all.xml")
    assert [(track.Name, track.Artist) for track in tracks] == [("夜 <b>&\"'", "=1+1 X")] * 5 + [("untagged", None)]
    assert [f"/{track.Location}" for track in tracks[:5]] == [str(tmp_path / "music" / name) for name in names]
    assert convert("..", "-f", "rekordbox").out == (tmp_path / "all.xml").read_text("utf-8")


def test_a_folder_keeps_its_tree_and_outlives_a_bad_file(convert, tmp_path):
    save(tmp_path / "in/a/one.json", song(path="one.wav"))
    save(tmp_path / "in/b/one.json", song(path="../../two.wav"))
    (tmp_path / "in/broken.json").write_text("{")
    said = convert("in", "-o", "out", "-f", "vtt", "-f", "rekordbox", status=1)
    assert "broken.json: line 1" in said.err
    assert files(tmp_path / "out") == ["a/one.vtt", "b/one.vtt", "rekordbox.xml"]
    assert len(rekordbox_tracks(tmp_path / "out/rekordbox.xml")) == 2


def test_json_lines_in_and_out(convert, tmp_path):
    for n, name in enumerate(["../../x.wav", "..", "a\nb.wav"]):
        save(tmp_path / f"in/{n}.json", song(HOSTILE, path=name))
    convert("in", "-o", "all.jsonl")
    assert convert("in", "-f", "jsonl").out == (tmp_path / "all.jsonl").read_text()
    convert("all.jsonl", "-o", "deep/out", "-f", "lab")
    assert files(tmp_path / "deep") == ["out/_.lab", "out/a-b.lab", "out/x.lab"]


def test_moved_audio_is_missed_then_found(convert, tmp_path):
    save(tmp_path / "r.json", song(path="C:\\Music\\a.wav"))
    assert "--audio" in convert("r.json", "-o", "r.cue").err
    write_audio(tmp_path / "new/deep/a.wav", np.zeros(100), 8000)
    for where in ("new", "new/deep/a.wav"):
        assert not convert("r.json", "-o", "r.cue", "--audio", where).err
        assert cue_sheet(tmp_path / "r.cue")[0].filename == "new/deep/a.wav"


def test_jams_brings_its_beats(convert, tmp_path):
    beats = (0.5 * np.arange(1, 40)).tolist()
    export(song(beats=beats, downbeats=beats[::3]), "jams", tmp_path)
    convert("out.jams", "-o", "out.xml")
    assert [(t.Inizio, t.Bpm, t.Metro) for t in rekordbox_tracks(tmp_path / "out.xml")[0].tempos] == [(0.5, 120, "3/4")]


def test_an_annotation_finds_the_audio_beside_it(convert, tmp_path):
    export(song(), "audacity", tmp_path)
    write_audio(tmp_path / "out.flac", np.zeros(100), 8000)
    convert("out.audacity.txt", "-o", "cues/", "-f", "cue")
    assert cue_sheet(tmp_path / "cues/out.cue")[0].filename == "../out.flac"


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(("offset", "seconds"), [("26ms", 0.026), ("-0.026", -0.026), ("10s", 10)])
def test_the_offset_moves_every_mark(convert, tmp_path, name, offset, seconds):
    save(tmp_path / "r.json", song(length=16.0, beats=[0.5, 1.0, 1.5], downbeats=[0.5]))
    convert("r.json", "-o", f"r{FORMATS[name].suffix}", "--offset", offset)
    read, resolution = READERS[name]
    times = [time for time, _ in read(tmp_path / f"r{FORMATS[name].suffix}")]
    first = 0.5 if name in ("rekordbox", "traktor") else 0  # a DJ's first cue is on the first downbeat
    assert times == pytest.approx(np.maximum(0, np.array([first, 16, 32, 48]) + seconds), abs=resolution)
    if name == "rekordbox":
        assert rekordbox_tracks(tmp_path / "r.xml")[0].tempos[0].Inizio == pytest.approx(0.5 + seconds)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("in/a.json -o in/a.json", 2, "is an input"),
        ("in -o in", 2, "is an input"),
        ("in/a.json -o a.wav -f lab", 2, "is an input"),
        ("in -o a.wav -f rekordbox", 2, "is an input"),
        ("in -o all.vtt", 2, "-o DIR -f vtt"),
        ("in in/a.json -o out", 2, "two outputs"),
        ("in -o all.xml --audio a.wav", 2, "give a folder"),
        ("in/a.json -o a.xml --offset 26", 2, "26ms or 26s"),
        ("in/a.json -o a.xml --offset nan", 2, "not a time"),
        ("in/a.json -o a.json --offset 26ms", 2, "is for exports"),
        ("in/a.json -o a.xml --offset -100s", 1, "leaves nothing"),
        ("in/b.json -o b.vtt", 1, "no sections"),
        ("bad.jsonl -o a.xml", 1, "bad.jsonl: line 2: is not JSON"),
        ("far.json", 1, "must be seconds"),
        ("odd.json -o a.xml", 1, "no file can have this name"),
        ("empty -o a.xml", 1, "holds no results"),
        ("nowhere.json -o a.xml", 1, "nowhere.json: No such file"),
        ("a.wav -o a.xml", 1, "a.wav: "),
    ],
)
def test_mistakes_get_one_line_and_change_nothing(convert, tmp_path, arguments, status, message):
    save(tmp_path / "in/a.json", song(path="a.wav"))
    save(tmp_path / "in/b.json", song(task="bars"))
    write_audio(tmp_path / "a.wav", np.zeros(100), 8000)
    (tmp_path / "empty").mkdir()
    (tmp_path / "bad.jsonl").write_text("{}\n{\n")
    save(tmp_path / "far.json", song(length=1e307))
    save(tmp_path / "odd.json", song(path="\ud800.wav"))
    before = {name: (tmp_path / name).read_bytes() for name in files(tmp_path)}
    said = convert(*arguments.split(), status=status).err
    assert message in said
    assert said.count("\n") == 1
    assert {name: (tmp_path / name).read_bytes() for name in files(tmp_path)} == before


def saved_chart(**fields):
    beats = np.arange(0, 32, 0.5).tolist()
    chords = [ChordSpan(4.0 * n, 4.0 * n + 4, ("C:maj", "A:min")[n % 2]) for n in range(8)]
    known = {"beats": beats, "downbeats": beats[::4], "beats_per_bar": 4, "key": "C major", "chords": chords}
    return to_chart(song("AB", length=16, **known | fields), transpose=2, capo=1)


def test_a_saved_chart_becomes_what_the_chart_itself_saves(convert, tmp_path):
    chart = saved_chart()
    save(tmp_path / "song.json", chart)
    for suffix, name in ((".pdf", "pdf"), (".cho", "chordpro"), (".chart.txt", "table"), (".chords.lab", "lab")):
        convert("song.json", "-o", f"converted{suffix}")
        chart.save(tmp_path / "saved", name)
        assert (tmp_path / f"converted{suffix}").read_bytes() == (tmp_path / "saved").read_bytes()
    assert convert("song.json", "-f", "chart").out == str(chart)
    assert convert("song.json", "-f", "lab").out.split()[2::3] == ["A", "B"]
    assert "Form: A B" in convert("song.json").out


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"chords": None}, "holds no chords"),
        ({"chords": [ChordSpan(0, 32, "H7")]}, "'H7' at 0 s is not a chord"),
        ({"provenance": {"chart": {"capo": "two"}}}, "provenance.chart.capo must be a whole number"),
    ],
)
def test_a_result_that_is_no_chart_is_refused(convert, tmp_path, fields, cause):
    save(tmp_path / "song.json", replace(saved_chart(), **fields))
    assert f"song.json: {cause}" in convert("song.json", "-o", "song.pdf", status=1).err
    assert not (tmp_path / "song.pdf").exists()


def test_cues_without_a_fingerprint_are_refused_once_the_audio_has_changed(convert, tmp_path):
    audio = tmp_path / "song.wav"
    write_audio(audio, np.full(16000, 0.1), 8000)
    save(tmp_path / "song.json", song("AB", length=1, audio=AudioInfo("song.wav", 2, file_digest(audio))))
    convert("song.json", "-f", "rekordbox")
    write_audio(audio, np.sin(np.arange(16000)) / 2, 8000)
    said = convert("song.json", "-f", "rekordbox", status=1)
    assert "song.wav: has changed since it was analysed" in said.err
    assert not said.out
    assert "POSITION_MARK" in convert("song.json", "-f", "rekordbox", "--force").out
