"""The stage that hears the singer."""

import hashlib
from dataclasses import replace

import numpy as np

from msa_cli.config import Config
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
    with timed("voice"):
        return recording.cached_record(
            Voice, "voice", key, lambda: hear_voice(voice_spectrogram(sounding(recording)), weights)
        )


def sounding(recording: Recording) -> np.ndarray:
    first, last = (round(time * recording.rate) for time in (recording.level.start, recording.level.stop))
    return recording.samples[first:last]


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
