from dataclasses import replace
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from export_readers import dj_song, export, rekordbox_tracks, traktor_entries
from hypothesis import given
from hypothesis import strategies as st

from msa_cli.formats.dj.cues import COLOURS, choose_cues
from msa_cli.formats.dj.timing import grid_markers
from msa_cli.formats.dj.traktor import location
from msa_cli.formats.exporting import beat_grid


def hot_cues(result):
    """The bar, from 0, the name and the colour of each."""
    cues = sorted((cue for cue in choose_cues(result, beat_grid(result)) if cue.pad is not None), key=lambda c: c.pad)
    return [(round((cue.time - result.downbeats[0]) / 2, 3), cue.name, cue.colour) for cue in cues]


def test_hot_cues_go_where_a_dj_mixes():
    words = "intro verse pre-chorus chorus chorus instrumental verse pre-chorus chorus bridge chorus outro"
    result = dj_song([(word, 8) for word in words.split()], vocals=[(3.0, 3.5), (13.4, 60.0)])
    found = {bar: name.split()[-1] for bar, name, _ in hot_cues(result)}
    assert len(found) == 8
    assert found.items() >= {0: "intro", 6: "voice", 24: "chorus", 64: "chorus", 80: "chorus", 88: "outro"}.items()
    assert 32 not in found


def test_a_voice_that_enters_with_a_section_shares_its_cue_and_a_short_outro_gets_none():
    result = dj_song([("intro", 4), ("verse", 8), ("outro", 2)], vocals=[(8.9, 20.0)])
    assert hot_cues(result) == [(0, "A intro", "green"), (4, "B verse, voice", "blue")]


@given(
    form=st.lists(
        st.tuples(st.sampled_from([*sorted(COLOURS.keys() - {"voice"}), None]), st.integers(1, 36)), min_size=1
    ),
    entry=st.floats(0, 100),
)
def test_cues_lie_on_bar_lines_with_their_functions_colour_and_none_is_hot_at_the_end(form, entry):
    result = dj_song([(function, beats / 4) for function, beats in [("intro", 16), *form]], vocals=[(entry, entry + 3)])
    cues = hot_cues(result)
    bars = [bar for bar, _, _ in cues]
    assert bars == sorted(set(map(round, bars)))
    assert bars[0] == 0
    assert len(bars) <= 8
    assert bars[-1] < len(result.downbeats) - 2
    for _, name, colour in cues:
        function = name.split(",")[0].split()[-1]
        assert colour == COLOURS[function] if function in COLOURS else colour not in COLOURS.values()


def test_the_programs_get_the_same_cues_and_the_key(tmp_path):
    result = dj_song([("intro", 8), ("build", 8), ("drop", 16), ("outro", 8)], key="Bb minor")
    result = replace(result, sections=[replace(section, energy=0.5) for section in result.sections])
    [track], [entry] = (
        rekordbox_tracks(export(result, "rekordbox", tmp_path)),
        traktor_entries(export(result, "traktor", tmp_path)),
    )
    expected = [
        (0, 1, "A intro (0.50)"),
        (1, 17, "B build (0.50)"),
        (2, 33, "C drop (0.50)"),
        (3, 65, "D outro (0.50)"),
    ]
    assert [(mark.Num, mark.Start, mark.Name) for mark in track.marks if mark.Num >= 0] == expected
    assert [(cue.hotcue, cue.start / 1000, cue.name) for cue in entry.cue_v2 if cue.type == 0] == expected
    assert [(cue.start, cue.grid.bpm) for cue in entry.cue_v2 if cue.type == 4] == [(1000, 120)]
    assert (track.Tonality, entry.info.key, entry.musical_key.value_attribute) == ("Bbm", "3A", 22)
    assert entry.tempo.bpm == 120


def test_grid_markers_follow_a_change_of_tempo_and_an_odd_bar():
    beats = 0.5 + np.cumsum([0] + [0.5] * 67 + [0.6] * 60)
    downbeats = beats[np.cumsum([0] + [4] * 5 + [2] + [4] * 26)]
    markers = grid_markers(beat_grid(dj_song([("intro", 40)], beats=beats.tolist(), downbeats=downbeats.tolist())))
    drawn = [marker.time + 60 / marker.bpm * np.arange(marker.beats) for marker in markers]
    assert np.concatenate(drawn) == pytest.approx(beats[:-1], abs=0.08)
    assert np.concatenate([times[::4] for times in drawn]) == pytest.approx(downbeats, abs=0.005)
    assert len(markers) == 5


@pytest.mark.parametrize(
    ("path", "volume", "folder"),
    [
        (PureWindowsPath(r"C:\Music\House\a b.mp3"), "C:", "/:Music/:House/:"),
        (PureWindowsPath(r"E:\a b.mp3"), "E:", "/:"),
        (PurePosixPath("/Volumes/My stick/House/a b.mp3"), "My stick", "/:House/:"),
    ],
)
def test_traktor_gets_paths_as_it_spells_them(path, volume, folder):
    assert location(path) == {"VOLUME": volume, "DIR": folder, "FILE": "a b.mp3"}
