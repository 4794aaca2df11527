"""The arrays behind an analysis, as ``.npz``."""

from pathlib import Path

import numpy as np

from msa_cli.results import SCHEMA, Analysis, MetreAnalysis
from msa_cli.storage.atomic import atomic_file


def save_arrays(analysis: Analysis | MetreAnalysis, path: Path) -> None:
    """Write ``bar_edges``, ``tensor``, ``similarity``, and for fit n ``core_n``, ``W_n``, ``H_n``, ``Q_n``.

    A ``MetreAnalysis`` has its arrays written under their own names.
    """
    metrical = isinstance(analysis, MetreAnalysis)
    own = (
        ("times", "rates", "metergram", "templates", "activations")
        if metrical
        else ("bar_edges", "tensor", "similarity")
    )
    arrays = {name: getattr(analysis, name) for name in own}
    for n, fit in enumerate(getattr(analysis, "fits", ())):
        names = (f"{name}_{n}" for name in ("core", "W", "H", "Q", "losses"))
        arrays.update(zip(names, (fit.core, *fit.factors, fit.losses), strict=True))
    with atomic_file(path) as stream:
        np.savez(stream, schema=SCHEMA, **{name: array for name, array in arrays.items() if array is not None})
