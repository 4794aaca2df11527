"""Timed lyrics, as people and their programs write them."""

import math

import mutagen.flac
import mutagen.id3
import numpy as np
import pytest
import soundfile

import msa_cli
from msa_cli.formats.read.lyrics import read_lyrics

OPEN = [(1.5, math.inf, "Ob-la-di, 君"), (62.25, math.inf, "two"), (70, math.inf, "Ob-la-di, 君")]
CLOSED = [(1.5, 4, "Ob-la-di, 君"), (62.25, 70, "two"), (70, 72.5, "Ob-la-di, 君")]
LRC = "[00:01.50]Ob-la-di, 君\n[01:02.25]two\n[01:10.00]Ob-la-di, 君\n"


def lines_of(path, warnings=()):
    told = []
    lines = [(line.start, line.end, line.text) for line in read_lyrics(path, told.append)]
    assert told == list(warnings)
    return lines


@pytest.mark.parametrize(
    "text, expected",
    [
        (LRC, OPEN),
        ("My song\n[ti:My song]\n[00:01.50][01:10]Ob-la-di, 君\n\n[Verse 2]\n [1:02,250] two \n", OPEN),
        ("[00:02:00]Ob-la-di, 君\n[01:02:75]two\n[0:01:10.5]Ob-la-di, 君\n[Offset: +500]", OPEN),
        (f"[00:00.00]作词 : 某人\n{LRC}[01:02.25]deux\n", OPEN),
        (f"{LRC}[00:04.00]\n[01:10.00]♪\n[01:12.50](Instrumental)", [CLOSED[0], OPEN[1], CLOSED[2]]),
        ("[00:01.50][01:10.00]<00:01.50>Ob-la-di, <00:03.00>君<00:04.00>\n[01:02.25]t[01:05.00]wo[01:10.00]", CLOSED),
        (
            "1\n00:00:01,500 --> 00:00:04,000\n<i>Ob-la-di,\n君</i>\n\n2\n00:01:02,250 --> 00:01:10,000\n♪ two ♪\n"
            "3\n00:01:10,000 --> 00:01:12,500\n{\\an8}Ob-la-di, 君\n",
            CLOSED,
        ),
        (
            "WEBVTT\n\n00:01.500 --> 00:04.000 line:0\n<v Ann>Ob-la-di, <00:03.000><c>&#21531;</c>\n\nNOTE so\n\nname\n"
            "01:02.250 --> 01:10.000\ntwo\n\n01:10.000 --> 01:12.500\nOb-la-di, 君\n\n01:20.000 --> 01:30.000\n[Music]",
            CLOSED,
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_spelling_gives_the_same_lines(tmp_path, text, expected, encoding):
    (tmp_path / "words.txt").write_text(text, encoding, newline="\r\n")
    assert lines_of(tmp_path / "words.txt") == expected


def test_a_line_with_no_time_is_left_out_with_a_warning(tmp_path):
    (tmp_path / "words").write_text(LRC + "and so on\n", "utf-8")
    assert lines_of(tmp_path / "words", ["line 4 has no time, and was left out"]) == OPEN


@pytest.mark.parametrize(
    "text, cause",
    [
        ("Only words\nand no times", "holds no timed lyrics"),
        (LRC + "[01:2O.00]three", "line 4: needs a time"),
        ("[offset:soon]\n" + LRC, "line 1: the offset must be"),
        ("00:04.000 --> 00:01.000\none", "line 1: needs two rising times"),
        ("[00:01.00]la\n" * 2001, "has more than 2,000 timed lines"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_named(tmp_path, text, cause):
    (tmp_path / "bad.lrc").write_text(text, "utf-8")
    with pytest.raises(msa_cli.InputError, match=f"bad.lrc: {cause}"):
        lines_of(tmp_path / "bad.lrc")


def test_lyrics_in_tags(tmp_path):
    for name in ("song.flac", "song.mp3"):
        soundfile.write(tmp_path / name, np.zeros(8000), 8000)
        assert lines_of(tmp_path / name, ["its tags hold no timed lyrics"]) == []
    flac = mutagen.flac.FLAC(tmp_path / "song.flac")
    flac["LYRICS"] = LRC
    flac.save()
    assert lines_of(tmp_path / "song.flac") == OPEN
    whole = [(text, round(1000 * start)) for start, _, text in OPEN]
    syllables = [("Ob-la-di, ", 1500), ("君", 3000), ("\ntwo", 62250), ("\nOb-la", 70000), ("-di, 君", 71000)]
    synchronised = (mutagen.id3.SYLT(encoding=3, lang="eng", format=2, text=text) for text in (whole, syllables))
    for frame in (mutagen.id3.USLT(encoding=3, lang="eng", text=LRC), *synchronised):
        tags = mutagen.id3.ID3()
        tags.add(frame)
        tags.save(tmp_path / "song.mp3")
        assert lines_of(tmp_path / "song.mp3") == OPEN
