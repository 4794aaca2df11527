"""What a user has set, put in place of what was found.

The methods have followed the hints already, on their own grids. Here they are made to hold exactly.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from msa_cli.formats.figures.images import gaps_between_bars
from msa_cli.formats.figures.style import UNLABELLED, family
from msa_cli.formats.read.edits import sealed, transposition
from msa_cli.harmony.spelling import key_between, transposed
from msa_cli.hints import (
    FIELDS,
    FOR_SECTIONS,
    Name,
    boundary_at,
    gives_way,
    laid_over,
    merged,
    on_bar_line,
    place_of,
    usual_bar,
)
from msa_cli.results import SILENCE, Analysis, AnyResult, ChordSpan, KeySpan, MixTrack, Result, Section
from msa_cli.storage.text import clock
from msa_cli.structure.learned.functions import WORDLESS
from msa_cli.structure.reporting import with_voice
from msa_cli.structure.timeline import letter

_SMALLEST_GAP = 0.1  # seconds
_SHORTEST_PHRASE = 0.6  # seconds
_ENDS = ("intro", "outro")


def with_set_sections(analysis: Analysis) -> Analysis:
    """``analysis`` with sections and phrases that agree with its hints."""
    hints = analysis.hints or {}
    if "downbeats" in hints:  # the method may still hear the old bar lines
        edges = {time for one in analysis.sections if one.label == SILENCE for time in (one.start, one.end)}
        edges |= {time for track in analysis.tracks or [] for time in (track.start, track.end)}
        analysis = _on_bar_lines(analysis, analysis, {s.start for s in analysis.sections + analysis.phrases} - edges)
    if not hints.keys() & set(FOR_SECTIONS):
        return analysis
    duration = analysis.duration
    downbeats = analysis.downbeats
    found = analysis.sections
    # A letter that has just been given says that its section repeats the others of that letter, so those keep it too.
    letters = {family(name["label"]) for name in hints.get("names", ()) if "label" in name and "within" not in name}
    alike = [{"time": (one.start + one.end) / 2, "label": one.label} for one in found if family(one.label) in letters]
    hints = merged({"names": alike}, hints)
    phrases = laid_over(analysis.phrases, [Section(**hint) for hint in hints.get("phrases", ())], duration)
    places = [(hint, place_of(hint, analysis.beats, downbeats)) for hint in hints.get("boundaries", ())]
    pinned = sorted({place for _, place in places if _SMALLEST_GAP / 2 < place < duration - _SMALLEST_GAP / 2})
    bar = usual_bar(downbeats)

    def stays(before: Section, section: Section) -> bool:
        at_silence = SILENCE in (before.label, section.label)  # where the sound starts is no matter of opinion
        return not gives_way(section.start, pinned, hints, _SMALLEST_GAP if at_silence else bar)

    starts = sorted({0.0, *pinned, *(after.start for before, after in pairwise(found) if stays(before, after))})
    names = [name for name in hints.get("names", ()) if name["time"] < duration]
    starts = _between_names(starts, names, [phrase.start for phrase in phrases] or downbeats)
    sections = _named(_relettered(_recut(found, starts, duration), names), names, analysis)
    finer = [p.start for p in phrases if min(abs(p.start - start) for start in starts) > _SHORTEST_PHRASE]
    phrases = _recut(phrases, sorted({*starts, *finer}), duration) if phrases else []
    spans = [list(span) for span in pairwise([*starts, duration])]
    given_to = [{"within": spans[bisect_right(starts, name["time"]) - 1]} for name in hints.get("names", ())]
    if given_to:
        hints = hints | {"names": [span | name for name, span in zip(hints["names"], given_to, strict=True)]}
    if places:  # a typed time becomes that of its beat
        settled = [boundary_at(place, downbeats) if "beat" in hint.get("on", "") else hint for hint, place in places]
        hints = hints | {"boundaries": settled}
    late = [
        hint["time"] for kind in ("names", "boundaries") for hint in hints.get(kind, ()) if hint["time"] > duration + 1
    ]
    warnings = [f"the audio ends at {clock(duration)}, so what is set at {clock(min(late))} is ignored"] if late else []
    return _measured(replace(analysis, hints=hints, warnings=analysis.warnings + warnings), sections, phrases)


def with_own_fields(analysis: Analysis, saved: Result) -> Analysis:
    """``analysis`` with the fields that a user has added to ``saved``. A section's go to the one at its middle."""
    sections = list(analysis.sections)
    for own in (one for one in saved.sections if one.extra and saved.task != "metre"):
        n = bisect_right(sections, max(0.0, (own.start + own.end) / 2), key=lambda section: section.start) - 1
        sections[n] = replace(sections[n], extra=sections[n].extra | own.extra)
    return replace(analysis, sections=sections, extra=saved.extra)


