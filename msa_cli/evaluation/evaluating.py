"""``msa evaluate`` and ``msa dataset check``: from the name of a dataset to the work on its tracks."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from msa_cli.batch.workers import Workers, in_order
from msa_cli.config import Config, load_config, preset_paths
from msa_cli.config.loading import ConfigSource
from msa_cli.errors import ConfigError
from msa_cli.evaluation import measuring
from msa_cli.evaluation.datasets import DatasetFiles, Track, find_tracks
from msa_cli.evaluation.experiment import Experiment
from msa_cli.evaluation.grid import load_grid
from msa_cli.evaluation.measuring import Protocol
from msa_cli.evaluation.runs import unique_names

_LOG = logging.getLogger("msa_cli")


def evaluate(
    dataset: str,
    data_dir: str | os.PathLike[str] | None = None,
    *,
    configs: Sequence[str] | Mapping[str, ConfigSource] = ("default",),
    task: str = "structure",
    annotations: str | None = None,
    annotator: int | None = None,
    grid: str | None = None,
    reference_bars: bool = False,
    trim: bool = False,
    all_scores: bool = False,
    jobs: int | None = None,
    cache: bool = True,
) -> dict[str, Any]:
    """Analyse the tracks of a dataset and score them against its labels; gives the JSON of ``msa evaluate``.

    ``configs`` are presets or YAML files, or a mapping from names to any settings that ``analyze`` takes. Each after
    the first is compared with the first. The other arguments are the command's options. A track that fails is listed
    under ``failed`` and logged, and raises nothing.
    """
    if not isinstance(configs, Mapping):
        configs = named_configs([configs] if isinstance(configs, str) else configs)
    experiment = plan(
        find_tracks(dataset, Path(data_dir) if data_dir is not None else None, annotations, annotator),
        {name: load_config(source) for name, source in configs.items()},
        Protocol(trim or task == "metre", reference_bars, all_scores, cache, task),
        grid,
    )
    for _ in experiment.steps(Workers(jobs)):
        pass
    return experiment.document()


def plan(found: DatasetFiles, configs: Mapping[str, Config], protocol: Protocol, grid: str | None = None) -> Experiment:
    """The experiment, once it is clear that it can be run. What the dataset lacks is logged."""
    if not configs:
        raise ConfigError("give at least one config")
    if protocol.reference_bars and not any(track.beats for track in found.tracks):
        raise ConfigError(f"{found.folder}: holds no beat files, such as beats/NAME.txt, for --reference-bars")
    if protocol.task == "metre" and grid not in (None, "none"):
        raise ConfigError("--grid is not for --task metre")
    experiment = Experiment(found, configs, protocol, load_grid(grid) if grid and grid != "none" else None)
    notes = [*found.problems, *found.notes]
    if len(found.tracks) < found.size:
        share = f"{len(found.tracks)} of the {found.size}"
        notes.append(f"only {share} tracks have both audio and labels in {found.folder}")
    for note in notes:
        _LOG.warning("warning: %s", note)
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
    for note in found.notes:
        _LOG.warning("warning: %s", note)
    with closing(workers.map(measuring.check, found.tracks)) as outcomes:
        for outcome in in_order(outcomes):
            for warning in outcome.value.warnings if outcome.value else ():
                _LOG.warning("warning: %s: %s", outcome.item.id, warning)
            yield outcome.item, outcome.value.misfit if outcome.value else str(outcome.error)
