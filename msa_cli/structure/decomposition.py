"""The barwise tensor, its β-NTD, and the autosimilarity QQᵀ (Marmoret, Voorwinden, Leplat, Cohen and Bimbot, 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from msa_cli.bars.stage import Tracking
from msa_cli.config import Config
from msa_cli.config.schema import NtdSettings
from msa_cli.factorize import TuckerFit, ntd
from msa_cli.features.tensor import bar_tensor
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.cache import Arrays
from msa_cli.structure import similarity
from msa_cli.structure.candidates import find_bar_edges

_FLOOR = 1e-6  # of the tensor's mean


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A piece bar by bar."""

    bar_edges: np.ndarray  # (bars + 1,) seconds
    tensor: np.ndarray  # (bands, frames, bars)
    fits: list[TuckerFit]  # one for each core; none if the bars are compared as they are
    similarity: np.ndarray  # (bars, bars)


def decompose_bars(recording: Recording, tracking: Tracking, config: Config) -> Decomposition | None:
    """Compare the bars by the mean QQᵀ over the configured cores; None if there is no bar."""
    if not len(edges := find_bar_edges(recording, tracking, config)):
        return None
    features = config.features.as_dict()

    def compute() -> Arrays:
        return {"tensor": bar_tensor(recording.samples, recording.rate, edges, **features)}

    with timed("tensor"):
        tensor = recording.cached("tensor", [edges.tolist(), features], compute)["tensor"]
    if config.similarity.kind != "ntd":
        return Decomposition(edges, tensor, [], raw_similarity(similarity.bar_rows(tensor), config))

    def fitted(settings: NtdSettings) -> TuckerFit:
        def compute() -> Arrays:
            fit = decompose(tensor, settings, chroma=config.features.kind == "chroma")
            return {"core": fit.core, "losses": fit.losses, **dict(zip("WHQ", fit.factors, strict=True))}

        stored = recording.cached("ntd", [edges.tolist(), features, settings.as_dict()], compute)
        return TuckerFit(stored["core"], tuple(stored[name] for name in "WHQ"), stored["losses"])

    with timed("ntd"):
        fits = thread_map(fitted, [config.ntd, *(with_ranks(config.ntd, r) for r in config.similarity.more_ranks)])
    return Decomposition(edges, tensor, fits, np.mean([similarity.cosine(fit.factors[-1]) for fit in fits], axis=0))


def with_ranks(settings: NtdSettings, ranks: Sequence[int]) -> NtdSettings:
    return msgspec.structs.replace(settings, ranks=tuple(ranks))


def decompose(tensor: np.ndarray, settings: NtdSettings, *, chroma: bool = False) -> TuckerFit:
    """β-NTD of a barwise tensor. The twelve pitch classes of a chroma tensor are not compressed."""
    floored = np.maximum(tensor, _FLOOR * tensor.mean())
    return ntd(floored, identity_axes=(0,) if chroma else (), **settings.as_dict())


def raw_similarity(features: np.ndarray, config: Config) -> np.ndarray:
    return similarity.gaussian(features) if config.similarity.kind == "cbm" else similarity.cosine(features)
