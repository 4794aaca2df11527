"""Which sections after a pause repeat those before it, when the two sides were analysed apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from msa_cli.features.scaling import unit_rows
from msa_cli.structure.timeline import Part

_ALIKE = 0.6  # of the way from two unrelated bars to a bar and its best match on its own side
_FEWEST_BARS = 2


@dataclass(frozen=True, eq=False)
class Side:
    """The music on one side of a pause."""

    parts: Sequence[Part]
    bar_edges: np.ndarray  # (bars + 1,) seconds
    tensor: np.ndarray  # (bands, frames, bars)

    def bars_of_parts(self) -> list[slice]:
        middles = (self.bar_edges[:-1] + self.bar_edges[1:]) / 2
        firsts = np.searchsorted(middles, [part.start for part in self.parts]).tolist()
        return [slice(first, last) for first, last in zip(firsts, [*firsts[1:], len(middles)], strict=True)]


def with_repeats(before: Side, after: Side) -> list[Part]:
    """The parts ``after`` the pause, each with the kind of the part ``before`` it that it repeats, if any.

    The two sides must come with kinds of their own. A side too short to have had functions takes those too.
    """
    alike = _affinities(before, after)
    originals: dict[int | None, Part] = {}
    for earlier, later in zip(*np.unravel_index(np.argsort(-alike, axis=None), alike.shape), strict=True):
        original = before.parts[earlier]
        if alike[earlier, later] >= _ALIKE and all(original.kind != taken.kind for taken in originals.values()):
            originals.setdefault(after.parts[later].kind, original)
    unnamed = not any(part.function for part in after.parts)

    def repeated(part: Part, original: Part) -> Part:
        inherits = unnamed and original.function not in ("intro", "outro")
        return replace(part, kind=original.kind, function=original.function if inherits else part.function)

    return [repeated(part, originals[part.kind]) if part.kind in originals else part for part in after.parts]


def _affinities(before: Side, after: Side) -> np.ndarray:
    """(parts before, parts after): the mean similarity of the shorter one's bars where the two best line up."""
    sides = [side.tensor.reshape(-1, side.tensor.shape[-1]).T for side in (before, after)]
    centre = np.vstack(sides).mean(axis=0)
    earlier, later = (unit_rows(rows - centre) for rows in sides)
    best_matches = np.concatenate([(rows @ rows.T - 2 * np.eye(len(rows))).max(axis=1) for rows in (earlier, later)])
    similarity = earlier @ later.T / max(float(np.median(best_matches)), 0.3)
    alike = np.zeros((len(before.parts), len(after.parts)))
    for i, rows in enumerate(before.bars_of_parts()):
        for j, columns in enumerate(after.bars_of_parts()):
            block = similarity[rows, columns]
            short, long = sorted(block.shape)
            if short >= _FEWEST_BARS:
                block = block if len(block) == short else block.T
                alike[i, j] = max(np.trace(block, shift) for shift in range(-1, long - short + 2)) / short
    return alike
