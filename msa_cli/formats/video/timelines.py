"""Sections as markers, and edits as cuts: in a CMX 3600 EDL for Resolve, and in Final Cut Pro 7's XML for Premiere."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree as xml

from msa_cli.errors import InputError
from msa_cli.formats.exporting import Region, file_url, linked_audio, regions, xml_text
from msa_cli.formats.video.timecode import Source, Timebase, TimelineClip, read_source
from msa_cli.results import Result
from msa_cli.storage.text import one_line

_FIRST_SECOND = 3600  # Resolve's timelines start at 01:00:00:00
_MOST_EVENTS = 999
_COLOURS = ("Blue", "Yellow", "Green", "Red", "Cyan")  # those that Resolve and Avid's locators both have
# By whether there is a picture, and the channels of sound. `A` is the first channel alone.
_CHANNEL_FIELDS = {(False, 1): "A", (False, 2): "AA", (True, 1): "B", (True, 2): "AA/V"}
_MORE_CHANNELS = {3: "AUD  3", 4: "AUD  3    4"}  # the format has no more than four

_USUAL_LAYOUT = (48000, 2)  # sample rate and channels


def edl_markers(result: Result, fps: float | None = None) -> str:
    """An event of one frame for each section. Resolve reads the line that starts with ``|``, and others the locator.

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
    return _edl_text(result, events, timebase)


def edl_cuts(result: Result, source: Source, clips: Sequence[TimelineClip]) -> str:
    """An event for each clip. An editor finds the clip by the source's own timecode."""
    audio, _ = linked_audio(result)
    _, channels = _sound_layout(audio)
    field = _CHANNEL_FIELDS[source.has_picture, min(channels, 2)]
    notes = [_MORE_CHANNELS[min(channels, 4)]] if channels > 2 else []
    notes += [f"* FROM CLIP NAME: {one_line(audio.name)}", f"* FROM CLIP: {one_line(str(audio))}"]
    clips = [replace(clip, source=source.first_frame + clip.source) for clip in clips]
    return _edl_text(result, [("AX", field, clip, notes) for clip in clips], source.timebase)


def _edl_text(result: Result, events: Sequence[tuple[str, str, TimelineClip, list[str]]], timebase: Timebase) -> str:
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


def premiere_markers(result: Result, fps: float | None = None) -> str:
    """A sequence of the whole audio, with a marker for each section."""
    source = read_source(result.audio.path, fps)
    rate = source.timebase.rate
    marked = regions(result, rate)
    return premiere_cuts(result, source, [TimelineClip(0, 0, max(1, round(result.duration * rate)))], marked)


def premiere_cuts(result: Result, source: Source, clips: Sequence[TimelineClip], marked: Sequence[Region]) -> str:
    """A clip's ``in`` and ``out`` count from the start of its file, whose timecode is stated apart."""
    audio, tags = linked_audio(result)
    sample_rate, channels = _sound_layout(audio)
    rate = source.timebase.rate
    name = one_line(audio.name)
    length = max(math.ceil(result.duration * rate), *(c.source + c.frames for c in clips))

    root = xml.Element("xmeml", version="4")
    sequence = _timed(root, "sequence", rate, name=tags.title, duration=sum(clip.frames for clip in clips))
    _add_timecode(sequence, source.timebase, 0)
    media = _add(sequence, "media")
    _timed(_add(_add(media, "video"), "format"), "samplecharacteristics", rate, width=1920, height=1080)
    tracks = _add(media, "audio")
    for channel in range(channels):  # the format has a track for each; Premiere shows a stereo pair as one
        track = _add(tracks, "track")
        if channels == 2:
            track.attrib |= {"currentExplodedTrackIndex": str(channel), "totalExplodedTrackCount": "2"}
            track.set("premiereTrackType", "Stereo")
        for number, clip in enumerate(clips):
            places = {"start": clip.record, "end": clip.record + clip.frames}
            places |= {"in": clip.source, "out": clip.source + clip.frames}
            item = _timed(track, "clipitem", rate, name=name, enabled="TRUE", duration=length, **places)
            item.set("id", f"clipitem-{channel + 1}-{number + 1}")
            item.attrib |= {"premiereChannelType": "stereo"} if channels == 2 else {}
            if channel or number:
                _add(item, "file").set("id", "file-1")
            else:
                file = _timed(item, "file", rate, name=name, pathurl=file_url(audio), duration=length)
                file.set("id", "file-1")
                _add_timecode(file, source.timebase, source.first_frame)
                sound = _add(_add(file, "media"), "audio", channelcount=channels)
                _add(sound, "samplecharacteristics", samplerate=sample_rate)
            _add(item, "sourcetrack", mediatype="audio", trackindex=channel + 1)
    for region in marked:
        _add(sequence, "marker", **{"name": region.name, "comment": "", "in": region.start, "out": region.end})
    return xml_text(root, "<!DOCTYPE xmeml>\n")


def _add(parent: xml.Element, tag: str, /, **children: object) -> xml.Element:
    element = xml.SubElement(parent, tag)
    for name, value in children.items():
        xml.SubElement(element, name).text = str(value)
    return element


def _timed(parent: xml.Element, tag: str, rate: Fraction, /, **children: object) -> xml.Element:
    element = _add(parent, tag, **children)
    _add(element, "rate", timebase=round(rate), ntsc="FALSE" if rate.denominator == 1 else "TRUE")
    return element


def _add_timecode(parent: xml.Element, timebase: Timebase, frame: int) -> None:
    display = "DF" if timebase.drops_frames else "NDF"
    _timed(parent, "timecode", timebase.rate, string=timebase.timecode(frame), frame=frame, displayformat=display)


def _sound_layout(path: Path) -> tuple[int, int]:
    """The sample rate and the channels of a file; the usual ones if it cannot be read."""
    from msa_cli.audio.native import open_stream

    try:
        stream = open_stream(path)
    except InputError:
        return _USUAL_LAYOUT
    return stream.rate, stream.channels
