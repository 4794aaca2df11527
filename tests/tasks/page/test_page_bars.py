"""Correcting the bars on the page."""

from dataclasses import replace

import numpy as np
import pytest
from page_support import DURATION, press, saved, starts
from playwright.sync_api import expect

import msa_cli
from msa_cli.cli import run
from msa_cli.results import AudioInfo, MixTrack

pytestmark = pytest.mark.slow

# Beats are a quarter of a second apart from 0.5 s on. The first list has the lengths of the bars as they were found.
CASES = {
    "the whole song moves": ([4] * 5, [10], [2, 6, 10, 14, 18]),
    "a second mark makes an odd bar": ([4] * 6, [4, 14], [0, 4, 8, 12, 14, 18, 22]),
    "a second try replaces the first": ([4] * 5, [9, 10], [2, 6, 10, 14, 18]),
    "a later mark stays": ([4] * 6, [16, 6], [2, 6, 10, 14, 16, 20]),
    "a false odd bar goes": ([4, 4, 2, 4, 4, 4], [16], [0, 4, 8, 12, 16, 20]),
    "another metre stays": ([4, 4, 4, 3, 3, 3], [17], [0, 4, 8, 12, 14, 17, 20]),
    "no bar has one beat": ([4] * 5, [4, 13], [0, 4, 8, 13, 17]),
}


def test_a_bar_starts_here(visit):
    page = visit()
    for name, (lengths, marks, expected) in CASES.items():
        beats = (0.5 + np.arange(sum(lengths)) / 4).tolist()
        grid = {"beats": beats, "downbeats": [beats[n] for n in np.cumsum([0, *lengths[:-1]])]}
        marked = "([grid, times]) => times.reduce((g, time) => bars.withDownbeat(g, time), grid)"
        corrected = page.evaluate(marked, [grid, [beats[n] for n in marks]])
        assert [beats.index(time) for time in corrected["downbeats"]] == expected, name
        assert corrected["beats"] == beats


def test_boundaries_move_with_the_bars_and_a_second_try_moves_them_back(visit, tmp_path):
    page = visit()
    press(page, "n", ">", ">", "b")
    assert starts(page) == [5, 9, 13]
    result = saved(page, tmp_path)
    assert [(section.bars, section.confidence) for section in result.sections[2:4]] == [(4, 0.8), (4, 0.8)]
    assert [phrase.start for phrase in result.phrases] == [0, 0.5, 3, 5, 7, 9, 11, 13, 15]
    press(page, "<", "b", "<", "b")
    assert starts(page) == [4.5, 8.5, 12.5]


def test_corrected_bars_are_saved_and_shown_again(visit, song, tmp_path):
    page = visit()
    expect(page.locator("#anew")).to_be_hidden()
    page.get_by_role("button", name="Half tempo").click()
    expect(page.locator("#facts")).to_contain_text("120.0 BPM")
    assert page.locator("td.bars").all_inner_texts() == ["2"] * 4
    press(page, "d")
    assert page.evaluate("[form.grid.beats.length, form.grid.downbeats]") == [63, (0.5 + np.arange(16)).tolist()]
    expect(page.get_by_role("button", name="Double tempo")).to_be_disabled()  # 480 BPM
    press(page, "Control+z", "n", ">")
    page.get_by_role("button", name="A bar starts here").click()
    expect(page.locator("#bar")).to_have_text("bar 3 of 8")
    expect(page.locator(".stale").first).to_be_visible()

    result = saved(page, tmp_path)
    assert (result.tempo, result.hints["bpm"], result.hints["downbeats"]) == (120, 120, [5.0])
    assert (result.beats, result.downbeats) == ((0.5 + np.arange(32) / 2).tolist(), list(range(1, 16, 2)))

    options = ["--from", str(tmp_path / "edited.json"), "--no-patterns", "-o", str(tmp_path / "again.html"), "-q"]
    assert run(["report", str(song / "song.wav"), *options]) == 0
    again = visit(tmp_path / "again.html")
    assert again.evaluate("DATA.edges.slice(0, -1)") == result.downbeats  # of the autosimilarity
    kept = saved(again, tmp_path)
    assert (kept.beats, kept.tempo, kept.hints["downbeats"], kept.sections) == (
        result.beats,
        120,
        [5.0],
        result.sections,
    )

    press(page, "Control+z", "Control+z")
    expect(page.locator("#anew")).to_be_hidden()
    undone = saved(page, tmp_path)
    assert (undone.tempo, undone.hints.keys() & {"bpm", "downbeats"}, len(undone.downbeats)) == (240, set(), 16)


@pytest.fixture
def paused(song):
    """Two stretches of three bars, with a silence between them."""
    beats = [start + n / 2 for start in (0, 11) for n in range(12)]
    spans = [(0, 6, 3, "A"), (6, 11, 0, "silence", "silence"), (11, DURATION, 3, "B")]
    audio = AudioInfo(str(song / "song.wav"), DURATION)
    result = msa_cli.Result(audio=audio, tempo=120, beats_per_bar=4, beats=beats, downbeats=beats[::4])
    return replace(result, sections=[msa_cli.Section(*span) for span in spans])


def test_a_pause_gets_no_beats_and_ends_a_correction(visit, paused, tmp_path):
    paused.save(tmp_path / "a.html")
    page = visit(tmp_path / "a.html")
    page.evaluate("player.seek(8)")
    expect(page.locator("#bar")).to_have_text("of 0:17")
    press(page, "b")
    expect(page.get_by_role("status")).to_contain_text("no beat here")
    press(page, "n", ">", "b")
    assert saved(page, tmp_path).downbeats == [0, 2, 4, 11.5, 13.5, 15.5]
    press(page, "d")
    result = saved(page, tmp_path)
    assert not [beat for beat in result.beats if 6 <= beat < 11]
    assert [section.bars for section in result.sections] == [6, 0, 5]


def test_in_a_mix_a_tempo_is_corrected_for_one_track(visit, paused, tmp_path):
    replace(paused, tracks=[MixTrack(0, 6, 120), MixTrack(11, DURATION, 120.5)]).save(tmp_path / "a.html")
    page = visit(tmp_path / "a.html")
    page.locator(".song").last.click()
    press(page, "Space", "h")
    assert page.locator(".song").all_inner_texts() == ["Track 1 · 120 BPM", "Track 2 · 60 BPM"]
    expect(page.locator("#anew code").first).to_contain_text("--mix --from song.edited.json")
    result = saved(page, tmp_path)
    assert (result.downbeats, result.hints, result.tracks[1].tempo) == ([0, 2, 4, 11, 15], None, 60.25)
