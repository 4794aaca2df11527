"""madmom's trained networks: ``loading`` fetches and keeps them, ``pickles`` reads them, and ``networks`` runs them.

None of that needs the package madmom. For users who have it, this module calls its own tracker.
"""

from collections.abc import Sequence

import numpy as np

from msa_cli.bars.beats import Beats
from msa_cli.errors import ModelError, reason


def track_with_package(
    samples: np.ndarray, rate: int, *, beats_per_bar: Sequence[int], tempo_range: tuple[float, float]
) -> Beats:
    try:
        from madmom.audio.signal import Signal
        from madmom.features import downbeats
    except (ImportError, AttributeError, ValueError) as error:
        raise ModelError(
            f"the madmom package cannot be imported ({reason(error)}); bars.tracker=madmom does not need it"
        ) from None
    activations = downbeats.RNNDownBeatProcessor()(Signal(samples, sample_rate=rate))
    decoder = downbeats.DBNDownBeatTrackingProcessor(
        beats_per_bar=list(beats_per_bar), min_bpm=tempo_range[0], max_bpm=tempo_range[1], fps=100
    )
    rows = decoder(activations)
    return Beats(rows[:, 0], rows[:, 1].astype(np.int64))
