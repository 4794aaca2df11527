"""What a tracker hears in each frame, before any beat is decoded, and whether that has a pulse at all."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msa_cli.bars.madmom import networks
from msa_cli.features.onsets import FRAME_RATE, local_autocorrelation, onset_strength
from msa_cli.features.spectra import COMMON_TOP
from msa_cli.storage.spool import Signal

# A tracker finds beats in anything. Speech and noise recur less than this, and even rubato more;
# a steady tone recurs, but has no accents this strong.
_NETWORK_PULSE, _NETWORK_ACCENT = 0.25, 0.05
_ONSET_PULSE, _ONSET_ACCENT = 0.21, 1.0
# Two networks are asked first: those that come nearest to the mean of all eight on real recordings. If the pulse that
# they hear recurs this well, the others would hardly ever move a bar line.
_FIRST_NETWORKS, _OTHER_NETWORKS, _CLEAR_PULSE = (1, 5), (0, 2, 3, 4, 6, 7), 2 / 3


@dataclass(frozen=True, eq=False)
class Activations:
    """``FRAME_RATE`` frames a second, from the time 0.

    From the networks, ``values`` is (frames, 2): the probabilities of a beat that is no downbeat, and of a downbeat.
    Otherwise it is (frames, 4): the onset strength in four registers.
    """

    values: np.ndarray

    @classmethod
    def of_networks(
        cls, samples: Signal, rate: int, weights: Mapping[str, np.ndarray], *, stock: bool = False
    ) -> "Activations":
        """With ``stock``, all eight networks hear all of the audio, as in madmom.

        Otherwise they do not hear the treble, which varies with the encoding, and two are enough if the pulse is clear.
        """
        if stock:
            return cls(networks.activations(networks.network_input(samples, rate), weights))
        features = networks.network_input(samples, rate, COMMON_TOP)
        first = cls(networks.activations(features, weights, _FIRST_NETWORKS))
        if first.recurrence >= _CLEAR_PULSE:
            return first
        others = networks.activations(features, weights, _OTHER_NETWORKS)
        return cls((len(_FIRST_NETWORKS) * first.values + len(_OTHER_NETWORKS) * others) / networks.COUNT)

    @classmethod
    def of_onsets(cls, samples: Signal, rate: int) -> "Activations":
        return cls(onset_strength(samples, rate))

    @property
    def from_networks(self) -> bool:
        return self.values.shape[1] == 2

    @property
    def curve(self) -> np.ndarray:
        """(frames,): how much each frame sounds like a beat of any kind."""
        total = self.values.sum(axis=1)
        return total if self.from_networks else np.convolve(total, np.hanning(9) / 4)[4:-4]

    def between(self, start: float, stop: float) -> "Activations":
        """Those of the excerpt between two times in seconds."""
        return Activations(self.values[round(start * FRAME_RATE) : round(stop * FRAME_RATE)])

    @cached_property
    def recurrence(self) -> float:
        """How well the curve matches itself 0.2 to 4 s later, over the stretches that are not flat: at most 1."""
        peaks = local_autocorrelation(self.curve)[:, 20:].max(axis=1)
        return float(peaks[peaks > 0].mean()) if (peaks > 0).any() else 0.0

    def has_pulse(self) -> bool:
        """Whether the curve has accents, and recurs."""
        pulse, accent = (_NETWORK_PULSE, _NETWORK_ACCENT) if self.from_networks else (_ONSET_PULSE, _ONSET_ACCENT)
        return bool(self.recurrence >= pulse and np.quantile(self.curve, 0.995) >= accent)
