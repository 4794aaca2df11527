"""The first stage: which stretches of a recording are music. Each is then analysed as if it were alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from msa_cli.audio.level import sounding_span
from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.config import Config
from msa_cli.runtime.timing import timed
from msa_cli.stages import long_audio
from msa_cli.stages.beats import for_excerpt, track_beats
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.structure.content import Content, classify
from msa_cli.structure.gaps import Stretch, divide
from msa_cli.structure.texture import FRAME_RATE

_AUDIBLE_RANGE = 70  # decibels below the peak: wide enough for a quiet song beside loud applause
_PROBE = 40.0  # seconds of music that tell the length of its bars, or whether it has a pulse
_EARLY_BEAT = 0.1  # seconds by which a given beat may precede the sound


@dataclass(frozen=True, eq=False)
class Song:
    """A stretch of music as a recording of its own. The times of its hints and beats count from its start."""

    recording: Recording
    config: Config
    given: Beats | None


def find_stretches(recording: Recording, config: Config, given: Beats | None = None) -> list[Stretch]:
    """The music, noise and drones of a recording in order, with silence between them. At least one is music.

    With ``bars.stock``, as in the published methods, all of the recording is music. So it is if nothing else is.
    """
    whole = Stretch(0.0, recording.info.duration)
    if recording.level.silent:
        return [whole]
    with timed("stretches"):
        stretches = [whole] if config.bars.stock else _heard(recording, config, given)
        return [piece for stretch in stretches for piece in long_audio.shortened(recording, stretch, given)]


def songs(recording: Recording, stretches: Sequence[Stretch], config: Config, given: Beats | None) -> Iterator[Song]:
    """Each stretch of music in turn, with its share of the hints, the ``given`` beats and the sections asked for."""
    music = [stretch for stretch in stretches if stretch.is_music]
    if list(stretches) == [Stretch(0.0, recording.info.duration)]:
        yield Song(recording, config, given)
        return
    wanted = config.segmentation.sections
    counts = _shares(wanted - (len(stretches) - len(music)), music) if wanted else [None] * len(music)
    for stretch, count in zip(music, counts, strict=True):
        own = for_excerpt(config, stretch.start, stretch.stop)
        own = msgspec.structs.replace(own, segmentation=msgspec.structs.replace(own.segmentation, sections=count))
        excerpt = recording.excerpt(stretch.start, stretch.stop, last_use=stretch is music[-1])
        early = 0.0 if config.bars.stock else _EARLY_BEAT
        yield Song(excerpt, own, None if given is None else _own_beats(given, stretch, early, alone=len(music) == 1))


def _heard(recording: Recording, config: Config, given: Beats | None) -> list[Stretch]:
    """``_find``, through the cache."""

    def compute() -> Arrays:
        return {"rows": np.array([(s.start, s.stop, s.content) for s in _find(recording, config, given)])}

    key = [config.bars.as_dict(), None if given is None else given.downbeats.tolist()]
    rows = recording.cached("stretches", key, compute)["rows"].tolist()
    return [Stretch(start, stop, Content(int(content))) for start, stop, content in rows]


def _find(recording: Recording, config: Config, given: Beats | None) -> list[Stretch]:
    rate = recording.rate
    first, last = sounding_span(recording.samples, rate, _AUDIBLE_RANGE)
    first += round(rate / 100) if first < 0 else 0
    origin = first / rate
    content = classify(recording.samples[first:last], rate)

    def bar_before(time: float) -> float:
        if given is not None:
            return float(np.median(np.diff(given.downbeats)))
        start, stop = max(0.0, origin + time - _PROBE), origin + time
        downbeats = track_beats(recording.excerpt(start, stop), for_excerpt(config, start, stop)).beats.downbeats
        return float(np.median(np.diff(downbeats))) if len(downbeats) > 2 else np.inf

    def has_bars(start: float, stop: float) -> bool:
        marked = given.downbeats if given is not None else np.array(config.bars.downbeats)
        inside = np.count_nonzero((marked > origin + start + 0.5) & (marked < origin + stop - 0.5))
        return bool(inside >= (1 if given is None else 2))

    def placed(content: np.ndarray) -> list[Stretch]:
        found, end = divide(content, bar_before, has_bars), len(content) / FRAME_RATE
        return [
            replace(s, start=origin + s.start if s.start else 0.0, stop=origin + s.stop if s.stop < end else duration)
            if s.is_music
            else replace(s, start=origin + s.start, stop=origin + s.stop if s.stop < end else last / rate)
            for s in found
        ]

    duration = len(recording.samples) / rate
    stretches = placed(content)
    if any(s.content is Content.DRONE for s in stretches) and not any(_has_pulse(recording, s) for s in stretches):
        stretches = placed(np.where(content == Content.DRONE, Content.MUSIC, content))  # such music is made of drones
    if not any(stretch.is_music for stretch in stretches):
        stretches = [Stretch(0.0, duration)]
    return [trimmed(recording, stretch) if stretch.is_music else stretch for stretch in stretches]


def trimmed(recording: Recording, stretch: Stretch) -> Stretch:
    """A stretch from where it rises to within 40 dB of its own peak until it falls below that."""
    first, last = sounding_span(recording.between(stretch.start, stretch.stop), recording.rate)
    origin = max(0, round(stretch.start * recording.rate))
    start, stop = (origin + first) / recording.rate, (origin + last) / recording.rate
    return replace(stretch, start=start, stop=stop) if last > first else stretch


def _has_pulse(recording: Recording, stretch: Stretch) -> bool:
    middle = (stretch.start + stretch.stop) / 2
    probe = recording.between(max(stretch.start, middle - _PROBE), min(stretch.stop, middle + _PROBE))
    return stretch.is_music and Activations.of_onsets(probe, recording.rate).has_pulse()


def _own_beats(given: Beats, stretch: Stretch, early: float, *, alone: bool) -> Beats | None:
    """The ``given`` beats in a stretch, from its start; None if they make no bar there and it is not ``alone``."""
    own = given.between(stretch.start - early, stretch.stop)
    if len(own.downbeats) < 2:
        if not alone:
            return None
        own = given
    return Beats(own.times - stretch.start, own.positions)


def _shares(count: int, music: Sequence[Stretch]) -> list[int]:
    """Divide ``count`` sections among the stretches by their length; each gets at least one."""
    spare, reached = max(0, count - len(music)), np.cumsum([stretch.stop - stretch.start for stretch in music])
    return (1 + np.diff(np.round(spare * reached / reached[-1]), prepend=0)).astype(int).tolist()
