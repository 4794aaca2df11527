"""The stage that every task starts from: the beats of a recording, tracked or given."""

from dataclasses import dataclass, field
from functools import partial

from msa_cli.bars.beats import Beats
from msa_cli.config import Config
from msa_cli.errors import InputError
from msa_cli.runtime.timing import timed
from msa_cli.stages.recording import Recording
from msa_cli.stages.trackers import Tracker, choose_tracker

_SHORTEST_AUDIO = 2.0  # seconds


@dataclass(frozen=True, eq=False)
class Tracking:
    """Beats, and how they were found. A user's own may reach past the end of the audio."""

    beats: Beats
    tracker: str | None = None  # None if none ran
    warnings: list[str] = field(default_factory=list)
    fallback: bool = False  # whether the tracker stood in for networks that could not be had

    @property
    def is_given(self) -> bool:
        return self.tracker == "given"


def track_beats(recording: Recording, config: Config, given: Beats | None = None) -> Tracking:
    """The beats in seconds, with their positions in the bar (Böck, Krebs and Widmer, 2016), or those ``given``."""
    level, duration = recording.level, recording.info.duration
    if given is not None:
        return _checked(given, recording)
    if level.silent:
        return Tracking(Beats.none(), warnings=["the audio is silent"])
    if level.stop - level.start < _SHORTEST_AUDIO:
        return Tracking(Beats.none(), warnings=["the sound is too short to have bars"])
    tracker = choose_tracker(config.bars)
    guided = config.metre.guide_bars and not (config.bars.bpm or config.bars.beats_per_bar)  # hints hold throughout
    key = [config.bars.as_dict() | {"tracker": tracker.name}, config.metre.as_dict() if guided else None]
    with timed("bars"):
        beats = recording.cached_record(Beats, "bars", key, lambda: _track(recording, tracker, config, guided))
    warnings = [tracker.fallback] if tracker.fallback else []
    if not len(beats.times):
        warnings.append("no steady beat was found")
    return Tracking(beats.between(0, duration), tracker.name, warnings, bool(tracker.fallback))


def _checked(given: Beats, recording: Recording) -> Tracking:
    duration = recording.info.duration
    if len(given.between(0, duration).downbeats) < 2 and given.downbeats[-1] > duration:
        raise InputError(f"{recording.name}: the given bars lie after its end, at {duration:.1f} s")
    late = int((given.downbeats > duration).sum())
    warnings = [f"{late} of the given downbeats lie after the end of the audio"] if late > 1 else []
    return Tracking(given, "given", warnings)


def _track(recording: Recording, tracker: Tracker, config: Config, guided: bool) -> Beats:
    from msa_cli.bars.tracking import track

    tracking = partial(
        track, rate=recording.rate, tracker=tracker.name, weights=tracker.weights, stock=config.bars.stock
    )
    if guided:
        from msa_cli.metre.guiding import needs_guiding, track_apart
        from msa_cli.stages.metre import MetreStage

        parts = [(segment.span, segment.reading) for segment in MetreStage(recording, config.metre).segments]
        if needs_guiding(parts):
            return track_apart(tracking, recording.samples, recording.rate, parts)
    return tracking(recording.samples, bpm=config.bars.bpm, beats_per_bar=config.bars.beats_per_bar)
