"""Frame rates and timecode, and those of the file that a timeline plays."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from msa_cli.errors import ConfigError, InputError

USUAL_FPS = 24
_NTSC = Fraction(1000, 1001)
_RATES = sorted([*map(Fraction, (24, 25, 30, 48, 50, 60)), *(base * _NTSC for base in (24, 30, 60))])
_DROP_FRAME_RATES = (30 * _NTSC, 60 * _NTSC)
_TIMECODE = re.compile(r"(\d\d)[:;](\d\d)[:;](\d\d)([:;.,])(\d{2,3})")  # any last mark but a colon drops frames


@dataclass(frozen=True)
class TimelineClip:
    """``frames`` of the source from ``source`` on, placed at ``record`` on the timeline."""

    source: int
    record: int
    frames: int


@dataclass(frozen=True)
class Timebase:
    """How frames are numbered. At 29.97 a second of timecode has 30 frames, so it runs slow.

    Drop-frame timecode makes up for that: it skips the first two numbers of each minute but every tenth.
    """

    rate: Fraction
    drops_frames: bool = False

    @property
    def _skipped(self) -> int:
        return round(self.rate) // 15 if self.drops_frames else 0

    def frame_at(self, seconds: int, frame: int = 0) -> int:
        """The count of frames from midnight to a timecode of so many seconds and frames."""
        minutes = seconds // 60
        return seconds * round(self.rate) + frame - self._skipped * (minutes - minutes // 10)

    def timecode(self, frames: int) -> str:
        """``hh:mm:ss:ff``, with a semicolon before the frames if it drops some."""
        tens, rest = divmod(frames, self.frame_at(600))
        short_minutes = 9 * tens + max(0, rest - self._skipped) // self.frame_at(60)
        seconds, frame = divmod(frames + self._skipped * short_minutes, round(self.rate))
        mark = ";" if self.drops_frames else ":"
        return f"{seconds // 3600 % 24:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{mark}{frame:02d}"


@dataclass(frozen=True)
class Source:
    """The file that a timeline plays, as a video editor sees it."""

    timebase: Timebase
    first_frame: int = 0  # its own timecode, in frames from midnight
    has_picture: bool = False


def frame_rate(fps: float | str) -> Fraction:
    """The exact rate that is meant: 29.97 is 30000/1001."""
    try:
        numerator, _, denominator = str(fps).partition("/")
        value = float(numerator.replace(",", ".")) / float(denominator or 1)
        return next(rate for rate in _RATES if abs(rate - value) < 0.006)
    except (ValueError, ZeroDivisionError, StopIteration):
        known = ", ".join(f"{float(rate):.5g}" for rate in _RATES)
        raise ConfigError(f"fps must be one of {known}, not {fps}") from None


def read_source(path: str | Path | None, fps: float | None) -> Source:
    """A file's timecode, at the rate ``fps``, or else at that of its picture. One that cannot be read starts at 0."""
    import av

    from msa_cli.audio import decode, video

    rate, stamps = frame_rate(USUAL_FPS if fps is None else fps), video.TimeStamps()
    unreadable = suppress(InputError, av.FFmpegError, OSError, ValueError)
    with unreadable, decode.open_media(Path(path or "")) as file, decode.open_container(file) as container:
        stamps = video.time_stamps(container)
    if fps is None and stamps.picture_rate:
        with suppress(ConfigError):
            rate = frame_rate(float(stamps.picture_rate))
    if timecode := _TIMECODE.fullmatch(stamps.timecode):
        hours, minutes, seconds, frame = map(int, timecode.group(1, 2, 3, 5))
        timebase = Timebase(rate, drops_frames=timecode[4] != ":" and rate in _DROP_FRAME_RATES)
        frame = frame * round(rate) // math.ceil(stamps.picture_rate or rate)
        first_frame = timebase.frame_at(3600 * hours + 60 * minutes + seconds, frame)
    else:
        timebase = Timebase(rate)
        first_frame = math.floor(stamps.since_midnight * rate + 0.01)  # a recorder may round a frame down to a sample
    return Source(timebase, first_frame, has_picture=stamps.picture_rate is not None)
