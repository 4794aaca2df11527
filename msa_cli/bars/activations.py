"""What a tracker hears in each frame, before any beat is decoded, and whether that has a pulse at all."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from msa_cli.bars import networks
from msa_cli.features.onsets import FRAME_RATE, local_autocorrelation, onset_strength
from msa_cli.features.spectra import COMMON_TOP

# A tracker finds beats in anything. Speech and noise recur less than this, and even rubato more;
# a steady tone recurs, but has no accents this strong.
_NETWORK_PULSE, _NETWORK_ACCENT = 0.25, 0.05
_ONSET_PULSE, _ONSET_ACCENT = 0.21, 1.0


@dataclass(frozen=True, eq=False)
class Activations:
    """``FRAME_RATE`` frames a second, from the time 0.

    From the networks, ``values`` is (frames, 2): the probabilities of a beat that is no downbeat, and of a downbeat.
    Otherwise it is (frames, 4): the onset strength in four registers.
    """

    values: np.ndarray

    @classmethod
    def of_networks(
        cls, samples: np.ndarray, rate: int, weights: Mapping[str, np.ndarray], *, stock: bool = False
    ) -> "Activations":
        """Unless ``stock``, the networks do not hear the treble, which varies with the encoding."""
        return cls(
            networks.activations(networks.network_input(samples, rate, np.inf if stock else COMMON_TOP), weights)
        )

    @classmethod
    def of_onsets(cls, samples: np.ndarray, rate: int) -> "Activations":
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

    def has_pulse(self) -> bool:
        """Whether the curve has accents, and matches itself 0.2 to 4 s later over the stretches that are not flat."""
        pulse, accent = (_NETWORK_PULSE, _NETWORK_ACCENT) if self.from_networks else (_ONSET_PULSE, _ONSET_ACCENT)
        curve = self.curve
        peaks = local_autocorrelation(curve)[:, 20:].max(axis=1)
        return bool(peaks.any() and peaks[peaks > 0].mean() >= pulse and np.quantile(curve, 0.995) >= accent)
