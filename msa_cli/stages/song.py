"""The stage that prepares a piece for the song network, in seconds, so that it does not depend on the beats."""

from dataclasses import dataclass

import numpy as np

from msa_cli.features.pitch import LOW_RATE, pitch_classes, semitones
from msa_cli.runtime.timing import timed
from msa_cli.stages.decomposition import Decomposition
from msa_cli.stages.own_frames import OwnFrames
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.song import SongSeconds, describe_song
from msa_cli.structure.learned.song_network import CHROMA_RATE, Harmony, describe_harmony
from msa_cli.structure.learned.voice import Voice
from msa_cli.structure.series import around

_SPECTRA = 3  # in a frame of chroma
_FEWEST_SECONDS = 4


@dataclass(frozen=True, eq=False)
class SongInputs:
    start: float  # the time of the first second
    harmony: Harmony
    residual: np.ndarray  # (seconds,)
    own: np.ndarray | None  # (seconds, dimensions)

    def described(self, voice: Voice, model: Model) -> SongSeconds:
        own = self.own if model.about.own_dimensions else None
        return describe_song(self.start, self.harmony, voice, self.residual, own, model)


def song_inputs(recording: Recording, decomposition: Decomposition, own: OwnFrames | None) -> SongInputs:
    """For each second while there is sound: its harmony, its ``own`` frames, and what the β-NTD leaves unexplained."""
    start = recording.level.start
    seconds = max(_FEWEST_SECONDS, int(recording.level.stop - start))

    def compute() -> Arrays:
        rate = CHROMA_RATE * _SPECTRA
        notes = semitones(recording.low, LOW_RATE, start + (np.arange(seconds * rate) + 0.5) / rate)
        notes = notes.reshape(-1, _SPECTRA, notes.shape[1]).mean(axis=1)
        bass = pitch_classes(notes[:, :24] * np.clip(np.linspace(2, 0, 24), 0, 1))
        return {"chroma": np.stack([bass, pitch_classes(notes[:, 12:])], axis=1)}

    edges = start + np.arange(seconds + 1)
    with timed("harmony"):
        harmony = describe_harmony(recording.cached("song chroma", None, compute)["chroma"])
        return SongInputs(start, harmony, _residual(decomposition, edges[:-1] + 0.5), own.means(edges) if own else None)


def _residual(decomposition: Decomposition, times: np.ndarray) -> np.ndarray:
    """The mean log ratio between the tensor and its β-NTD around ``times``, below the top third of the bands.

    A low rank explains what repeats. It explains a chorus better than a verse, whose words are new each time.
    """
    if not decomposition.fits:
        return np.zeros(len(times))
    bands, frames, bars = decomposition.tensor.shape
    data, model = (tensor[: 2 * bands // 3] for tensor in (decomposition.tensor, decomposition.fits[0].reconstruct()))
    floor = 0.1 * np.median(data[:, ::8], axis=(1, 2), keepdims=True) + 1e-6 * data.mean() + 1e-20
    errors = np.abs(np.log((data + floor) / (model + floor))).mean(axis=0).T.ravel()
    places = np.interp(times, decomposition.bar_edges, frames * np.arange(bars + 1)).astype(int)
    return around(errors, -frames // 4, frames // 4)[places]
