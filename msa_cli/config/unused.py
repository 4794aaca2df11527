"""Which settings the chosen methods do not read, so that a user who changes one is told."""

from collections.abc import Callable
from functools import cache
from operator import attrgetter

from msa_cli.config.loading import load_config, preset_paths
from msa_cli.config.schema import Config

Unread = dict[str, str]  # for a setting's dotted name, why it is not read: "with ntd.init: hosvd"

TRACKING: Unread = {
    f"bars.{name}": "when the bars are given" for name in ("tracker", "models", "beats_per_bar", "bpm", "downbeats")
}
_NMF = "rank beta penalty stay max_iter seed"
_METRE_UNREAD = {
    "hierarchy": f"{_NMF} threshold",
    "foote": f"{_NMF} change_cost shortest",
    "kmeans": "beta penalty max_iter change_cost shortest",
    "nmf": "beta penalty change_cost shortest",
} | dict.fromkeys(("sparse", "ard", "snmf"), "threshold change_cost shortest")
_SEPARATION_UNREAD = {
    "quasi-newton": "sets angles decay",
    "gradient": "sets angles decay",
    "jacobi": "steps",
    "fixed": "steps sets angles decay",
    "dct": "start steps sets angles decay",
}


def unread_by_bars(config: Config) -> Unread:
    if config.bars.tracker in ("auto", "madmom"):
        return {}
    return _named("bars", "models", f"with bars.tracker: {config.bars.tracker}")


def unread_by_structure(config: Config) -> Unread:
    kind, score = config.similarity.kind, config.segmentation.score
    unread = unread_by_bars(config) | _unread_by_ntd(config)
    if score == "learned":
        unread |= _named("segmentation", "weight max_bars bands", "with segmentation.score: learned")
    else:
        unread |= _named("segmentation", "model lyrics", "with segmentation.score: blocks")
    if config.segmentation.tensor_file:
        unread |= _named("features", "kind", "with your own frames")
    if kind != "ntd":  # the learned score makes further decompositions, of its own ranks
        reason = f"with similarity.kind: {kind}"
        unread |= _named("similarity", "more_ranks", reason) | _named("ntd", "ranks", reason)
        unread |= whole_groups(config, "ntd", reason) if score == "blocks" else {}
    return unread


def unread_by_patterns(config: Config) -> Unread:
    spectra = _named("features", "kind", "for patterns, which are made of the STFT")
    return unread_by_bars(config) | _unread_by_ntd(config) | spectra


def unread_by_metre(config: Config) -> Unread:
    return _named("metre", _METRE_UNREAD[config.metre.method], f"with metre.method: {config.metre.method}")


def unread_by_separation(config: Config) -> Unread:
    method = config.separation.method
    return _named("separation", _SEPARATION_UNREAD[method], f"with separation.method: {method}")


def whole_groups(config: Config, groups: str, reason: str) -> Unread:
    return {f"{group}.{name}": reason for group in groups.split() for name in getattr(config, group).as_dict()}


def unused_warnings(config: Config, unread_by: Callable[[Config], Unread]) -> list[str]:
    """A warning for each reason why a changed setting is not read.

    A value counts as changed unless the default has it, or a preset that does not read it either.
    """
    changed: dict[str, list[str]] = {}
    for key, reason in unread_by(config).items():
        value_in = attrgetter(key)
        if value_in(config) == value_in(_preset("default")):
            continue
        if not any(value_in(config) == value_in(p) and key in unread_by(p) for p in map(_preset, preset_paths())):
            changed.setdefault(reason, []).append(key)
    return [no_effect(keys, reason) for reason, keys in changed.items()]


def no_effect(keys: list[str], reason: str) -> str:
    return f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect {reason}"


_preset = cache(load_config)


def _unread_by_ntd(config: Config) -> Unread:
    return _named("ntd", "seed", "with ntd.init: hosvd") if config.ntd.init == "hosvd" else {}


def _named(group: str, names: str, reason: str) -> Unread:
    return {f"{group}.{name}": reason for name in names.split()}
