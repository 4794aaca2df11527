"""Where in a song each function stands, and what follows it, counted in the Harmonix Set's labels."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli.structure.learned.functions import FUNCTIONS, PLACES

_SPELLINGS = {
    "intro": r"intro",
    "outro": r"outro",
    "pre-chorus": r"prechorus|build",
    "instrumental": r"inst|solo|gtr|guitar|break|transition",
    "chorus": r"chorus|refrain",
    "verse": r"verse",
    "bridge": r"bridge",
}


def _function(label: str) -> int | None:
    return next((FUNCTIONS.index(name) for name, pattern in _SPELLINGS.items() if re.search(pattern, label)), None)


def count_priors(folder: Path) -> dict[str, Any]:
    """How much likelier than overall each function is: ``first``, ``last``, ``next`` and in each ``place``."""
    size = len(FUNCTIONS)
    first, last, moves, places = np.ones(size), np.ones(size), np.ones((size, size)), np.ones((PLACES, size))
    for path in sorted(folder.glob("*.txt")):
        rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
        times = np.array([float(row[0]) for row in rows])
        middles = (times[:-1] + times[1:]) / 2 / times[-1]
        known = [(n, at) for row, at in zip(rows, middles, strict=False) if (n := _function(row[1])) is not None]
        if known:
            order = [n for n, _ in known]
            first[order[0]] += 1
            last[order[-1]] += 1
            np.add.at(moves, (order[:-1], order[1:]), 1)
            np.add.at(places, ([min(PLACES - 1, int(at * PLACES)) for _, at in known], order), 1)
    overall = places.sum(axis=0) / places.sum()
    tables = {"first": first, "last": last, "next": moves, "place": places}
    return {name: (t / t.sum(axis=-1, keepdims=True) / overall).round(4).tolist() for name, t in tables.items()}
