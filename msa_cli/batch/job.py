"""The analysis of one file of a batch, as it is sent to a worker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msa_cli.batch.destination import Destination
from msa_cli.batch.extras import Extras
from msa_cli.batch.naming import InputFile
from msa_cli.formats import recorded_offset
from msa_cli.results import Result
from msa_cli.storage.folders import SHIPPED_MODEL
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.stamps import Stamp, file_digest, stamp_of

if TYPE_CHECKING:
    from msa_cli.config import Config


@dataclass(frozen=True)
class Made:
    """The files of one result, and the audio as it was before it was read."""

    contents: list[bytes]
    audio: str | None  # its SHA-256
    stamp: Stamp | None
    provisional: bool = False  # a fallback tracker made it
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class AnalysisJob:
    """``analyse(audio, config, cache=..., **files)`` gives the result of ``task``.

    It is the name of a function of ``api``, or a function at the top of a module, where workers can find it.
    ``files`` are further inputs, such as ``bars``, in whose paths ``{name}`` stands for each input's name.
    """

    analyse: str | Callable[..., Result]
    task: str
    config: "Config"
    destination: Destination
    outputs: Outputs
    files: Mapping[str, Path | None] = field(default_factory=dict)
    extras: Extras = field(default_factory=Extras)
    cache: bool = True
    arguments: Mapping[str, str | int | float] = field(default_factory=dict)  # further keywords of `analyse`

    @property
    def tracks_bars(self) -> bool:
        return not self.files.get("bars") and "bars" in self.config.for_task(self.task)

    @property
    def inputs(self) -> list[Path]:
        """The files that it reads besides the audio."""
        return [path for path in (*self.files.values(), self.extras.reference) if path]

    def of(self, source: InputFile) -> "AnalysisJob":
        """This job with the name of ``source`` in its paths, and its hints in the settings."""
        from msa_cli.batch.hints import with_hints

        paths: dict[str, Any] = {
            name: source.filled(value) for name, value in vars(self.extras).items() if isinstance(value, Path)
        }
        files = {name: source.filled(path) for name, path in self.files.items() if path}
        config = with_hints(self.config, source.hints) if self.tracks_bars else self.config
        return replace(self, config=config.for_audio(source.name), files=files, extras=replace(self.extras, **paths))

    def recipe(self) -> dict[str, Any]:
        """All that its files depend on but the audio. What is unset is left out, so new options outdate nothing."""
        options = vars(self.extras) | {"offset": recorded_offset(self.destination.formats)}
        options["fps"] = max(chosen.fps or 0 for chosen in self.destination.formats)
        options |= self.arguments
        plain = {name: value for name, value in options.items() if value and isinstance(value, str | int | float)}
        read = [file_digest(path) for path in self.inputs]
        recipe = {
            "task": self.task,
            "config": (settings := self.config.for_task(self.task)),
            "read": read,
            "options": plain,
        }
        if (segmentation := settings.get("segmentation")) and segmentation["score"] == "learned":
            files = (
                Path(segmentation.pop(key, unset)).expanduser()
                for key, unset in (("model", SHIPPED_MODEL), ("features", ""))
            )
            recipe["model"] = [file_digest(path) for path in files]  # by content, wherever they lie
        return recipe

    def __call__(self, source: InputFile) -> Made:
        """Analyse, and write the extras. The caller writes the files of the result."""
        job, stamp = self.of(source), stamp_of(source.path)
        analyse: Any = self.analyse
        if isinstance(analyse, str):
            from msa_cli import api

            analyse = getattr(api, analyse)
        result = analyse(source.path, job.config, cache=self.cache, **job.files, **self.arguments)
        if source.piped:
            result = _as_piped(result)
        contents = self.destination.rendered(result, source.name)
        job.extras.write(result, source.path, self.outputs)
        return Made(contents, result.audio.sha256, stamp, bool(result.provenance.get("fallback")), result.warnings)


def _as_piped(result: Any) -> Any:
    """A stream has no path, and its header can have no length."""
    from msa_cli.audio.decode import UNSTATED_LENGTH

    warnings = [warning for warning in result.warnings if warning != UNSTATED_LENGTH]
    return replace(result, audio=replace(result.audio, path=None), warnings=warnings)
