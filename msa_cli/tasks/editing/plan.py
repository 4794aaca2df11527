"""What an edit plays. Positions and lengths are frames of the source: one sample of each channel."""

from collections.abc import Iterable
from dataclasses import dataclass

GOOD_QUALITY = 0.9
FAIR_QUALITY = 0.75


@dataclass(frozen=True)
class Splice:
    """A jump from frame ``leaves`` to frame ``enters``, crossfaded over ``before`` and ``after`` frames around it.

    ``quality``, from 0 to 1, says how well the two places match: see ``Matches.quality``.
    """

    leaves: int
    enters: int
    quality: float
    before: int
    after: int


@dataclass(frozen=True)
class EditPlan:
    """Play from ``start``, through ``splices``, until there are ``frames``. Past the source's end there is silence.

    ``wrap`` leads the end of a loop into its start. With ``stretched_frames``, the whole is stretched to that many.
    """

    start: int
    frames: int
    splices: tuple[Splice, ...] = ()
    fade_in: int = 0
    fade_out: int = 0
    wrap: Splice | None = None
    stretched_frames: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def pieces(self) -> list[tuple[int, int]]:
        """The start and stop of each span of the source, in playing order."""
        starts = [self.start, *(splice.enters for splice in self.splices)]
        spans = [(start, splice.leaves) for start, splice in zip(starts, self.splices, strict=False)]
        return [*spans, (starts[-1], starts[-1] + self.frames - sum(stop - start for start, stop in spans))]


def quality_word(quality: float) -> str:
    return "good" if quality >= GOOD_QUALITY else "fair" if quality >= FAIR_QUALITY else "poor"


def distinct(plans: Iterable[EditPlan], count: int, tolerance: int) -> list[EditPlan]:
    """The first ``count`` plans, without any whose pieces all lie within ``tolerance`` frames of an earlier one's."""

    def edges(plan: EditPlan) -> list[int]:
        return [frame for piece in plan.pieces for frame in piece]

    def alike(first: list[int], second: list[int]) -> bool:
        return len(first) == len(second) and all(abs(a - b) <= tolerance for a, b in zip(first, second, strict=True))

    chosen: list[EditPlan] = []
    for plan in plans:
        if not any(alike(edges(plan), edges(other)) for other in chosen):
            chosen.append(plan)
            if len(chosen) == count:
                break
    return chosen
