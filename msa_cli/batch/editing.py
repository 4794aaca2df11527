"""The jobs that cut audio: ``msa excerpt``, ``msa fit`` and ``msa loop``, and ``msa split``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msa_cli.batch.job import Job, Made, as_piped
from msa_cli.batch.naming import InputFile
from msa_cli.batch.tally import LOG
from msa_cli.errors import InputError
from msa_cli.results import AudioInfo, Section
from msa_cli.runtime import timed
from msa_cli.storage.text import clock, one_line
from msa_cli.tasks.editing import writing


@dataclass(frozen=True, kw_only=True)
class EditJob(Job):
    """The ``module`` of each format is its name among an edit's."""

    writes_audio = True

    fps: float | None = None
    points: bool = False

    @property
    def tracks_bars(self) -> bool:
        saved = self.files.get("result")
        return super().tracks_bars and not (saved and saved.suffix.lower() == ".json")

    def targets(self, source: InputFile) -> list[tuple[Path, bool]]:
        files = [(path, name in writing.AUDIO_FORMATS) for path, name in self._files(source, 0)]
        return files + [(path, False) for path in self.extras.targets]

    def options(self) -> dict[str, Any]:
        names = sorted(chosen.name for chosen in self.destination.formats)
        return {**self.arguments, "formats": names, "fps": self.fps, "points": self.points}

    def work(self, source: InputFile, made: Made) -> None:
        from msa_cli.formats.figures.drawing import save_figure
        from msa_cli.tasks.editing import task as editing

        others = (file for n in range(1, 1 + self.arguments["alternatives"]) for file in self._files(source, n))
        self.outputs.for_workers(None).check([*(path for path, _ in others), *self.extras.targets], audio=True)
        make = getattr(editing, self.task)
        edit = make(source.path, config=self.config, cache=self.cache, **self.files, **self.arguments)
        if source.piped:
            song = replace(edit.song, result=as_piped(edit.result))
            edit = replace(edit, song=song, alternatives=[replace(other, song=song) for other in edit.alternatives])
        made.provisional = self.tracks_bars and bool(edit.result.provenance.get("fallback"))
        for number, one in enumerate([edit, *edit.alternatives]):
            made.warnings += [f"alternative {number}: " * bool(number) + warning for warning in one.warnings]
            plan = [(self.extras.plan, "json")] if self.extras.plan and not number else []
            for path, name in self._files(source, number) + plan:
                with timed("writing"), self.writing(source, made, path, audio=name in writing.AUDIO_FORMATS) as due:
                    if due:
                        writing.write_edit(one, path, name, fps=self.fps, points=self.points)
                if name == "premiere" and "premiere" not in path.name.lower():
                    LOG.warning("%s: is Premiere's XML", path)
        if self.extras.plot:
            with self.writing(source, made, self.extras.plot) as due:
                if due:
                    save_figure(self.extras.plot, edit.plot())
        shown = "table" if self._files(source, 0) else self.destination.formats[0].name
        made.printed = writing.rendered(edit, shown, fps=self.fps, points=self.points)
        made.printed += b"\n" * bool(self.destination.folder)

    def _files(self, source: InputFile, number: int) -> list[tuple[Path, str]]:
        """Those of the best edit, which is number 0, or of an alternative. A plan holds its alternatives."""
        mark = f"-alt{number}" if number else ""
        paths = self.destination.paths(f"{source.name}.{self.task}{mark}")
        if file := self.destination.file:
            paths = [file.with_stem(file.stem + mark)]
        files = zip(paths, (chosen.name for chosen in self.destination.formats), strict=False)
        return [(path, name) for path, name in files if not number or name not in ("json", "table")]


@dataclass(frozen=True, kw_only=True)
class SplitJob(Job):
    """With ``subfolders``, each input gets a folder of its own within the destination's."""

    writes_audio = True

    only: Sequence[str] = ()
    subfolders: bool = False

    @property
    def tracks_bars(self) -> bool:
        return not any(self.files.values())

    def targets(self, source: InputFile) -> list[tuple[Path, bool]]:
        return []  # their names depend on the sections

    def options(self) -> dict[str, Any]:
        return {"format": self.destination.formats[0].name, "only": self.only, "subfolders": self.subfolders}

    def listing(self, paths: Iterable[Path]) -> bytes:
        return "".join(f"{one_line(str(path))}\n" for path in sorted(paths)).encode(errors="backslashreplace")

    def work(self, source: InputFile, made: Made) -> None:
        from msa_cli.audio.native import open_stream
        from msa_cli.tasks.editing.song import sections_called
        from msa_cli.tasks.editing.splitting import section_parts, write_parts

        stream = open_stream(source.path)
        frames = sum(map(len, stream.blocks))  # no header is trusted for the length
        sections = self._sections(source, made, frames / stream.rate, stream.warnings)
        parts = section_parts(sections, stream.rate, frames)
        try:
            if not parts:
                raise InputError(f"no section lies within the audio's {clock(frames / stream.rate)}")
            wanted = [one for name in self.only for one in sections_called([part.section for part in parts], name)]
        except InputError as error:
            raise InputError(f"{self.files.get('result') or source.path}: {error}") from None
        folder = Path(self.destination.folder or "", source.name if self.subfolders else "")
        suffix = self.destination.formats[0].suffix
        paths = {folder / f"{part.stem}{suffix}": part for part in parts}
        targets = [path for path, part in paths.items() if not self.only or part.section in wanted]
        with self.writing(source, made, *targets, audio=True) as due:
            write_parts(source.path, {path: paths[path] for path in due})
        if others := sorted(set(folder.glob(f"[0-9][0-9]*-*{suffix}")) - set(paths)):
            message = "warning: %s: also holds numbered files that are not of these sections, such as %s"
            LOG.warning(message, folder, others[0].name)
        made.printed = self.listing(targets)

    def _sections(self, source: InputFile, made: Made, duration: float, damage: list[str]) -> list[Section]:
        from msa_cli.formats.read.annotations import read_annotation
        from msa_cli.tasks.inputs import misfits

        if saved := self.files.get("result"):
            result = read_annotation(saved, duration=duration)
            made.warnings = damage
            for warning in misfits(result, AudioInfo(None, duration)):
                LOG.warning("warning: %s: %s", saved, warning)
        else:
            from msa_cli.tasks.segment.task import analyze

            result = analyze(source.path, self.config, bars=self.files.get("bars"), cache=self.cache)
            made.warnings = result.warnings
            made.provisional = bool(result.provenance.get("fallback"))
        return result.sections
