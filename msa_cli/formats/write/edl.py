"""CMX 3600 edit decision lists, for DaVinci Resolve: sections as timeline markers, or an edit as cuts."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from msa_cli.errors import InputError
from msa_cli.formats.write.exporting import linked_audio, regions
from msa_cli.formats.write.video_timeline import TimelineClip, clips_of, frame_rate, timecode
from msa_cli.results import Result
from msa_cli.storage.text import one_line

if TYPE_CHECKING:
    from msa_cli.tasks.editing.result import Edit

_FIRST_SECOND = 3600  # Resolve's timelines start at 01:00:00:00
_MOST_EVENTS = 999
_COLOURS = ("Blue", "Yellow", "Green", "Red", "Cyan")  # those that Resolve and Avid's locators both have


def render(result: Result, fps: float | None = None) -> str:
    """An event of one frame for each marker. Resolve reads the line that starts with a bar, and others the locator."""
    rate, events = frame_rate(fps), []
    marked = regions(result, rate)
    names = list(dict.fromkeys(region.name for region in marked))
    for region in marked:
        frame, name = _FIRST_SECOND * round(rate) + region.start, region.name.replace("|", "/")
        colour = _COLOURS[names.index(region.name) % len(_COLOURS)]
        notes = [f" |C:ResolveColor{colour} |M:{name} |D:{region.end - region.start}"]
        notes.append(f"* LOC: {timecode(frame, rate)} {colour.upper():<7} {name}")
        events.append(("001", "V", TimelineClip(frame, region.start, 1), notes))
    return _listed(result, events, rate)


def render_cuts(edit: "Edit", fps: float | None = None) -> str:
    rate, (audio, _) = frame_rate(fps), linked_audio(edit.result)
    notes = [f"* FROM CLIP NAME: {one_line(audio.name)}", f"* FROM CLIP: {one_line(str(audio))}"]
    return _listed(edit.result, [("AX", "A", clip, notes) for clip in clips_of(edit, rate)], rate)


def _listed(result: Result, events: Sequence[tuple[str, str, TimelineClip, list[str]]], rate: Fraction) -> str:
    """Each event has a reel, a track, a clip and the lines that follow it."""
    if len(events) > _MOST_EVENTS:
        raise InputError(f"{result.name}: an EDL holds {_MOST_EVENTS} events, not {len(events)}; use -f premiere")
    lines = [f"TITLE: {one_line(result.name)[:70]}", "FCM: NON-DROP FRAME", ""]
    for number, (reel, track, clip, notes) in enumerate(events, 1):
        record = _FIRST_SECOND * round(rate) + clip.record
        frames = (clip.source, clip.source + clip.frames, record, record + clip.frames)
        lines += [f"{number:03d}  {reel:<8} {track:<5} C        {' '.join(timecode(n, rate) for n in frames)}"]
        lines += [*notes, ""]
    return "".join(f"{line}\r\n" for line in lines)
