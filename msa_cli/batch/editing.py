"""``msa excerpt``, ``msa fit`` and ``msa loop`` over one file or many: where their files go, and writing them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msa_cli.batch.naming import InputFile, require_name_in
from msa_cli.batch.running import Batch
from msa_cli.batch.tally import LOG
from msa_cli.errors import ConfigError
from msa_cli.formats.write import edits
from msa_cli.runtime.timing import timed
from msa_cli.storage.outputs import Outputs

if TYPE_CHECKING:
    from msa_cli.config import Config
    from msa_cli.tasks.editing.result import Edit


@dataclass(frozen=True, kw_only=True)
class EditJob:
    """``task`` names a function of ``api.editing``, and ``arguments`` are its own. Paths may hold ``{name}``."""

    task: str
    config: "Config"
    output: str | None = None
    formats: Sequence[str] = ()
    arguments: Mapping[str, Any] | None = None
    alternatives: int = 0
    saved: Path | None = None
    bars: Path | None = None
    plan: Path | None = None
    plot: Path | None = None
    fps: float | None = None
    points: bool = False
    cache: bool = True
    folder: Path | None = None  # set by ``run``, if ``output`` is one

    def run(self, batch: Batch) -> int:
        """Edit every input, and give the exit status."""
        job = self._placed(batch)
        timeline = any(name in edits.TIMELINE_FORMATS for name in job.formats)
        if self.fps is not None and not timeline:
            raise ConfigError("--fps is for a timeline: write edl or premiere")
        if timeline and (self.arguments or {}).get("stretch"):
            raise ConfigError("a timeline of cuts cannot hold a stretch; leave out --stretch")
        for name in job.formats if self.points else ():
            edits.check_points(name)
        if self.plot:
            from msa_cli.report.figures import figure_format

            figure_format(self.plot)
        if batch.several:
            require_name_in([path for path in (self.plan, self.plot) if path])
        tracks = self.bars is None and (self.saved is None or self.saved.suffix.lower() != ".json")
        return batch.each(job, job.folder, tracker=self.config if tracks else None, files=[self.saved, self.bars])

    def __call__(self, source: InputFile, outputs: Outputs) -> str | bytes:
        """Edit one input and write its files. What it gives is for stdout."""
        from msa_cli.api import editing
        from msa_cli.report.figures import figure_bytes, figure_format

        plan, plot, saved, bars = (p and source.filled(p) for p in (self.plan, self.plot, self.saved, self.bars))
        targets = [self._targets(source, number) for number in range(1 + self.alternatives)]
        every = [*(target for some in targets for target in some), (plan, "json"), (plot, "figure")]
        names = [os.path.abspath(path) for path, _ in every if path]  # noqa: PTH100
        if len(set(names)) < len(names):
            raise ConfigError(f"{max(names, key=names.count)}: two outputs would be written there")
        for path, name in every:
            outputs.check([path] if path else [], audio=name in edits.AUDIO_FORMATS)

        shared = {"config": self.config.for_audio(source.name), "cache": self.cache, "bars": bars}
        edit = getattr(editing, self.task)(
            source.path, **self.arguments or {}, alternatives=self.alternatives, result=saved, **shared
        )
        edit = _as_piped(edit) if source.piped else edit
        for number, (one, its_targets) in enumerate(zip([edit, *edit.alternatives], targets, strict=False)):
            for warning in one.warnings:
                LOG.warning("warning: %s: %s%s", source.shown, f"alternative {number}: " * bool(number), warning)
            for path, name in its_targets:
                with timed("writing"), outputs.writing([path], audio=name in edits.AUDIO_FORMATS):
                    one.save(path, name, fps=self.fps, points=self.points)
                if name == "premiere" and "premiere" not in path.name.lower():
                    LOG.warning("%s: is Premiere's XML", path)
        if plan:
            outputs.write(plan, edits.rendered(edit, "json"))
        if plot:
            outputs.write(plot, figure_bytes(edit.plot(), figure_format(plot)))
        shown = self.formats[0] if self.output in (None, "-") else "table"
        return edits.rendered(edit, shown, fps=self.fps, points=self.points) + b"\n" * bool(self.folder)

    def _placed(self, batch: Batch) -> "EditJob":
        """Apply the rules of ``-o`` and ``-f``."""
        output, names = self.output, list(dict.fromkeys(self.formats))
        if output is None or output == "-":
            if len(names) > 1 or (batch.several and names not in ([], ["table"])):
                raise ConfigError("several outputs need a folder: give -o DIR")
            if output is None and names and names[0] in edits.AUDIO_FORMATS:
                raise ConfigError("audio needs a place: give -o FILE, or -o - for stdout")
            return replace(self, formats=names or ["table"])
        path = Path(output)
        if batch.several or len(names) > 1 or path.is_dir() or output.endswith(("/", os.sep)):
            batch.outputs.folder(output)
            return replace(self, formats=names or ["wav"], folder=path)
        return replace(self, formats=[edits.edit_format(path, names[0] if names else None)])

    def _targets(self, source: InputFile, number: int) -> list[tuple[Path, str]]:
        """The files of the best edit, which is number 0, or of an alternative. A plan holds its alternatives."""
        if self.output is None or self.output == "-":
            return []
        mark = f"-alt{number}" if number else ""
        names = [name for name in self.formats if not number or name not in ("json", "table")]
        if self.folder:
            stem = f"{source.name}.{self.task}{mark}"
            return [(self.folder / (stem + edits.EDIT_FORMATS[name]), name) for name in names]
        return [(Path(self.output).with_stem(Path(self.output).stem + mark), name) for name in names]


def _as_piped(edit: "Edit") -> "Edit":
    """Without the name of the temporary file."""
    song = replace(edit.song, result=replace(edit.result, audio=replace(edit.result.audio, path=None)))
    return replace(edit, song=song, alternatives=[replace(other, song=song) for other in edit.alternatives])
