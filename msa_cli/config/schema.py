"""The type and range of every setting. Their values and meanings are in ``configs/default.yaml``."""

from typing import Annotated, Any, Literal

from msgspec import Meta, structs

from msa_cli.config.base import Iterations, Seed, Settings, Weight
from msa_cli.config.metre import MetreSettings
from msa_cli.config.separation import SeparationSettings

CoreSize = Annotated[int, Meta(ge=1, le=128)]


class AudioSettings(Settings, frozen=True):
    rms: Annotated[float, Meta(ge=1e-4, le=10)] | None
    mix: bool | None = None


class BarSettings(Settings, frozen=True):
    tracker: Literal["auto", "madmom", "model-free", "madmom-package"]
    models: str | None
    stock: bool
    beats_per_bar: Annotated[int, Meta(ge=2, le=12)] | None
    bpm: Annotated[float, Meta(ge=30, le=300)] | None
    downbeats: Annotated[tuple[Annotated[float, Meta(ge=0, le=1e6)], ...], Meta(max_length=10_000)] = ()


class FeatureSettings(Settings, frozen=True):
    kind: Literal["nnlms", "mel", "log-mel", "chroma"]
    frames_per_bar: Annotated[int, Meta(ge=4, le=512)]


class NtdSettings(Settings, frozen=True):
    beta: Annotated[float, Meta(ge=-10, le=10)]
    ranks: tuple[CoreSize, CoreSize, CoreSize]
    solver: Literal["fast", "mu", "hals", "tensorly"]
    max_iter: Iterations
    tol: Weight
    init: Literal["hosvd", "random", "clusters"]
    seed: Seed
    core_sparsity: Weight
    q_sparsity: Weight

    def __post_init__(self) -> None:
        if self.solver in ("hals", "tensorly") and self.beta != 2:
            raise ValueError(f"the {self.solver} solver is Euclidean: set ntd.beta to 2")
        if self.solver == "tensorly" and (self.core_sparsity or self.q_sparsity):
            raise ValueError("the tensorly solver takes no sparsity: set ntd.solver to hals")


class SimilaritySettings(Settings, frozen=True):
    kind: Literal["ntd", "cosine", "cbm"]
    more_ranks: Annotated[tuple[tuple[CoreSize, CoreSize, CoreSize], ...], Meta(max_length=16)]


class SegmentationSettings(Settings, frozen=True):
    score: Literal["learned", "blocks"]
    detail: Literal["coarse", "normal", "fine"]
    sections: Annotated[int, Meta(ge=1, le=10_000)] | None
    weight: Weight
    max_bars: Annotated[int, Meta(ge=1, le=256)]
    bands: Annotated[int, Meta(ge=1, le=256)]
    ends: Literal["sound", "downbeats"]
    model: str | None = None
    features: str | None = None

    def __post_init__(self) -> None:
        if self.score == "blocks" and (self.sections or self.detail != "normal"):
            raise ValueError("only the learned score takes a detail or a number of sections: use the default preset")


class Config(Settings, frozen=True):
    """Every setting. Get one from ``load_config``."""

    audio: AudioSettings
    bars: BarSettings
    features: FeatureSettings
    ntd: NtdSettings
    similarity: SimilaritySettings
    segmentation: SegmentationSettings
    metre: MetreSettings
    separation: SeparationSettings

    def for_audio(self, name: str) -> "Config":
        """These settings, with ``name`` in place of ``{name}`` in the paths of the model and the features."""
        paths = {key: getattr(self.segmentation, key) for key in ("model", "features")}
        filled = {key: path.replace("{name}", name) for key, path in paths.items() if path}
        return structs.replace(self, segmentation=structs.replace(self.segmentation, **filled))

    def for_task(self, task: str) -> dict[str, Any]:
        """The settings that a result of ``task`` depends on: what its provenance records."""
        groups = {"bars": ["audio", "bars"], "metre": ["metre"], "separation": ["separation"]}.get(task)
        groups = groups or ["audio", "bars", "features", "ntd", "similarity", "segmentation"]
        if "bars" in groups and self.metre.guide_bars:
            groups.append("metre")
        return {group: getattr(self, group).as_recorded() for group in groups}

    def __post_init__(self) -> None:
        if self.features.kind == "log-mel" and self.similarity.kind == "ntd":
            raise ValueError("log-mel is negative, so it cannot be decomposed: set features.kind to nnlms")
