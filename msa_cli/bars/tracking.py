"""The three trackers behind one call."""

from functools import partial
from typing import Any

import numpy as np

from msa_cli.bars import bar_model, madmom_package, model_free, networks
from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats

_USUAL_METRES = (3, 4)
_USUAL_TEMPI = (55.0, 215.0)
_HINT_MARGIN = 1.2


def track(
    samples: np.ndarray,
    activations: Activations,
    rate: int,
    tracker: str,
    *,
    bpm: float | None = None,
    beats_per_bar: int | None = None,
    stock: bool = False,
) -> Beats:
    """The beats of 44.1 kHz audio; none if it has no steady pulse and no hint says that it has."""
    options: dict[str, Any] = {
        "beats_per_bar": (beats_per_bar,) if beats_per_bar else _USUAL_METRES,
        "tempo_range": (bpm / _HINT_MARGIN, bpm * _HINT_MARGIN) if bpm else _USUAL_TEMPI,
    }
    if not bpm and not activations.has_pulse():
        return Beats.none()
    if tracker == "madmom":
        decode = partial(bar_model.decode_beats, activations.values, networks.FRAME_RATE, **options)
        beats = decode()
        narrower = None if stock else bar_model.range_without_jumps(beats, options["tempo_range"])
        return decode(tempo_range=narrower) if narrower else beats
    if tracker == "model-free":
        return model_free.track(samples, rate, activations.values, **options)
    return madmom_package.track(samples, rate, **options)
