import csv
import json
import logging
import subprocess
from dataclasses import replace
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from export_readers import HOSTILE, READERS, cue_sheet, export, rekordbox_tracks, song

from msa_cli import InputError
from msa_cli.audio.encode import write_audio
from msa_cli.formats import FORMATS, render
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.results import AudioInfo, Section
from msa_cli.storage.text import one_line


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("msa_cli"), "handlers", [caplog.handler])
    caplog.set_level(logging.WARNING, "msa_cli")
    return caplog


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("length", [16.0371, 59.9996, 1234.5678])
def test_times_are_right_to_the_resolution(tmp_path, name, length):
    beats = np.arange(0.31, 4 * length, 0.4999).round(2).tolist()
    result, (read, resolution) = song(length=length, beats=beats, downbeats=beats[1::4], tempo=120.0), READERS[name]
    times, labels = zip(*read(export(result, name, tmp_path)), strict=True)
    assert labels == tuple("ABAB")
    if name in ("rekordbox", "traktor"):  # their cues go to the nearest bar line
        lines = [min(result.downbeats, key=lambda line: abs(line - s.start)) for s in result.sections]
        assert times == pytest.approx(lines, abs=0.01)
    else:
        assert times == pytest.approx([s.start for s in result.sections], abs=resolution / 2 + 1e-6)


@pytest.mark.parametrize("name", READERS)
def test_hostile_labels_and_names_stay_text(tmp_path, name):
    audio = tmp_path / '<script> "=1+1" it\'s\n日本語 #1 50%.wav'
    labels = [label for _, label in READERS[name][0](export(song(HOSTILE, path=audio), name, tmp_path))]
    expected = HOSTILE if name == "jams" else [one_line(label).strip() for label in HOSTILE]
    if name in ("cue", "sonic-visualiser"):
        labels = [label.replace("”", '"').replace("¦", "|") for label in labels]
    if name in ("reaper", "sonic-visualiser"):
        expected[2] = "'=1+1"
    assert [label.rstrip(" ") for label in labels] == expected


@pytest.mark.parametrize("name", ["csv", "reaper", "sonic-visualiser"])
def test_a_spreadsheet_finds_no_formula(tmp_path, name):
    labels = ["=1+1", " @SUM(1)", "+1", "-1", 'x",=1+1,"', "x\n=1+1"]
    with export(song(labels), name, tmp_path).open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert len({len(row) for row in rows}) == 1
    assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("name", READERS)
def test_slivers_are_folded_except_for_scores(tmp_path, name):
    sections = [
        Section(0.0, 0.07, 0, "silence", "silence"),
        Section(0.07, 10.0, 5, "A", "intro"),
        Section(10.0, 19.5, 5, "B'", "chorus"),
        Section(19.5, 20.0, 0, "silence", "silence"),
    ]
    marks = READERS[name][0](export(song("AB", length=10, sections=sections), name, tmp_path))
    if name == "jams":
        assert marks == [(s.start, s.label) for s in sections]
    else:
        assert marks == [(0.07 if name in ("rekordbox", "traktor") else 0, "A intro"), (pytest.approx(10), "B' chorus")]


@pytest.mark.parametrize("name", ["jams", "audacity", "sonic-visualiser", "reaper"])
def test_annotations_come_back_with_their_ends(tmp_path, name):
    result = song(["A", "=1+1", "サビ", "verse, again"], length=20.125)
    assert read_annotation(export(result, name, tmp_path)).sections == result.sections


def test_jams_holds_every_level(tmp_path):
    import jams

    sections = [Section(0.0, 4.0, 2, "A", "intro"), Section(4.0, 8.0, 2, "B", "chorus", 0.75)]
    beats, phrases = [0.5, 1.0, 1.5, 2.0], song("abcd", length=2.0).sections
    result = song(length=2.0, sections=sections, phrases=phrases, beats=beats, downbeats=[1.0], beats_per_bar=3)
    path = export(replace(result, tempo=120.0), "jams", tmp_path)
    levels = {a.sandbox.level: [row.value for row in a.data] for a in jams.load(str(path), validate=True).annotations}
    assert levels == {
        "sections": ["A", "B"],
        "functions": ["intro", "chorus"],
        "phrases": list("abcd"),
        "beats": [3, 1, 2, 3],
        "tempo": [120.0],
    }
    back = read_annotation(path)
    assert [(s.label, s.function) for s in back.sections] == [("A", "intro"), ("B", "chorus")]
    assert [phrase.label for phrase in back.phrases] == list("abcd")


