"""Music too long to analyse whole, as stretches of a few minutes: time and memory then grow only with its length."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from msa_cli.bars.beats import Beats
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.structure.breaks import breaks
from msa_cli.structure.gaps import Stretch

LONGEST_WHOLE = 12 * 60  # seconds
_REACH = 10  # seconds that a cut may move to a given downbeat


def shortened(recording: Recording, stretch: Stretch, given: Beats | None) -> list[Stretch]:
    """The stretch itself, or its pieces if it is music of over 12 minutes. Cuts move to a ``given`` downbeat."""
    if not stretch.is_music or stretch.stop - stretch.start <= LONGEST_WHOLE:
        return [stretch]

    def compute() -> Arrays:
        return {"cuts": breaks(recording.between(stretch.start, stretch.stop), recording.rate)}

    cuts = max(0.0, stretch.start) + recording.cached("breaks", [stretch.start, stretch.stop], compute)["cuts"]
    edges = [stretch.start, *on_downbeats(cuts, given).tolist(), stretch.stop]
    return [replace(stretch, start=start, stop=stop) for start, stop in pairwise(edges)]


def on_downbeats(times: np.ndarray, given: Beats | None) -> np.ndarray:
    """Each of these times, or the ``given`` downbeat near it."""
    if given is None or not len(times):
        return times
    nearest = given.downbeats[np.abs(given.downbeats - times[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - times) < _REACH, nearest, times)
