"""An edit as a timeline of cuts for a video editor, counted in video frames."""

from collections.abc import Sequence
from fractions import Fraction

from msa_cli.errors import ConfigError
from msa_cli.formats.exporting import Region, section_name
from msa_cli.formats.video import timelines
from msa_cli.formats.video.timecode import TimelineClip, read_source
from msa_cli.tasks.editing.result import Edit

_HAIR = 0.001  # seconds


def timeline(edit: Edit, name: str, fps: float | None) -> str:
    """The cuts in the format of this name, ``edl`` or ``premiere``."""
    if edit.result.audio.path is None:
        raise ConfigError("a timeline points to the audio's file, so it cannot be made from samples or from stdin")
    source = read_source(edit.result.audio.path, fps)
    clips = clips_of(edit, source.timebase.rate)
    if name == "edl":
        return timelines.edl_cuts(edit.result, source, clips)
    return timelines.premiere_cuts(edit.result, source, clips, regions_of(edit, clips, source.timebase.rate))


def clips_of(edit: Edit, rate: Fraction) -> list[TimelineClip]:
    """The pieces of an edit in whole frames, end to end.

    What is heard at a join is the length of its jump, so that is what is rounded, unless the piece would then start
    more than a frame from its place. The beat is then kept to half a frame. A section that was placed starts on
    the frame that is nearest to its time.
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
        record = round(elapsed * rate)
        if edit.at and elapsed - _HAIR <= edit.at.time < elapsed + end - start - _HAIR:
            source = max(0, round(edit.at.source * rate) - round(edit.at.time * rate) + record)
        elapsed += end - start
        reached = end
        clips.append(TimelineClip(source, record, round(elapsed * rate) - record))
    return [clip for clip in clips if clip.frames]


def regions_of(edit: Edit, clips: Sequence[TimelineClip], rate: Fraction) -> list[Region]:
    """The sections that ``clips`` play, at their new places. Less than a second of one is not marked."""
    played = []
    for clip in clips:
        for section in edit.song.sections:
            first = max(round(section.start * rate) - clip.source, 0)
            last = min(round(section.end * rate) - clip.source, clip.frames)
            if last - first >= rate:
                played.append(Region(clip.record + first, clip.record + last, section_name(section)))
    return played
