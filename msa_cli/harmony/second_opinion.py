"""Whether a run gets madmom's chord network. The settings of the bar tracker decide that too."""

from pathlib import Path

from msa_cli.bars.trackers import Announce, log_notice
from msa_cli.config.schema import BarSettings
from msa_cli.errors import ModelError
from msa_cli.storage.chord_network import chord_network, kept_network, read_network
from msa_cli.storage.models import Weights

_loaded: dict[Path, Weights | ModelError] = {}  # a failure is remembered, or each song would wait for the index again


def choose_chord_network(settings: BarSettings, announce: Announce = log_notice) -> tuple[Weights | None, str | None]:
    """The weights, or None for ``model-free``; and a warning if they were wanted and cannot be had."""
    if settings.tracker == "model-free":
        return None, None
    path = Path(settings.models).expanduser().absolute() if settings.models else kept_network()
    if path not in _loaded:
        try:
            _loaded[path] = read_network(path) if settings.models else chord_network(announce)
        except ModelError as error:
            _loaded[path] = error
    if isinstance(found := _loaded[path], ModelError):
        return None, f"madmom's chord network cannot be had ({found}); msa's own model was used alone"
    return found, None
