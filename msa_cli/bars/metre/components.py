"""The factorisations of a metergram in Quinton et al. (2017), and the HMM that finds segments in the activations."""

import warnings
from collections.abc import Callable

import numpy as np

from msa_cli.bars.metre.metergram import HOP
from msa_cli.bars.metre.spans import Span, spans_from
from msa_cli.config.metre import MetreSettings
from msa_cli.factorize.divergence import beta_divergence
from msa_cli.factorize.nmf import MatrixFit, nmf
from msa_cli.factorize.penalties import L1, LBeta, Relevance
from msa_cli.features.viterbi import sparse_viterbi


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
