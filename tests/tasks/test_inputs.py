from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import assert_covers

from msa_cli import Analysis, Result, Section
from msa_cli.results import AudioInfo
from msa_cli.tasks.inputs import given_sections, with_saved

ANALYSIS = Analysis(audio=AudioInfo("a.wav", 10.0), bar_edges=np.arange(11.0))


def shown(spans):
    sections = [Section(start, end, label="A") for start, end in spans]
    return with_saved(ANALYSIS, Result(audio=AudioInfo(None, 99), sections=sections))


def test_gaps_become_sections_unless_they_are_tiny():
    found = [(s.start, s.end, s.bars, s.label) for s in shown([(2, 3.99), (4, 6), (7, 12), (12, 13)]).sections]
    assert found == [(0, 2, 2, "unlabelled"), (2, 4, 2, "A"), (4, 6, 2, "A"), (6, 7, 1, "unlabelled"), (7, 10, 3, "A")]


@given(st.lists(st.floats(0, 15), min_size=2).map(sorted))
def test_any_annotation_comes_to_cover_the_audio(times):
    assert_covers(shown(zip(times[::2], times[1::2], strict=False)))


def test_voices_and_harmony_stay_only_with_their_own_audio():
    analysis = replace(ANALYSIS, vocals=[(0, 10)])
    mine = Result(audio=AudioInfo("C:\\a.mp3", 10.02), sections=[Section(0, 10)], vocals=[(1, 5)], key="C major")
    same, other = (with_saved(analysis, saved) for saved in (mine, replace(mine, audio=AudioInfo("b.wav", 10))))
    assert (same.key, same.sections[0].vocal, other.key, other.sections[0].vocal) == ("C major", 0.4, None, 1)


def test_a_gap_between_two_stretches_of_music_is_no_bar():
    analysis = replace(ANALYSIS, bar_edges=np.array([0, 1, 2, 9, 10.0]), similarity=np.diag([1.0, 1, 0, 1]))
    assert with_saved(analysis, Result(audio=analysis.audio, sections=[Section(0, 10)])).sections[0].bars == 3


def test_audio_that_was_replaced_by_as_long_a_piece_brings_nothing_of_its_result():
    analysis = replace(ANALYSIS, audio=AudioInfo("a.wav", 10.0, "new", fingerprint="0a00"))
    saved = Result(audio=AudioInfo("a.wav", 10.0, "old", fingerprint="0b00"), sections=[Section(0, 10)], key="C major")
    assert with_saved(analysis, saved).key == "C major"
    assert not given_sections(saved, analysis.audio).doubts
    saved = replace(saved, audio=replace(saved.audio, fingerprint="000a"))
    assert with_saved(analysis, saved).key is None
    assert given_sections(saved, replace(analysis.audio, path=None)).doubts == ["it was made from other audio, a.wav"]
