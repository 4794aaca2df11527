import numpy as np
import pytest
from scipy.signal import ShortTimeFFT, get_window

from msa_cli.structure.patterns import stft
from msa_cli.tasks.segment import demo

ORACLE = ShortTimeFFT(get_window("hann", stft.WINDOW), 512, 1)


@pytest.mark.parametrize("length", [1, 511, 512, 5000, 128 * 512 + 1])
def test_unchanged_spectra_give_the_signal_back(length):
    signal = np.random.default_rng(length).standard_normal(length)
    np.testing.assert_allclose(stft.refiltered(signal, lambda centres, spectra: spectra), signal, atol=1e-5)


def test_a_mask_does_what_it_does_in_scipy():
    rng = np.random.default_rng(0)
    signal = rng.standard_normal(70_000)
    spectra = ORACLE.stft(signal)
    mask = rng.random(spectra.shape)
    ours = stft.refiltered(signal, lambda centres, block: block * mask.T[centres // 512 - ORACLE.p_min])
    np.testing.assert_allclose(ours, ORACLE.istft(spectra * mask, k1=len(signal)), atol=1e-5)


def test_griffin_lim_comes_near_the_magnitudes_of_real_sound():
    signal = demo.song(["intro"])[:40_000]
    target = np.abs(ORACLE.stft(signal)).T.astype(np.float32)

    def error(iterations):
        guess = stft.griffin_lim(lambda at: target[at // 512 - ORACLE.p_min], len(signal), iterations=iterations)
        return np.linalg.norm(np.abs(ORACLE.stft(guess)).T - target) / np.linalg.norm(target)

    assert error(32) < 0.12 < error(1)
