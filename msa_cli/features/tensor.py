"""The barwise tensor of Marmoret et al. (2022): the same number of mel or chroma frames from every bar.

The chroma is CENS (Müller and Ewert, 2011), with the values of librosa's ``chroma_cens`` at the paper's hop of 32.
Smoothing over 82 frames needs every frame of the constant-Q transform. librosa takes an FFT for each frame in each
octave; here the same filters are applied by fast convolution.
"""

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.features.spectrograms import mel_power
from msa_cli.runtime.librosa_cache import using_librosa
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal

HOP = 32
_MIN_HZ, _OCTAVES, _PER_OCTAVE = 98.0, 6, 36
_SMOOTHING = 82  # frames
_THRESHOLDS = (0.05, 0.1, 0.2, 0.4)  # at which a pitch class's share of the frame is quantised
_BLOCK_FRAMES = 4096


def bar_frames(edges: np.ndarray, rate: int, frames_per_bar: int) -> np.ndarray:
    """(bars, frames_per_bar): the indices, at a hop of 32 samples, of evenly spaced frames between ``edges``."""
    edge_frames = np.round(edges / (HOP / rate))
    offsets = np.arange(frames_per_bar) * np.diff(edge_frames)[:, None] / frames_per_bar
    return np.round(edge_frames[:-1, None] + offsets).astype(np.int64)


def bar_tensor(
    samples: Signal, rate: int, edges: np.ndarray, *, kind: str = "nnlms", frames_per_bar: int = 96
) -> np.ndarray:
    """float32 (bands, frames_per_bar, bars), for the bars between consecutive ``edges``, in seconds.

    ``kind`` is ``mel`` (power), ``nnlms`` (log(1 + mel)), ``log-mel`` (decibels) or ``chroma``.
    """
    frames = bar_frames(edges, rate, frames_per_bar)
    if kind == "chroma":
        values = cens(np.asarray(samples), rate, frames.ravel())
    else:
        values = mel_power(samples, rate, frames.ravel() * HOP)
    if kind == "nnlms":
        values = np.log1p(values)
    elif kind == "log-mel":
        values = decibels(np.maximum(values, 1e-10), dynamic_range=80)  # as librosa.power_to_db
    return np.ascontiguousarray(values.reshape(*frames.shape, -1).T)


@using_librosa("chroma")
def cens(samples: np.ndarray, rate: int, frames: np.ndarray) -> np.ndarray:
    """(len(frames), 12), each row with a maximum of 1 unless silent. ``frames`` count hops of 32 samples."""
    import librosa

    bins = _OCTAVES * _PER_OCTAVE
    tuning = librosa.estimate_tuning(y=samples, sr=rate, bins_per_octave=_PER_OCTAVE)
    frequencies = _MIN_HZ * 2 ** ((np.arange(bins) + tuning) / _PER_OCTAVE)
    lengths, _ = librosa.filters.wavelet_lengths(freqs=frequencies, sr=rate)
    fold = librosa.filters.cq_to_chroma(bins, bins_per_octave=_PER_OCTAVE, fmin=_MIN_HZ) / np.sqrt(lengths)

    chroma = np.zeros((1 + len(samples) // HOP, 12), np.float32)
    for octave in range(_OCTAVES):
        if octave:
            samples = librosa.resample(samples, orig_sr=2, target_sr=1, res_type="soxr_hq", scale=True)
        own = slice(bins - (octave + 1) * _PER_OCTAVE, bins - octave * _PER_OCTAVE)
        filters = _filters(frequencies[own], rate / 2**octave) * 2 ** (octave / 2)
        _octave(samples, filters, HOP >> octave, fold[:, own].astype(np.float32), chroma)

    shares = librosa.util.normalize(chroma, norm=1, axis=1)
    levels = np.searchsorted(_THRESHOLDS, shares).astype(np.float32)
    window = np.hanning(_SMOOTHING + 2)
    beyond = max(0, int(frames.max()) - len(levels)) + len(window)
    levels = np.pad(levels, ((len(window) // 2 - 1, beyond), (0, 0)))
    smoothed = np.einsum("flc,l->fc", levels[frames[:, None] + np.arange(len(window))], window)
    return librosa.util.normalize(smoothed, norm=np.inf, axis=1).astype(np.float32)


def _filters(frequencies: np.ndarray, rate: float) -> np.ndarray:
    """(bins, taps): what librosa's sparse spectral basis does to a frame, as filters in time."""
    import librosa

    basis, lengths = librosa.filters.wavelet(freqs=frequencies, sr=rate, pad_fft=True)
    taps = basis.shape[1]
    spectra = np.fft.fft(basis * lengths[:, None] / taps)[:, : taps // 2 + 1]
    return np.fft.fft(librosa.util.sparsify_rows(spectra, quantile=0.01).toarray(), taps)


def _octave(samples: np.ndarray, filters: np.ndarray, hop: int, fold: np.ndarray, chroma: np.ndarray) -> None:
    """Add one octave to ``chroma``, (frames, 12): the magnitudes of ``filters`` at every ``hop``-th sample.

    ``fold``, (12, bins), sums the constant-Q bins into pitch classes.
    """
    from scipy import fft

    taps = filters.shape[1]
    size = _BLOCK_FRAMES * hop
    kept = _BLOCK_FRAMES - taps // hop
    # Decimating the output by ``hop`` aliases its spectrum: the ``hop`` parts of that are added up.
    response = (fft.ifft(filters, size) * _BLOCK_FRAMES).astype(np.complex64)
    response = np.ascontiguousarray(response.reshape(-1, hop, _BLOCK_FRAMES).transpose(2, 1, 0))
    padded = np.pad(samples, (taps // 2, size + taps))

    def add(firsts: range) -> None:
        spectra = fft.fft(np.stack([padded[first * hop :][:size] for first in firsts]))
        spectra = np.ascontiguousarray(spectra.reshape(-1, hop, _BLOCK_FRAMES).transpose(2, 0, 1))
        folded = np.abs(fft.ifft(spectra @ response, axis=0, overwrite_x=True)[:kept]) @ fold.T
        part = chroma[firsts[0] : firsts[-1] + kept]
        part += folded.transpose(1, 0, 2).reshape(-1, 12)[: len(part)]

    firsts = range(0, len(chroma), kept)
    thread_map(add, (firsts[n : n + 8] for n in range(0, len(firsts), 8)))
