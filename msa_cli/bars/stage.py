"""The stage that every task starts from: the beats of a recording, tracked or given."""

import hashlib
from dataclasses import dataclass, field
from functools import partial

import msgspec
import numpy as np

from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.bars.madmom.loading import Announce, load_weights, log_notice
from msa_cli.bars.madmom.pickles import DOWNBEATS, Weights
from msa_cli.bars.network_inputs import spectra_of
from msa_cli.bars.weights import own_weights, weights_digest
from msa_cli.config import Config
from msa_cli.config.schema import BarSettings
from msa_cli.errors import InputError, ModelError
from msa_cli.features.spectra import HALF_RATE
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays
from msa_cli.storage.spool import Signal

_REVISION = 6  # raise it when the tracker changes its bars; the activations then stay in the cache
_SHORTEST_AUDIO = 2.0  # seconds
_EARLY_HINT = 0.25  # seconds by which a downbeat hint may precede the first sound


@dataclass(frozen=True, eq=False)
class Tracking:
    """Beats, and how they were found. A user's own may reach past the end of the audio."""

    beats: Beats
    tracker: str | None = None  # None if none ran
    warnings: list[str] = field(default_factory=list)
    signature: str | None = None  # of the usual bar, such as "6/8"

    @property
    def is_given(self) -> bool:
        return self.tracker == "given"


def madmom_networks(settings: BarSettings, announce: Announce = log_notice) -> Weights:
    """The weights of madmom's downbeat networks. Raises ``ModelError`` if they cannot be had."""
    try:
        return load_weights(DOWNBEATS, settings.models, announce, retry=True)
    except ModelError as error:
        if settings.models:
            raise
        advice = "name a local copy with --set bars.models=PATH, or use the default preset"
        raise ModelError(f"madmom's networks cannot be had ({error}); {advice}") from None


def beat_activations(recording: Recording, config: Config) -> Activations:
    """The outputs of madmom's networks if they are the tracker, and otherwise of our own."""
    settings = config.bars
    is_madmom = settings.chosen_tracker == "madmom"

    def compute() -> Activations:
        if is_madmom:
            return Activations.of_madmom(*_audio(recording, settings), madmom_networks(settings), stock=settings.stock)
        return Activations.of_network(spectra_of(recording.halved, HALF_RATE, recording.low), own_weights())

    key = ["madmom", settings.models, settings.stock] if is_madmom else weights_digest()
    with timed("activations"):
        return recording.cached_record(Activations, "activations", key, compute)


def track_beats(recording: Recording, config: Config, given: Beats | None = None) -> Tracking:
    """The beats in seconds, with their positions in the bar, or those ``given``."""
    level, duration = recording.level, recording.info.duration
    if given is not None:
        return _checked(given, recording)
    if level.silent:
        return Tracking(Beats.none(), warnings=["the audio is silent"])
    if level.stop - level.start < _SHORTEST_AUDIO:
        return Tracking(Beats.none(), warnings=["the sound is too short to have bars"])
    tracker = config.bars.chosen_tracker
    guided = config.metre.guide_bars and not (config.bars.bpm or config.bars.beats_per_bar)  # hints hold throughout
    activations = beat_activations(recording, config)
    key = [
        config.bars.as_dict() | {"tracker": tracker},
        config.metre.as_dict() if guided else None,
        hashlib.sha256(activations.values.tobytes()).hexdigest(),
        weights_digest(),
        _REVISION,
    ]
    with timed("bars"):
        found = recording.cached("bars", key, lambda: _track(recording, activations, config, guided))
    beats = Beats(found["times"], found["positions"]).between(0, duration)
    warning = str(found["doubt"]) if len(beats.times) else "no steady beat was found"
    return Tracking(beats, tracker, [warning] if warning else [], str(found["signature"]) or None)


def hints_between(config: Config, start: float, stop: float) -> list[float]:
    """The downbeat hints that belong to the excerpt between two times, in the time of the whole recording."""
    return [time for time in config.bars.downbeats if start - _EARLY_HINT <= time < stop]


def for_excerpt(config: Config, start: float, stop: float) -> Config:
    """The settings for the excerpt between two times: its own downbeat hints, counted from its start."""
    own = tuple(round(max(0.0, time - start), 6) for time in hints_between(config, start, stop))
    return msgspec.structs.replace(config, bars=msgspec.structs.replace(config.bars, downbeats=own))


def _checked(given: Beats, recording: Recording) -> Tracking:
    duration = recording.info.duration
    if len(given.between(0, duration).downbeats) < 2 and given.downbeats[-1] > duration:
        raise InputError(f"{recording.name}: the given bars lie after its end, at {duration:.1f} s")
    late = int((given.downbeats > duration).sum())
    warnings = [f"{late} of the given downbeats lie after the end of the audio"] if late > 1 else []
    return Tracking(given, "given", [*given.warnings, *warnings])


def _audio(recording: Recording, settings: BarSettings) -> tuple[Signal, int]:
    """The samples and their rate. Only the stock trackers get the treble."""
    if settings.stock or settings.tracker == "madmom-package":
        return recording.samples, recording.rate
    return recording.halved, HALF_RATE


def _track(recording: Recording, activations: Activations, config: Config, guided: bool) -> Arrays:
    from msa_cli.bars.corrections import with_downbeats
    from msa_cli.bars.tracking import Hints, TrackedBars, track

    settings, found = config.bars, None
    samples, rate = _audio(recording, settings)
    tracking = partial(track, rate=rate, tracker=settings.chosen_tracker, stock=settings.stock)
    if guided:
        from msa_cli.bars.metre.guiding import needs_guiding, track_apart
        from msa_cli.bars.metre.stage import MetreStage

        parts = [(segment.span, segment.reading) for segment in MetreStage(recording, config.metre).segments]
        if needs_guiding(parts):
            beats = track_apart(tracking, samples, activations, rate, parts)
            found = TrackedBars(with_downbeats(beats, settings.downbeats))
    if found is None:
        hints = Hints(settings.bpm, settings.beats_per_bar, settings.downbeats)
        found = tracking(samples, activations, hints=hints, low=recording.low if rate == HALF_RATE else None)
    beat_arrays = {"times": found.beats.times, "positions": found.beats.positions}
    return beat_arrays | {"signature": np.array(found.signature), "doubt": np.array(found.doubt)}
