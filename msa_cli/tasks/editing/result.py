"""An edit as programs get it. Times are seconds, and fall exactly on samples."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from msa_cli.audio.native import stretched
from msa_cli.audio.tags import FileMetadata
from msa_cli.results import Result
from msa_cli.tasks.editing.marking import edited_form
from msa_cli.tasks.editing.plan import EditPlan, Placement, render
from msa_cli.tasks.editing.song import SourceSong

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Join(NamedTuple):
    """At ``time`` in the edit, the source jumps from ``leaves`` to ``enters``.

    ``quality``, from 0 to 1, is the share of the piece's other possible joins that match worse.
    """

    time: float
    leaves: float
    enters: float
    quality: float


@dataclass(frozen=True, eq=False, repr=False)
class Edit:
    """An excerpt, a fit or a loop. ``alternatives`` are the next best, if any were asked for."""

    task: str
    song: SourceSong
    plan: EditPlan
    subtype: str  # the depth of the source, as libsndfile names it
    metadata: FileMetadata  # the source's tags
    warnings: list[str] = field(default_factory=list)
    alternatives: list["Edit"] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"Edit(task={self.task!r}, duration={self.duration}, pieces={self.pieces})"

    @property
    def result(self) -> Result:
        """The analysis of the source."""
        return self.song.result

    @property
    def rate(self) -> int:
        return self.song.rate

    @property
    def frames(self) -> int:
        return self.plan.stretched_frames or self.plan.frames

    @property
    def duration(self) -> float:
        return self.frames / self.rate

    @property
    def speed(self) -> float:
        """1 unless the edit is stretched."""
        return self.plan.frames / self.frames

    @property
    def pieces(self) -> list[tuple[float, float]]:
        """The start and end of each span of the source, in playing order."""
        return [(start / self.rate, min(stop, len(self.song.samples)) / self.rate) for start, stop in self.plan.pieces]

    @property
    def padding(self) -> float:
        """The silence after the last piece."""
        return max(0, self.plan.pieces[-1][1] - len(self.song.samples)) / self.rate

    @property
    def joins(self) -> list[Join]:
        """One after each piece but the last. A loop has one after that too, which leads to its start."""
        splices = [*self.plan.splices, *filter(None, [self.plan.wrap])]
        ends = accumulate(stop - start for start, stop in self.plan.pieces)
        return [
            Join(end / self.rate / self.speed, splice.leaves / self.rate, splice.enters / self.rate, splice.quality)
            for end, splice in zip(ends, splices, strict=False)
        ]

    @property
    def at(self) -> Placement | None:
        """Where the section that ``at`` named starts: its ``time`` in the edit, and in the ``source``."""
        return self.plan.placed

    @property
    def form(self) -> Result:
        """The sections and the beats in the edit's own time."""
        return edited_form(self)

    @property
    def samples(self) -> np.ndarray:
        """The edited audio: float (frames, channels) at ``rate``."""
        return np.concatenate(list(self.blocks()))

    def blocks(self) -> Iterator[np.ndarray]:
        """``samples`` a little at a time."""
        blocks = render(self.song.samples, self.plan)
        if self.frames == self.plan.frames:
            return blocks
        return stretched(blocks, self.rate, self.song.samples.shape[1], self.plan.frames, self.frames)

    def to_dict(self) -> dict[str, Any]:
        """The plan, as ``--plan`` saves it."""
        from msa_cli.tasks.editing.plan_file import document

        return document(self)

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, *, fps: float | None = None, points: bool = False
    ) -> None:
        """Write audio, the plan (``.json``), the ``form`` as markers or chapters, or a timeline of cuts at ``fps``.

        A timeline is ``.edl``, or ``.xml`` for Premiere. With ``points``, the audio of a loop is the whole source,
        with loop points.
        """
        from msa_cli.tasks.editing.writing import save_edit

        save_edit(self, Path(path), format, fps=fps, points=points)

    def plot(self) -> "Figure":
        """The figure of ``--plot``. It needs no pyplot."""
        from msa_cli.tasks.editing.figure import edit_figure

        return edit_figure(self)