def test_ffmpeg_puts_the_chapters_in_a_file(tmp_path):
    write_audio(tmp_path / "a.m4a", np.zeros(4 * 16000), 16000)
    chapters = export(song(["A", "サビ=1;#"], length=2.0), "ffmetadata", tmp_path)
    copy = ["-i", chapters, "-map", "0", "-dn", "-map_chapters", "1", "-c", "copy"]
    for source, target in (("a.m4a", "with-chapters.m4a"), ("with-chapters.m4a", "b.m4a")):
        subprocess.run(["ffmpeg", "-v", "error", "-i", source, *copy, target], cwd=tmp_path, check=True)
    shown = subprocess.check_output(["ffprobe", "-v", "error", "-show_chapters", "-of", "json", tmp_path / "b.m4a"])
    found = [(float(c["start_time"]), float(c["end_time"]), c["tags"]["title"]) for c in json.loads(shown)["chapters"]]
    assert found == [(0, 2, "A"), (2, 4, "サビ=1;#")]


def test_a_cue_sheet_keeps_to_its_limits(tmp_path, warnings):
    (tmp_path / "sheets").mkdir()
    sheet = cue_sheet(export(song(["x" * 200] * 120, path=tmp_path / "a b.mp3"), "cue", tmp_path / "sheets"))
    assert [track.cdtext.title for track in sheet] == ["x" * 80] * 99
    assert sheet[0].filename == "../a b.mp3"
    assert "99 tracks, not 120" in warnings.text


@pytest.mark.parametrize("count", [3, 9, 18, 30])
def test_rekordbox_gets_as_many_cues_as_it_holds(tmp_path, count, warnings):
    result = song([f"L{n % 3}" for n in range(count)])
    sections = [*result.sections[:-1], replace(result.sections[-1], function="chorus")]
    marks = rekordbox_tracks(export(replace(result, sections=sections), "rekordbox", tmp_path))[0].marks
    hot = [mark for mark in marks if mark.Num >= 0]
    assert [mark.Num for mark in sorted(hot, key=lambda mark: mark.Start)] == list(range(min(count, 8)))
    assert hot[0].Start == 0
    assert hot[-1].Name.endswith("chorus")
    assert len(marks) - len(hot) == min(count, 10)
    assert len({mark.Start for mark in marks}) == min(count, 18)
    assert ("memory cues" in warnings.text) == (count > 18)


def test_rekordbox_points_to_any_name(tmp_path):
    audio = tmp_path / '<b> "&" it\'s\n日本語 #1? 50%\uffff.wav'
    track = ElementTree.parse(export(song(path=audio), "rekordbox", tmp_path)).find("COLLECTION/TRACK")
    assert unquote(track.get("Location")) == f"file://localhost{audio}"
    assert not set(track.get("Location")) & set(' #?"')
    assert track.get("Name") == '<b> "&" it\'s 日本語 #1? 50%\ufffd'


@pytest.mark.parametrize("name", READERS)
def test_a_name_that_is_not_unicode_is_exported(tmp_path, name):
    assert len(READERS[name][0](export(song(path="caf\udce9.wav"), name, tmp_path))) == 4


@pytest.mark.parametrize("name", sorted(set(READERS) - {"jams"}))
def test_absurd_times_are_refused(name):
    result = song(audio=AudioInfo("a.wav", 1e300), beats=[0.0, 1e299], sections=[Section(0.0, 1e300)])
    with pytest.raises(InputError, match="100 hours"):
        render(result, FORMATS[name])
