"""The first stage: which stretches of a recording are music. Each is then analysed as if it were alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise

import msgspec
import numpy as np

from msa_cli.audio.level import sounding_span
from msa_cli.bars.beats import Beats
from msa_cli.bars.stage import for_excerpt, track_beats
from msa_cli.config import Config
from msa_cli.features.onsets import has_pulse
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays
from msa_cli.storage.spool import Signal
from msa_cli.structure.stretches import long_audio
from msa_cli.structure.stretches.content import FRAME_RATE, Content, classify
from msa_cli.structure.stretches.gaps import Stretch, divide, pauses_in, split

_AUDIBLE_RANGE = 70  # decibels below the peak: wide enough for a quiet song beside loud applause
_PROBE = 40.0  # seconds of music that tell the length of its bars, or whether it has a pulse
_EARLY_BEAT = 0.1  # seconds by which a given beat may precede the sound
_REACH = 10  # seconds that a cut may move to a given downbeat


@dataclass(frozen=True, eq=False)
class IsolatedSong:
    """A stretch of music as a recording of its own. The times of its hints and beats count from its start."""

    recording: Recording
    config: Config
    given: Beats | None


def find_stretches(recording: Recording, config: Config, given: Beats | None = None) -> list[Stretch]:
    """The music, noise and drones of a recording in order, with silence between them. At least one is music.

    With ``bars.stock``, as in the published methods, or if no music is found, all of it counts as music.
    In a mix, each stretch of music is a track. By default, that is a recording of over 12 minutes with several
    unrelated tracks.
    """
    whole = Stretch(0.0, recording.info.duration)
    if recording.level.silent:
        return [whole]
    is_mix = config.audio.mix
    if is_mix is None and (config.bars.stock or whole.stop <= long_audio.LONGEST_WHOLE):
        is_mix = False
    with timed("stretches"):
        stretches = [whole] if config.bars.stock and not is_mix else _scanned(recording, config, given, is_mix)
        return [piece for stretch in stretches for piece in _shortened(recording, stretch, given)]


def songs(
    recording: Recording, stretches: Sequence[Stretch], config: Config, given: Beats | None
) -> Iterator[IsolatedSong]:
    """Each stretch of music in turn, with its share of the hints, the ``given`` beats and the sections asked for."""
    music = [stretch for stretch in stretches if stretch.is_music]
    if list(stretches) == [Stretch(0.0, recording.info.duration)]:
        yield IsolatedSong(recording, config, given)
        return
    wanted = config.segmentation.sections
    shares = _shares(wanted - (len(stretches) - len(music)), music) if wanted else [None] * len(music)
    for stretch, share in zip(music, shares, strict=True):
        own = for_excerpt(config, stretch.start, stretch.stop)
        own = msgspec.structs.replace(own, segmentation=msgspec.structs.replace(own.segmentation, sections=share))
        excerpt = recording.excerpt(stretch.start, stretch.stop, last_use=stretch is music[-1])
        early = 0.0 if config.bars.stock else _EARLY_BEAT
        beats = None if given is None else _own_beats(given, stretch, early, alone=len(music) == 1)
        yield IsolatedSong(excerpt, own, beats)


def _scanned(recording: Recording, config: Config, given: Beats | None, is_mix: bool | None) -> list[Stretch]:
    """The stretches that ``_Scan`` finds, through the cache. If ``is_mix`` is None, the sound decides."""

    def compute() -> Arrays:
        found, has_tracks = _Scan(recording, config, given).stretches(is_mix)
        rows = [(stretch.start, stretch.stop, stretch.content) for stretch in found]
        return {"rows": np.array(rows), "has_tracks": np.array(has_tracks)}

    key = [config.bars.as_dict(), None if given is None else given.downbeats.tolist(), is_mix]
    kept = recording.cached("stretches and tracks", key, compute)
    stretches = [Stretch(start, stop, Content(int(content))) for start, stop, content in kept["rows"].tolist()]
    numbers = count()
    return [replace(s, track=next(numbers)) if s.is_music and kept["has_tracks"] else s for s in stretches]


class _Scan:
    """Classifies a recording's frames. They count from its first sound, so that leading silence does not move them."""

    def __init__(self, recording: Recording, config: Config, given: Beats | None) -> None:
        self.recording, self.config, self.given, rate = recording, config, given, recording.rate
        first, last = sounding_span(recording.samples, rate, _AUDIBLE_RANGE)
        first += rate // 100 if first < 0 else 0  # the frame that the start of the file cuts
        self.origin, self.end = first / rate, last / rate
        self.content = classify(recording.samples[first:last], rate)

    def stretches(self, is_mix: bool | None) -> tuple[list[Stretch], bool]:
        """The stretches, and whether those of music are the tracks of a mix."""
        found = divide(self.content, self._bar_before, self._has_bars)
        if any(stretch.content is Content.DRONE for stretch in found) and not any(map(self._has_pulse, found)):
            self.content[self.content == Content.DRONE] = Content.MUSIC  # such music is made of drones
            found = divide(self.content, self._bar_before, self._has_bars)
        if not any(stretch.is_music for stretch in found):
            return [_trimmed(self.recording, Stretch(0.0, self.recording.info.duration))], bool(is_mix)
        if is_mix is not False:
            parts = [part for stretch in found for part in (self._tracks(stretch) if stretch.is_music else [stretch])]
            tracks = [self._samples(part.start, part.stop) for part in parts if part.is_music]
            if is_mix or long_audio.sounds_like_a_mix(tracks, self.recording.rate):
                return [self._placed(part) for part in parts], True
        return [self._placed(stretch) for stretch in found], False

    def _placed(self, stretch: Stretch) -> Stretch:
        """The stretch in the time of the recording. Music is trimmed to its own first and last sound."""
        start, stop = self.origin + stretch.start, self.origin + stretch.stop
        is_last = round(stretch.stop * FRAME_RATE) == len(self.content)
        if not stretch.is_music:
            return replace(stretch, start=start, stop=self.end if is_last else stop)
        reach = Stretch(start if stretch.start else 0.0, self.recording.info.duration if is_last else stop)
        return _trimmed(self.recording, reach)

    def _samples(self, start: float, stop: float) -> Signal:
        return self.recording.between(self.origin + start, self.origin + stop)

    def _tracks(self, music: Stretch) -> list[Stretch]:
        pauses = [time - music.start for time in pauses_in(self.content) if music.start < time < music.stop]
        changes = music.start + long_audio.track_changes(
            self._samples(music.start, music.stop), self.recording.rate, pauses
        )
        changes = _on_downbeats(self.origin + changes, self.given) - self.origin
        return split(music, np.unique(changes).tolist(), self.content)

    def _bar_before(self, time: float) -> float:
        if self.given is not None:
            return float(np.median(np.diff(self.given.downbeats)))
        start, stop = self.origin + max(0.0, time - _PROBE), self.origin + time
        tracking = track_beats(self.recording.excerpt(start, stop), for_excerpt(self.config, start, stop))
        downbeats = tracking.beats.downbeats
        return float(np.median(np.diff(downbeats))) if len(downbeats) > 2 else np.inf

    def _has_bars(self, start: float, stop: float) -> bool:
        """Whether a hint, or a whole bar of the user's own, lies well inside this span."""
        marked = (np.array(self.config.bars.downbeats) if self.given is None else self.given.downbeats) - self.origin
        inside = np.count_nonzero((marked > start + 0.5) & (marked < stop - 0.5))
        return bool(inside >= (1 if self.given is None else 2))

    def _has_pulse(self, stretch: Stretch) -> bool:
        middle = (stretch.start + stretch.stop) / 2
        probe = self._samples(max(stretch.start, middle - _PROBE), min(stretch.stop, middle + _PROBE))
        return stretch.is_music and has_pulse(probe, self.recording.rate)


