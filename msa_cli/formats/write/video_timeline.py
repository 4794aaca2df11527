"""What the writers for video editors share: frame rates, and sections and cuts counted in video frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from msa_cli.errors import ConfigError
from msa_cli.formats.write.exporting import Region, section_name

if TYPE_CHECKING:
    from msa_cli.tasks.editing.result import Edit

USUAL_FPS = 24
_NTSC = Fraction(1000, 1001)
_RATES = sorted([*map(Fraction, (24, 25, 30, 48, 50, 60)), *(base * _NTSC for base in (24, 30, 60))])


@dataclass(frozen=True)
class TimelineClip:
    """``frames`` of the source from ``source`` on, placed at ``record`` on the timeline."""

    source: int
    record: int
    frames: int


def frame_rate(fps: float | str | None) -> Fraction:
    """The exact rate that is meant: 29.97 is 30000/1001."""
    try:
        numerator, _, denominator = str(USUAL_FPS if fps is None else fps).partition("/")
        value = float(numerator.replace(",", ".")) / float(denominator or 1)
        return next(rate for rate in _RATES if abs(rate - value) < 0.006)
    except (ValueError, ZeroDivisionError, StopIteration):
        known = ", ".join(f"{float(rate):.5g}" for rate in _RATES)
        raise ConfigError(f"fps must be one of {known}, not {fps}") from None


def timecode(frames: int, rate: Fraction) -> str:
    """``hh:mm:ss:ff`` without dropped frames: at 29.97, a second of timecode is 30 frames."""
    seconds, frame = divmod(frames, round(rate))
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}:{frame:02d}"


def clips_of(edit: "Edit", rate: Fraction) -> list[TimelineClip]:
    """The pieces of an edit in whole frames, end to end.

    What is heard at a join is the length of its jump, so that is what is rounded, unless the piece would then start
    more than a frame from its place. The beat is then kept to half a frame.
    """
    if edit.speed != 1:
        raise ConfigError("a timeline of cuts cannot hold a stretch; leave that out")
    clips: list[TimelineClip] = []
    elapsed = reached = 0.0
    for start, end in edit.pieces:
        source = nearest = round(start * rate)
        if clips:
            following = clips[-1].source + clips[-1].frames + round((start - reached) * rate)
            source = max(0, following) if abs(following - start * rate) < 1 else nearest
        record, elapsed, reached = round(elapsed * rate), elapsed + end - start, end
        clips.append(TimelineClip(source, record, round(elapsed * rate) - record))
    return [clip for clip in clips if clip.frames]


def regions_of(edit: "Edit", clips: Sequence[TimelineClip], rate: Fraction) -> list[Region]:
    """The sections that ``clips`` play, at their new places. Less than a second of one is not marked."""
    played = []
    for clip in clips:
        for section in edit.song.sections:
            first = max(round(section.start * rate) - clip.source, 0)
            last = min(round(section.end * rate) - clip.source, clip.frames)
            if last - first >= rate:
                played.append(Region(clip.record + first, clip.record + last, section_name(section)))
    return played
