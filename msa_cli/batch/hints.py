"""A song's hints for the tracker, as its result holds them: ``{"bpm": 88, "downbeats": [12.3]}``."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from msa_cli.config import Config, load_config
from msa_cli.errors import InputError
from msa_cli.formats.read.json_result import without_leading_comments
from msa_cli.results import hints_in
from msa_cli.storage.stamps import stamp_of
from msa_cli.storage.text import read_text

Hints = dict[str, Any]
ADDITIONS = ("key", "energy")  # what `msa segment` finds only when asked, and then goes on finding


def with_hints(config: Config, hints: Mapping[str, Any]) -> Config:
    return load_config(config, {f"bars.{name}": value for name, value in hints.items()}) if hints else config


def saved_wishes(path: Path) -> tuple[Hints | None, list[str]]:
    """The hints of a JSON result, or None if there is no such result with bars; and the ``ADDITIONS`` that it has.

    Older results have no ``hints``, and show them only among the settings of their provenance.
    """
    if not stamp_of(path):
        return None, []
    with suppress(InputError, ValueError, RecursionError, LookupError, TypeError, AttributeError):
        document = json.loads(without_leading_comments(read_text(path)))
        hints = hints_in(document["hints"] or {} if "hints" in document else document["provenance"]["config"]["bars"])
        parts = [document, *document["sections"]] if document.get("task") == "structure" else []
        return hints, [name for name in ADDITIONS if any(name in part for part in parts)]
    return None, []


def as_options(hints: Mapping[str, Any]) -> str:
    """As a user would type them, such as ``--bpm 88 --downbeat 12.3``."""
    times = hints.get("downbeats", [])
    pairs = [(name.replace("_", "-"), value) for name, value in hints.items() if name != "downbeats"]
    pairs += [("downbeat", time) for time in (times if isinstance(times, list) else [times])]
    return " ".join(f"--{name} {str(value).removesuffix('.0')}" for name, value in pairs)
