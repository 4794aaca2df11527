"""The β-NTD of a barwise tensor, and what it leaves unexplained (Marmoret et al., 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from msa_cli.config.schema import NtdSettings
from msa_cli.factorize import TuckerFit, ntd
from msa_cli.features.sliding import around
from msa_cli.structure import similarity

_FLOOR = 1e-6  # of the tensor's mean


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A piece bar by bar."""

    bar_edges: np.ndarray  # (bars + 1,) seconds
    tensor: np.ndarray  # (bands, frames, bars)
    fits: list[TuckerFit]  # one for each core; none if the bars are compared as they are
    similarity: np.ndarray  # (bars, bars)


def with_ranks(settings: NtdSettings, ranks: Sequence[int]) -> NtdSettings:
    return msgspec.structs.replace(settings, ranks=tuple(ranks))


def decompose(tensor: np.ndarray, settings: NtdSettings, *, chroma: bool = False) -> TuckerFit:
    """β-NTD of a barwise tensor. The twelve pitch classes of a chroma tensor are not compressed."""
    floored = np.maximum(tensor, _FLOOR * tensor.mean())
    return ntd(floored, identity_axes=(0,) if chroma else (), **settings.as_dict())


def raw_similarity(features: np.ndarray, kind: str) -> np.ndarray:
    """The autosimilarity of bars that are not decomposed, by the setting ``similarity.kind``."""
    return similarity.gaussian(features) if kind == "cbm" else similarity.cosine(features)


def log_residual(decomposition: Decomposition, times: np.ndarray) -> np.ndarray:
    """The mean log ratio between the tensor and its β-NTD around ``times``, below the top third of the bands.

    A low rank explains what repeats. It explains a chorus better than a verse, whose words are new each time.
    """
    if not decomposition.fits:
        return np.zeros(len(times))
    bands, frames, bars = decomposition.tensor.shape
    data, model = (tensor[: 2 * bands // 3] for tensor in (decomposition.tensor, decomposition.fits[0].reconstruct()))
    floor = 0.1 * np.median(data[:, ::8], axis=(1, 2), keepdims=True) + 1e-6 * data.mean() + 1e-20
    errors = np.abs(np.log((data + floor) / (model + floor))).mean(axis=0).T.ravel()
    places = np.interp(times, decomposition.bar_edges, frames * np.arange(bars + 1)).astype(int)
    return around(errors, -frames // 4, frames // 4)[places]
