"""``msa evaluate`` from end to end: configs over the tracks of a dataset, with or without a grid."""

import os
import re
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msa_cli._version import __version__
from msa_cli.batch.workers import Workers, in_order
from msa_cli.config import Config, preset_paths, unused
from msa_cli.config.loading import ConfigSource, load_for_task
from msa_cli.errors import ConfigError, ModelError
from msa_cli.evaluation import measuring, published, statistics
from msa_cli.evaluation.datasets import DatasetFiles, Track, find_tracks
from msa_cli.evaluation.grid import Point, SettingsGrid, cross_validate, halves, load_grid
from msa_cli.evaluation.measuring import GridJob, Protocol, TrackJob, measure, measure_grid, measure_metre
from msa_cli.evaluation.output import DocumentOutput
from msa_cli.evaluation.runs import SCHEMA, Run, comparison, log_problems, log_warnings, run_document, unique_names
from msa_cli.evaluation.scores import METRE_WINDOWS, WINDOWS, Scores
from msa_cli.evaluation.varying import Variations, varied
from msa_cli.results import Result
from msa_cli.storage.outputs import Outputs

_MOST_KEPT_FITS = 5000  # about 500 MB of cache
_SECONDS_A_POINT = 60  # added to a grid job's time limit


def evaluate(
    dataset: str,
    data_dir: str | os.PathLike[str] | None = None,
    *,
    configs: Sequence[str] | Mapping[str, ConfigSource] = ("default",),
    overrides: Mapping[str, Any] | None = None,
    vary: Variations | None = None,
    task: str = "structure",
    annotations: str | None = None,
    annotator: int | None = None,
    grid: str | None = None,
    reference_bars: bool = False,
    trim: bool = False,
    all_scores: bool = False,
    jobs: int | None = None,
    cache: bool = True,
    output: str | os.PathLike[str] | None = None,
    format: str | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Analyse the tracks of a dataset and score them against its labels; gives the JSON of ``msa evaluate``.

    ``configs`` are presets or YAML files, or a mapping from names to any settings that ``analyze`` takes. Each after
    the first is compared with the first. ``overrides``, such as ``{"segmentation.features": "mine/{name}.npz"}``,
    apply to all. ``vary``, such as ``{"ntd.beta": [0, 1, 2]}``, runs each config with each value.

    The other arguments are the command's options: ``output="table.tex"`` writes that file too. A track that fails is
    listed under ``failed`` and logged, and raises nothing.
    """
    if not isinstance(configs, Mapping):
        configs = named_configs([configs] if isinstance(configs, str) else configs)
    if format and not output:
        raise ConfigError("format needs an output, the file to write")
    destination = DocumentOutput(
        os.fspath(output) if output else None,
        [format] if format else [],
        "evaluation",
        Outputs("save"),
        plot=Path(plot) if plot else None,
    )
    protocol = Protocol(trim or task == "metre", reference_bars, all_scores, cache, task)
    loaded = {name: load_for_task(task, source, overrides) for name, source in configs.items()}
    settings = varied(loaded, vary or {}, task)
    found = find_tracks(dataset, Path(data_dir) if data_dir is not None else None, annotations, annotator)
    experiment = plan(found, settings, protocol, grid, vary or ())
    destination.check(path for track in found.tracks for path in track.files)
    for _ in experiment.steps(Workers(jobs)):
        pass
    document = experiment.document()
    destination.write(document)
    return document


@dataclass(frozen=True)
class Step:
    """A track is done under one config. ``seconds`` is what a grid's ``analyses`` took, unless they were cached."""

    run: Run
    track: Track
    analyses: int = 1
    seconds: float | None = None
    estimate: Result | None = None


class Experiment:
    """Each config on each track, after a cross-validated choice among the points of ``grid`` if there is one."""

    def __init__(
        self, found: DatasetFiles, configs: Mapping[str, Config], protocol: Protocol, grid: SettingsGrid | None = None
    ) -> None:
        self.found, self.protocol, self.grid = found, protocol, grid
        self.runs = [Run(name, config) for name, config in configs.items()]
        self._points: dict[str, list[tuple[Point, Config]]] = {}
        for name, config in configs.items():
            points = grid.points(config) if grid else [{}]
            if not grid:  # a grid's points may choose another method than its base
                unread_by = unused.unread_by_metre if protocol.task == "metre" else unused.unread_by_structure
                log_warnings(unused.unused_warnings(config, unread_by), name)
            self._points[name] = [(p, grid.applied(config, p) if grid else config) for p in points]
        searches = [len(points) for points in self._points.values() if len(points) > 1]
        self.searched = len(found.tracks) * sum(searches)
        self.analyses = self.searched + len(found.tracks) * len(self.runs)
        self.size = len(found.tracks) * (len(searches) + len(self.runs))  # in steps
        self._folds = halves(found.tracks) if self.searched else {}

    @property
    def configs(self) -> list[Config]:
        return [config for points in self._points.values() for _, config in points]

    def steps(self, workers: Workers) -> Generator[Step, None, None]:
        """Do the work, and log each track's warnings and failure."""
        logged: set[str] = set()
        with closing(self._steps(workers)) as steps:
            for step in steps:
                log_problems(step.run, step.track.id, logged)
                yield step

    def estimate_path(self, run: Run, track: Track) -> Path:
        """Where a track's result belongs in a folder of estimates: several configs get a subfolder each."""
        subfolder = re.sub(r'[<>:"/\\|?*]', "-", run.name)  # a varied setting may be a path
        return Path(subfolder if len(self.runs) > 1 else "", f"{track.id}.json")

    def _steps(self, workers: Workers) -> Generator[Step, None, None]:
        """Configs go one after the other, so that each finds the bars of the last in the cache."""
        chosen = {run.name: {t.id: self._points[run.name][0][1] for t in self.found.tracks} for run in self.runs}
        if self.grid and self.searched:
            yield from self._search(self.grid, workers, chosen)
        work = [(run, track) for run in self.runs for track in self.found.tracks]
        yield from (Step(run, track) for run, track in work if track.id in run.failed)
        work = [(run, track) for run, track in work if track.id not in run.failed]
        jobs = [TrackJob(track, chosen[run.name][track.id].for_audio(track.id), self.protocol) for run, track in work]
        function = measure_metre if self.protocol.task == "metre" else measure
        for run, track, measured in self._each(workers, function, work, jobs):
            if measured:
                run.measured[track.id] = replace(measured, estimate=None)
            yield Step(run, track, estimate=measured and measured.estimate)

    def document(self, *, table1: bool = False) -> dict[str, Any]:
        """The report as JSON holds it. ``table1`` compares the pairs of Marmoret et al., not each with the first."""
        found, order = self.found, [track.id for track in self.found.tracks]
        protocol: dict[str, Any] = {
            "version": __version__,
            "task": self.protocol.task,
            "dataset": found.dataset.name,
            "annotations": found.annotations,
            "size": found.size,
            "found": len(found.tracks),
            "without_audio": found.without_audio,
            "without_labels": found.without_labels,
            **({"unrecognised": found.unrecognised} if found.unrecognised else {}),
            "windows": list(WINDOWS),
            "trim": self.protocol.trim,
            "bars": "reference" if self.protocol.reference_bars else "tracked",
        }
        if self.protocol.task == "metre":
            protocol |= {"windows": list(METRE_WINDOWS), "bars": None}
        documents = [run_document(run, order, protocol) for run in self.runs]
        comparable = found.dataset.name == "rwc-pop" and found.annotations == "mirex10" and not self.protocol.trim
        landmarks = published.landmarks(run.name for run in self.runs) if comparable else []
        if len(documents) == 1:
            return documents[0] | {"published": landmarks}
        runs = {run.name: run for run in self.runs}
        pairs = published.FINDINGS if table1 else [(self.runs[0].name, run.name) for run in self.runs[1:]]
        comparisons = [comparison(runs[baseline], runs[other], order) for baseline, other in pairs]
        return {"schema": SCHEMA, "runs": documents, "comparisons": comparisons, "published": landmarks}

    def _search(self, grid: SettingsGrid, workers: Workers, chosen: dict[str, dict[str, Config]]) -> Iterator[Step]:
        runs = [run for run in self.runs if len(self._points[run.name]) > 1]
        work = [(run, track) for run in runs for track in self.found.tracks]
        keep_fits = self.searched <= _MOST_KEPT_FITS
        configs = {run.name: [config for _, config in self._points[run.name]] for run in runs}
        jobs = [
            GridJob(track, [config.for_audio(track.id) for config in configs[run.name]], self.protocol, keep_fits)
            for run, track in work
        ]
        if not workers.timeout:
            workers = replace(workers, timeout=3600 + _SECONDS_A_POINT * max(map(len, configs.values())))
        scores: dict[str, dict[str, list[Scores]]] = {run.name: {} for run in runs}
        for run, track, found in self._each(workers, measure_grid, work, jobs):
            if found:
                scores[run.name][track.id] = found.points
            yield Step(run, track, len(configs[run.name]), found and found.seconds)
        for run in runs:
            points, own = [point for point, _ in self._points[run.name]], scores[run.name]
            folds = cross_validate(self._folds, own, grid.select)
            tested = {track: configs[run.name][fold.point] for fold in folds for track in fold.tracks}
            chosen[run.name] = tested
            for name in own.keys() - tested.keys():
                run.failed[name] = "every track of the other fold failed, so no settings could be chosen for it"
            in_order = [own[track.id] for track in self.found.tracks if track.id in own]
            run.grid = {
                "name": grid.name,
                "select": list(grid.select),
                "folds": [
                    {"name": f.name, "tracks": f.tracks, "settings": points[f.point], "other_fold": f.training_score}
                    for f in folds
                ],
                "points": [
                    {"settings": point, "mean": statistics.mean([row[n] for row in in_order])}
                    for n, point in enumerate(points)
                ],
            }

    @staticmethod
    def _each(
        workers: Workers, function: Callable[[Any], Any], work: Sequence[tuple[Run, Track]], jobs: Sequence[Any]
    ) -> Iterator[tuple[Run, Track, Any]]:
        """The value for each piece of work as it comes, or None once its failure is recorded."""
        with closing(workers.map(function, jobs, isolate=len(jobs) > 1)) as outcomes:
            for outcome in outcomes:
                run, track = work[outcome.index]
                if isinstance(outcome.error, ModelError):  # no other track would fare better
                    raise outcome.error
                if outcome.error:
                    run.failed[track.id] = str(outcome.error)
                yield run, track, outcome.value


def plan(
    found: DatasetFiles,
    configs: Mapping[str, Config],
    protocol: Protocol,
    grid: str | None = None,
    varied_keys: Collection[str] = (),
) -> Experiment:
    """The experiment, once it is clear that it can be run. What the dataset lacks is logged."""
    if not configs:
        raise ConfigError("give at least one config")
    if protocol.reference_bars and not any(track.beats for track in found.tracks):
        raise ConfigError(f"{found.folder}: holds no beat files, such as beats/NAME.txt, for --reference-bars")
    if protocol.task == "metre" and grid not in (None, "none"):
        raise ConfigError("--grid is not for --task metre")
    search = load_grid(grid) if grid and grid != "none" else None
    for key in varied_keys:
        if search and (key in search.settings or (key == "ntd.ranks" and search.core)):
            raise ConfigError(f"--vary {key}: the grid {grid} chooses that setting")
    experiment = Experiment(found, configs, protocol, search)
    notes = [*found.problems, *found.notes]
    if len(found.tracks) < found.size:
        share = f"{len(found.tracks)} of the {found.size}"
        notes.append(f"only {share} tracks have both audio and labels in {found.folder}")
    log_warnings(notes)
    return experiment


def named_configs(sources: Sequence[str]) -> dict[str, str]:
    """A short name for each config: a preset's own, or a file's stem, which must not pass for a preset."""
    presets, names = preset_paths(), []
    for source in sources:
        stem = Path(source).stem or "config"
        names.append(source if source in presets else f"{stem}.yaml" if stem in presets else stem)
    return dict(zip(unique_names(names), sources, strict=True))


def check_tracks(found: DatasetFiles, workers: Workers) -> Iterator[tuple[Track, str | None]]:
    """Each track, with what keeps it from being scored fairly, if anything does. Lesser faults are logged."""
    log_warnings(found.notes)
    with closing(workers.map(measuring.check, found.tracks)) as outcomes:
        for outcome in in_order(outcomes):
            log_warnings(outcome.value.warnings if outcome.value else (), outcome.item.id)
            yield outcome.item, outcome.value.misfit if outcome.value else str(outcome.error)
