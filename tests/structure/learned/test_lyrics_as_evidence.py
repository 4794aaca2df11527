"""Timed lyrics against the voice, and ``--lyrics`` through the real command."""

import json
import math
import shutil

import numpy as np
import pytest

import msa_cli
from msa_cli.results import LyricLine
from msa_cli.structure.learned.lyrics import fit_to_voice, returning_words, shifted_lines
from msa_cli.structure.learned.voice import CEPSTRA, FRAME_RATE, Voice

DURATION = 200


def singer(seed):
    """The true spans of 30 lines, those lines with no ends, and a noisy voice that sings them."""
    random = np.random.default_rng(seed)
    rests = random.uniform(0.4, 1, 30) + 10 * (np.arange(30) % 10 == 0)
    spans = np.column_stack([rests, random.uniform(2, 5, 30)]).cumsum().reshape(-1, 2)
    times = np.arange(DURATION * FRAME_RATE) / FRAME_RATE
    log_odds = 5 * (np.searchsorted(spans.ravel(), times) % 2) - 3 + random.normal(0, 1.5, len(times))
    lines = [LyricLine(float(start), math.inf, "la") for start in spans[:, 0]]
    return spans, lines, Voice(log_odds, np.zeros((len(times), CEPSTRA)), 0 * times, 0 * times)


@pytest.mark.parametrize("seed, shift", [(0, 0), (1, 1.5), (2, -9), (3, 40)])
def test_a_constant_shift_is_mended_and_ends_are_found(seed, shift):
    spans, lines, voice = singer(seed)
    fitted, warning = fit_to_voice(shifted_lines(lines, shift), voice, 0, DURATION)
    np.testing.assert_allclose([(line.start, line.end) for line in fitted], spans, atol=0.4)
    assert warning is None if not shift else ("earlier" if shift > 0 else "later") in warning


def test_lyrics_fit_by_their_starts_where_other_voices_fill_the_gaps():
    spans, lines, voice = singer(0)
    times = np.arange(len(voice.log_odds)) / FRAME_RATE
    voice.log_odds[times > spans[-1, 1]] += 7
    assert len(fit_to_voice(lines, voice, 0, DURATION)[0]) == len(lines)


@pytest.mark.parametrize("seed", range(4))
def test_lyrics_of_another_edit_or_song_are_not_used(seed):
    _, lines, voice = singer(seed)
    longer_solo = lines[:20] + shifted_lines(lines[20:], 8)
    extra_verse = lines + shifted_lines(lines[-10:], 90)
    for wrong in (longer_solo, extra_verse, singer(seed + 9)[1]):
        fitted, warning = fit_to_voice(wrong, voice, 0, DURATION)
        assert fitted == []
        assert "do not fit the voice" in warning


@pytest.mark.parametrize(
    "chorus, again, verse",
    [
        ("Déjà vu, all over again", "deja vu all over again!", "The night was long"),
        ("君の名前を呼んでいる", "君の名前を 呼んでいる", "雨の朝に目が覚めて"),
    ],
)
def test_words_return_in_any_script(chorus, again, verse):
    lines = [LyricLine(start, start + 3, text) for start, text in ((0, verse), (4, verse), (30, chorus), (90, again))]
    later, at_once = returning_words(lines)
    np.testing.assert_allclose([later, at_once], [[0, 0, 1, 1], [1, 1, 0, 0]], atol=0.1)


def test_a_library_in_which_one_song_has_lyrics(msa, shared, demo_wav, networks, tmp_path):
    (tmp_path / "music").mkdir()
    for source in (shared / "sung/mr-fancy-pants.mp3", demo_wav):
        shutil.copy(source, tmp_path / "music")
    words = (shared / "sung/lyrics/mr-fancy-pants.lrc").read_text("utf-8")
    starts = np.loadtxt(shared / "sung/vocals/mr-fancy-pants.tsv")[:, 0]
    for offset, told in ((0, "demo.wav: it has no lyrics"), (3000, "s later, to fit the voice")):
        (tmp_path / "music/mr-fancy-pants.lrc").write_text(f"[offset:{offset}]\n{words}", "utf-8")
        assert told in msa("segment", "music", "--lyrics", "music/{name}.lrc", "-o", "forms", "-j", 1).stderr
        lines = msa_cli.load(tmp_path / "forms/mr-fancy-pants.json").lyrics
        np.testing.assert_allclose([line.start for line in lines], starts, atol=0.25)
    assert "lyrics" not in json.loads((tmp_path / "forms/demo.json").read_bytes())


def test_lyrics_that_do_not_fit_change_nothing(shared, demo_wav, demo_analysis):
    found = msa_cli.analyze(demo_wav, lyrics=shared / "sung/lyrics/mr-fancy-pants.lrc")
    assert (found.lyrics, found.sections) == (None, demo_analysis.sections)
    assert "mr-fancy-pants.lrc: they do not fit the voice" in found.warnings[0]
    with pytest.raises(msa_cli.InputError, match=r"missing\.lrc"):
        msa_cli.analyze(demo_wav, lyrics="missing.lrc")


def test_a_stored_result_gains_lyrics_in_a_chart_and_in_an_edit(shared, networks):
    song, words = shared / "sung/mr-fancy-pants.mp3", shared / "sung/lyrics/mr-fancy-pants.lrc"
    stored = msa_cli.chart(song)
    assert len(msa_cli.chart(song, sections=stored, lyrics=words).lyrics) == 41
    assert len(msa_cli.excerpt(song, 10, result=stored, lyrics=words).song.result.lyrics) == 41
