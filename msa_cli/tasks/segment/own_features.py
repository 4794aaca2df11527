"""``segment_bars``: sections from a user's own features, with no audio."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msa_cli._version import __version__
from msa_cli.bars.beats import Beats, bar_edges
from msa_cli.config import Config, load_config, unused
from msa_cli.config.loading import ConfigSource, load_for_task
from msa_cli.errors import InputError
from msa_cli.results import AudioInfo, Result
from msa_cli.runtime.threads import serial_blas
from msa_cli.structure import similarity
from msa_cli.structure.decomposition import decompose, raw_similarity
from msa_cli.structure.published import block_sections
from msa_cli.structure.timeline import FEWEST_BARS, Part, as_sections

# The learned score needs audio, and so do the ends of the sound.
_WITHOUT_AUDIO: dict[str, object] = {
    "segmentation.score": "blocks",
    "segmentation.detail": "normal",
    "segmentation.sections": None,
    "segmentation.features": None,
    "segmentation.ends": "downbeats",
    "similarity.more_ranks": [],
}


def segment_bars(
    features: ArrayLike,
    downbeats: ArrayLike,
    config: ConfigSource = "default",
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Find sections from your own features.

    ``features`` has a row for each bar. ``downbeats`` are the bars' starts in seconds, with or without the end
    of the last. Nonnegative (bars, bands, frames) features are decomposed as audio is; others are compared as
    they are: by their cosine under ``paper``, as the rows of Q are there, and by CBM's Gaussian kernel by default.
    The score is always the published one, because the learned one needs audio.
    """
    settings = load_for_task("structure", config, overrides)
    times = Beats.from_downbeats(downbeats).times
    rows = np.asarray(features)
    if rows.dtype.kind not in "fiub" or rows.ndim < 2 or not rows.size or not np.isfinite(rows).all():
        raise InputError(f"features must be finite numbers with a row for each bar, not {rows.dtype}{rows.shape}")
    if len(times) < 2 or len(times) - len(rows) not in (0, 1):
        raise InputError(f"{len(rows)} rows of features need as many downbeats, or one more, not {len(times)}")
    with serial_blas():
        return _segment(rows.astype(np.float64), times, settings)


def _segment(features: np.ndarray, downbeats: np.ndarray, asked: Config) -> Result:
    """Sections from (bars, ...) ``features`` by the published score. The provenance holds the settings that ran."""
    is_tensor = features.ndim == 3 and features.min() >= 0
    config = _as_run(asked, is_tensor)
    edges = bar_edges(downbeats, 0, np.inf)[: len(features) + 1]
    parts, rows = [Part(float(edges[0]))], features.reshape(len(features), -1)
    if len(features) >= FEWEST_BARS and np.ptp(rows, axis=0).any():
        if config.similarity.kind == "ntd":
            matrix = similarity.cosine(decompose(features.transpose(1, 2, 0), config.ntd).factors[-1])
        else:
            matrix = raw_similarity(rows, config.similarity.kind)
        parts = block_sections(matrix, edges, config.segmentation)
    sections = as_sections(parts, float(edges[-1]), float(edges[-1]), edges)
    return Result(
        audio=AudioInfo(None, sections[-1].end),
        downbeats=downbeats.tolist(),
        sections=sections,
        warnings=unused.unused_warnings(asked, partial(_unread, is_tensor=is_tensor)),
        provenance={"version": __version__, "tracker": "given", "config": config.for_task("structure")},
    )


def _as_run(config: Config, is_tensor: bool) -> Config:
    """The settings that run without audio."""
    kind = config.similarity.kind
    if kind == "ntd" and not is_tensor:
        kind = "cosine" if config.segmentation.score == "blocks" else "cbm"
    return load_config(config, _WITHOUT_AUDIO | {"similarity.kind": kind})


def _unread(config: Config, is_tensor: bool) -> unused.Unread:
    unread, reason = unused.unread_by_structure(_as_run(config, is_tensor)), "in segment_bars, which has no audio"
    if not is_tensor:
        unread |= unused.whole_groups(config, "ntd", "on features that are not nonnegative (bars, bands, frames)")
    replaced = _WITHOUT_AUDIO.keys() - {"segmentation.score", "segmentation.ends"}
    return unread | unused.whole_groups(config, "audio bars features", reason) | dict.fromkeys(sorted(replaced), reason)
