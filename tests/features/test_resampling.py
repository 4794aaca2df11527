from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from msa_cli.audio import mono
from msa_cli.bars.activations import Activations
from msa_cli.bars.madmom.networks import activations, network_input
from msa_cli.features.spectra import COMMON_TOP, FULL_RATE, HALF_RATE, cross_correlation, resampled
from msa_cli.features.spectrograms import mel_power
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache


@pytest.fixture(scope="module")
def song(shared):
    samples = mono.from_file(shared / "songs/monkey-shines.flac").samples
    return samples, resampled(samples, FULL_RATE, HALF_RATE)


def test_half_the_rate_gives_the_same_spectra(song):
    centres = np.arange(44100, 40 * 44100, 9000)
    full, half = (
        mel_power(song[0], FULL_RATE, centres, COMMON_TOP),
        mel_power(song[1], HALF_RATE, centres / 2, COMMON_TOP),
    )
    np.testing.assert_allclose(half, full, rtol=0.01, atol=1e-7 * full.mean())


def test_the_networks_hear_the_same_at_half_the_rate(song, networks):
    full, half = (
        activations(network_input(samples, rate, COMMON_TOP), networks, [0])
        for samples, rate in zip(song, (FULL_RATE, HALF_RATE), strict=True)
    )
    assert np.corrcoef(full.ravel(), half.ravel())[0, 1] > 0.99


def test_all_networks_are_asked_only_if_the_pulse_is_unclear(song, networks):
    noise = np.random.default_rng(0).normal(0, 0.1, 20 * HALF_RATE).astype(np.float32)
    for samples, asked in ((song[1], [1, 5]), (noise, range(8))):
        expected = activations(network_input(samples, HALF_RATE, COMMON_TOP), networks, asked)
        np.testing.assert_allclose(Activations.of_madmom(samples, HALF_RATE, networks).values, expected, atol=1e-6)


@pytest.mark.parametrize("length", [1, 15, 45, 100, 1025])
def test_cross_correlation_is_numpys(length):
    signal = np.random.default_rng(length).normal(size=length)
    template = signal[: 1 + length // 3]
    np.testing.assert_allclose(cross_correlation(signal, template), np.correlate(signal, template), atol=1e-9)


def test_threads_that_ask_at_once_share_one_resampling():
    samples = np.random.default_rng(0).normal(0, 0.1, 20 * FULL_RATE)
    recording = Recording.from_samples(samples, FULL_RATE, rms=None, cache=Cache(enabled=False))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: recording.low, range(4)))
    assert all(low is found[0] for low in found)
