"""What a network says about each frame, before any beat is decoded, and whether that has a pulse at all."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from msa_cli.bars.madmom import networks
from msa_cli.bars.network import STEP_RATE, run_network
from msa_cli.bars.network_inputs import NOTE_RATE, Spectra, onsets_of
from msa_cli.features.onsets import FRAME_RATE, recurrence
from msa_cli.features.scaling import sigmoid
from msa_cli.features.sliding import mean_within
from msa_cli.features.spectra import COMMON_TOP
from msa_cli.storage.spool import Signal

# A tracker finds beats in anything. Speech and noise recur less than this, and even rubato more;
# a steady tone recurs, but has no accents this strong.
_LEAST_RECURRENCE, _LEAST_ACCENT, _LEAST_MADMOM_ACCENT = 0.25, 0.33, 0.05
# Two of madmom's networks run first: those that come nearest to the mean of all eight on real recordings. If their
# activations recur this well, the others would hardly ever move a bar line.
_FIRST_NETWORKS, _OTHER_NETWORKS, _CLEAR_PULSE = (1, 5), (0, 2, 3, 4, 6, 7), 2 / 3
_FAINT, _LOUD = 0.07, 0.4  # of the usual level
_AUDIBLE = 0.03  # of the mean level
_SURE = 0.7  # the probability of a beat
_LEAST_ONSET = 0.12  # of the strong onsets
_PEAK_FRAMES = 5  # on either side of a beat
_HIGHEST = 0.8  # our network's peaks are scaled to the height of madmom's, which the bar model expects

_absent = partial(np.empty, (0, 0), np.float32)


@dataclass(frozen=True, eq=False)
class Activations:
    """Frames from the time 0. madmom's networks give only ``values``, and the other arrays are then empty."""

    values: np.ndarray  # (frames, 2) at FRAME_RATE: the probabilities of a beat that is no downbeat, and of a downbeat
    onsets: np.ndarray = field(default_factory=_absent)  # (frames, 4): the onset strength in four registers
    notes: np.ndarray = field(default_factory=_absent)  # (frames, 60) at NOTE_RATE: the log magnitude of each semitone
    places: np.ndarray = field(default_factory=_absent)  # as in ``network.Outputs``
    tempi: np.ndarray = field(default_factory=_absent)
    has_opening: bool = True  # False for an excerpt that starts within the piece

    @classmethod
    def of_network(cls, spectra: Spectra, weights: Mapping[str, np.ndarray]) -> "Activations":
        """Those of our own network, with the onsets and notes from the spectra that it was given."""
        outputs = run_network(spectra, weights)
        beat, downbeat = (sigmoid(_doubled(log_odds)) for log_odds in (outputs.beat, outputs.downbeat))
        notes = spectra.notes / (spectra.notes.mean() + 1e-12)
        onsets = np.maximum(_doubled(onsets_of(spectra.bands)), 0)
        # The network counts on for a few beats before and after the music, through hiss and crackle.
        first, last = _sounding(notes.mean(axis=1), onsets.sum(axis=1), beat)
        beat[:first] = beat[last:] = 0
        values = _HIGHEST * np.c_[beat * (1 - downbeat), beat * downbeat]
        return cls(values, onsets, np.log1p(notes), outputs.places, outputs.tempi)

    @classmethod
    def of_madmom(
        cls, samples: Signal, rate: int, weights: Mapping[str, np.ndarray], *, stock: bool = False
    ) -> "Activations":
        """With ``stock``, all eight networks get all of the audio, as in madmom.

        Otherwise they do not get the treble, which varies with the encoding, and two are enough if the pulse is clear.
        """
        if stock:
            return cls(networks.activations(networks.network_input(samples, rate), weights))
        features = networks.network_input(samples, rate, COMMON_TOP)
        first = cls(networks.activations(features, weights, _FIRST_NETWORKS))
        if first.recurrence >= _CLEAR_PULSE:
            return first
        others = networks.activations(features, weights, _OTHER_NETWORKS)
        return cls((len(_FIRST_NETWORKS) * first.values + len(_OTHER_NETWORKS) * others) / networks.COUNT)

    @property
    def from_madmom(self) -> bool:
        return not self.tempi.shape[1]

    @cached_property
    def curve(self) -> np.ndarray:
        """(frames,): the probability of a beat of any kind."""
        return self.values.sum(axis=1)

    @cached_property
    def relative_onsets(self) -> np.ndarray:
        """The ``onsets`` in units of each register's mean."""
        return self.onsets / (self.onsets.mean(axis=0) + 1e-6)

    @cached_property
    def first_sound(self) -> float:
        """In seconds."""
        return float(np.argmax(np.expm1(self.notes).mean(axis=1) > _AUDIBLE)) / NOTE_RATE

    def between(self, start: float, stop: float) -> "Activations":
        """Those of the excerpt between two times in seconds."""
        arrays = (self.values, self.onsets, self.notes, self.places, self.tempi)
        rates = (FRAME_RATE, FRAME_RATE, NOTE_RATE, STEP_RATE, STEP_RATE)
        spans = [slice(round(start * rate), round(stop * rate)) for rate in rates]
        values, onsets, notes, places, tempi = (array[span] for array, span in zip(arrays, spans, strict=True))
        return Activations(values, onsets, notes, places, tempi, has_opening=start <= 0)

    @cached_property
    def recurrence(self) -> float:
        return recurrence(self.curve)

    def has_pulse(self) -> bool:
        """Whether the curve has accents, and recurs."""
        accent = _LEAST_MADMOM_ACCENT if self.from_madmom else _LEAST_ACCENT
        return bool(self.recurrence >= _LEAST_RECURRENCE and np.quantile(self.curve, 0.995) >= accent)


def _sounding(loudness: np.ndarray, onsets: np.ndarray, beat: np.ndarray) -> tuple[int, int]:
    """The frames from the first onset that is loud or a sure beat to the last. ``loudness`` is at NOTE_RATE."""
    loudness = loudness * loudness.mean() / (np.mean(loudness**2) + 1e-12)  # silence does not change this unit
    is_lasting = mean_within((loudness >= _FAINT).astype(float), NOTE_RATE // 2) > 0.5  # which a crackle is not
    steps = (np.arange(len(beat)) * NOTE_RATE / FRAME_RATE).round().astype(int).clip(max=len(loudness) - 1)
    is_loud = (is_lasting | (loudness >= _LOUD))[steps]
    frames = np.flatnonzero((is_loud | (beat >= _SURE)) & (onsets >= _LEAST_ONSET * np.quantile(onsets, 0.98)))
    if not len(frames):
        return 0, len(beat)
    return max(0, frames[0] - _PEAK_FRAMES), frames[-1] + _PEAK_FRAMES


def _doubled(frames: np.ndarray) -> np.ndarray:
    """Twice as many frames, by cubic interpolation, so that a peak may lie between two of the old ones."""
    padded = np.concatenate([frames[:1], frames, frames[-1:], frames[-1:]])
    between = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
    return np.stack([frames, between], axis=1).reshape(-1, *frames.shape[1:])
