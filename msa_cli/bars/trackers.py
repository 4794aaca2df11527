"""Which tracker a run gets, with its networks loaded once a process."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from msa_cli.config.schema import BarSettings
from msa_cli.errors import ModelError
from msa_cli.storage import models
from msa_cli.storage.index import Progress

Announce = Callable[[str], Progress]


@dataclass(frozen=True, eq=False)
class Tracker:
    """A value of ``bars.tracker`` other than ``auto``, with the weights of madmom's networks if it runs them."""

    name: str
    weights: models.Weights = field(default_factory=dict)
    fallback: str | None = None  # why it stands in for the networks


def log_notice(notice: str) -> Progress:
    logging.getLogger("msa_cli").warning(notice)
    return lambda _done, _total: None


_loaded: dict[Path, models.Weights | ModelError] = {}
_local_networks = cache(models.read_networks)


def choose_tracker(settings: BarSettings, announce: Announce = log_notice) -> Tracker:
    """Raises ``ModelError`` if the networks cannot be had, unless the tracker is ``auto``."""
    if settings.tracker not in ("auto", "madmom"):
        return Tracker(settings.tracker)
    if settings.models:
        return Tracker("madmom", _local_networks(Path(settings.models).expanduser().absolute()))
    path = models.kept_networks()
    # Only `auto` remembers a failure: it would wait for an unreachable index again with every song.
    if path not in _loaded or (isinstance(_loaded[path], ModelError) and settings.tracker != "auto"):
        try:
            _loaded[path] = models.downbeat_networks(announce)
        except ModelError as error:
            _loaded[path] = error
    found = _loaded[path]
    if not isinstance(found, ModelError):
        return Tracker("madmom", found)
    problem = f"madmom's networks cannot be had ({found})"
    if settings.tracker == "auto":
        return Tracker("model-free", fallback=f"{problem}; the less accurate model-free tracker was used")
    raise ModelError(f"{problem}; name a local copy with --set bars.models=PATH, or use -c model-free")
