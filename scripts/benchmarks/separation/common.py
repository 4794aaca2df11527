"""What the experiments share."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from msa_cli.config import load_config
from msa_cli.config.schema import SeparationSettings
from msa_cli.formats.figures.style import PALETTE

LINES = {
    "gradient": {"color": "#222222", "linestyle": "--"},
    "jacobi": {"color": PALETTE[4]},
    "quasi-newton": {"color": PALETTE[6]},
    "dct": {"color": PALETTE[2], "linestyle": "-."},
}
LEARNERS = ("gradient", "jacobi", "quasi-newton")


def overrides(**values: Any) -> dict[str, Any]:
    return {f"separation.{name}": value for name, value in values.items()}


def settings(**values: Any) -> SeparationSettings:
    return load_config(overrides=overrides(**values)).separation


def trace(costs: Iterator[float], seconds: float) -> np.ndarray:
    """Rows of CPU time and cost, until ``seconds`` have passed. The first cost is that of the start."""
    rows, began = [(0.0, next(costs))], time.process_time()
    for cost in costs:
        rows.append((time.process_time() - began, cost))
        if rows[-1][0] >= seconds:
            break
    return np.array(rows)


def shrink(path: Path) -> None:
    """Give a PNG few colours, to keep the repository small."""
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)