def with_saved_sections(analysis: Analysis, given: Result) -> Analysis:
    """The sections and phrases of ``given``, made to cover the audio. Those on its bar lines move with the bars."""
    return _on_bar_lines(analysis, given, set(given.downbeats) if given.downbeats != analysis.downbeats else set())


def _on_bar_lines(analysis: Analysis, given: Result, moving: set[float]) -> Analysis:
    """``analysis`` with the sections and phrases of ``given``, whose ``moving`` edges go to its bar lines."""

    def moved(time: float) -> float:
        return on_bar_line(time, analysis.downbeats) if time and time in moving else time

    def covering(level: Sequence[Section]) -> list[Section]:
        shifted = [replace(one, start=moved(one.start), end=moved(one.end)) for one in level]
        loses_one = any(new.end <= new.start and old.end > old.start for new, old in zip(shifted, level, strict=True))
        return _covering(level if loses_one and level is given.sections else shifted, analysis.duration)

    phrases = [phrase for phrase in covering(given.phrases) if phrase.label != UNLABELLED]
    return _measured(analysis, covering(given.sections), phrases)


def with_set_values(result: AnyResult) -> AnyResult:
    """``result``, sealed, with the ``FIELDS`` of its hints, and with their keys and chords if it has any."""
    hints = result.hints or {}
    result = replace(result, **{name: hints[name] for name in FIELDS if name in hints})
    if "tracks" in hints:
        result = replace(result, tracks=[MixTrack(**track) for track in hints["tracks"]])
    if "vocals" in hints:
        result = replace(result, sections=with_voice(result.sections, result.vocals))
    semitones = transposition(result)
    recorded = transposed(result, -semitones)
    if result.keys and "keys" in hints:
        keys = laid_over(recorded.keys or [], [KeySpan(**hint) for hint in hints["keys"]], result.duration)
        recorded = replace(recorded, keys=keys)
        result = replace(result, keys=transposed(recorded, semitones).keys)
        result = replace(result, key=key_between(result, 0, result.duration))
    if result.chords:
        own = replace(recorded, chords=[ChordSpan(**hint) for hint in hints.get("chords", ())])
        chords = laid_over(result.chords, transposed(own, semitones).chords or [], result.duration)
        result = replace(result, chords=chords)
    return sealed(result)


def _measured(analysis: Analysis, sections: list[Section], phrases: list[Section]) -> Analysis:
    """``analysis`` with these sections and phrases, whose bars and voice are measured anew."""

    def counted(section: Section) -> Section:
        if analysis.bar_edges is None:
            return section
        middles = ((analysis.bar_edges[:-1] + analysis.bar_edges[1:]) / 2)[~gaps_between_bars(analysis)]
        inside = int(np.sum((middles >= section.start) & (middles < section.end)))
        return replace(section, bars=0 if section.label == SILENCE else inside)

    sections = with_voice(list(map(counted, sections)), analysis.vocals)
    return replace(analysis, sections=sections, phrases=list(map(counted, phrases)))