def _trimmed(recording: Recording, stretch: Stretch) -> Stretch:
    """A stretch from where it rises to within 40 dB of its own peak until it falls below that."""
    first, last = sounding_span(recording.between(stretch.start, stretch.stop), recording.rate)
    origin = max(0, round(stretch.start * recording.rate))
    start, stop = (origin + first) / recording.rate, (origin + last) / recording.rate
    return replace(stretch, start=start, stop=stop) if last > first else stretch


def _own_beats(given: Beats, stretch: Stretch, early: float, *, alone: bool) -> Beats | None:
    """The ``given`` beats in a stretch, from its start; None if they make no bar there and it is not ``alone``."""
    own = given.between(stretch.start - early, stretch.stop)
    if len(own.downbeats) < 2:
        if not alone:
            return None
        own = given
    return Beats(own.times - stretch.start, own.positions)


def _shares(sections: int, music: Sequence[Stretch]) -> list[int]:
    """Divide so many ``sections`` among the stretches by their length; each gets at least one."""
    spare, reached = max(0, sections - len(music)), np.cumsum([stretch.stop - stretch.start for stretch in music])
    return (1 + np.diff(np.round(spare * reached / reached[-1]), prepend=0)).astype(int).tolist()


def _shortened(recording: Recording, stretch: Stretch, given: Beats | None) -> list[Stretch]:
    """The stretch itself, or its pieces if it is music of over 12 minutes. Cuts move to a ``given`` downbeat."""
    if not stretch.is_music or stretch.stop - stretch.start <= long_audio.LONGEST_WHOLE:
        return [stretch]
    span = [stretch.start, stretch.stop]
    cuts = recording.cached_array("breaks", span, lambda: long_audio.breaks(recording.between(*span), recording.rate))
    edges = [stretch.start, *_on_downbeats(max(0.0, stretch.start) + cuts, given).tolist(), stretch.stop]
    return [replace(stretch, start=start, stop=stop) for start, stop in pairwise(edges)]


def _on_downbeats(times: np.ndarray, given: Beats | None) -> np.ndarray:
    """Each of these times, or the ``given`` downbeat near it."""
    if given is None or not len(times):
        return times
    nearest = given.downbeats[np.abs(given.downbeats - times[:, None]).argmin(axis=1)]
    return np.where(np.abs(nearest - times) < _REACH, nearest, times)
