"""``segment_bars``: sections from a user's own features, with no audio."""

from functools import partial

import numpy as np

from msa_cli._version import __version__
from msa_cli.bars.beats import bar_edges
from msa_cli.config import Config, load_config, unused
from msa_cli.results import AudioInfo, Result
from msa_cli.structure import similarity
from msa_cli.structure.decomposition import decompose, raw_similarity
from msa_cli.structure.published import block_sections
from msa_cli.structure.timeline import FEWEST_BARS, Part, as_sections

# The learned score needs audio, and so do the ends of the sound.
_WITHOUT_AUDIO: dict[str, object] = {
    "segmentation.score": "blocks",
    "segmentation.detail": "normal",
    "segmentation.sections": None,
    "segmentation.ends": "downbeats",
    "similarity.more_ranks": [],
}


def segment_features(features: np.ndarray, downbeats: np.ndarray, asked: Config) -> Result:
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
    """Features that cannot be decomposed are compared by the Gaussian kernel of CBM."""
    kind = "cbm" if config.similarity.kind == "ntd" and not is_tensor else config.similarity.kind
    return load_config(config, _WITHOUT_AUDIO | {"similarity.kind": kind})


def _unread(config: Config, is_tensor: bool) -> unused.Unread:
    unread, reason = unused.unread_by_structure(_as_run(config, is_tensor)), "in segment_bars, which has no audio"
    if not is_tensor:
        unread |= unused.whole_groups(config, "ntd", "on features that are not nonnegative (bars, bands, frames)")
    replaced = _WITHOUT_AUDIO.keys() - {"segmentation.score", "segmentation.ends"}
    return unread | unused.whole_groups(config, "audio bars features", reason) | dict.fromkeys(sorted(replaced), reason)