def _between_names(starts: list[float], names: Sequence[Name], lines: Sequence[float]) -> list[float]:
    """``starts``, with one of ``lines`` added wherever two names that differ would share a section."""
    for field in ("label", "function"):
        named = sorted({name["time"]: name.get(field) for name in names if field in name}.items())
        for (first, one), (last, other) in pairwise(named):
            if one != other and bisect_right(starts, first) == bisect_right(starts, last):
                middle = (first + last) / 2
                cut = min((t for t in lines if first < t <= last), key=lambda t: abs(t - middle), default=middle)
                starts = sorted([*starts, cut])
    return starts


def _recut(found: Sequence[Section], starts: Sequence[float], duration: float) -> list[Section]:
    """Sections with these starts, each like the one of ``found`` that it overlaps most."""
    confidences = {section.start: section.confidence for section in found}
    sections = []
    for start, end in pairwise([*starts, duration]):
        model = max(found, key=lambda section: min(section.end, end) - max(section.start, start))
        sections.append(replace(model, start=start, end=end, confidence=confidences.get(start)))
    return sections


def _relettered(found: list[Section], names: Sequence[Name]) -> list[Section]:
    """The sections, with a free letter in place of one that the user has given to other music alone."""
    starts = [section.start for section in found]
    given = {(family(name["label"]), bisect_right(starts, name["time"]) - 1) for name in names if "label" in name}
    taken = {label for label, _ in given}
    families = [family(section.label) for section in found]
    clashing = taken.intersection(families) - {label for label, n in given if families[n] == label} - {SILENCE}
    free = (new for new in map(letter, count()) if new not in taken and new not in families)
    others = dict(zip(sorted(clashing), free, strict=False))
    labels = (section.label.replace(old, others.get(old, old)) for section, old in zip(found, families, strict=True))
    return [replace(section, label=label) for section, label in zip(found, labels, strict=True)]


def _named(found: list[Section], names: Sequence[Name], analysis: Analysis) -> list[Section]:
    """The sections with their names. A section's own name counts for more than that of a repeat."""
    sections, starts = list(found), [section.start for section in found]
    tracks = [bisect_right([track.start for track in analysis.tracks or []], (s.start + s.end) / 2) for s in found]
    places = [bisect_right(starts, name["time"]) - 1 for name in names]
    pairs = list(zip(names, places, strict=True))
    repeats = [
        (name, n)
        for name, place in pairs
        for n, section in enumerate(found)
        if name.get("repeats") and tracks[n] == tracks[place] and _follows(section, found[place], name.get("function"))
    ]
    for name, n in [*repeats, *pairs]:
        label, function = name.get("label", sections[n].label), name.get("function", sections[n].function)
        if "label" not in name and SILENCE in (label, function):
            label = function or UNLABELLED
        sections[n] = replace(sections[n], label=label, function=function)
    return sections


def _follows(section: Section, named: Section, function: str | None) -> bool:
    """Whether a section repeats the one that is given a ``function``. An intro or an outro is one by its place."""
    if SILENCE in (named.label, function) or function in _ENDS or (function in WORDLESS and section.function in _ENDS):
        return False
    is_variant = family(section.label) == family(named.label) and section.function == named.function
    return is_variant or section.label == named.label


def _covering(sections: Sequence[Section], duration: float) -> list[Section]:
    """From 0 to ``duration`` with no gap or overlap: a gap becomes a section, unless it is tiny."""
    starts: list[Section] = []
    reached = 0.0
    for section in sections:
        if section.end > section.start and section.start < duration:
            if section.start - reached > _SMALLEST_GAP:
                starts.append(Section(reached, section.start, label=UNLABELLED))
            starts.append(section if starts else replace(section, start=0.0))
            reached = section.end
    if not starts or duration - reached > _SMALLEST_GAP:
        starts.append(Section(reached, duration, label=UNLABELLED))
    ends = [*(section.start for section in starts[1:]), duration]
    return [replace(section, end=end) for section, end in zip(starts, ends, strict=True) if end > section.start]
