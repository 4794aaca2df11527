"""How hard a passage drives, from 0 to 1, whatever the gain of the recording.

The scale is our own and is fitted to no ratings. A passage scores high if it is among the loudest of its piece, and
has bass, treble and strong attacks.
"""

from collections.abc import Iterable

import numpy as np

from msa_cli.features.scaling import decibels
from msa_cli.features.spectra import COMMON_TOP, band_spectra, hann
from msa_cli.storage.spool import Signal

HOP = 1024  # samples
_WINDOW = 2048
_BAND_EDGES = (30, 150, 400, 1000, 2000, 4000, COMMON_TOP)  # hertz; the first band is the bass and the last the treble
_LOUD_SECONDS, _LOUD_QUANTILE = 3, 0.95  # the loud level is this quantile of the mean power over so many seconds
# The decibels at which each part scores 0 and 1
_LOUDNESS = (-24, 0)  # against the loud level
_BASS, _TREBLE = (-20, -3), (-40, -15)  # against the passage's whole power
_ATTACK = (0.5, 2.0)  # the mean rise of a band from one frame to the next
_WITHOUT_DRIVE = 0.25  # the energy of a loud passage with no bass, treble or attack


def band_powers(samples: Signal, rate: int, centres: np.ndarray | None = None) -> np.ndarray:
    """(frames, bands): the power in six bands, around these sample numbers or else every ``HOP`` samples."""
    centres = np.arange(0, len(samples), HOP) if centres is None else centres
    band = np.digitize(np.fft.rfftfreq(_WINDOW, 1 / rate), _BAND_EDGES)
    bank = band == np.arange(1, len(_BAND_EDGES))[:, None]
    return band_spectra(samples, centres, hann(_WINDOW), bank, power=True)


def energies(powers: np.ndarray, rate: int, spans: Iterable[tuple[float, float]]) -> list[float]:
    """The energy of each span, in seconds, of the audio whose ``band_powers`` are given."""
    powers, per_second = powers.astype(np.float64), rate / HOP
    blocks = np.array_split(powers.sum(axis=1), max(1, int(len(powers) / per_second / _LOUD_SECONDS)))
    loud = float(np.quantile([block.mean() for block in blocks], _LOUD_QUANTILE)) if len(powers) else 0.0

    def energy(start: float, stop: float) -> float:
        inside = powers[round(start * per_second) : round(stop * per_second)]
        if len(inside) < 2 or not loud or not (whole := inside.sum(axis=1).mean()):
            return 0.0
        loudness, bass, treble = decibels(np.array([whole / loud, *inside.mean(axis=0)[[0, -1]] / whole]) + 1e-12)
        attack = np.diff(decibels(inside, noise_floor=1e-4 * whole), axis=0).clip(min=0).mean()
        drive = np.mean([_score(bass, _BASS), _score(treble, _TREBLE), _score(attack, _ATTACK)])
        return float(_score(loudness, _LOUDNESS) * (_WITHOUT_DRIVE + (1 - _WITHOUT_DRIVE) * drive))

    return [energy(*span) for span in spans]


def _score(value: float, limits: tuple[float, float]) -> float:
    return float(np.interp(value, limits, (0, 1)))
