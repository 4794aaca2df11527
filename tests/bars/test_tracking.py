import sys

import mir_eval
import numpy as np
import pytest
import soxr

import msa_cli
from msa_cli.audio import mono
from msa_cli.bars import bar_model
from msa_cli.bars.beats import Beats, bar_edges
from msa_cli.bars.madmom import networks as inference
from msa_cli.tasks.segment import demo


@pytest.mark.parametrize("clip", ["clips/waltz.ogg", "recordings/petzold-minuet.mp3"])
def test_equal_to_stock_madmom(peers, shared, networks, clip):
    samples = mono.from_file(shared / clip).samples[: 40 * 44100]
    theirs = peers.call("madmom_beats", samples=samples)
    ours = inference.activations(inference.network_input(samples, 44100), networks)
    np.testing.assert_allclose(ours, theirs["activations"], atol=2e-3)
    beats = bar_model.decode_beats(ours, 100)
    np.testing.assert_allclose(np.c_[beats.times, beats.positions], theirs["beats"])


@pytest.mark.parametrize("metre", [3, 4])
def test_bar_model_follows_plain_activations(metre):
    activations = np.full((3000, 2), 0.001)
    frames = np.arange(70, 2950, 50)
    positions = (np.arange(len(frames)) + 2) % metre + 1
    activations[frames, (positions == 1).astype(int)] = 0.9
    beats = bar_model.decode_beats(activations, 100)
    np.testing.assert_allclose(np.c_[beats.times, beats.positions], np.c_[frames / 100, positions])


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ([0.6] * 200 + [0.3] * 60, (100 / 1.7, 170)),
        ([0.4] * 200 + [0.8] * 20, (150 / 1.7, 215)),
        ([0.6] * 200, None),
        ([0.6] * 200 + [0.45] * 100 + [0.3] * 60, None),
    ],
)
def test_only_a_steady_piece_is_held_to_one_octave_of_tempo(periods, expected):
    beats = Beats(np.cumsum(periods), np.arange(len(periods)) % 4 + 1)
    assert bar_model.range_without_jumps(beats, (55, 215)) == (expected and pytest.approx(expected))


def test_a_busy_ending_keeps_its_tempo_at_22_khz(shared, networks):
    samples = soxr.resample(mono.from_file(shared / "songs/on-the-run.ogg").samples, 2, 1)
    beats = np.array(msa_cli.track_bars(samples, sample_rate=22050).beats)
    assert 60 / np.median(np.diff(beats[(beats > 262) & (beats < 275)])) == pytest.approx(93, abs=3)


@pytest.mark.parametrize("tracker", ["madmom", "model-free"])
def test_trackers_find_the_demo_bars(networks, tracker):
    samples = demo.song(demo.FORM[1:5], bpm=124)
    result = msa_cli.track_bars(samples, sample_rate=44100, overrides={"bars.tracker": tracker})
    assert result.provenance["tracker"] == tracker
    assert (result.tempo, result.beats_per_bar) == (pytest.approx(124, abs=0.05), 4)
    assert mir_eval.beat.f_measure(np.arange(32) * 240 / 124, np.array(result.downbeats)) > 0.95


@pytest.mark.parametrize("tracker", ["madmom", "model-free"])
def test_hints_overrule_the_tracker(demo_wav, networks, tracker):
    result = msa_cli.track_bars(demo_wav, overrides={"bars": {"tracker": tracker, "bpm": 62, "beats_per_bar": 2}})
    assert (result.tempo, result.beats_per_bar) == (pytest.approx(60, abs=0.1), 2)


def test_the_madmom_package_gives_the_same_beats(peers, networks):
    samples = demo.song(["chorus"])
    theirs = peers.call("madmom_through_msa", samples=samples)
    ours = msa_cli.track_bars(samples, "paper", sample_rate=44100)
    assert (ours.beats, ours.downbeats) == (
        theirs["times"].tolist(),
        theirs["times"][theirs["positions"] == 1].tolist(),
    )


def test_a_missing_madmom_package_is_an_error(demo_wav, monkeypatch):
    monkeypatch.setitem(sys.modules, "madmom", None)
    with pytest.raises(msa_cli.ModelError, match="madmom package cannot be imported"):
        msa_cli.track_bars(demo_wav, overrides={"bars.tracker": "madmom-package"})


def test_tempo_is_the_prevailing_one():
    times = np.round(np.r_[np.arange(300) * 60 / 124, 150 + np.arange(40) * 0.8], 2)
    assert Beats(times, np.arange(340) % 4 + 1).tempo == pytest.approx(124, abs=0.01)


def test_bars_that_hardly_sound_are_left_out():
    downbeats = np.array([0.0, 2, 4, 6])
    assert bar_edges(downbeats, 0, 7.5).tolist() == [0, 2, 4, 6, 8]
    assert bar_edges(downbeats, 1.5, 6.5).tolist() == [2, 4, 6]
