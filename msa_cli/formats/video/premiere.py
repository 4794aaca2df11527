"""Final Cut Pro 7's XML, which Premiere imports: a sequence of the audio or its cuts, and the sections as markers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from xml.etree import ElementTree as xml

from msa_cli.formats.exporting import Region, file_url, linked_audio, regions, xml_text
from msa_cli.formats.video.timecode import Source, Timebase, TimelineClip, read_source, sound_layout
from msa_cli.results import Result
from msa_cli.storage.text import one_line


def render(result: Result, fps: float | None = None) -> str:
    source = read_source(result.audio.path, fps)
    rate = source.timebase.rate
    marked = regions(result, rate)
    return render_cuts(result, source, [TimelineClip(0, 0, max(1, round(result.duration * rate)))], marked)


def render_cuts(result: Result, source: Source, clips: Sequence[TimelineClip], marked: Sequence[Region]) -> str:
    """A clip's ``in`` and ``out`` count from the start of its file, whose timecode is stated apart."""
    audio, tags = linked_audio(result)
    sample_rate, channels = sound_layout(audio)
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
