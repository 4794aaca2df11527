"""Audio for the voice network to learn from, as spectra that can be warped and mixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.structure.learned import voice

BINS = 480  # of the spectrum: those up to 10 kHz, which leaves room for warping


@dataclass(frozen=True, eq=False)
class VoiceClip:
    """A song, an instrumental, or a voice alone."""

    magnitudes: np.ndarray  # float16 (frames, bins), scaled to a mean power of 1 a bin
    usual: np.ndarray  # (BANDS,) see ``voice.usual_spectrum``
    sung: np.ndarray  # (frames,) 1 or 0
    pitch: np.ndarray | None = None  # (frames,) of a voice alone: octaves above 220 Hz, NaN where unknown

    @classmethod
    def of(
        cls, samples: np.ndarray, vocals: Sequence[tuple[float, float]], pitch: np.ndarray | None = None
    ) -> "VoiceClip":
        """``samples`` are at 44.1 kHz, and ``vocals`` in seconds."""
        power = voice.voice_spectrogram(samples, np.eye(BINS, voice.WINDOW // 2 + 1))
        power /= power.mean() + 1e-20
        times = np.arange(len(power)) / (2 * voice.FRAME_RATE)
        sung = np.zeros(len(power), np.float32)
        for start, end in vocals:
            sung[(times >= start) & (times < end)] = 1
        usual = voice.usual_spectrum(power @ voice.voice_bank()[:, :BINS].T)
        return cls(np.sqrt(power).astype(np.float16), usual, sung, pitch)
