"""How much one `--name` mends: it gives the right function in the middle of each song's longest wrong stretch."""

from itertools import groupby
from pathlib import Path

import numpy as np

import msa_cli
from benchmarks.measuring import print_table
from msa_cli.evaluation import datasets, song_scores
from msa_cli.formats.read.functions import section_functions

_STEP = 0.1  # seconds
_CLASSES = {"verse": "verse", "pre-chorus": "verse", "chorus": "chorus", "bridge": "bridge", None: None}


def print_naming(data: Path, work: Path) -> None:
    errors = {}
    for track in datasets.find(datasets.DATASETS["folder"], data / "sung").tracks:
        model = {"segmentation.model": work / "held-out" / f"{track.id}.npz"}
        reference = track.reference()
        found = msa_cli.analyze(track.audio, overrides=model)
        named = msa_cli.analyze(track.audio, overrides=model, names=worst_mistake(reference, found))
        scores = (song_scores.function_scores(reference, result) for result in (found, named))
        errors[track.id] = [1 - own[song_scores.FOUR_CLASSES] for own in scores]
    errors["Mean"] = np.mean(list(errors.values()), axis=0)
    rows = [[name, *(f"{error:.3f}" for error in own)] for name, own in errors.items()]
    print_table(["Error of the four functions", "As found", "With one name"], rows)


def worst_mistake(reference: msa_cli.Result, found: msa_cli.Result) -> dict[float, str]:
    """The middle of the longest stretch of one function that ``found`` has wrong, with that function."""
    times = np.arange(_STEP / 2, min(reference.sections[-1].end, found.duration), _STEP)

    def functions(result: msa_cli.Result) -> list[str | None]:
        own = section_functions(result.sections)
        return [own[n] for n in np.searchsorted([section.start for section in result.sections[1:]], times, "right")]

    missed = [
        right if _CLASSES.get(right, "rest") != _CLASSES.get(guess, "rest") else None
        for right, guess in zip(functions(reference), functions(found), strict=True)
    ]
    runs = [list(run) for function, run in groupby(range(len(times)), missed.__getitem__) if function]
    longest = max(runs, key=len, default=None)
    return {float(times[longest].mean()): missed[longest[0]]} if longest else {}
