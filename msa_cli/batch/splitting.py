"""``msa split`` over one file or many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from msa_cli.batch.naming import InputFile
from msa_cli.batch.running import Batch
from msa_cli.batch.tally import LOG
from msa_cli.errors import ConfigError, InputError
from msa_cli.results import AudioInfo, Section
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.text import clock, one_line

if TYPE_CHECKING:
    from msa_cli.config import Config


@dataclass(frozen=True, kw_only=True)
class SplitJob:
    """``saved`` and ``bars`` may hold ``{name}``. Of several inputs, each gets its own folder within ``folder``."""

    folder: Path
    suffix: str
    config: "Config"
    only: Sequence[str] = ()
    saved: Path | None = None
    bars: Path | None = None
    cache: bool = True
    several: bool = False  # set by ``run``

    def run(self, batch: Batch) -> int:
        """Split every input, and give the exit status."""
        if self.saved and self.bars:
            raise ConfigError("--bars shapes an analysis, and with --from there is none")
        tracker = None if self.saved or self.bars else self.config
        job = replace(self, several=batch.several)
        return batch.each(job, self.folder, tracker=tracker, files=[self.saved, self.bars])

    def __call__(self, source: InputFile, outputs: Outputs) -> str:
        """Write the parts of one input, and give their paths, one a line."""
        from msa_cli.audio.native import open_stream
        from msa_cli.editing.selecting import sections_called
        from msa_cli.formats.write.pieces import section_parts, write_parts

        stream = open_stream(source.path)
        frames = sum(map(len, stream.blocks))  # no header is trusted for the length
        sections = self._sections(source, frames / stream.rate, stream.warnings)
        parts = section_parts(sections, stream.rate, frames)
        try:
            if not parts:
                raise InputError(f"no section lies within the audio's {clock(frames / stream.rate)}")
            wanted = [one for name in self.only for one in sections_called([part.section for part in parts], name)]
        except InputError as error:
            raise InputError(f"{source.filled(self.saved) if self.saved else source.path}: {error}") from None
        folder = self.folder / source.name if self.several else self.folder
        paths = {folder / f"{part.stem}{self.suffix}": part for part in parts}
        targets = {path: part for path, part in paths.items() if not self.only or part.section in wanted}
        with outputs.writing(targets, audio=True):
            write_parts(source.path, targets)
        if others := sorted(set(folder.glob(f"[0-9][0-9]*-*{self.suffix}")) - set(paths)):
            message = "warning: %s: also holds numbered files that are not of these sections, such as %s"
            LOG.warning(message, folder, others[0].name)
        return "".join(f"{one_line(str(path))}\n" for path in targets)

    def _sections(self, source: InputFile, duration: float, damage: list[str]) -> list[Section]:
        from msa_cli.formats.read.annotations import read_annotation
        from msa_cli.report.given_sections import misfits

        if self.saved:
            result = read_annotation(saved := source.filled(self.saved), duration=duration)
            warnings = [f"{source.shown}: {warning}" for warning in damage]
            warnings += [f"{saved}: {warning}" for warning in misfits(result, AudioInfo(None, duration))]
        else:
            from msa_cli import api

            bars = self.bars and source.filled(self.bars)
            result = api.analyze(source.path, self.config.for_audio(source.name), bars=bars, cache=self.cache)
            warnings = [f"{source.shown}: {warning}" for warning in result.warnings]
        for warning in warnings:
            LOG.warning("warning: %s", warning)
        return result.sections
