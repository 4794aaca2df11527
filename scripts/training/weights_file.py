"""Write a model as JSON with a line for each cue."""

import json
from collections.abc import Iterable

import numpy as np

from msa_cli.structure.learned.model import Model


def _row(values: np.ndarray) -> str:
    return json.dumps([round(float(value), 3) + 0.0 for value in values], separators=(",", ":"))


def as_text(model: Model, trained_on: Iterable[str]) -> str:
    scorers = []
    for name, scorer in model.scorers.items():
        cues = ",\n".join(f'   "{cue}": {_row(row)}' for cue, row in zip(scorer.names, scorer.weights, strict=True))
        scorers.append(
            f'  "{name}": {{"bias": {_row(scorer.bias)}, "mix": {_row(scorer.mix)}, "cues": {{\n{cues}\n  }}}}'
        )
    priors = ",\n".join(f'  "{name}": {json.dumps(values)}' for name, values in model.priors.items())
    pieces, joined = json.dumps(sorted(trained_on)), ",\n".join(scorers)
    return f'{{\n "trained_on": {pieces},\n "priors": {{\n{priors}\n }},\n "scorers": {{\n{joined}\n }}\n}}\n'
