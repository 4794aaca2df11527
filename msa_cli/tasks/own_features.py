"""``segment_bars``: sections from a user's own features, with no audio."""

import numpy as np

from msa_cli._version import __version__
from msa_cli.bars.beats import bar_edges
from msa_cli.config import Config
from msa_cli.results import AudioInfo, Result
from msa_cli.stages.decomposition import decompose, raw_similarity
from msa_cli.structure import similarity
from msa_cli.structure.blocks import block_sections
from msa_cli.structure.timeline import FEWEST_BARS, Part, as_sections


def segment_features(features: np.ndarray, downbeats: np.ndarray, config: Config) -> Result:
    """Sections from (bars, ...) ``features``. The learned score needs audio, so this is the published one."""
    edges = bar_edges(downbeats, 0, np.inf)[: len(features) + 1]
    parts, rows = [Part(float(edges[0]))], features.reshape(len(features), -1)
    if len(features) >= FEWEST_BARS and np.ptp(rows, axis=0).any():
        if config.similarity.kind != "ntd":
            matrix = raw_similarity(rows, config)
        elif features.ndim == 3 and features.min() >= 0:
            matrix = similarity.cosine(decompose(features.transpose(1, 2, 0), config.ntd).factors[-1])
        else:
            matrix = similarity.gaussian(rows)
        parts = block_sections(matrix, edges, config.segmentation)
    sections = as_sections(parts, float(edges[-1]), float(edges[-1]), edges)
    return Result(
        audio=AudioInfo(None, sections[-1].end),
        downbeats=downbeats.tolist(),
        sections=sections,
        provenance={"version": __version__, "tracker": "given", "config": config.for_task("structure")},
    )
