"""Sections as people type them, and as players and other systems write them."""

import json

import numpy as np
import pytest
import soundfile

from msa_cli import InputError
from msa_cli.formats import FORMATS, render
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_beats
from msa_cli.formats.read.functions import section_functions
from msa_cli.results import AudioInfo, Result, Section

SONG = [(0, 15, "Intro"), (15, 62, "Verse 1"), (62, 90, "Chorus")]
PLAIN = "0:00 Intro\n0:15 Verse 1\n1:02 Chorus\n1:30 End\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "song.txt").write_text(text)
        found = read_annotation(tmp_path / "song.txt", **options)
        return [(section.start, section.end, section.label) for section in found.sections], found.warnings

    return read


@pytest.mark.parametrize(
    "title", ["", "99 Luftballons\n", "99 Luftballons\nNena, a song\n\n", "1999\n", "Mambo No. 5\n"]
)
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Intro 0:00\nVerse 1 0:15\nChorus 1:02\nEnd 1:30\n",
        "Intro: 0:00\nVerse 1 - 0:15\nChorus (1:02)\nEnd @ 1:30\n",
        "Intro 0:00 - 0:15\nVerse 1 0:15–1:02\nChorus: 1:02 1:30\n",
        "[00:00.00] Intro\n[00:15.00]Verse 1\n(1:02) - Chorus\n[01:30.00]\n",
        "[0:00 - 0:15] Intro\n[0:15-1:02] Verse 1\n1:02-1:30: Chorus\n",
        "1. Intro 0:00\n2. Verse 1 0:15\n3. Chorus 1:02\n4. End 1:30\n",
        "- 0:00: Intro\n- 0:15: Verse 1\n- 1:02: Chorus\n- 1:30: End\n",
        "0m00s Intro\n0m15s Verse 1\n1'02 Chorus\n1'30\" End\n",
        "0\t15\tIntro\n15\t62\tVerse 1\n62\t90\tChorus\n",
        "0.0,Intro\n15.0,Verse 1\n62.0,Chorus\n90.0,End\n",
        "Intro\t0\t15\nVerse 1\t15\t62\nChorus\t62\t90\n",
        '"Intro","0E+00","15"\n"Verse 1","1.5e1","62"\n"Chorus","62","90"\n',
        "Intro 0,0\nVerse 1 15,0\nChorus 62,0\nEnd 90,0\n",
        "Intro,0,15\nVerse 1,15,62\nChorus,62,90\n",
        "Intro;0,0\nVerse 1;15,0\nChorus;62,0\nEnd;90,0\n",
        "Intro 0\nVerse 1 15\nChorus 62\nEnd 90\n",
    ],
)
def test_ways_of_typing_one_song(read, title, text):
    assert read(title + text) == (SONG, [])


@pytest.mark.parametrize(
    "text",
    [
        "[ti:99 Luftballons]\n[offset:+500]\n[00:00.50]Intro\n[01:02.50]Chorus\n[00:15:50]Verse 1\n[01:30.50]\n",
        "1\n00:00:00,000 --> 00:00:15,000\n<i>Intro</i>\n\n2\n00:00:15,000 --> 00:01:02,000\nVerse 1\n\n"
        "3\n00:01:02,000 --> 00:01:30,000\nChorus\n",
        "0.000000 Intro\n15.000000 Verse 1\n62.000000 Chorus\n90.000000 end",
        json.dumps([{"label": label, "start": start, "end": end} for start, end, label in SONG]),
    ],
    ids=["LRC", "SRT", "SongFormer's text", "SongFormer's JSON"],
)
def test_other_programs_files(read, text):
    assert read(text) == (SONG, [])


def test_all_in_one(tmp_path):
    segments = [
        {"start": n, "end": n + 1, "label": label} for n, label in enumerate(["start", "inst", "chorus", "end"])
    ]
    beats = {"beats": [0.5, 1, 1.5, 2], "downbeats": [1, 2], "beat_positions": [2, 1, 2, 1]}
    (tmp_path / "a.json").write_text(json.dumps({"path": "/a.wav", "bpm": 120, **beats, "segments": segments}))
    functions = section_functions(read_annotation(tmp_path / "a.json").sections)
    assert functions == ["silence", "instrumental", "chorus", "silence"]
    assert read_beats(tmp_path / "a.json").downbeats.tolist() == [1, 2]


@pytest.mark.parametrize("text", [PLAIN.replace(":", "."), "0;Intro\n0,15;Verse 1\n1,02;Chorus\n1,3;End"])
def test_minutes_dot_seconds(read, text):
    sections, (warning,) = read(text)
    assert (sections, "read as minutes and seconds" in warning) == (SONG, True)


def test_short_pieces_stay_in_seconds(read):
    assert read("start (s),label\n0,A\n0.15,B\n1.02,End") == ([(0, 0.15, "A"), (0.15, 1.02, "B")], [])
    sections, (warning,) = read("0 A\n0.75 B\n2.25 End")
    assert (sections[-1][1], "lasts only 2.25 s" in warning) == (2.25, True)


@pytest.mark.parametrize("first", ["O:00 Intro", "0;00 Intro", "0:0o Intro", "0:00Intro", "O Intro", "start Intro"])
def test_a_slip_in_the_first_row_is_named(read, first):
    try:
        told = read(PLAIN.replace("0:00 Intro", first))[1][0]
    except InputError as error:
        told = str(error)
    assert "line 1: " in told and first.split()[0] in told


def test_a_slip_among_labels_that_come_first(read):
    assert "line 1: 'Intro 0:0O' is taken as a title" in read("Intro 0:0O\nVerse 0:15\nChorus 1:02\nEnd 1:30")[1][0]
    with pytest.raises(InputError, match="line 2: 'Verse O:15' is not a time"):
        read("Intro 0:00\nVerse O:15\nChorus 1:02\nEnd 1:30")


def test_our_cue_sheet_ends_with_its_audio(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("é.wav", np.zeros(90_000), 1000)
    made = Result(audio=AudioInfo("é.wav", 90), sections=[Section(a, b, label=label) for a, b, label in SONG])
    sheet = render(made, FORMATS["cue"]).decode()
    assert read(sheet) == (SONG, [])
    (tmp_path / "é.wav").unlink()
    assert read(sheet, duration=90) == (SONG, [])
    assert "track 3: 'Chorus' has no end" in read(sheet)[1][0]
    with pytest.raises(InputError, match="several audio files"):
        read(sheet + 'FILE "b.wav" WAVE\n')


def test_nan_among_the_beats_of_a_jams_file(read, tmp_path):
    nan = float("nan")
    beats = [{"time": t, "duration": nan, "value": v} for t, v in ((0, 1), (1, nan), (nan, 3), (2, 1))]
    sections = [{"time": a, "duration": b - a, "value": label, "confidence": nan} for a, b, label in SONG]
    annotations = [{"namespace": "beat", "data": beats}, {"namespace": "segment_open", "data": sections}]
    assert read(json.dumps({"annotations": annotations})) == (SONG, [])
    told = []
    assert read_beats(tmp_path / "song.txt", told.append).positions.tolist() == [1, 4, 1]
    assert "beat row 3: has no time" in told[0]


def test_billboard_charts(shared):
    charts = [read_annotation(path).sections for path in sorted(shared.glob("billboard/charts/*"))[::10]]
    assert [(s.label, s.function) for s in charts[0][:3]] == [("silence", None), ("A", "intro"), ("B", "verse")]
    assert np.mean([function is not None for chart in charts for function in section_functions(chart)]) > 0.95
