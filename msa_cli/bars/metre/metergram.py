"""The methods of Quinton et al. (2017), on the metergram: the strength of each pulse rate at each moment.

A factorisation of it gives activations, in which an HMM finds the segments. Their baseline takes the peaks of Foote's
(2000) novelty on its self-similarity.
"""

import warnings
from collections.abc import Callable

import numpy as np

from msa_cli.bars.metre.changes import Span, spans_from
from msa_cli.config.schema import MetreSettings
from msa_cli.factorize.divergence import beta_divergence
from msa_cli.factorize.nmf import MatrixFit, nmf
from msa_cli.factorize.penalties import L1, LBeta, Relevance
from msa_cli.features.scaling import unit_rows
from msa_cli.features.sliding import in_blocks, interpolated
from msa_cli.features.viterbi import sparse_viterbi

HOP = 0.24  # seconds between frames; frame n is centred on n * HOP
RATES = 20 * 2 ** (np.arange(501) / 100)  # BPM, to 640

_FLOOR = 1e-6  # a divergence with β ≤ 1 needs positive data
_BATCH, _BLOCK = 128, 3000  # frames that go through the FFT at once, and through the median

_KERNEL = 15.0  # seconds: the width of Foote's checkerboard
_APART = 10.0  # seconds between peaks of the novelty
_ALIKE = 0.9  # the cosine of the mean spectra of segments that share a label


def frame_count(duration: float) -> int:
    return int(duration / HOP) + 1


