"""What became of each track under one config, and the document that reports it."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msa_cli.config import Config
from msa_cli.errors import LOG, warn
from msa_cli.evaluation import song_scores, statistics
from msa_cli.evaluation.scores import BOUNDARY_NAMES, Scores
from msa_cli.results import Result

SCHEMA = 1
_COMPARED = (*BOUNDARY_NAMES, "Pairwise F-measure", "NCE F-measure", "V-measure", *song_scores.NAMES)


@dataclass(frozen=True)
class Measurement:
    """The scores of one track. ``inner`` leaves out the ends, and ``ceiling`` is the best that its bars allow."""

    scores: Scores
    inner: Scores = field(default_factory=dict)
    ceiling: Scores = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    misfit: str | None = None  # how the audio's length differs from that of its labels
    estimate: Result | None = None
    trained_on: bool | None = None  # None for a method that is not trained


@dataclass
class Run:
    """One config, or one folder of estimates, over all tracks; ``measured`` and ``failed`` go by track."""

    name: str
    config: Config | None = None
    measured: dict[str, Measurement] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    grid: dict[str, Any] | None = None


def unique_names(names: Sequence[str]) -> list[str]:
    """``names``, with a count after each that came before."""
    seen, unique = Counter[str](), []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def log_warnings(lines: Iterable[str | None], about: str = "") -> None:
    """Log each line that is not empty, after the name of what it is ``about``."""
    for line in filter(None, lines):
        warn(f"{about}: {line}" if about else line)


def log_problems(run: Run, track: str, logged: set[str]) -> None:
    """Log a track's warnings and its failure, but for those in ``logged``, which another run has met."""
    measured = run.measured.get(track)
    lines = [(logging.WARNING, line) for line in (*measured.warnings, measured.misfit) if line] if measured else []
    for level, line in lines + ([(logging.ERROR, run.failed[track])] if track in run.failed else []):
        named = line if Path(line.partition(": ")[0]).stem == track else f"{track}: {line}"
        if named not in logged:
            logged.add(named)
            LOG.log(level, "%s: %s", logging.getLevelName(level).lower(), named)


def run_document(run: Run, order: Sequence[str], protocol: dict[str, Any]) -> dict[str, Any]:
    """A run as JSON holds it: means, intervals, and the tracks in ``order``."""
    measured = {track: run.measured[track] for track in order if track in run.measured}

    def over(wanted: Callable[[Measurement], bool]) -> dict[str, Any]:
        kept = [m for m in measured.values() if wanted(m)]
        inner = statistics.mean([m.inner for m in kept])
        return {"count": len(kept), **statistics.summary([m.scores for m in kept]), "inner": inner}

    document = {"schema": SCHEMA, "name": run.name, **over(lambda _: True)}
    document["ceiling"] = statistics.mean([m.ceiling for m in measured.values()])
    if any(m.trained_on is not None for m in measured.values()):
        document["trained_on"] = over(lambda m: bool(m.trained_on))
        document["not_trained_on"] = over(lambda m: not m.trained_on)
    own = {"config": run.config.for_task(protocol["task"]), "grid": run.grid} if run.config else {}
    bootstrap = {"resamples": statistics.RESAMPLES, "level": statistics.LEVEL}
    return document | {
        "tracks": [
            {"id": track, "scores": m.scores, "inner": m.inner, "ceiling": m.ceiling, "warnings": m.warnings}
            | ({} if m.trained_on is None else {"trained_on": m.trained_on})
            for track, m in measured.items()
        ],
        "failed": [{"id": track, "error": run.failed[track]} for track in order if track in run.failed],
        "misfits": [{"id": track, "warning": m.misfit} for track, m in measured.items() if m.misfit],
        "protocol": protocol | {"bootstrap": bootstrap} | own,
    }


def comparison(baseline: Run, other: Run, order: Sequence[str]) -> dict[str, Any]:
    """``other`` minus ``baseline``, on the tracks that both scored."""
    first, second = ({t: run.measured[t].scores for t in order if t in run.measured} for run in (baseline, other))
    present = {name for scores in first.values() for name in scores}
    names = [name for name in _COMPARED if name in present] or sorted(present)
    return {"baseline": baseline.name, "name": other.name, **statistics.paired(first, second, names)}
