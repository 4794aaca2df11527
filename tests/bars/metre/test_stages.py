import itertools

import numpy as np
import pytest
from scipy import ndimage

from msa_cli.bars.metre.metergram import HOP, RATES, decode, metergram, novelty, rhythmograms
from msa_cli.bars.metre.reading import Reading, relation
from msa_cli.features.onsets import SUPERFLUX_HOP, superflux
from msa_cli.features.viterbi import sparse_viterbi


def pulses(bpm, seconds, rate=200):
    return np.exp(-0.5 * (((np.arange(seconds * rate) / rate + 30 / bpm) % (60 / bpm) - 30 / bpm) / 0.015) ** 2)


def at(spectrum, bpm):
    return spectrum[np.abs(RATES / bpm - 1) < 0.01].max() / spectrum.max()


def test_the_product_keeps_only_the_rate_that_both_rhythmograms_show():
    fourier, autocorrelation = (gram[:, 60] for gram in rhythmograms(pulses(120, 30), 200, 12))
    assert at(fourier, 240) > 0.5 > 0.05 > at(fourier, 60)
    assert at(autocorrelation, 60) > 0.5 > 0.05 > at(autocorrelation, 240)
    product = metergram(pulses(120, 30), 200)[:, 60]
    assert at(product, 120) == 1
    assert max(at(product, 60), at(product, 240)) < 0.02


def test_frames_are_centred_and_the_median_runs_along_time():
    onsets = np.concatenate([pulses(120, 30), pulses(90, 30)])
    found = metergram(onsets, 200)
    assert HOP * np.argmax(RATES[found.argmax(axis=0)] < 100) == pytest.approx(30, abs=1)
    plain = ndimage.median_filter(np.multiply(*rhythmograms(onsets, 200, 12))[::50], (1, 63))
    assert found[::50] / found[::50].max() == pytest.approx(plain / plain.max(), abs=1e-3)


def test_superflux_hears_a_new_note_but_not_vibrato_nor_the_level():
    time = np.arange(2 * 44100) / 44100
    hertz = np.where(time < 1, 3000, 5000) * (1 + 0.02 * np.sin(2 * np.pi * 6 * time))
    samples = np.sin(2 * np.pi * np.cumsum(hertz) / 44100).astype(np.float32)
    curve = superflux(samples, 44100)
    assert (10 + curve[10:-10].argmax()) * SUPERFLUX_HOP / 44100 == pytest.approx(1, abs=0.012)
    assert curve[20:160].max() < 0.03 * curve[165:180].max()
    assert superflux(samples / 64, 44100) == pytest.approx(curve, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_path_is_the_best_of_all(seed):
    scores = np.random.default_rng(seed).random((6, 4))
    neighbours = np.array([[0, 1], [0, 2], [1, 3], [2, 3]])

    def total(path):
        return scores[range(6), path].sum() - sum(min(0.1 * step**4, 0.4) for step in np.diff(path))

    best = max(total(list(path)) for path in itertools.product(range(4), repeat=6))
    assert total(sparse_viterbi(scores, 0.4, neighbours, 0.1)) == pytest.approx(best)


@pytest.mark.parametrize(("frames", "states"), [(17, 1), (18, 2)])
def test_the_hmm_needs_18_frames_to_leave_and_return(frames, states):
    # Two moves cost 2 log(0.9 / (0.1 / 9)) = 8.79, and a frame gains at most a half.
    activations = np.zeros((10, 100))
    activations[0] = 1
    activations[:2, 40 : 40 + frames] = [[0], [1]]
    assert len(set(decode(activations, 0.9))) == states


def test_novelty_is_the_checkerboard_on_the_similarity():
    data = np.random.default_rng(0).random((20, 90))
    unit, offsets = data / np.linalg.norm(data, axis=0), np.arange(-31, 32)
    u, v = np.meshgrid(offsets, offsets)
    kernel = np.sign(u * v) * np.exp(-(u**2 + v**2) / (2 * 15.5**2))
    expected = np.sum(kernel * (unit.T @ unit)[np.ix_(45 + offsets, 45 + offsets)]) / np.abs(kernel).sum()
    assert novelty(data)[45] == pytest.approx(expected)


def reading(signature, bpm):
    count, parts = {"4/4": (4, 2), "3/4": (3, 2), "6/8": (2, 3), "12/8": (4, 3), "7/8": (7, 2)}[signature]
    return Reading(60 / bpm, count, parts, signature, ())


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (("4/4", 100), ("4/4", 149), "tempo 3:2"),
        (("4/4", 100), ("4/4", 112), "tempo 1.12:1"),
        (("4/4", 112), ("4/4", 100), "tempo 1:1.12"),
        (("4/4", 125), ("4/4", 75), "tempo 3:5"),
        (("4/4", 120), ("6/8", 80), "tempo 2:3"),
        (("4/4", 120), ("3/4", 121), "bar 3:4"),
        (("4/4", 120), ("12/8", 120), "subdivision 3:2"),
        (("4/4", 120), ("7/8", 240), "bar 7:8"),
        (("7/8", 240), ("4/4", 120), "bar 8:7"),
        (("7/8", 240), ("6/8", 80), "bar 6:7"),
        (("4/4", 120), ("4/4", 120), None),
    ],
)
def test_relations(before, after, expected):
    found = relation(reading(*before), reading(*after))
    assert (found and f"{found['of']} {found['ratio']}") == expected