def rhythmograms(
    onsets: np.ndarray, frame_rate: float, window: float, part: slice = slice(None)
) -> tuple[np.ndarray, np.ndarray]:
    """The Fourier and the autocorrelation rhythmogram, each (``RATES``, frames), with Hann windows in seconds.

    A pulse shows in the first at its rate and the multiples, and in the second at its rate and the fractions.
    ``part`` chooses some of the frames.
    """
    from scipy import fft

    size = round(window * frame_rate)
    padded_size = fft.next_fast_len(4 * size, real=True)
    starts = np.round(np.arange(frame_count(len(onsets) / frame_rate))[part] * HOP * frame_rate).astype(int)
    padded = np.pad(onsets.astype(np.float32), (size // 2, size), constant_values=onsets.mean())
    windows, taper = np.lib.stride_tricks.sliding_window_view(padded, size), np.hanning(size).astype(np.float32)
    fourier, autocorrelation = np.empty((2, len(starts), len(RATES)), np.float32)
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        frames = windows[starts[batch]]
        spectra = np.abs(fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * taper, padded_size))
        lags = fft.irfft(spectra**2, padded_size)
        fourier[batch] = interpolated(spectra.T, RATES / 60 / frame_rate * padded_size).T
        autocorrelation[batch] = interpolated(lags.T, 60 / RATES * frame_rate).T / np.maximum(lags[:, :1], 1e-12)
    return fourier.T, np.maximum(autocorrelation.T, 0)


def metergram(onsets: np.ndarray, frame_rate: float, *, window: float = 12.0, median: float = 15.0) -> np.ndarray:
    """(``RATES``, frames): the product of the rhythmograms, median-filtered along time and scaled to a peak of 1."""
    from scipy.ndimage import median_filter

    reach = round(median / HOP / 2)

    def filtered(first: int, last: int) -> np.ndarray:
        product = np.multiply(*rhythmograms(onsets, frame_rate, window, slice(first, last)))
        padded = np.pad(product, ((0, 0), (reach, reach)), mode="symmetric")
        # SciPy's running median is far faster on one axis, so the rows are laid end to end.
        medians = median_filter(padded.ravel(), 2 * reach + 1).reshape(padded.shape)
        return medians[:, reach : reach + last - first].copy().T

    steady = in_blocks(filtered, frame_count(len(onsets) / frame_rate), _BLOCK, reach).T
    steady /= max(float(steady.max()), 1e-12)
    return np.maximum(steady, _FLOOR, out=steady)


def _k_means(data: np.ndarray, rank: int, seed: int) -> MatrixFit:
    from scipy.cluster.vq import kmeans2

    rank = min(rank, np.unique(data, axis=1).shape[1])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # it keeps its centre and is never used
        centres, owners = kmeans2(data.T, rank, iter=20, minit="++", seed=np.random.default_rng(seed))
    members = np.eye(rank, dtype=data.dtype)[:, owners]
    return MatrixFit(centres.T, members, beta_divergence(data, centres.T @ members, 1))


def _smallest_good_rank(data: np.ndarray, fit_of: Callable[[int], MatrixFit], settings: MetreSettings) -> MatrixFit:
    """The first fit whose Kullback-Leibler error, as a share of the data's sum, is below the threshold."""
    for rank in range(1, settings.rank):
        if (fit := fit_of(rank)).cost < settings.threshold * data.sum():
            return fit
    return fit_of(settings.rank)


def factorise(metergram: np.ndarray, settings: MetreSettings) -> MatrixFit:
    options = {"max_iter": settings.max_iter, "seed": settings.seed}
    if settings.method == "kmeans":
        return _smallest_good_rank(metergram, lambda rank: _k_means(metergram, rank, settings.seed), settings)
    if settings.method == "nmf":
        return _smallest_good_rank(metergram, lambda rank: nmf(metergram, rank, penalty=None, **options), settings)
    penalty = {
        "sparse": LBeta(settings.penalty, settings.beta),
        "ard": Relevance(settings.penalty, float(metergram.mean())),
        "snmf": L1(settings.penalty),
    }[settings.method]
    return nmf(metergram, settings.rank, beta=settings.beta, penalty=penalty, **options)


def decode(activations: np.ndarray, stay: float) -> np.ndarray:
    """(frames,): the likeliest row of ``activations`` (rank, frames), by Quinton et al.'s equations 5 and 6."""
    if len(activations) == 1:
        return np.zeros(activations.shape[1], np.int64)
    emissions = -((activations / activations.max() - 1) ** 2) / 2
    return sparse_viterbi(emissions.T, np.log(stay * (len(activations) - 1) / (1 - stay)))


def spans_of(states: np.ndarray, duration: float, window: float) -> list[Span]:
    """The runs of ``states``, except those within half a window of either end, which the padding distorts."""
    firsts = np.flatnonzero(np.diff(states, prepend=-1))
    starts = (firsts - 0.5) * HOP
    runs = zip(starts, [*starts[1:], duration], states[firsts], strict=True)
    return spans_from(((a, state) for a, b, state in runs if b > window / 2 and a < duration - window / 2), duration)


def novelty(metergram: np.ndarray) -> np.ndarray:
    """A tapered checkerboard along the diagonal of the cosine similarity: from 0 to 0.5.

    The kernel is an outer product, so this is the squared length of a filtered frame, and needs no square matrix.
    """
    from scipy.ndimage import correlate1d

    reach = round(_KERNEL / HOP / 2)
    offsets = np.arange(-reach, reach + 1)
    taper = np.sign(offsets) * np.exp(-2 * (offsets / reach) ** 2)
    return np.sum(correlate1d(unit_rows(metergram.T).T, taper / np.abs(taper).sum(), axis=1) ** 2, axis=0)


def novel_states(metergram: np.ndarray, threshold: float) -> np.ndarray:
    """Frame labels. Quinton et al. do not say how they label; this clusters segments by average linkage."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(novelty(metergram), height=threshold, distance=round(_APART / HOP))
    if not len(peaks):
        return np.zeros(metergram.shape[1], np.int64)
    spectra = np.add.reduceat(metergram, [0, *peaks], axis=1)
    labels = fcluster(linkage(spectra.T, "average", "cosine"), 1 - _ALIKE, "distance") - 1
    return np.repeat(labels, np.diff([0, *peaks, metergram.shape[1]]))
