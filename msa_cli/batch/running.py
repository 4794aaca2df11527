"""A batch from start to end: find the inputs, leave out what is done, and do the rest."""

import errno
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from msa_cli.batch.finding import OWN_OUTPUT
from msa_cli.batch.inputs import Inputs, Tally
from msa_cli.batch.job import Job, JobResult
from msa_cli.batch.naming import InputFile, fixed_folder, require_name_in
from msa_cli.batch.resuming import ADDITIONS, ResultFolder, with_replaced_hints
from msa_cli.batch.workers import Outcome, Workers, in_order
from msa_cli.batch.workers.child import WorkerError
from msa_cli.config import Config
from msa_cli.errors import LOG, ConfigError, ModelError, OutputError, warn
from msa_cli.formats.write.data import failure_line
from msa_cli.hints import beyond, described, merged, tracker_hints
from msa_cli.storage.cache import size_limit
from msa_cli.storage.folders import check_room
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real
from msa_cli.storage.stamps import stamp_of

_EDITED = "edited, or not written by msa; --force overwrites"
_NO_ROOM = (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC), errno.EROFS)


@dataclass(frozen=True)
class Batch:
    """One run of a command over its inputs. ``run`` gives the exit status."""

    inputs: Inputs
    workers: Workers
    outputs: Outputs
    tally: Tally
    prepare_tracker: Callable[[Config], None]  # gets the networks once, before each worker would
    list_failures: bool = False  # whether a file that fails has a line in JSON Lines
    corrections: Mapping[str, Any] = field(default_factory=dict)  # by the keywords in ``CORRECTIONS``

    @property
    def several(self) -> bool:
        return self.inputs.several

    def run(self, job: Job, *, back_up: bool = False) -> int:
        """Do ``job`` for every input. In a folder, do only what is missing or out of date.

        An edited result there is left alone, or with ``back_up`` replaced, as any other file is.
        """
        job = replace(job, arguments={**job.arguments, **self.corrections})
        destination = job.destination
        if self.several:
            if self.corrections:
                raise ConfigError("--name, --boundary and --chord are for one song: correct each in a run of its own")
            settings = job.config.segmentation
            own_files = [Path(name) for name in (settings.features, settings.lyrics) if name]
            require_name_in([*job.inputs, *own_files, *job.extras.targets])
        if self.list_failures and (destination.folder or destination.formats[0].name != "jsonl"):
            raise ConfigError("--list-failures is for JSON Lines: give -f jsonl with no folder, or -o FILE.jsonl")
        shared = self.several or not job.writes_audio  # a folder of one song's audio holds nothing else
        folder = None
        if destination.folder:
            folder = ResultFolder(
                destination.folder, self.outputs, keep_edits=not back_up and not self.corrections, shared=shared
            )
        with self._sources(job) as sources:
            if folder or (destination.file and not self.several):
                sources = list(self._recalled(job, sources, folder))
            self._check(job, sources)
            if folder:
                sources = list(self._due(job, sources, folder))
            self._prepare(job, sources)
            self._work(replace(job, outputs=self.outputs.for_workers(destination.folder)), sources, folder)
        return 1 if self.tally.failed else 0

    @contextmanager
    def _sources(self, job: Job) -> Iterator[list[InputFile]]:
        """The inputs, without the audio that this command wrote, or is about to write, among them."""
        patterns = [job.extras.sonify] if job.extras.sonify else []
        folders = [job.destination.folder] if job.writes_audio else map(fixed_folder, patterns)
        places = [real(folder) for folder in folders if folder]
        tops = set(map(real, self.inputs.audio))
        for_output_alone = job.writes_audio and any(tops.intersection(place.parents) for place in places)

        def is_output(path: Path) -> bool:
            inside = any(place in real(path).parents for place in places)
            return inside and (for_output_alone or self.outputs.wrote(path, even_if_edited=True))

        with self.inputs.found(self.tally, is_output) as found:
            if self.workers.scheduler and any(source.piped for source in found):
                raise ConfigError("a cluster cannot read audio from stdin: save it where the workers see it")
            planned = {real(path): one for one in found if places for path, _ in job.of(one).targets(one)}
            sources = []
            for source in found:
                is_target = planned and planned.get(real(source.path), source) != source
                if is_target and source.path not in self.inputs.audio:
                    self.tally.passed_over[OWN_OUTPUT].append(source.path)
                else:
                    sources.append(source)
            yield sources

    def _recalled(self, job: Job, sources: Sequence[InputFile], folder: ResultFolder | None) -> Iterator[InputFile]:
        """The inputs, with the names, hints and additions that earlier runs left them."""
        for source in sources:
            self.outputs.reads(source.path)
            try:
                earlier = folder.recalled(folder.named(source)) if folder else with_replaced_hints(job, source)
                recalled = self._with_given_hints(job, earlier)
                job.of(recalled)
            except OutputError as error:
                self.tally.fail(f"{source.shown}: {error}; --root does so")
            except ConfigError as error:
                self.tally.fail(f"{source.shown}: the hints of its result cannot be used: {error}")
            else:
                yield recalled

    def _with_given_hints(self, job: Job, source: InputFile) -> InputFile:
        """Merge the options with the hints and additions that earlier runs kept for this input.

        For one input, a given hint replaces the kept one. For several, the kept hint wins.
        """
        if job.task == "structure":
            dropped = [name for name in source.additions if self.outputs.force and name not in job.arguments]
            if dropped:
                warn(f"{source.shown}: --force drops its {' and '.join(dropped)}")
            wanted = {*job.arguments, *source.additions}.difference(dropped)
            source = replace(source, additions=tuple(name for name in ADDITIONS if name in wanted))
        if not job.takes_hints:
            return source
        given = {} if self.several else tracker_hints(job.config.bars.as_dict())
        hints = merged(source.hints, given)
        if earlier := beyond(hints, given):
            if self.outputs.force:
                warn(f"{source.shown}: --force drops its hints: {described(earlier)}")
                return replace(source, hints=given)
            if not self.several:
                LOG.warning("%s: keeps its hints: %s; --force drops them", source.shown, described(earlier))
            self.tally.hinted += 1
        return replace(source, hints=hints)

    def _check(self, job: Job, sources: Sequence[InputFile]) -> None:
        """Refuse, before any work, an output that is an input or another output."""
        jobs = [job.of(source) for source in sources]
        self.outputs.reads(self.inputs.from_list, *(source.path for source in sources))
        self.outputs.reads(*(path for own in jobs for path in own.inputs))
        for number, (source, own) in enumerate(zip(sources, jobs, strict=True)):
            for path, audio in own.targets(source):
                if not (number and path is job.destination.file):  # one file takes all results
                    self.outputs.check([path], audio=audio)

    def _due(self, job: Job, sources: Sequence[InputFile], folder: ResultFolder) -> Iterator[InputFile]:
        """The inputs that need work."""
        with self.tally.progress(len(sources), "Checking") as advance:
            for source in sources:
                own = job.of(source)
                targets = [path for path, _ in own.targets(source)]
                current, edited = folder.check(source, own.recipe(), targets, open_ended=job.writes_audio)
                if current is None or self.corrections:
                    yield replace(source, edited=edited)
                else:
                    self._skip(source, job.listing([*current, *edited]), is_edited=bool(edited))
                advance()

    def _skip(self, source: InputFile, listing: bytes, *, is_edited: bool) -> None:
        if is_edited:
            self._leave_edited(source)
        else:
            self.tally.skipped["up to date"] += 1
            if not self.several:
                LOG.warning("%s: skipped: its result is up to date; --force makes it again", source.shown)
        if listing:
            self.tally.show(listing)

    def _work(self, job: Job, sources: Sequence[InputFile], folder: ResultFolder | None) -> None:
        with (
            closing(self.workers.map(job, sources, isolate=self.several)) as outcomes,
            job.destination.stream(self.outputs, self.tally.show) as write,
        ):

            def note_failure(source: InputFile, cause: str) -> None:
                if self.list_failures:
                    write(failure_line(None if source.piped else source.shown, job.task, cause))

            ordered = outcomes if folder and not job.writes_audio else in_order(outcomes)
            for source, result in self._finished(ordered, len(sources), note_failure):
                for warning in result.warnings:
                    warn(f"{source.shown}: {warning}")
                if result.hints and not (self.several and tracker_hints(job.config.bars.as_dict())):
                    source = replace(source, hints=result.hints)  # what is given for all songs is not kept
                if folder:
                    self._store(job.of(source), source, result, folder)
                else:
                    if job.destination.file and not self.several:
                        ResultFolder(job.destination.file.parent, self.outputs).note_hints(source, source.hints)
                    if result.contents:
                        write(result.contents[0])
                    self.tally.done += 1
                if result.printed:
                    self.tally.show(result.printed)

    def _prepare(self, job: Job, due: Sequence[InputFile]) -> None:
        """Before any work, check the results' folder and the cache's limit, and get the tracker's networks."""
        if not any(stamp_of(source.path) for source in due):
            return
        if (folder := job.destination.folder) and not job.writes_audio:
            check_room(folder)
        if job.cache:
            size_limit()
        if job.tracks_bars and not self.workers.scheduler:
            self.prepare_tracker(job.config)

    def _finished(
        self, outcomes: Iterable[Outcome], count: int, on_failure: Callable[[InputFile, str], None]
    ) -> Iterator[tuple[InputFile, Any]]:
        """Each input that went well, with its value. The others are counted as failed."""
        with self.tally.progress(count if self.several else 0) as advance:
            for outcome in outcomes:
                source = outcome.item
                error = outcome.error
                if error is None:
                    yield source, outcome.value
                elif isinstance(error, ModelError) or (isinstance(error, ConfigError) and not self.several):
                    raise error
                else:
                    line = outcome.cause(source.path) if self.several or isinstance(error, WorkerError) else str(error)
                    self.tally.fail(line := line.replace(str(source.path), source.shown))
                    on_failure(source, line)
                advance()

    def _store(self, job: Job, source: InputFile, result: JobResult, folder: ResultFolder) -> None:
        suffixes = (chosen.suffix for chosen in job.destination.formats)
        try:
            kept = folder.store(source, job.recipe(), result, dict(zip(suffixes, result.contents, strict=False)))
        except OutputError as error:
            if getattr(error.__cause__, "errno", None) in _NO_ROOM:
                raise  # the files to come would fare no better
            self.tally.fail(f"{source.shown}: {error}")
            return
        if len(kept) == len(result.contents) + len(result.left) and not result.written:
            self._leave_edited(source)
            return
        self.tally.done += 1
        for path in kept:
            warn(f"{path}: left as it is: {_EDITED}")

    def _leave_edited(self, source: InputFile) -> None:
        self.tally.skipped[_EDITED] += 1
        warn(f"{source.shown}: its result is left as it is: {_EDITED}")
