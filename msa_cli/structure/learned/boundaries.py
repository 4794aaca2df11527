"""The learned dynamic programme. A first pass over all beats proposes lines; a second weighs whole sections."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.candidates import Candidates
from msa_cli.structure.learned.crf import posteriors, sections_between
from msa_cli.structure.learned.features import Evidence
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.spans import length_cues, span_cues
from msa_cli.structure.series import Cues, prefixed
from msa_cli.structure.timeline import CLEARANCE

LIKELY = 0.45  # a peak of the posterior with more mass than this is a boundary
_FAINT = 0.3
_LONGEST = 40  # bars
_WORTH_A_LOOK = 0.004
_MOST_SKIPPED = 4.5  # the second pass tries no section that holds this many of the first one's boundaries
_NEAR, _SAME, _APART = 0.5, 1.0, 2.5  # seconds


@dataclass(frozen=True, eq=False)
class Lattice:
    """Some of the lines, and the sections between them. Section n has the cues in row ``rows[n]``."""

    lines: np.ndarray
    starts: np.ndarray  # places in ``lines``
    ends: np.ndarray
    line_cues: Cues
    section_cues: Cues
    rows: np.ndarray
    style: float

    def scores(self, model: Model, level: str) -> np.ndarray:
        at_lines = model[f"{level}.lines"](self.line_cues)
        return model[f"{level}.sections"](self.section_cues)[self.rows] + at_lines[self.ends]

    def chances(self, scores: np.ndarray) -> np.ndarray:
        """The probability of a boundary at every line of the piece."""
        return np.bincount(self.lines, posteriors(self.starts, self.ends, scores)[1])


def _lengths(lines: Candidates, beats: np.ndarray, first: np.ndarray, last: np.ndarray, style: float) -> Cues:
    cues = length_cues(beats, first, last, lines.bar, float(np.median(np.diff(lines.times))))
    cues["length.any"] = np.ones(len(beats))
    return cues | {f"{name}.style": values * style for name, values in cues.items()}


def by_length(evidence: Evidence, style: float, allowed: np.ndarray | None = None) -> Lattice:
    """Sections between all lines, or those ``allowed``, known by their length alone.

    ``style`` runs from -1, for the blocks that pop songs are divided into, to 1, for the strains of other music.
    """
    count = len(evidence.lines)
    lines = np.arange(count + 1) if allowed is None else np.union1d(allowed, [0, count])
    starts, ends = sections_between(lines, _LONGEST * evidence.lines.bar)
    beats = lines[ends] - lines[starts]
    longest = int(beats.max())
    places = np.repeat(np.arange(3), longest)
    cues = _lengths(evidence.lines, np.tile(np.arange(1, longest + 1), 3), places == 1, places == 2, style)
    rows = beats - 1 + longest * np.where(lines[ends] == count, 2, starts == 0)
    return Lattice(lines, starts, ends, _at(evidence, lines, style), cues, rows, style)


def _at(evidence: Evidence, lines: np.ndarray, style: float) -> Cues:
    return {name: cue[lines] for name, cue in evidence.cues.items()} | {"piece.style": np.full(len(lines), style)}


def by_content(evidence: Evidence, first: Lattice, scores: np.ndarray) -> Lattice:
    """The lines and sections that the ``first`` pass leaves open, with what is inside each section."""
    count, bar = len(evidence.lines), evidence.lines.bar
    _, reached, shares = posteriors(first.starts, first.ends, scores)
    chances = np.bincount(first.lines, reached)
    lines = np.flatnonzero(chances > _WORTH_A_LOOK)
    starts, ends = sections_between(lines, _LONGEST * bar)
    passed = np.cumsum(chances)
    kept = (passed[lines[ends] - 1] - passed[lines[starts]] < _MOST_SKIPPED) | (ends - starts == 1)
    starts, ends = starts[kept], ends[kept]
    opens, closes = lines[starts], lines[ends]
    cues = _lengths(evidence.lines, closes - opens, opens == 0, closes == count, first.style)

    # Pieces keep to their own lengths of section.
    first_opens, first_closes = first.lines[first.starts], first.lines[first.ends]
    keys, wanted = first_closes * (count + 1) + first_opens, closes * (count + 1) + opens
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    as_long = np.bincount(first_closes - first_opens, shares, count + 1)[closes - opens]
    others = np.maximum(as_long - shares[found] * (keys[found] == wanted), 0)
    cues |= {"length.others": np.log1p(others), "length.share": 2 * np.sqrt(others / shares.sum())}

    likely = np.maximum(chances, np.maximum(np.roll(chances, 1), np.roll(chances, -1)) / 2)
    for family, similarity in evidence.similarities.items():
        cues |= prefixed(family, span_cues(similarity, opens, closes, bar, likely))
    return Lattice(lines, starts, ends, _at(evidence, lines, first.style), cues, np.arange(len(starts)), first.style)


def mass(times: np.ndarray, chances: np.ndarray, seconds: float = _SAME) -> np.ndarray:
    """The probability of a boundary within so many ``seconds`` of each line."""
    sums = np.append(0, np.cumsum(chances))
    last, first = np.searchsorted(times, times + seconds, "right"), np.searchsorted(times, times - seconds)
    return np.clip(sums[last] - sums[first], 0, 1)


def peaks(times: np.ndarray, chances: np.ndarray, least: float = LIKELY) -> dict[int, float]:
    """The inner lines at which more than ``least`` probability gathers within a second, with that probability."""
    inner = np.where((times > times[0] + CLEARANCE) & (times < times[-1] - CLEARANCE), chances, 0)
    gathered, free, found = mass(times, inner), inner > 0, {}
    for line in np.argsort(-inner - mass(times, inner, _NEAR), kind="stable"):
        if free[line] and gathered[line] > least:
            found[int(line)] = float(gathered[line])
            free &= np.abs(times - times[line]) > _APART
    return dict(sorted(found.items()))


def chosen(times: np.ndarray, chances: np.ndarray) -> dict[int, float]:
    """The ``peaks``. Where even the typical boundary is in doubt, lower ones count, or few would be left."""
    inner = np.pad(chances[1:-1], 1)
    typical = float(inner @ mass(times, inner)) / max(float(inner.sum()), 1e-9)
    return peaks(times, chances, min(LIKELY, max(_FAINT, 0.75 * typical)))


def so_many(times: np.ndarray, lattice: Lattice, scores: np.ndarray, count: int) -> list[int]:
    """The best ``count`` boundaries, or all that fit, when a price on each makes that many the expected number."""
    low, high = -30.0, 30.0
    for _ in range(12):
        price = (low + high) / 2
        chances = lattice.chances(scores - price)
        low, high = (price, high) if chances[1:-1].sum() > count else (low, price)
    found = peaks(times, chances + 1e-9 * np.isin(np.arange(len(times)), lattice.lines), 0)
    return sorted(sorted(found, key=lambda line: -found[line])[:count])


def through(lattice: Lattice, scores: np.ndarray, fixed: list[int]) -> np.ndarray:
    """The probability of a boundary at every line, given that the lines ``fixed`` are boundaries."""
    opens, closes = lattice.lines[lattice.starts], lattice.lines[lattice.ends]
    crossing = np.searchsorted(fixed, opens, "right") < np.searchsorted(fixed, closes)
    return lattice.chances(scores - 1e3 * crossing)
