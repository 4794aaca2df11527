"""A labelled track as the learned method sees it, through the product's own stages."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from msa_cli.bars.stage import track_beats
from msa_cli.config import Config
from msa_cli.errors import InputError
from msa_cli.evaluation.datasets import Track, labels_are_sizes
from msa_cli.evaluation.measuring import misfit, open_track
from msa_cli.evaluation.song_scores import names_functions
from msa_cli.results import Result, Section
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.cache import Cache
from msa_cli.structure.learned import voice
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.own_frames import read_own_frames
from msa_cli.structure.learned.song import SongInputs
from msa_cli.structure.learned.stage import describe_beats, song_inputs, sounding
from msa_cli.structure.learned.voice import voice_spectrogram
from msa_cli.structure.stage import decompose_bars, find_candidates, why_one_section
from msa_cli.structure.stretches.stage import find_stretches, songs
from msa_cli.structure.timeline import CLEARANCE
from msa_cli.tasks.inputs import given_lyrics

BINS = 480  # of the spectrum: those up to 10 kHz, which leaves room for warping


@dataclass(frozen=True, eq=False)
class VoiceClip:
    """A song, an instrumental or a lone voice for the voice network, as spectra that can be warped and mixed."""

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


@dataclass(frozen=True)
class Labels:
    """What a piece teaches each part of the model. What is empty teaches nothing."""

    blocks: list[tuple[list[Section], float | None]] = field(default_factory=list)  # with their style, if it is known
    kinds: list[Section] = field(default_factory=list)  # whose labels show what repeats
    functions: list[Section] = field(default_factory=list)
    stanzas: list[Section] = field(default_factory=list)  # the sections, if it turns out to have a singer
    phrases: list[Section] = field(default_factory=list)
    is_song: bool | None = None


@dataclass(frozen=True, eq=False)
class Example:
    """The longest stretch of music in a track. All times count from its start."""

    track: Track
    start: float  # in the file
    piece: BeatFeatures
    song: SongInputs
    voice_power: np.ndarray  # see ``voice.voice_spectrogram``
    clip: VoiceClip | None  # if the voice is labelled
    labels: Labels
    warnings: list[str]

    def edges(self, sections: list[Section]) -> np.ndarray:
        """The candidates that are nearest to the boundaries of ``sections``, with the first and the last."""
        times, starts = self.piece.candidates.times, np.array([section.start for section in sections])
        inner = starts[(starts > times[0] + CLEARANCE) & (starts < times[-1] - CLEARANCE)]
        return np.union1d([0, len(times) - 1], np.abs(times[:, None] - inner).argmin(axis=0))


def make_example(track: Track, *, config: Config, inputs: list[str], cache: bool = True) -> Example:
    """Raises ``InputError`` if the track has nothing to learn from."""
    with serial_blas():
        whole, reference = open_track(track, config.audio.rms, Cache(enabled=cache))
        lyrics, doubts = given_lyrics(whole, config.for_audio(track.id))
        song = max(songs(whole, find_stretches(whole, config), config, None), key=lambda s: s.recording.info.duration)
        recording, config = song.recording, song.config
        tracking = track_beats(recording, config)
        decomposition = decompose_bars(recording, tracking, config)
        if decomposition is None or why_one_section(recording, tracking, decomposition, config):
            raise InputError(f"{track.audio}: is too short or too even to be divided")
        name = config.for_audio(track.id).segmentation.features
        own = read_own_frames(name, recording) if name else None
        piece = describe_beats(recording, find_candidates(recording, tracking), decomposition, config, inputs, own)
        inputs_of_song = song_inputs(recording, decomposition, own, lyrics)
        samples, first = sounding(recording), recording.start + recording.level.start
        vocals = None if track.vocals is None else [(a - first, b - first) for a, b in reference.vocals or ()]
        clip = None if vocals is None else VoiceClip.of(samples, vocals)
        labels, notes = _labels(track, reference, recording.start), [*track.warnings, *reference.warnings, *doubts]
        notes += filter(None, [misfit(reference, whole)])
        return Example(track, recording.start, piece, inputs_of_song, voice_spectrogram(samples), clip, labels, notes)


def _labels(track: Track, reference: Result, start: float) -> Labels:
    sections = shifted(reference.sections, start)
    return Labels(
        blocks=[(sections, None)],
        kinds=[] if labels_are_sizes(track.annotation) or len({s.label for s in sections}) < 2 else sections,
        functions=sections if names_functions(reference) else [],
        stanzas=sections,
        phrases=shifted(reference.phrases, start),
        is_song=any(section.function in ("verse", "chorus") for section in sections) or None,
    )


def shifted(sections: list[Section], start: float) -> list[Section]:
    """The sections in times that count from ``start``."""
    return [replace(section, start=section.start - start, end=section.end - start) for section in sections]
