"""The stage that gives dance music its own words."""

import numpy as np

from msa_cli.features.energy import band_powers
from msa_cli.stages.recording import Recording
from msa_cli.structure import dance
from msa_cli.structure.timeline import Part

_LAG = 0.03  # seconds after a semiquaver, when a kick drum has sounded


def with_dance_words(sections: list[Part], recording: Recording, bar_edges: np.ndarray) -> list[Part]:
    """The sections with the functions of dance music, if that is what these bars of four beats hold."""
    if len(sections) < 3 or not dance.may_be_dance(bar_edges):
        return sections
    powers = semiquaver_powers(recording, bar_edges)
    if not dance.is_dance(powers):
        return sections
    return dance.renamed(sections, dance.name_sections(powers, bar_edges, [section.start for section in sections]))


def semiquaver_powers(recording: Recording, bar_edges: np.ndarray) -> np.ndarray:
    """(bars, semiquavers, bands)."""
    times = np.linspace(bar_edges[:-1], bar_edges[1:], dance.STEPS, endpoint=False, axis=1) + _LAG
    centres = np.round(times.ravel() * recording.rate)
    kept = recording.cached(
        "semiquavers", bar_edges.tolist(), lambda: {"powers": band_powers(recording.samples, recording.rate, centres)}
    )
    return kept["powers"].reshape(*times.shape, -1)
