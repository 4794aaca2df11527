"""The labels of the sung songs, from the times of their lines and the model-labelled stanzas of ``stanzas.tsv``."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msa_cli.audio import mono
from msa_cli.storage.atomic import write_atomically

_SHORTEST_INTRO, _SHORTEST_INSTRUMENTAL = 2.0, 7.0  # seconds; a shorter rest belongs to a stanza


def stanzas() -> dict[str, list[tuple[int, str]]]:
    """For each song's file: the number of each stanza's first line, from 0, and its function."""
    with Path(__file__).with_suffix(".tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    pairs = {row["file"]: [stanza.split(":") for stanza in row["model-labelled stanzas"].split()] for row in rows}
    return {name: [(int(line), function) for line, function in own] for name, own in pairs.items()}


def write_missing_labels(folder: Path) -> None:
    """A ``.lab`` file beside each song that has none."""
    for name, own in stanzas().items():
        if not (target := (folder / name).with_suffix(".lab")).exists():
            lines, duration = np.loadtxt(folder / f"vocals/{target.stem}.tsv"), mono.from_file(folder / name).duration
            starts, functions = zip(*section_starts(own, lines, duration), strict=True)
            rows = zip(starts, [*starts[1:], duration], functions, strict=True)
            write_atomically(
                target, "".join(f"{start:.3f}\t{end:.3f}\t{label}\n" for start, end, label in rows).encode()
            )


def section_starts(own: list[tuple[int, str]], lines: np.ndarray, duration: float) -> Iterator[tuple[float, str]]:
    """Each section's start and function. ``lines`` holds the start and end of each sung line."""
    starts = [*lines[:, 0], duration]
    if starts[0] >= _SHORTEST_INTRO and own[0][1] != "intro":
        yield 0.0, "intro"
    else:
        starts[0] = 0.0
    opened, function, has_rested = dict(own), "", False
    for number, end in enumerate(lines[:, 1]):
        function = opened.get(number, function)
        if number in opened or has_rested:
            yield starts[number], function
        if has_rested := starts[number + 1] - end >= _SHORTEST_INSTRUMENTAL:
            yield end, "instrumental" if number + 1 < len(lines) else "outro"
