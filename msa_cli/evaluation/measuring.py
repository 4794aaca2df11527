"""The work on one track, as a worker does it: analyse, then score."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from msa_cli.bars.beats import Beats, bar_edges
from msa_cli.config import Config
from msa_cli.config.loading import named_files
from msa_cli.errors import ConfigError, InputError
from msa_cli.evaluation import scores, song_scores
from msa_cli.evaluation.datasets import Track, labels_are_sizes
from msa_cli.evaluation.metadata import rwc_id
from msa_cli.evaluation.runs import Measurement
from msa_cli.evaluation.scores import Scores
from msa_cli.formats.read.beat_files import read_beats
from msa_cli.recording import Recording
from msa_cli.results import Result
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.cache import Arrays, Cache
from msa_cli.storage.stamps import file_digest
from msa_cli.storage.text import clock


@dataclass(frozen=True)
class Protocol:
    """How every track is analysed and scored: the options of ``msa evaluate`` that are no settings."""

    trim: bool = False
    reference_bars: bool = False
    all_scores: bool = False
    cache: bool = True
    task: str = "structure"

    def __post_init__(self) -> None:
        if self.task not in ("structure", "metre"):
            raise ConfigError(f"{self.task}: no such task; the tasks are structure and metre")
        if self.task == "metre" and (self.reference_bars or self.all_scores):
            raise ConfigError("--reference-bars and --all-scores are not for --task metre")


@dataclass(frozen=True)
class TrackJob:
    track: Track
    config: Config
    protocol: Protocol


@dataclass(frozen=True)
class GridJob:
    track: Track
    configs: list[Config]
    protocol: Protocol
    keep_fits: bool


@dataclass(frozen=True)
class GridScores:
    points: list[Scores]
    seconds: float | None  # None if an earlier run did the work


def measure(job: TrackJob) -> Measurement:
    """Segment a track as ``msa segment`` does, and score the result."""
    from msa_cli import pipeline
    from msa_cli.tasks.inputs import given_lyrics

    track, protocol = job.track, job.protocol
    notes = list(track.warnings)
    given = _reference_bars(track, notes.append) if protocol.reference_bars else None
    with serial_blas():
        recording, reference = open_track(track, job.config.audio.rms, Cache(enabled=protocol.cache))
        lyrics, doubts = given_lyrics(recording, job.config)
        notes += doubts
        analysis = pipeline.analyze(recording, job.config, given, lyrics)
        labels = not labels_are_sizes(track.annotation)
        found = scores.score(reference, analysis, trim=protocol.trim, labels=labels, all_scores=protocol.all_scores)
    found |= song_scores.function_scores(reference, analysis) | song_scores.voice_scores(reference, analysis)
    level, duration = recording.level, recording.info.duration
    lines = bar_edges(np.array(analysis.downbeats), 0, np.inf)
    allowed = [0.0, level.start, level.stop, duration, *lines[lines < duration]]
    return Measurement(
        found,
        scores.inner_scores(reference, analysis),
        scores.ceiling(reference, allowed, trim=protocol.trim),
        [*notes, *reference.warnings, *analysis.warnings, *scores.caveats(reference, found)],
        misfit(reference, recording),
        _without_arrays(analysis),
        _trained_on(track, job.config),
    )


def measure_metre(job: TrackJob) -> Measurement:
    """Find a track's metrical segments as ``msa metre`` does, and score them."""
    from msa_cli.tasks.metre.task import metrical_segments

    with serial_blas():
        recording, reference = open_track(job.track, job.config.audio.rms, Cache(enabled=job.protocol.cache))
        analysis = metrical_segments(recording, job.config)
    found = scores.score_metre(reference, analysis)
    notes = [*job.track.warnings, *reference.warnings, *analysis.warnings, *scores.caveats(reference, found)]
    return Measurement(found, warnings=notes, misfit=misfit(reference, recording), estimate=_without_arrays(analysis))


def _without_arrays(analysis: Result) -> Result:
    return Result(**{part.name: getattr(analysis, part.name) for part in fields(Result)})


