"""The stage that hears the singer."""

import hashlib
from dataclasses import replace

import numpy as np

from msa_cli.config import Config
from msa_cli.features.resampling import HALF_RATE
from msa_cli.runtime.timing import timed
from msa_cli.stages.recording import Recording
from msa_cli.structure.learned.model import load_model
from msa_cli.structure.learned.voice import Voice, hear_voice, sung_spans, voice_spectrogram
from msa_cli.structure.timeline import Form


def find_voice(recording: Recording, config: Config) -> Voice | None:
    """The voice in each frame from where the sound starts. None for silence, and for the published methods."""
    if config.segmentation.score != "learned" or recording.level.silent:
        return None
    weights = load_model(config.segmentation.model).voice
    key = hashlib.sha256(b"".join(array.tobytes() for array in weights.values())).hexdigest()

    def compute() -> Voice:
        first, last = (round(time * HALF_RATE) for time in (recording.level.start, recording.level.stop))
        return hear_voice(voice_spectrogram(recording.halved[first:last], rate=HALF_RATE), weights)

    with timed("voice"):
        return recording.cached_record(Voice, "voice", key, compute)


def sounding(recording: Recording) -> np.ndarray:
    return np.asarray(recording.between(recording.level.start, recording.level.stop))


def with_vocals(form: Form, voice: Voice | None, recording: Recording, config: Config) -> Form:
    """``form`` with the spans in which somebody sings, and with the model that heard them."""
    if config.segmentation.score != "learned":
        return form
    model, start, stop = load_model(config.segmentation.model), recording.level.start, recording.level.stop
    spans = sung_spans(voice, model.thresholds) if voice else []
    vocals = [(start + first, min(start + last, stop)) for first, last in spans]
    return replace(
        form, vocals=vocals, provenance=form.provenance | {"model": {"name": model.about.name, "sha256": model.sha256}}
    )
