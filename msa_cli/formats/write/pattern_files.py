"""What ``msa patterns`` stores besides sound and pictures. Both files carry their own ``schema`` number."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli.formats.write.table import columns
from msa_cli.results import Result
from msa_cli.storage.atomic import atomic_file, write_atomically
from msa_cli.storage.text import clock
from msa_cli.structure.patterns import stft
from msa_cli.structure.patterns.sound import Patterns

SCHEMA = 1


def save_factors(path: Path, patterns: Patterns) -> None:
    arrays = {name: getattr(patterns, name) for name in ("core", "W", "H", "Q", "losses", "beta")}
    frequencies = np.fft.rfftfreq(stft.WINDOW, 1 / patterns.rate)
    with atomic_file(path) as stream:
        np.savez(stream, schema=SCHEMA, bar_edges=patterns.edges, frequencies=frequencies, **arrays)


def save_index(path: Path, patterns: Patterns, bars: Result) -> None:
    document = {
        "schema": SCHEMA,
        "task": "patterns",
        "audio": bars.audio.to_dict(),
        "bar_edges": patterns.edges.round(6).tolist(),
        "patterns": described(patterns),
        "warnings": bars.warnings,
        "provenance": bars.provenance,
    }
    write_atomically(path, (json.dumps(document, indent=1) + "\n").encode())


def described(patterns: Patterns) -> list[dict[str, Any]]:
    """Each pattern's number, its share of the whole, the bar of its loop and the bars where it plays, from 1."""
    shares = patterns.amounts.sum(axis=0) / patterns.amounts.sum()
    return [
        {
            "pattern": n + 1,
            "share": round(float(shares[n]), 4),
            "loop_bar": patterns.clearest_bar(n) + 1,
            "bars": (patterns.bars_of(n) + 1).tolist(),
        }
        for n in range(len(patterns))
    ]


def table(patterns: Patterns) -> str:
    rows = [["pattern", "share", "loop bar", "at", "plays in bars"]]
    for entry in described(patterns):
        bar = entry["loop_bar"]
        cells = entry["pattern"], f"{entry['share']:.0%}", bar, clock(patterns.edges[bar - 1]), runs(entry["bars"])
        rows.append([str(cell) for cell in cells])
    return "\n".join(columns(rows, ">>>><")) + "\n"


def runs(numbers: Iterable[int]) -> str:
    """Rising whole numbers as ``1-4, 7``."""
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
