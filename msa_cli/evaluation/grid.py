"""A grid of settings, and the paper's two-fold cross-validation over it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from msa_cli.config import Config, load_config, preset_paths, unused
from msa_cli.config.yaml_file import read_yaml
from msa_cli.errors import ConfigError, InputError
from msa_cli.evaluation.datasets import Track
from msa_cli.evaluation.runs import log_warnings
from msa_cli.evaluation.scores import BOUNDARY_NAMES, F_NAMES, Scores
from msa_cli.storage.text import nearest

Point = dict[str, Any]  # settings by their dotted names

_MODES = ("frequency", "frame", "bar")
_KEYS = ("core", "settings", "select")
_MOST_POINTS = 10_000


@dataclass(frozen=True)
class SettingsGrid:
    name: str
    core: dict[str, list[int]]
    settings: dict[str, list[Any]]
    select: tuple[str, ...]

    def points(self, base: Config) -> list[Point]:
        """Every combination that makes a difference: raw features have no core, and chroma keeps its twelve rows.

        A setting is left out of a point that does not read it. If no point does, that is logged as a warning.
        """
        distinct: dict[str, Point] = {}
        reasons: unused.Unread = {}
        for values in product(*self.settings.values()):
            point = dict(zip(self.settings, values, strict=True))
            reasons |= (unread := _unread(self.applied(base, point)))
            point = {key: value for key, value in point.items() if key not in unread}
            distinct.setdefault(repr(point), point)
        for key in self.settings:
            if not any(key in point for point in distinct.values()):
                log_warnings([f"{unused.no_effect([key], reasons[key])}, so it is not searched"], self.name)
        points = []
        for point in distinct.values():
            config = self.applied(base, point)
            if not self.core or config.similarity.kind != "ntd":
                points.append(point)
                continue
            sizes = [self.core.get(mode, [own]) for mode, own in zip(_MODES, config.ntd.ranks, strict=True)]
            if config.features.kind == "chroma":
                sizes[0] = [config.ntd.ranks[0]]
            points += [point | {"ntd.ranks": list(ranks)} for ranks in product(*sizes)]
        return points

    def applied(self, base: Config, point: Point) -> Config:
        try:
            return load_config(base, point)
        except ConfigError as error:
            raise ConfigError(f"{self.name}: {error}") from None


@dataclass(frozen=True)
class Fold:
    name: str
    tracks: list[str]
    point: int  # chosen on the other fold
    training_score: float


def load_grid(name: str) -> SettingsGrid:
    known = {path.stem: path for path in sorted((preset_paths()["default"].parent / "grids").glob("*.yaml"))}
    if name not in known and not Path(name).suffix and not Path(name).exists():
        raise ConfigError(f"{name}: no such grid or file; the grids are {', '.join(known)}")
    document = read_yaml(known.get(name) or Path(name))
    if not isinstance(document, Mapping) or not (document.get("core") or document.get("settings")):
        raise ConfigError(f"{name}: a grid needs `core`, with sizes for {', '.join(_MODES)}, or `settings`")
    _check_keys(document, _KEYS, name)
    core, settings = (_lists(document.get(key) or {}, f"{name}: {key}") for key in ("core", "settings"))
    _check_keys(core, _MODES, name)
    if core and "ntd.ranks" in settings:
        raise ConfigError(f"{name}: give the core's sizes under `core` or as ntd.ranks, not both")
    select = document.get("select") or list(F_NAMES)
    select = select if isinstance(select, list) else [select]
    if not all(score in BOUNDARY_NAMES for score in select):
        raise ConfigError(f"{name}: `select` takes scores among {', '.join(BOUNDARY_NAMES)}")
    if math.prod(len(values) for values in (*core.values(), *settings.values())) > _MOST_POINTS:
        raise ConfigError(f"{name}: has more than {_MOST_POINTS:,} points")
    return SettingsGrid(name, core, settings, tuple(select))


def halves(tracks: Sequence[Track]) -> dict[str, list[str]]:
    """Odd songs against even ones; alternate tracks where the numbers do not give two folds."""
    if len(tracks) < 2:
        raise InputError("cross-validation needs at least two tracks")
    parities = {None if track.number is None else track.number % 2 for track in tracks}
    if parities == {0, 1}:
        return {name: [t.id for t in tracks if (t.number or 0) % 2 == rest] for name, rest in (("odd", 1), ("even", 0))}
    names = [track.id for track in tracks]
    return {"1st, 3rd, ...": names[::2], "2nd, 4th, ...": names[1::2]}


def cross_validate(
    folds: dict[str, list[str]], scores: Mapping[str, Sequence[Scores]], select: Sequence[str]
) -> list[Fold]:
    """Give each fold the point that does best on the other. ``scores`` lacks the tracks that failed."""
    chosen = []
    for (name, tracks), others in zip(folds.items(), reversed(folds.values()), strict=True):
        if training := [scores[track] for track in others if track in scores]:
            means = [
                fmean(row[score] or 0.0 for row in rows for score in select) for rows in zip(*training, strict=True)
            ]
            chosen.append(Fold(name, tracks, means.index(max(means)), max(means)))
    return chosen


def _unread(config: Config) -> unused.Unread:
    others = "separation" if config.metre.guide_bars else "separation metre"
    return unused.unread_by_structure(config) | unused.whole_groups(config, others, "on the sections")


def _lists(document: Any, where: str, prefix: str = "") -> dict[str, list[Any]]:
    if not isinstance(document, Mapping):
        raise ConfigError(f"{where}: must hold `name: [value, value]` lines")
    lists: dict[str, list[Any]] = {}
    for key, values in document.items():
        if isinstance(values, Mapping):
            lists |= _lists(values, where, f"{prefix}{key}.")
        elif values == []:
            raise ConfigError(f"{where}: {prefix}{key} has no values")
        else:
            lists[f"{prefix}{key}"] = values if isinstance(values, list) else [values]
    return lists


def _check_keys(document: Mapping[Any, Any], known: Sequence[str], source: str) -> None:
    for key in document:
        if key not in known:
            raise ConfigError(f"{source}: unknown key {key}; did you mean {nearest(str(key), known)}?")
