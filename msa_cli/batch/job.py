"""The work on one input of a batch, as it is sent to a worker."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from msa_cli.batch.destination import Destination
from msa_cli.batch.extras import Extras
from msa_cli.batch.naming import InputFile, fixed_folder
from msa_cli.config import Config, load_config
from msa_cli.formats import recorded_offset
from msa_cli.hints import Hints, beyond, tracker_hints
from msa_cli.storage.folders import SHIPPED_MODEL
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real
from msa_cli.storage.stamps import Stamp, file_digest, stamp_of

CORRECTIONS = ("names", "boundaries", "chords")  # the keywords of a task's function that hold for one song


@dataclass
class JobResult:
    """What the work on one input gives back to the batch."""

    stamp: Stamp | None  # of the audio, before it was read
    audio: str | None = None  # its SHA-256
    contents: list[Any] = field(default_factory=list)  # from ``Destination.rendered``, for the caller to write
    written: dict[Path, str | None] = field(default_factory=dict)  # by the work itself, with their checksums
    left: list[Path] = field(default_factory=list)  # not written, since the user has edited them
    printed: bytes = b""
    provisional: bool = False  # it was made without a network that could not be had
    warnings: list[str] = field(default_factory=list)
    hints: Hints | None = None  # of the result, if the work gives one


@dataclass(frozen=True)
class Job:
    """What a command does with each input. A subclass has the ``work``, and this class places its files.

    ``files`` are further inputs, such as ``bars``, and ``arguments`` further keywords of the task's function.
    In every path, ``{name}`` stands for each input's name.
    """

    writes_audio: ClassVar[bool] = False  # whether the work writes its own files, and so gives no ``contents``

    function: Callable[..., Any]  # the task's; it stands at the top of a module, where workers can find it
    task: str
    config: Config
    destination: Destination
    files: Mapping[str, Path | None] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    extras: Extras = field(default_factory=Extras)
    cache: bool = True
    outputs: Outputs = field(default_factory=lambda: Outputs("msa"))  # set by the batch
    by_name: frozenset[Path] = frozenset()  # the further outputs that had ``{name}``; set by ``of``

    @property
    def takes_hints(self) -> bool:
        return "bars" in self.config.for_task(self.task)

    @property
    def tracks_bars(self) -> bool:
        return not self.files.get("bars") and self.takes_hints

    @property
    def inputs(self) -> list[Path]:
        """The files that it reads besides the audio."""
        return [path for path in (*self.files.values(), self.extras.reference) if path]

    def targets(self, source: InputFile) -> list[tuple[Path, bool]]:
        """The files that it will write, as far as they are known before the work, and whether each is audio."""
        further = [(path, path is self.extras.sonify) for path in self.extras.targets]
        return [(path, False) for path in self.destination.paths(source.name)] + further

    def of(self, source: InputFile) -> Self:
        """This job with the name of ``source`` in its paths, and with its hints and additions."""
        paths: dict[str, Any] = {
            name: source.filled(value) for name, value in vars(self.extras).items() if isinstance(value, Path)
        }
        config = self.config
        arguments = {**self.arguments, **dict.fromkeys(source.additions if self.task == "structure" else (), True)}
        if source.hints and self.takes_hints and not any(self.files.values()):  # those count for more
            unset = {"bpm": None, "beats_per_bar": None} if "beats" in source.hints else {}
            config = load_config(config, {f"bars.{k}": v for k, v in (unset | tracker_hints(source.hints)).items()})
        if source.hints and self.takes_hints:
            arguments["hints"] = source.hints
        return replace(
            self,
            config=config.for_audio(source.name),
            files={name: source.filled(path) for name, path in self.files.items() if path},
            arguments=arguments,
            extras=replace(self.extras, **paths),
            by_name=frozenset(source.filled(path) for path in self.extras.targets if fixed_folder(path)),
        )

    def options(self) -> dict[str, Any]:
        """The options that shape its files. What is unset is left out, so new options outdate nothing."""
        options = vars(self.extras) | {"offset": recorded_offset(self.destination.formats)}
        options["fps"] = max(chosen.fps or 0 for chosen in self.destination.formats)
        options |= self.arguments
        return {name: value for name, value in options.items() if value and isinstance(value, str | int | float)}

    def recipe(self) -> dict[str, Any]:
        """All that its files depend on but the audio."""
        settings = self.config.for_task(self.task)
        read = [file_digest(path) for path in self.inputs]
        options = {name: value for name, value in self.options().items() if name not in (*CORRECTIONS, "hints")}
        recipe: dict[str, Any] = {"task": self.task, "config": settings, "read": read, "options": options}
        if hints := beyond(self.arguments.get("hints", {}), tracker_hints(self.config.bars.as_dict())):
            recipe["hints"] = hints
        if (segmentation := settings.get("segmentation")) and segmentation["score"] == "learned":
            files = (
                Path(segmentation.pop(key, unset)).expanduser()
                for key, unset in (("model", SHIPPED_MODEL), ("features", ""))
            )
            recipe["model"] = [file_digest(path) for path in files]  # by content, wherever they lie
            if lyrics := segmentation.pop("lyrics", None):
                recipe["lyrics"] = file_digest(Path(lyrics).expanduser())
        elif segmentation and (frames := segmentation.pop("features", None)):
            recipe["frames"] = file_digest(Path(frames).expanduser())
        return recipe

    def listing(self, paths: Iterable[Path]) -> bytes:
        """What it prints for an input whose files are up to date."""
        return b""

    def work(self, source: InputFile, outcome: JobResult) -> None:
        """Fill in ``outcome``. Any file is written inside ``writing``."""
        raise NotImplementedError

    def __call__(self, source: InputFile) -> JobResult:
        outcome = JobResult(stamp_of(source.path))
        if self.writes_audio and self.destination.folder:
            outcome.audio = file_digest(source.path)
        self.of(source).work(source, outcome)
        return outcome

    @contextmanager
    def writing(self, source: InputFile, outcome: JobResult, *paths: Path, audio: bool = False) -> Iterator[list[Path]]:
        """Give those of ``paths`` that the block is to write: all but the ones that the user has edited."""
        due = [path for path in paths if path not in source.edited]
        named_by_msa = any(path in self.by_name or self.destination.folder in path.parents for path in due)
        origin = source.origin(outcome.audio) if named_by_msa else None
        with self.outputs.writing(due, audio=audio, origin=origin, own=source.checksums):
            yield due
        if self.destination.folder:
            outcome.written |= {path: file_digest(real(path)) for path in due}
            outcome.left += [path for path in paths if path in source.edited]


class AnalysisJob(Job):
    """A job whose function gives a ``Result``, which is rendered in each format of the destination."""

    def work(self, source: InputFile, outcome: JobResult) -> None:
        result = self.function(source.path, self.config, cache=self.cache, **self.files, **self.arguments)
        if source.piped:
            result = as_piped(result)
        if source.hints and not self.takes_hints:  # it has no use for them, but may replace the file that held them
            result = replace(result, hints=source.hints)
        outcome.audio = result.audio.sha256
        outcome.provisional = bool(result.provenance.get("fallback"))
        outcome.warnings = result.warnings
        outcome.hints = result.hints
        outcome.contents = self.destination.rendered(result, source.name)
        for path in self.extras.targets:
            with self.writing(source, outcome, path, audio=path is self.extras.sonify) as due:
                if due:
                    self.extras.write(path, result, source.path)


def as_piped(result: Any) -> Any:
    """A stream has no path, and its header can have no length."""
    from msa_cli.audio.decode import UNSTATED_LENGTH

    warnings = [warning for warning in result.warnings if warning != UNSTATED_LENGTH]
    return replace(result, audio=replace(result.audio, path=None), warnings=warnings)
