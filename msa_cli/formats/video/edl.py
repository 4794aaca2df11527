"""CMX 3600 edit decision lists, for DaVinci Resolve: sections as timeline markers, or an edit as cuts."""

from collections.abc import Sequence
from dataclasses import replace

from msa_cli.errors import InputError
from msa_cli.formats.exporting import linked_audio, regions
from msa_cli.formats.video.timecode import Source, Timebase, TimelineClip, read_source, sound_layout
from msa_cli.results import Result
from msa_cli.storage.text import one_line

_FIRST_SECOND = 3600  # Resolve's timelines start at 01:00:00:00
_MOST_EVENTS = 999
_COLOURS = ("Blue", "Yellow", "Green", "Red", "Cyan")  # those that Resolve and Avid's locators both have
# By whether there is a picture, and the channels of sound. `A` is the first channel alone.
_CHANNEL_FIELDS = {(False, 1): "A", (False, 2): "AA", (True, 1): "B", (True, 2): "AA/V"}
_MORE_CHANNELS = {3: "AUD  3", 4: "AUD  3    4"}  # the format has no more than four


def render(result: Result, fps: float | None = None) -> str:
    """An event of one frame for each marker. Resolve reads the line that starts with a bar, and others the locator.

    Markers belong to the timeline, so the source's own timecode plays no part.
    """
    timebase = Timebase(read_source(result.audio.path, fps).timebase.rate)
    marked = regions(result, timebase.rate)
    names = list(dict.fromkeys(region.name for region in marked))
    events = []
    for region in marked:
        frame = timebase.frame_at(_FIRST_SECOND) + region.start
        name = region.name.replace("|", "/")
        colour = _COLOURS[names.index(region.name) % len(_COLOURS)]
        notes = [f" |C:ResolveColor{colour} |M:{name} |D:{region.end - region.start}"]
        notes.append(f"* LOC: {timebase.timecode(frame)} {colour.upper():<7} {name}")
        events.append(("001", "V", TimelineClip(frame, region.start, 1), notes))
    return _listed(result, events, timebase)


def render_cuts(result: Result, source: Source, clips: Sequence[TimelineClip]) -> str:
    """An editor finds each cut by the source's own timecode."""
    audio, _ = linked_audio(result)
    _, channels = sound_layout(audio)
    field = _CHANNEL_FIELDS[source.has_picture, min(channels, 2)]
    notes = [_MORE_CHANNELS[min(channels, 4)]] if channels > 2 else []
    notes += [f"* FROM CLIP NAME: {one_line(audio.name)}", f"* FROM CLIP: {one_line(str(audio))}"]
    clips = [replace(clip, source=source.first_frame + clip.source) for clip in clips]
    return _listed(result, [("AX", field, clip, notes) for clip in clips], source.timebase)


def _listed(result: Result, events: Sequence[tuple[str, str, TimelineClip, list[str]]], timebase: Timebase) -> str:
    """Each event has a reel, its channels, a clip and the lines that follow it."""
    if len(events) > _MOST_EVENTS:
        raise InputError(f"{result.name}: an EDL holds {_MOST_EVENTS} events, not {len(events)}; use -f premiere")
    mode = "DROP FRAME" if timebase.drops_frames else "NON-DROP FRAME"
    lines = [f"TITLE: {one_line(result.name)[:70]}", f"FCM: {mode}", ""]
    for number, (reel, channels, clip, notes) in enumerate(events, 1):
        record = timebase.frame_at(_FIRST_SECOND) + clip.record
        frames = (clip.source, clip.source + clip.frames, record, record + clip.frames)
        lines += [f"{number:03d}  {reel:<8} {channels:<5} C        {' '.join(map(timebase.timecode, frames))}"]
        lines += [*notes, ""]
    return "".join(f"{line}\r\n" for line in lines)