def measure_grid(job: GridJob) -> GridScores:
    """The boundary scores at each point. They are cached as a whole, so that a grid resumes with the next track."""
    track, protocol = job.track, job.protocol
    given = _reference_bars(track, lambda _: None) if protocol.reference_bars else None
    stages = _TrackCache(enabled=protocol.cache, keep_fits=job.keep_fits)
    opened = cache(lambda rms: open_track(track, rms, stages))
    first, reference = opened(job.configs[0].audio.rms)
    seconds = None

    def compute() -> np.ndarray:
        from msa_cli import pipeline
        from msa_cli.tasks.inputs import given_lyrics

        nonlocal seconds
        began, rows = time.monotonic(), []
        with serial_blas():
            for config in job.configs:
                recording = opened(config.audio.rms)[0]
                analysis = pipeline.analyze(recording, config, given, given_lyrics(recording, config)[0])
                rows.append(list(scores.boundary_scores(reference, analysis, trim=protocol.trim).values()))
        seconds = time.monotonic() - began
        return np.array(rows)

    key = [
        _fingerprint(),
        [config.for_task("structure") for config in job.configs],
        [file_digest(path) for path in sorted({path for config in job.configs for path in named_files(config)})],
        [(section.start, section.end) for section in reference.sections],
        None if given is None else [given.times.tolist(), given.positions.tolist()],
        protocol.trim,
    ]
    rows = first.cached_array("grid", key, compute).tolist()
    return GridScores([dict(zip(scores.BOUNDARY_NAMES, row, strict=True)) for row in rows], seconds)


def check(track: Track) -> Measurement:
    """Read all of a track's files, and analyse nothing."""
    notes = list(track.warnings)
    recording, reference = open_track(track, None, Cache())
    if track.beats and track.beats.suffix != ".jams":
        _reference_bars(track, notes.append)
    notes += [*reference.warnings, *recording.warnings]
    return Measurement({}, warnings=notes, misfit=misfit(reference, recording))


def open_track(track: Track, rms: float | None, stages: Cache) -> tuple[Recording, Result]:
    """Its audio and its reference."""
    recording = Recording.from_file(track.audio, rms=rms, cache=stages)
    reference = track.reference(recording.info.duration)
    scores.check_size(reference, track.annotation)
    return recording, reference


def misfit(reference: Result, recording: Recording) -> str | None:
    """How the lengths differ, if by so much that the labels may be those of another edit of the recording.

    The audio may lack a silence that ends the labels.
    """
    end, duration = reference.sections[-1].end, recording.info.duration
    if scores.outlasts(scores.end_of_music(reference), duration) or scores.outlasts(duration, end):
        silent = duration > end and not scores.outlasts(recording.level.stop, end)
        return f"the audio lasts {clock(duration)}, but its labels {clock(end)}{'; the rest is silence' * silent}"
    return None


def _trained_on(track: Track, config: Config) -> bool | None:
    from msa_cli.structure.learned.model import load_model

    name = track.id.rpartition("/")[2]
    if config.segmentation.score != "learned":
        return None
    return not {track.id, rwc_id(name) or name}.isdisjoint(load_model(config.segmentation.model).about.trained_on)


def _reference_bars(track: Track, warn: Callable[[str], None]) -> Beats:
    if track.beats is None:
        raise InputError("no file of beats was found for it, and --reference-bars needs one")
    return read_beats(track.beats, warn)


@cache
def _fingerprint() -> str:
    """A checksum of our own code and models. Unlike a stage's arrays, scores depend on all of them."""
    digest, package = hashlib.sha256(), Path(__file__).parent.parent
    for path in sorted(package.rglob("*.*")):
        if path.suffix in (".py", ".json", ".npz") and path.relative_to(package).parts[0] not in ("cli", "report"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _TrackCache(Cache):
    """Holds what the points of a grid share in memory. The fits of a large grid would fill gigabytes of disk."""

    def __init__(self, *, enabled: bool, keep_fits: bool) -> None:
        super().__init__(enabled=enabled)
        self._keep_fits = keep_fits
        self._held: dict[str, Arrays] = {}

    def get(self, stage: str, key: object, compute: Callable[[], Arrays]) -> Arrays:
        if stage == "ntd":
            return super().get(stage, key, compute) if self._keep_fits else compute()
        name = repr((stage, key))
        if name not in self._held:
            self._held[name] = super().get(stage, key, compute)
        return self._held[name]
