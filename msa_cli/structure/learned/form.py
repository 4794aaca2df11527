"""From the evidence to the form: boundaries, kinds, functions and phrases, and the bar lines that fit them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from msa_cli.bars.candidates import Candidates
from msa_cli.structure.learned import boundaries, functions
from msa_cli.structure.learned import labels as kinds
from msa_cli.structure.learned.features import Evidence
from msa_cli.structure.learned.model import Model
from msa_cli.structure.series import Cues
from msa_cli.structure.timeline import Part

_DETAIL = {"coarse": 0.6, "fine": 1.7}  # times as many sections
_PHRASE = 0.35  # the probability that makes a boundary between phrases
_SONG = -0.3  # only a piece of a lower style gets functions
_TRUSTED = 0.5  # a boundary this likely may move the bar lines


@dataclass(frozen=True, eq=False)
class Segmentation:
    sections: list[Part]
    phrases: list[Part]
    positions: np.ndarray  # of each line in its bar


def piece_cues(evidence: Evidence) -> Cues:
    return {name: cue[:1] for name, cue in evidence.cues.items() if name.startswith("piece.")}


def style_of(evidence: Evidence, model: Model) -> float:
    """-1 for what is surely a pop song, and 1 for what surely is not."""
    return -float(np.tanh(model["song"](piece_cues(evidence))[0])) if evidence.lines.positions.any() else 1.0


def find_form(
    evidence: Evidence,
    model: Model,
    *,
    allowed: np.ndarray | None = None,
    detail: str = "normal",
    sections: int | None = None,
) -> Segmentation:
    """``allowed`` lists the lines that may be boundaries, if not all; ``sections`` overrules ``detail``."""
    times, last = evidence.lines.times, len(evidence.lines)
    style = style_of(evidence, model)
    first = boundaries.by_length(evidence, style, allowed)
    first_scores = first.scores(model, "first")
    second = boundaries.by_content(evidence, first, first_scores)
    scores = second.scores(model, "second")
    chances = second.chances(scores)
    usual = boundaries.chosen(times, chances)
    inner = list(usual)
    if sections is not None or detail in _DETAIL:
        count = (sections or max(min(2, len(usual) + 1), round(_DETAIL[detail] * (len(usual) + 1)))) - 1
        if count < len(inner):
            inner = _merged(evidence, model, usual, count)
        elif count > len(inner):
            inner = boundaries.so_many(times, second, scores, count)
        if len(inner) < count:
            inner = boundaries.so_many(times, first, first_scores, count)
    confidence = dict(enumerate(boundaries.mass(times, chances).round(3).tolist()))

    edges = [0, *inner, last]
    alike = kinds.affinities(evidence, edges, model["pairs"])
    labels = kinds.kinds_and_variants(alike)
    named = functions.name_functions(evidence, edges, alike, labels, model) if style < _SONG else [None] * len(labels)
    parts = [
        Part(float(times[line]), kind, variant, function, confidence[line] if line else None)
        for line, (kind, variant), function in zip(edges, labels, named, strict=False)
    ]
    return Segmentation(parts, _phrases(evidence, model, first, edges), _recounted(evidence.lines, usual))


def _merged(evidence: Evidence, model: Model, found: dict[int, float], count: int) -> list[int]:
    """``count`` of the boundaries: those go first that are doubtful, part like sections, or cut off little."""
    edges = [0, *found, len(evidence.lines)]
    alike, beats = kinds.affinities(evidence, edges, model["pairs"]), np.diff(edges)
    kept = list(range(len(edges)))

    def worth(n: int) -> float:
        before, after = slice(kept[n - 1], kept[n]), slice(kept[n], kept[n + 1])
        sizes = beats[before].sum(), beats[after].sum()
        likeness = beats[before] @ alike[before, after] @ beats[after] / (sizes[0] * sizes[1])
        return found[edges[kept[n]]] * (1 - likeness) * np.sqrt(sizes[0] * sizes[1] / sum(sizes))

    while len(kept) - 2 > count:
        del kept[min(range(1, len(kept) - 1), key=worth)]
    return [edges[n] for n in kept[1:-1]]


def _phrases(evidence: Evidence, model: Model, lattice: boundaries.Lattice, edges: list[int]) -> list[Part]:
    times = evidence.lines.times
    chances = boundaries.through(lattice, lattice.scores(model, "phrase"), edges)
    chances[edges] = 2  # so that no neighbour takes a section's place
    lines = sorted({*edges, *boundaries.peaks(times, chances, _PHRASE)})
    found = kinds.kinds_and_variants(kinds.affinities(evidence, lines, model["phrase.pairs"]))
    return [Part(float(times[line]), *labels) for line, labels in zip(lines, found, strict=False)]


def _recounted(lines: Candidates, found: dict[int, float]) -> np.ndarray:
    """Count the bars anew from a boundary that the tracker took for an offbeat, if the next one agrees.

    The bar before it comes out short, as an odd two-beat bar is.
    """
    positions, metre = lines.positions.copy(), lines.metre
    trusted = [line for line, chance in found.items() if chance > _TRUSTED]
    for start, end in pairwise(trusted):
        if lines.positions[start] > 1 and (end - start) % metre == 0 and lines.positions[end] == lines.positions[start]:
            low = 0 if start == trusted[0] else start
            high = len(positions) if end == trusted[-1] else end + 1
            positions[low:high] = (np.arange(low, high) - start) % metre + 1
    return positions
