"""The sound of a video as a player gives it: the default stream, on the video's clock. And its timecode."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

_LEAST_DELAY = 0.05  # seconds: a codec's own delay is shorter
_LEAST_GAP = 0.25  # seconds: timestamps that jitter do so by less
_LONGEST_BROADCAST_GAP = 10.0  # seconds: in MPEG streams a longer jump is a new clock, as FFmpeg too assumes


@dataclass(frozen=True)
class TimeStamps:
    """What a file says of its place in a video editor's time."""

    picture_rate: Fraction | None = None  # frames a second; None if there is no moving picture
    timecode: str = ""  # of a camera's first frame
    since_midnight: Fraction = Fraction(0)  # seconds, from the `bext` chunk of a Broadcast WAV


def time_stamps(container: Any) -> TimeStamps:
    """Read them where editors do. A FLAC or an MP3 may have inherited such tags, but they do not count there."""
    if container.format.name == "wav":
        samples = container.metadata.get("time_reference", "")
        rate = container.streams.audio[0].codec_context.sample_rate if container.streams.audio else None
        return TimeStamps(since_midnight=Fraction(int(samples), rate)) if samples.isdecimal() and rate else TimeStamps()
    pictures = [stream for stream in container.streams.video if not is_marked(stream, "attached_pic")]
    holders = [*pictures, *container.streams.data, *([container] if pictures else [])]
    timecodes = (value for holder in holders for key, value in holder.metadata.items() if key.lower() == "timecode")
    return TimeStamps(Fraction(pictures[0].guessed_rate or 0) if pictures else None, next(timecodes, ""))


def default_audio(container: Any) -> Any:
    """The audio stream of a PyAV container that is marked as the default, or else the first."""
    streams = container.streams.audio
    return next((stream for stream in streams if is_marked(stream, "default")), streams[0])


def with_gaps(container: Any, frames: Iterator[Any]) -> Iterator[tuple[float, Any]]:
    """Each audio frame, with the seconds for which the video runs without sound before it. Audio files have no gaps."""
    import av

    if all(is_marked(stream, "attached_pic") for stream in container.streams.video):
        yield from ((0.0, frame) for frame in frames)
        return
    due = (container.start_time or 0) / av.time_base
    left = container.duration / av.time_base if container.duration else _LONGEST_BROADCAST_GAP
    least = _LEAST_DELAY
    longest = left
    for frame in frames:
        time = due if frame.time is None else frame.time
        gap = time - due if least <= time - due <= min(longest, left) else 0.0
        due = time + frame.samples / frame.sample_rate
        left -= gap
        least = _LEAST_GAP
        if container.format.name in ("mpeg", "mpegts"):
            longest = _LONGEST_BROADCAST_GAP
        yield gap, frame


def is_marked(stream: Any, mark: str) -> bool:
    return bool(stream.disposition & getattr(type(stream.disposition), mark))
