"""``msa split``, and the job that writes its files."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.job import Job, JobResult
from msa_cli.batch.naming import InputFile
from msa_cli.batch.running import Batch
from msa_cli.cli import options
from msa_cli.cli.batching import batch_options
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.errors import ConfigError, warn
from msa_cli.formats import Format
from msa_cli.storage.text import one_line
from msa_cli.tasks.editing.writing import AUDIO_FORMATS


@dataclass(frozen=True)
class SplitJob(Job):
    """With ``subfolders``, each input gets a folder of its own within the destination's."""

    writes_audio = True

    subfolders: bool = False

    @property
    def tracks_bars(self) -> bool:
        return not any(self.files.values())

    def targets(self, source: InputFile) -> list[tuple[Path, bool]]:
        return []  # their names depend on the sections

    def options(self) -> dict[str, Any]:
        return {"format": self.destination.formats[0].name, **self.arguments, "subfolders": self.subfolders}

    def listing(self, paths: Iterable[Path]) -> bytes:
        return "".join(f"{one_line(str(path))}\n" for path in sorted(paths)).encode(errors="backslashreplace")

    def work(self, source: InputFile, outcome: JobResult) -> None:
        from msa_cli.tasks.editing.splitting import write_parts

        found = self.function(source.path, self.config, cache=self.cache, **self.files, **self.arguments)
        outcome.warnings = found.form.warnings
        outcome.hints = found.form.hints
        folder = Path(self.destination.folder or "", source.name if self.subfolders else "")
        suffix = self.destination.formats[0].suffix
        paths = {folder / f"{part.stem}{suffix}": part for part in found.parts}
        targets = [path for path, part in paths.items() if part in found.wanted]
        with self.writing(source, outcome, *targets, audio=True) as due:
            write_parts(source.path, {path: paths[path] for path in due})
        if others := sorted(set(folder.glob(f"[0-9][0-9]*-*{suffix}")) - set(paths)):
            warn(f"{folder}: also holds numbered files that are not of these sections, such as {others[0].name}")
        outcome.printed = self.listing(targets)


@click.command(cls=Command)
@click.option("-o", "--output", "folder", required=True, metavar="DIR", help="Where the files go.")
@click.option("--only", multiple=True, metavar="NAME", help="A label or a function, such as B or chorus. Repeatable.")
@options.formats(AUDIO_FORMATS, "[default: wav]", "--audio-format", "audio_format", default="wav")
@options.saved_result("Saved or edited sections to cut at.")
@options.analysis_settings
@batch_options
def split(
    batch: Batch,
    folder: str,
    only: tuple[str, ...],
    saved: Path | None,
    audio_format: str,
    config: Config,
    bars_file: Path | None,
    cache: bool,
) -> int:
    """Write an audio file for each section.

    Files are named by their order and label. WAV files keep the rate, channels, depth and tags of the source, and
    join to it sample for sample. Of several inputs, each gets a folder of its own.

    With several inputs, put {name} in the FILE of --from and --bars.
    """
    if saved and bars_file:
        raise ConfigError("--bars shapes an analysis, and with --from there is none")
    from msa_cli.tasks.editing.splitting import plan_split

    destination = Destination([Format(audio_format, AUDIO_FORMATS[audio_format])], folder=batch.outputs.folder(folder))
    files = {"result": saved, "bars": bars_file}
    job = SplitJob(
        plan_split, "split", config, destination, files, {"only": only}, cache=cache, subfolders=batch.several
    )
    return batch.run(job, back_up=not batch.several)
