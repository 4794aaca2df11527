"""Where a DJ mixes: the cues that rekordbox, Traktor and Serato all get."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from msa_cli.formats.exporting import section_name
from msa_cli.formats.figures.style import family
from msa_cli.formats.read.functions import dance_word, function_named
from msa_cli.results import SILENCE, Result, Section, without_slivers

if TYPE_CHECKING:
    from msa_cli.bars.grid import Grid

HOT_CUES = 8
VOICE = "voice"
COLOURS = {
    "intro": "green",
    "verse": "blue",
    "pre-chorus": "orange",
    "build": "orange",
    "chorus": "red",
    "drop": "red",
    "bridge": "purple",
    "breakdown": "sky",
    "instrumental": "teal",
    "outro": "yellow",
    VOICE: "pink",
}
_LETTER_COLOURS = ("cyan", "lime", "violet", "magenta")  # of sections with no function, by their labels
# From Serato's palette, for Traktor too. rekordbox has its own.
SHADES = {
    "green": "#00CC00",
    "blue": "#0044CC",
    "orange": "#CC8800",
    "red": "#CC0000",
    "purple": "#8800CC",
    "sky": "#0088CC",
    "teal": "#00CC88",
    "yellow": "#CCCC00",
    "pink": "#CC0088",
    "cyan": "#00CCCC",
    "lime": "#88CC00",
    "violet": "#4400CC",
    "magenta": "#CC00CC",
}
_PEAKS = ("chorus", "drop")
_LAST_BARS = 2  # at the end, where a hot cue would leave nothing to play
_BAR_WITHOUT_GRID = 2.0  # seconds
_SHORTEST_ENTRY = 2.0  # seconds of singing; less is an ad lib
_EARLY = 0.25  # seconds by which a sound may come before the bar line that it belongs to


@dataclass(frozen=True)
class DjCue:
    time: float  # seconds
    name: str
    colour: str
    pad: int | None = None  # of a hot cue, from 0 in playing order


def choose_cues(result: Result, grid: "Grid | None") -> list[DjCue]:
    """A cue for each section and one where the voice enters, on bar lines, the most useful first.

    The first downbeat, the first drop or chorus, the voice, the outro and the other drops and choruses come first.
    Then come changes, new material and long sections. The best ``HOT_CUES`` before the last two bars have a pad.
    """
    lines = [max(0.0, grid.time(first)) for first, _ in grid.bars if first >= 0] if grid else []
    bar = (lines[-1] - lines[0]) / (len(lines) - 1) if len(lines) > 1 else _BAR_WITHOUT_GRID
    sections = _on_bar_lines(_music_sections(result), lines, bar)
    if not sections:
        return []
    end = min(sections[-1].end, float(grid.times[-1] + grid.periods[-1])) if grid else sections[-1].end
    last_hot_cue = _line_before(end - _LAST_BARS * bar, lines, bar) - 1e-3
    ranked = dict(zip(_ranks(sections, last_hot_cue), _section_cues(sections), strict=True))
    if (entry := _voice_entry(result)) is not None:
        _add_voice(ranked, max(_line_before(entry, lines, bar), sections[0].start))
    cues = [ranked[rank] for rank in sorted(ranked)]
    hot = sorted([cue.time for cue in cues if cue.time < last_hot_cue][:HOT_CUES])
    return [replace(cue, pad=hot.index(cue.time)) if cue.time in hot else cue for cue in cues]


def _music_sections(result: Result) -> list[Section]:
    """The sections that are not silence, from where the music starts. A result with only beats has one section."""
    if not result.sections:
        return [Section(0.0, result.duration, label="start")] if result.downbeats else []
    kept = [section for section in without_slivers(result.sections) if section.label.casefold() != SILENCE]
    own = [section for section in result.sections if kept and section.label == kept[0].label]
    if own:
        kept[0] = replace(kept[0], start=own[0].start)
    return kept


def _on_bar_lines(sections: Sequence[Section], lines: Sequence[float], bar: float) -> list[Section]:
    """Move each start to the nearest bar line, and the first section's to the first downbeat.

    Of several on one line, the last is kept. A section that starts over a bar after the last line keeps its time.
    """
    placed: list[Section] = []
    for section in sections:
        start = max(0.0, section.start)
        if lines and start < lines[-1] + bar:
            later = lines if placed else [line for line in lines if line >= start - _EARLY] or lines
            start = min(later, key=lambda line: abs(line - section.start))
        if placed and start <= placed[-1].start:
            start = placed.pop().start
        placed.append(replace(section, start=start))
    return placed


def _line_before(time: float, lines: Sequence[float], bar: float) -> float:
    """The start of the bar that holds ``time``; off the grid, the time itself."""
    return next((line for line in reversed(lines) if time - bar < line <= time + _EARLY), time)


def _function(section: Section) -> str | None:
    name = section.function or section.label
    return dance_word(name) or function_named(name)


def _section_cues(sections: Sequence[Section]) -> list[DjCue]:
    letters = list(dict.fromkeys(family(s.label) for s in sections if _function(s) not in COLOURS))

    def cue(section: Section) -> DjCue:
        name = section_name(section) + ("" if section.energy is None else f" ({section.energy:.2f})")
        colour = COLOURS.get(_function(section) or "")
        colour = colour or _LETTER_COLOURS[letters.index(family(section.label)) % len(_LETTER_COLOURS)]
        return DjCue(section.start, name, colour)

    return [cue(section) for section in sections]


_Rank = tuple[float, ...]  # the lowest is the most useful
_OPENING, _FIRST_PEAK, _VOICE_ENTRY, _MIX_OUT, _LATER_PEAK, _CHANGE, _REPEAT = range(7)


def _ranks(sections: Sequence[Section], last_hot_cue: float) -> list[_Rank]:
    """Rank the sections. A DJ mixes out at the outro, or else at the last change before ``last_hot_cue``."""
    functions = [_function(section) for section in sections]
    kinds = [function or section.label for function, section in zip(functions, sections, strict=True)]
    changes = [
        n for n, section in enumerate(sections) if section.start < last_hot_cue and kinds[n - 1 : n] != [kinds[n]]
    ]
    peaks = [n for n in changes if functions[n] in _PEAKS]
    mix_out = [n for n in changes if functions[n] == "outro"][-1:] or changes[-1:]
    tiers = dict.fromkeys(changes, _CHANGE) | dict.fromkeys(peaks, _LATER_PEAK) | dict.fromkeys(mix_out, _MIX_OUT)
    tiers |= dict.fromkeys(peaks[:1], _FIRST_PEAK) | {0: _OPENING}
    return [
        (tiers.get(n, _REPEAT), kinds.index(kinds[n]) < n, round(section.start - section.end), n)
        for n, section in enumerate(sections)
    ]


def _voice_entry(result: Result) -> float | None:
    return min((start for start, end in result.vocals or () if end - start >= _SHORTEST_ENTRY), default=None)


def _add_voice(ranked: dict[_Rank, DjCue], time: float) -> None:
    """Add a cue where the voice enters. If a section's cue is already there, it gets both names."""
    rank: _Rank = (_VOICE_ENTRY,)
    if shared := next((own for own, cue in ranked.items() if cue.time == time), None):
        cue = ranked.pop(shared)
        ranked[min(rank, shared)] = replace(cue, name=f"{cue.name}, {VOICE}")
    else:
        ranked[rank] = DjCue(time, VOICE, COLOURS[VOICE])
