from itertools import cycle, pairwise

import numpy as np
import pytest
from export_readers import GRIDS, READERS, export, rekordbox_tracks, song
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import msa_cli
from msa_cli.results import Section


def with_beats(beats, downbeats, **fields):
    beats, downbeats = (np.round(times, 6).tolist() for times in (beats, downbeats))
    return song("A", length=max(beats + downbeats) + 1, beats=beats, downbeats=downbeats, **fields)


def distances(times, grid):
    return np.abs(np.subtract.outer(times, grid)).min(axis=1)


def drums(bpm, seconds, start):
    rate, noise = 44100, np.random.default_rng(0).standard_normal(8820)
    time = np.arange(len(noise)) / rate
    kick = np.sin(2 * np.pi * (50 * time + 3 * (1 - np.exp(-35 * time)))) * np.exp(-18 * time)
    snare, hat = 0.4 * noise * np.exp(-24 * time), 0.1 * noise * np.exp(-70 * time)
    quavers, samples = np.arange(start, seconds - 0.2, 30 / bpm), np.zeros(seconds * rate, np.float32)
    for onset, sound in zip(quavers, cycle([kick, 0, snare, 0, 0.6 * kick, 0, snare, 0])):
        samples[round(onset * rate) :][: len(hat)] += 0.5 * (sound + hat)
    return samples, rate, quavers[::2]


def test_four_minutes_of_drums_at_124(tmp_path, networks):
    samples, rate, truth = drums(124, 240, 0.0)
    result = msa_cli.track_bars(samples, sample_rate=rate)
    assert result.warnings == []
    assert np.diff(result.downbeats) == pytest.approx(240 / 124, abs=0.03)
    for name, read in GRIDS.items():
        tempi, beats, _ = read(export(result, name, tmp_path))
        assert tempi == [pytest.approx(124, abs=0.05)]
        assert distances(truth, beats).max() < 0.030
    assert rekordbox_tracks(tmp_path / "out.xml")[0].AverageBpm == pytest.approx(124, abs=0.05)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("start", [0.0, 0.01, 0.03, 0.07, 0.15, 0.22, 0.484, 0.7, 31.3])
@pytest.mark.parametrize("pickup", [0, 3])
def test_a_steady_tempo_is_one_tempo_wherever_it_starts(tmp_path, name, start, pickup):
    truth = start + np.arange(480) * 60 / 124
    heard = np.abs(truth + np.random.default_rng(0).normal(0, 0.005, len(truth))).round(2)
    tempi, beats, bars = GRIDS[name](export(with_beats(heard, heard[pickup::4], beats_per_bar=4), name, tmp_path))
    assert tempi[-1] == pytest.approx(124, abs=0.02)
    assert len(tempi) <= (2 if name == "midi" else 1)
    assert max(tempi) <= 300
    assert distances(truth, beats).max() < 0.025
    assert bars[bars > truth[pickup] - 0.026][:119] == pytest.approx(truth[pickup::4][:119], abs=0.025)


@pytest.mark.parametrize("name", GRIDS)
def test_changes_of_tempo_and_metre(tmp_path, name):
    truth = 0.5 + np.cumsum([0] + [0.5] * 66 + [0.6] * 60)
    firsts = np.cumsum([0] + [4] * 16 + [2] + [3] * 19)
    tempi, beats, bars = GRIDS[name](export(with_beats(truth, truth[firsts], beats_per_bar=4), name, tmp_path))
    assert sorted({round(tempo, 2) for tempo in tempi}) == [100, 120]
    assert distances(truth, beats).max() < 0.001
    assert bars[bars > 0.4][: len(firsts)] == pytest.approx(truth[firsts], abs=0.001)


@pytest.mark.parametrize("name", GRIDS)
def test_rounded_tempi_do_not_drift_in_two_hours(tmp_path, name):
    truth = np.arange(15_000) * 60 / 124.004
    _, beats, _ = GRIDS[name](export(with_beats(truth, truth[::4], beats_per_bar=4), name, tmp_path))
    assert beats[: len(truth)] == pytest.approx(truth, abs=0.017)


@pytest.mark.parametrize("name", GRIDS)
def test_downbeats_alone_give_bars_of_four(tmp_path, name):
    tempi, _, bars = GRIDS[name](export(with_beats([], 2.0 * np.arange(20)), name, tmp_path))
    assert tempi == [120]
    assert bars[:20] == pytest.approx(2.0 * np.arange(20))


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    start=st.floats(0, 40),
    bars=st.lists(
        st.lists(st.floats(0.25, 1.5) | st.sampled_from([0.5, 0.06, 30.0]), min_size=1, max_size=7),
        min_size=2,
        max_size=8,
    ),
)
def test_the_grid_follows_any_beats(tmp_path, start, bars):
    truth = start + np.cumsum([0, *np.concatenate(bars)])
    downbeats = truth[np.cumsum([0, *map(len, bars)])]
    for name, read in GRIDS.items():
        _, beats, lines = read(export(with_beats(truth, downbeats), name, tmp_path))
        assert distances(truth, beats).max() < 0.08
        assert distances(downbeats, lines).max() < 0.08


def played_to_a_click():
    """The click, and beats that stray from it as a tracker's do: by chance, for a few bars, and onto the offbeat."""
    click = 0.4 + np.arange(400) * 60 / 124
    heard = click + np.random.default_rng(0).normal(0, 0.01, len(click))
    heard[50:62] += 0.06
    heard[200:230] += 30 / 124
    heard[-6:] += np.linspace(0, 0.3, 6)
    return click, heard.round(2)


@pytest.mark.parametrize("name", GRIDS)
def test_music_made_to_a_click_has_one_tempo_with_its_marks_on_bar_lines(tmp_path, name):
    click, heard = played_to_a_click()
    edges = [0.0, heard[56], heard[127], 100.1, heard[-1] + 1]
    sections = [Section(*span, label=label) for span, label in zip(pairwise(edges), "ABCD", strict=True)]
    path = export(with_beats(heard, heard[::4], beats_per_bar=4, sections=sections), name, tmp_path)
    tempi, _, bars = GRIDS[name](path)
    assert tempi[name == "midi" :] == [pytest.approx(124, abs=0.02)]
    marks = [time for time, _ in READERS[name][0](path)]
    assert marks[1:] == pytest.approx([click[56], click[128], 100.1 if name == "midi" else click[208]], abs=0.005)
    assert distances(marks[1:3], bars).max() < 0.005


@pytest.mark.parametrize(
    "drift", [0.08 * np.sin(np.arange(400) / 25), 0.001 * np.maximum(np.arange(400) - 350, 0) ** 2]
)
def test_a_drummers_drift_and_a_slowing_end_are_followed(tmp_path, drift):
    truth = 0.4 + np.arange(400) / 2 + drift
    _, beats, _ = GRIDS["rekordbox"](export(with_beats(truth, truth[::4], beats_per_bar=4), "rekordbox", tmp_path))
    assert distances(truth, beats).max() < 0.03
