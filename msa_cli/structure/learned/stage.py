"""What the learned method takes from a recording: the voice, features of each beat, and the song's seconds."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msa_cli.config import Config
from msa_cli.features.spectra import COMMON_TOP, HALF_RATE
from msa_cli.features.spectrograms import BANDS, LOW_RATE, mel_power, pitch_classes, semitones
from msa_cli.recording import Recording
from msa_cli.results import LyricLine
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays
from msa_cli.structure.candidates import Candidates
from msa_cli.structure.decomposition import Decomposition, decompose, log_residual, with_ranks
from msa_cli.structure.learned.features import BeatFeatures, beat_arrays
from msa_cli.structure.learned.inputs import BeatSpectra
from msa_cli.structure.learned.lyrics import fit_to_voice, shifted_lines
from msa_cli.structure.learned.model import load_model
from msa_cli.structure.learned.own_frames import OwnFrames
from msa_cli.structure.learned.song import SongInputs
from msa_cli.structure.learned.song_network import CHROMA_RATE, describe_harmony
from msa_cli.structure.learned.voice import Voice, detect_voice, has_singer, sung_spans, voice_spectrogram
from msa_cli.structure.timeline import Form

_MEL_FRAMES, _NOTE_FRAMES = 12, 2  # in a beat

_SPECTRA = 3  # in a frame of chroma
_FEWEST_SECONDS = 4


def find_voice(recording: Recording, config: Config) -> Voice | None:
    """The voice in each frame from where the sound starts. None for silence, and for the published methods."""
    if config.segmentation.score != "learned" or recording.level.silent:
        return None
    weights = load_model(config.segmentation.model).voice
    key = hashlib.sha256(b"".join(array.tobytes() for array in weights.values())).hexdigest()

    def compute() -> Voice:
        first, last = (round(time * HALF_RATE) for time in (recording.level.start, recording.level.stop))
        return detect_voice(voice_spectrogram(recording.halved[first:last], rate=HALF_RATE), weights)

    with timed("voice"):
        return recording.cached_record(Voice, "voice", key, compute)


def check_lyrics(lines: list[LyricLine], recording: Recording, config: Config) -> tuple[list[LyricLine], str | None]:
    """``fit_to_voice``, on the voice of the whole recording."""
    if (voice := find_voice(recording, config)) is None:
        return [], "the audio is silent, so they were not used"
    return fit_to_voice(lines, voice, recording.level.start, recording.info.duration)


def sounding(recording: Recording) -> np.ndarray:
    """The samples from where the sound starts to where it stops."""
    return np.asarray(recording.between(recording.level.start, recording.level.stop))


def with_vocals(form: Form, voice: Voice | None, recording: Recording, config: Config) -> Form:
    """``form`` with the spans in which somebody sings, and with the name of the model in its provenance."""
    if config.segmentation.score != "learned":
        return form
    model, start, stop = load_model(config.segmentation.model), recording.level.start, recording.level.stop
    spans = sung_spans(voice, model.thresholds) if voice else []
    vocals = [(start + first, min(start + last, stop)) for first, last in spans]
    provenance = form.provenance | {"model": {"name": model.about.name, "sha256": model.sha256}}
    return replace(
        form, vocals=vocals, has_singer=voice is not None and has_singer(voice, model.thresholds), provenance=provenance
    )


def describe_beats(
    recording: Recording,
    candidates: Candidates,
    decomposition: Decomposition,
    config: Config,
    inputs: list[str],
    own: OwnFrames | None = None,
) -> BeatFeatures:
    """Compare the beats by each of the ``inputs``, and say what that means for each candidate boundary."""

    def factor(tensor: np.ndarray, core: tuple[int, int, int]) -> np.ndarray:
        # With the few frames first, the solver's products are a few large ones, not many narrow ones.
        return decompose(tensor.transpose(1, 2, 0), with_ranks(config.ntd, (core[1], core[0], core[2]))).factors[-1]

    def compute() -> Arrays:
        samples, rate, count = recording.halved, HALF_RATE, len(candidates)
        mel = mel_power(samples, rate, np.round(candidates.instants(_MEL_FRAMES).ravel() * rate), COMMON_TOP)
        notes = semitones(recording.low, LOW_RATE, candidates.instants(_NOTE_FRAMES).ravel())
        bars = np.searchsorted(decomposition.bar_edges[1:-1], candidates.instants(1).ravel())
        spectra = BeatSpectra(
            mel.reshape(count, _MEL_FRAMES, BANDS),
            notes.reshape(count, _NOTE_FRAMES, -1),
            decomposition.similarity[np.ix_(bars, bars)],
            factor,
            own.means(candidates.times) if own else None,
        )
        return beat_arrays(candidates, spectra, inputs)

    settings = [group.as_dict() for group in (config.features, config.ntd, config.similarity)]
    beats = [candidates.times.tolist(), candidates.positions.tolist(), candidates.metre]
    with timed("features"):
        key = [beats, decomposition.bar_edges.tolist(), settings, inputs, own and own.sha256]
        return BeatFeatures.from_arrays(candidates, recording.cached("features", key, compute))


def song_inputs(
    recording: Recording, decomposition: Decomposition, own: OwnFrames | None, lyrics: Sequence[LyricLine]
) -> SongInputs:
    """For each second while there is sound: its harmony, its ``own`` frames, and what the β-NTD leaves unexplained.

    The ``lyrics`` are those of the whole file, in its times.
    """
    start = recording.level.start
    seconds = max(_FEWEST_SECONDS, int(recording.level.stop - start))

    def compute() -> np.ndarray:
        rate = CHROMA_RATE * _SPECTRA
        notes = semitones(recording.low, LOW_RATE, start + (np.arange(seconds * rate) + 0.5) / rate)
        notes = notes.reshape(-1, _SPECTRA, notes.shape[1]).mean(axis=1)
        bass = pitch_classes(notes[:, :24] * np.clip(np.linspace(2, 0, 24), 0, 1))
        return np.stack([bass, pitch_classes(notes[:, 12:])], axis=1)

    edges = start + np.arange(seconds + 1)
    with timed("harmony"):
        harmony = describe_harmony(recording.cached_array("song chroma", None, compute))
        residual = log_residual(decomposition, edges[:-1] + 0.5)
    lines = [line for line in shifted_lines(lyrics, -recording.start) if line.end > start and line.start < edges[-1]]
    return SongInputs(start, harmony, residual, own.means(edges) if own else None, lines)
