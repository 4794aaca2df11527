from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_covers

from msa_cli import Analysis, Result, Section
from msa_cli.config import load_config
from msa_cli.results import AudioInfo
from msa_cli.tasks.correcting import with_saved_sections
from msa_cli.tasks.inputs import Corrections, analyze_recording, open_recording

ANALYSIS = Analysis(audio=AudioInfo("a.wav", 10.0), bar_edges=np.arange(11.0))


def shown(spans):
    sections = [Section(start, end, label="A") for start, end in spans]
    return with_saved_sections(ANALYSIS, Result(audio=AudioInfo(None, 99), sections=sections))


def test_gaps_become_sections_unless_they_are_tiny():
    found = [(s.start, s.end, s.bars, s.label) for s in shown([(2, 3.99), (4, 6), (7, 12), (12, 13)]).sections]
    assert found == [(0, 2, 2, "unlabelled"), (2, 4, 2, "A"), (4, 6, 2, "A"), (6, 7, 1, "unlabelled"), (7, 10, 3, "A")]


@given(st.lists(st.floats(0, 15), min_size=2).map(sorted))
def test_any_annotation_comes_to_cover_the_audio(times):
    assert_covers(shown(zip(times[::2], times[1::2], strict=False)))


def test_a_gap_between_two_stretches_of_music_is_no_bar():
    analysis = replace(ANALYSIS, bar_edges=np.array([0, 1, 2, 9, 10.0]), similarity=np.diag([1.0, 1, 0, 1]))
    assert with_saved_sections(analysis, Result(audio=analysis.audio, sections=[Section(0, 10)])).sections[0].bars == 3


@pytest.mark.parametrize(
    ("path", "sound", "is_same"),
    [("b.wav", "same", True), ("a.wav", "other", False), ("C:\\a.mp3", None, True), ("b.wav", None, False)],
)
def test_voices_and_harmony_stay_only_with_their_own_audio(path, sound, is_same):
    settings = load_config("default")
    recording = open_recording(np.sin(np.arange(16_000) / 3), 8000, settings, cache=False)
    recording.info = replace(recording.info, path="a.wav")
    fingerprint = {"same": recording.info.fingerprint, "other": "20" * 48}.get(sound)
    audio = AudioInfo(path, 2.02, "0" * 64, fingerprint=fingerprint)
    saved = Result(audio=audio, sections=[Section(0, 2, label="Mine")], vocals=[(1, 2)], key="C major")
    result = analyze_recording(recording, settings, Corrections.of(None, saved, None))
    assert [section.label for section in result.sections] == ["Mine"]
    assert (result.key == "C major", result.sections[0].vocal == 0.5) == (is_same, is_same)
    assert any("made from other audio" in warning for warning in result.warnings) != is_same
