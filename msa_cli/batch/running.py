"""A batch from start to end: find the inputs, leave out what is done, and do the rest."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msa_cli.batch.inputs import Inputs
from msa_cli.batch.job import AnalysisJob, Made
from msa_cli.batch.naming import InputFile, absolute, require_name_in
from msa_cli.batch.tally import LOG, Tally
from msa_cli.errors import ConfigError, ModelError, OutputError, reason
from msa_cli.formats.write.jsonl import failure_line
from msa_cli.results import hints_in
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.stamps import stamp_of
from msa_cli.workers import Outcome, Workers, in_order
from msa_cli.workers.outcome import WorkerError

if TYPE_CHECKING:
    from msa_cli.batch.ledger import Ledger
    from msa_cli.config import Config

_EDITED = "edited, or not written by msa; --force overwrites"
_NO_ROOM = (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC), errno.EROFS)


@dataclass(frozen=True)
class Batch:
    """One run of a command over its inputs. ``run`` and ``each`` give the exit status."""

    inputs: Inputs
    workers: Workers
    outputs: Outputs
    tally: Tally
    list_failures: bool = False  # whether a file that fails has a line in JSON Lines

    @property
    def several(self) -> bool:
        return self.inputs.several

    def run(self, job: AnalysisJob, *, back_up: bool = False) -> int:
        """Do ``job`` for every input. In a folder, do only what is missing or out of date.

        An edited result there is left alone, or with ``back_up`` replaced, as any other file is.
        """
        from msa_cli.batch.ledger import Ledger

        if self.several:
            frames = [Path(name) for name in [job.config.segmentation.features] if name]
            require_name_in([*job.inputs, *frames, *job.extras.targets])
        if self.list_failures and (job.destination.folder or job.destination.formats[0].module != "jsonl"):
            raise ConfigError("--list-failures is for JSON Lines: give -f jsonl with no folder, or -o FILE.jsonl")
        folder, suffixes = job.destination.folder, [chosen.suffix for chosen in job.destination.formats]
        ledger = Ledger(folder, suffixes, self.outputs, back_up=back_up) if folder else None
        with self.inputs.found(self.tally) as found:
            written = {absolute(path) for one in found for path in job.of(one).extras.targets if path != one.path}
            sources = self._without(found, written.__contains__)
            self.outputs.reads(*(path for source in sources for path in job.of(source).inputs))
            for source in sources:
                self.outputs.check(job.destination.paths(source.name))
                job.of(source).extras.check(self.outputs)
            if ledger:
                sources = self._due(job, sources, ledger)
            self._prepare(sources, folder, job.config if job.tracks_bars else None, cache=job.cache)
            job = replace(job, outputs=self.outputs.for_workers(checked=True))
            with (
                closing(self.workers.map(job, sources, isolate=self.several)) as outcomes,
                job.destination.stream(self.outputs, self.tally.show) as write,
            ):

                def note_failure(source: InputFile, cause: str) -> None:
                    if self.list_failures:
                        write(failure_line(None if source.piped else source.shown, job.task, cause))

                for source, made in self._finished(
                    outcomes if ledger else in_order(outcomes), len(sources), note_failure
                ):
                    for warning in made.warnings:
                        self.tally.warn(f"{source.shown}: {warning}")
                    if ledger:
                        self._store(job.of(source), source, made, ledger)
                    else:
                        write(made.contents[0])
                        self.tally.done += 1
            if (file := job.destination.file) and job.tracks_bars and self.tally.done and not self.several:
                Ledger(file.parent, (), self.outputs).note_hints(sources[0], hints_in(job.config.bars.as_dict()))
        return 1 if self.tally.failed else 0

    def each(
        self,
        work: Callable[[InputFile, Outputs], str | bytes | None],
        folder: Path | None,
        *,
        tracker: "Config | None" = None,
        files: Iterable[Path | None] = (),
    ) -> int:
        """Call ``work`` for every input. It writes its own files through ``Outputs``, and may give text for stdout.

        ``work`` must pickle. ``folder`` is where its files go, ``tracker`` the settings if it tracks bars, and
        ``files`` its further inputs, which it finds with ``InputFile.filled``.
        """
        patterns = [path for path in files if path]
        if self.several:
            require_name_in(patterns)
        with self.inputs.found(self.tally) as found:
            inside = folder and any(Path(absolute(top)) in Path(absolute(folder)).parents for top in self.inputs.audio)
            prefix = absolute(folder) + os.sep if folder and inside else None
            sources = self._without(found, lambda path: bool(prefix and path.startswith(prefix)))
            self.outputs.reads(*(source.filled(path) for source in sources for path in patterns))
            self._prepare(sources, None, tracker, cache=False)
            writer = _Writer(work, self.outputs.for_workers(checked=False))
            with closing(self.workers.map(writer, sources, isolate=self.several)) as outcomes:
                for _, text in self._finished(in_order(outcomes), len(sources)):
                    self.tally.show(text.encode(errors="backslashreplace") if isinstance(text, str) else text or b"")
                    self.tally.done += 1
        return 1 if self.tally.failed else 0

    def _without(self, found: list[InputFile], is_output: Callable[[str], bool]) -> list[InputFile]:
        """The inputs, which are spared from here on, without what a search found where this command writes."""
        named, sources = set(map(absolute, self.inputs.audio)), []
        for source in found:
            if self.several and is_output(place := absolute(source.path)) and place not in named:
                self.tally.passed_over["where this command writes"].append(source.path)
            else:
                sources.append(source)
        if self.workers.scheduler and any(source.piped for source in sources):
            raise ConfigError("a cluster cannot read audio from stdin: save it where the workers see it")
        self.outputs.reads(self.inputs.from_list, *(source.path for source in sources))
        return sources

    def _due(self, job: AnalysisJob, sources: Sequence[InputFile], ledger: "Ledger") -> list[InputFile]:
        """The inputs that need work, with the names and the hints that earlier runs left them."""
        from msa_cli.batch.ledger import State

        due = []
        with self.tally.progress(len(sources), "Checking") as advance:
            for source in sources:
                try:
                    source = self._hinted(job, ledger.settle_name(source), ledger)
                    own = job.of(source)
                except OutputError as error:
                    self.tally.fail(f"{source.shown}: {error}")
                except ConfigError as error:
                    self.tally.fail(f"{source.shown}: the hints of its result cannot be used: {error}")
                else:
                    state = ledger.state(source, own.recipe(), own.extras.targets)
                    if state is State.DUE:
                        due.append(source)
                    elif state is State.EDITED:
                        self._leave_edited(source)
                    else:
                        self.tally.skipped["up to date"] += 1
                        if not self.several:
                            LOG.warning("%s: skipped: its result is up to date; --force makes it again", source.shown)
                advance()
        return due

    def _hinted(self, job: AnalysisJob, source: InputFile, ledger: "Ledger") -> InputFile:
        """Hints given for one song join those kept with it. Those given for many are settings, and yield to them."""
        from msa_cli.batch.hints import as_options

        kept = ledger.hints(source)
        if not job.tracks_bars:
            return replace(source, hints=kept)
        given = {} if self.several else hints_in(job.config.bars.as_dict())
        if earlier := {name: value for name, value in kept.items() if name not in given}:
            if self.outputs.force:
                self.tally.warn(f"{source.shown}: --force drops its hints: {as_options(earlier)}")
                return replace(source, hints=given)
            if not self.several:
                LOG.warning("%s: keeps its hints: %s; --force drops them", source.shown, as_options(earlier))
            self.tally.hinted += 1
        return replace(source, hints=kept | given)

    def _prepare(self, due: Sequence[InputFile], folder: Path | None, tracker: "Config | None", *, cache: bool) -> None:
        """Before any work, check the results' folder and the cache's limit, and get the tracker's networks."""
        from msa_cli.storage.cache import size_limit

        if not any(stamp_of(source.path) for source in due):
            return
        if folder:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise OutputError(f"{folder}: cannot write: {reason(error)}") from None
            if not os.access(folder, os.W_OK):
                raise OutputError(f"{folder}: cannot write: the folder is read-only")
        if cache:
            size_limit()
        if tracker and not self.workers.scheduler:
            self.tally.prepare_tracker(tracker)

    def _finished(
        self, outcomes: Iterable[Outcome], count: int, on_failure: Callable[[InputFile, str], None] | None = None
    ) -> Iterator[tuple[InputFile, Any]]:
        """Each input that went well, with its value. The others are counted as failed."""
        with self.tally.progress(count if self.several else 0) as advance:
            for outcome in outcomes:
                source, error = outcome.item, outcome.error
                if error is None:
                    yield source, outcome.value
                elif isinstance(error, ModelError) or (isinstance(error, ConfigError) and not self.several):
                    raise error
                else:
                    line = outcome.cause(source.path) if self.several or isinstance(error, WorkerError) else str(error)
                    self.tally.fail(line := line.replace(str(source.path), source.shown))
                    if on_failure:
                        on_failure(source, line)
                advance()

    def _store(self, job: AnalysisJob, source: InputFile, made: Made, ledger: "Ledger") -> None:
        try:
            kept = ledger.store(source, job.recipe(), made, job.extras.targets)
        except OutputError as error:
            if getattr(error.__cause__, "errno", None) in _NO_ROOM:
                raise  # the files to come would fare no better
            self.tally.fail(f"{source.shown}: {error}")
            return
        if len(kept) == len(made.contents):
            self._leave_edited(source)
            return
        self.tally.done += 1
        for path in kept:
            self.tally.warn(f"{path}: left as it is: {_EDITED}")

    def _leave_edited(self, source: InputFile) -> None:
        self.tally.skipped[_EDITED] += 1
        self.tally.warn(f"{source.shown}: its result is left as it is: {_EDITED}")


@dataclass(frozen=True)
class _Writer:
    work: Callable[[InputFile, Outputs], str | bytes | None]
    outputs: Outputs

    def __call__(self, source: InputFile) -> str | bytes | None:
        return self.work(source, self.outputs)
