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
from msa_cli.bars.weights import weights_digest
from msa_cli.config import Config
from msa_cli.config.schema import BarSettings
from msa_cli.errors import InputError, ModelError
from msa_cli.features.spectra import HALF_RATE
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays
from msa_cli.storage.spool import Signal

_REVISION = 4  # raise it when the tracker changes its bars; the activations then stay in the cache
_SHORTEST_AUDIO = 2.0  # seconds
_EARLY_HINT = 0.25  # seconds by which a downbeat hint may precede the first sound


@dataclass(frozen=True, eq=False)
class Tracking:
    """Beats, and how they were found. A user's own may reach past the end of the audio."""

    beats: Beats
    tracker: str | None = None  # None if none ran
    warnings: list[str] = field(default_factory=list)
    fallback: bool = False  # whether the tracker stood in for networks that could not be had
    signature: str | None = None  # of the usual bar, such as "6/8"

    @property
    def is_given(self) -> bool:
        return self.tracker == "given"


@dataclass(frozen=True, eq=False)
class Tracker:
    """A value of ``bars.tracker`` other than ``auto``, with the weights of madmom's networks if it runs them."""

    name: str
    weights: Weights = field(default_factory=dict)
    fallback: str | None = None  # why it stands in for the networks


def choose_tracker(settings: BarSettings, announce: Announce = log_notice) -> Tracker:
    """Raises ``ModelError`` if the networks cannot be had, unless the tracker is ``auto``."""
    if settings.tracker not in ("auto", "madmom"):
        return Tracker(settings.tracker)
    try:
        return Tracker("madmom", load_weights(DOWNBEATS, settings.models, announce, retry=settings.tracker != "auto"))
    except ModelError as error:
        if settings.models:
            raise
        problem = f"madmom's networks cannot be had ({error})"
    if settings.tracker == "auto":
        return Tracker("model-free", fallback=f"{problem}; the less accurate model-free tracker was used")
    raise ModelError(f"{problem}; name a local copy with --set bars.models=PATH, or use -c model-free")


def beat_activations(recording: Recording, config: Config) -> Activations:
    """What the tracker hears in each frame: the networks' probabilities, or else the onset strength."""
    tracker, settings = choose_tracker(config.bars), config.bars

    def compute() -> Activations:
        samples, rate = _heard_by(tracker, recording, config)
        if tracker.name == "madmom":
            return Activations.of_networks(samples, rate, tracker.weights, stock=settings.stock)
        return Activations.of_onsets(samples, rate)

    key = [tracker.name, settings.models, settings.stock]
    with timed("activations"):
        return recording.cached_record(Activations, "activations", key, compute)


def track_beats(
    recording: Recording, config: Config, given: Beats | None = None, activations: Activations | None = None
) -> Tracking:
    """The beats in seconds, with their positions in the bar (Böck, Krebs and Widmer, 2016), or those ``given``.

    Pass the recording's ``activations`` if they are at hand. Those of an excerpt may be sliced from the whole.
    """
    level, duration = recording.level, recording.info.duration
    if given is not None:
        return _checked(given, recording)
    if level.silent:
        return Tracking(Beats.none(), warnings=["the audio is silent"])
    if level.stop - level.start < _SHORTEST_AUDIO:
        return Tracking(Beats.none(), warnings=["the sound is too short to have bars"])
    tracker = choose_tracker(config.bars)
    guided = config.metre.guide_bars and not (config.bars.bpm or config.bars.beats_per_bar)  # hints hold throughout
    heard = activations or beat_activations(recording, config)
    key = [
        config.bars.as_dict() | {"tracker": tracker.name},
        config.metre.as_dict() if guided else None,
        hashlib.sha256(heard.values.tobytes()).hexdigest(),
        weights_digest(),
        _REVISION,
    ]
    with timed("bars"):
        found = recording.cached("bars", key, lambda: _track(recording, heard, tracker, config, guided))
    beats = Beats(found["times"], found["positions"]).between(0, duration)
    warnings = [tracker.fallback, str(found["doubt"]) if len(beats.times) else "no steady beat was found"]
    signature = str(found["signature"]) or None
    return Tracking(beats, tracker.name, list(filter(None, warnings)), bool(tracker.fallback), signature)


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


def _heard_by(tracker: Tracker, recording: Recording, config: Config) -> tuple[Signal, int]:
    """The samples and their rate. Only the stock trackers hear the treble."""
    if config.bars.stock or tracker.name == "madmom-package":
        return recording.samples, recording.rate
    return recording.halved, HALF_RATE


def _track(recording: Recording, activations: Activations, tracker: Tracker, config: Config, guided: bool) -> Arrays:
    from msa_cli.bars.corrections import with_downbeats
    from msa_cli.bars.tracking import Hints, TrackedBars, track

    settings, found = config.bars, None
    samples, rate = _heard_by(tracker, recording, config)
    tracking = partial(track, rate=rate, tracker=tracker.name, stock=settings.stock)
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
