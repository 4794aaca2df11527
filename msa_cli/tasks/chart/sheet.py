"""A chart as it is laid out for a player: a heading, then each section's bars, with repeats written once."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from statistics import median

from msa_cli.errors import ConfigError
from msa_cli.formats.figures.style import PAPERS
from msa_cli.harmony.spelling import BARS_A_LINE, NO_CHORD, chord_symbol, key_at, transposed
from msa_cli.results import SILENCE, AnyResult, Result, Section
from msa_cli.storage.text import clock, one_line
from msa_cli.tasks.chart.bars import ChordBar, chord_bars, usual_signature
from msa_cli.tasks.chart.words import words_by_span

USUAL_PAPER = "a4"
_FREE_CHORDS_A_LINE = 8
_MIN_FREE_SECONDS = 4.0  # a shorter section with no bars is left out


@dataclass(frozen=True)
class ChartLine:
    bars: Sequence[ChordBar]
    opens_repeat: bool = False
    times: int = 1  # above 1, the line closes a repeat, which is played so many times in all


@dataclass(frozen=True)
class ChartPart:
    """A section, or as much of one as stays in a key."""

    label: str
    name: str  # such as "Chorus"; it may be empty
    start: float  # seconds
    span: str  # such as "bars 9-16"
    new_key: str | None = None
    remark: str | None = None  # such as "as bars 1-8", which stands for those bars
    lines: Sequence[ChartLine] = ()
    free_chords: Sequence[Sequence[str]] = ()  # in rows, where there are no bars
    free_words: Sequence[str] = ()  # the lines of the lyrics, likewise

    @property
    def title(self) -> str:
        return " ".join(filter(None, [self.label, self.name]))

    @property
    def place(self) -> str:
        return f"{clock(int(self.start))[:-3]}, {self.span}"


@dataclass(frozen=True)
class Sheet:
    title: str
    artist: str
    facts: list[str]  # key, capo, tempo and metre
    parts: list[ChartPart]
    written_key: str | None  # that of the chords as they are written, which a capo lowers
    capo: int
    key: str | None  # as it sounds
    tempo: float | None
    has_words: bool
    paper: str | None


@dataclass(frozen=True)
class _Passage:
    section: Section
    bars: list[ChordBar]
    free_words: Sequence[str] = ()


def check_paper(paper: object) -> None:
    if paper is not None and str(paper).lower() not in PAPERS:
        raise ConfigError(f"paper must be {' or '.join(PAPERS)}, not {paper!r}")


def on_paper(result: AnyResult, paper: str | None) -> AnyResult:
    """``result`` with the paper that its chart is printed on, unless that is None."""
    if paper is None:
        return result
    check_paper(paper)
    options = result.provenance.get("chart", {}) | {"paper": paper.lower()}
    return replace(result, provenance=result.provenance | {"chart": options})


def lay_out(result: Result) -> Sheet:
    """With a capo in the result's provenance, the chords are the shapes to finger."""
    options = result.provenance.get("chart", {})
    capo, transpose = options.get("capo", 0), options.get("transpose", 0)
    written = transposed(result, -capo)

    def key_name(time: float | None) -> str | None:
        sounding, shapes = (one.key if time is None else key_at(one, time) for one in (result, written))
        return sounding and one_line(f"{sounding} ({shapes} shapes)" if capo else sounding)

    facts = [f"Key: {key_name(None)}" if result.key else "No key"]
    facts += [f"capo {capo}"] if capo else []
    facts += [f"transposed by {transpose:+d}"] if transpose else []
    facts += [f"{result.tempo:.0f} BPM"] if result.tempo else []
    facts += [one_line(signature)] if (signature := usual_signature(result)) else []

    parts: list[ChartPart] = []
    played: list[Sequence[ChordBar]] = []  # the sections that are written out in full
    key = key_name(None)
    for passage, times in _without_direct_repeats(_with_words(list(_passages(written)), result)):
        section = passage.section
        bars = passage.bars
        if bars:
            part = _part_of_bars(section, bars, times, played)
            played += [] if part.remark else [bars]
        elif not (part := _free_part(written, passage)).free_chords:
            continue
        now = key_name((bars[0].start + bars[0].end) / 2 if bars else section.start)
        parts.append(replace(part, new_key=now if now != key else None))
        key = now
    return Sheet(
        title=one_line(result.audio.title or Path(result.name).stem),
        artist=one_line(result.audio.artist or ""),
        facts=facts,
        parts=parts,
        written_key=written.key,
        capo=capo,
        key=result.key,
        tempo=result.tempo,
        has_words=bool(result.lyrics),
        paper=options.get("paper"),
    )


def _passages(result: Result) -> Iterator[_Passage]:
    """Each section but silence, with the bars whose middles lie in it. A section is split where the key changes."""
    sections = result.sections or [Section(0.0, result.duration)]
    starts, owned = [section.start for section in sections], [list[ChordBar]() for _ in sections]
    for bar in chord_bars(result):
        owner = max(0, bisect_right(starts, (bar.start + bar.end) / 2) - 1)
        if sections[owner].label == SILENCE and not bar.is_tacet and len(sections) > 1:
            owner += -1 if owner else 1  # a last chord that rings on
        owned[owner].append(bar)
    for section, bars in zip(sections, owned, strict=True):
        if section.label == SILENCE:
            continue
        if not bars:
            yield _Passage(section, [])
        for n, (_, group) in enumerate(groupby(bars, lambda bar: key_at(result, (bar.start + bar.end) / 2))):
            in_key = list(group)
            yield _Passage(replace(section, start=in_key[0].start) if n else section, in_key)


def _with_words(passages: list[_Passage], result: Result) -> list[_Passage]:
    """Give each line of the lyrics to a bar, or to a passage that has no bars."""
    if not result.lyrics:
        return passages
    lengths = [bar.end - bar.start for passage in passages for bar in passage.bars]
    starts = [start for one in passages for start in [bar.start for bar in one.bars] or [one.section.start]]
    words = iter(words_by_span(result.lyrics, starts, median(lengths or [0.0])))
    return [
        replace(passage, bars=[replace(bar, words=tuple(next(words))) for bar in passage.bars])
        if passage.bars
        else replace(passage, free_words=next(words))
        for passage in passages
    ]


def _without_direct_repeats(passages: Iterable[_Passage]) -> Iterator[tuple[_Passage, int]]:
    """Merge equal sections that follow each other. Gives the first with the bars of all, and how many they are."""
    for _, group in groupby(passages, lambda one: (one.section.label, one.section.function, one.bars or one.section)):
        equal = list(group)
        yield replace(equal[0], bars=[bar for passage in equal for bar in passage.bars]), len(equal)


def _heading(section: Section, span: str) -> ChartPart:
    label, name = (one_line(text or "").strip() for text in (section.label, section.function))
    return ChartPart(
        label, "" if name.casefold() in label.casefold().split() else name.capitalize(), section.start, span
    )


def _part_of_bars(section: Section, bars: list[ChordBar], times: int, played: list[Sequence[ChordBar]]) -> ChartPart:
    """Write a section's bars. If it starts with the bars of an earlier one for half its length, refer to those."""
    part = _heading(section, _span(bars))
    if all(bar.is_tacet for bar in bars) and not any(bar.signature or bar.words for bar in bars):
        return replace(part, remark=f"{len(bars)} bar{'s' * (len(bars) > 1)} with no chord")
    model = max(played, key=lambda earlier: _shared_start(earlier, bars), default=[])
    shared = _shared_start(model, bars)
    if shared == len(bars) >= BARS_A_LINE:
        return replace(part, remark=f"as {_span(model[:shared])}")
    if times > 1 and shared >= (once := len(bars) // times) >= BARS_A_LINE:
        return replace(part, remark=f"as {_span(model[:once])}, x{times}")
    shared -= shared % BARS_A_LINE
    if shared >= max(BARS_A_LINE, len(bars) / 2) and len(_lines(bars[shared:])) < len(_lines(bars)):
        return replace(part, remark=f"as {_span(model[:shared])}, then", lines=_lines(bars[shared:]))
    return replace(part, lines=_lines(bars) if times == 1 else _repeated(bars, times))


def _shared_start(first: Sequence[ChordBar], second: Sequence[ChordBar]) -> int:
    return next(
        (n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), min(len(first), len(second))
    )


def _lines(bars: Sequence[ChordBar]) -> list[ChartLine]:
    """Four bars to a line. Up to four lines that are played again at once stand between repeat signs."""
    pickup = int(bars[0].number == 0)
    rows = [bars[n : n + BARS_A_LINE] for n in range(pickup, len(bars), BARS_A_LINE)]
    lines = [ChartLine(bars[:1])] if pickup else []
    while rows:
        size, times = max(((n, _times_played(rows, n)) for n in range(1, 5)), key=lambda way: way[0] * (way[1] - 1))
        lines += [ChartLine(rows[n], times > 1 and n == 0, times if n == size - 1 else 1) for n in range(size)]
        rows = rows[size * times :]
    return lines


def _repeated(bars: Sequence[ChordBar], times: int) -> list[ChartLine]:
    """Write a section that is played ``times`` times once, between repeat signs, unless it has repeats of its own."""
    lines = _lines(bars[: len(bars) // times])
    if any(line.times > 1 for line in lines):
        return _lines(bars)
    lines[0] = replace(lines[0], opens_repeat=True)
    lines[-1] = replace(lines[-1], times=times)
    return lines


def _times_played(rows: list[Sequence[ChordBar]], size: int) -> int:
    """How often the first ``size`` rows follow each other."""
    times = 1
    while rows[times * size : (times + 1) * size] == rows[:size]:
        times += 1
    return times


def _free_part(result: Result, passage: _Passage) -> ChartPart:
    """A section with no bars: its chords in order, and its words."""
    section = passage.section
    inside = (
        span.chord for span in result.chords or [] if min(span.end, section.end) - max(span.start, section.start) > 0.2
    )
    symbols = [chord_symbol(chord) for chord, _ in groupby(chord for chord in inside if chord != NO_CHORD)]
    if not symbols and (passage.free_words or section.end - section.start >= _MIN_FREE_SECONDS):
        symbols = [chord_symbol(NO_CHORD)]
    rows = [symbols[n : n + _FREE_CHORDS_A_LINE] for n in range(0, len(symbols), _FREE_CHORDS_A_LINE)]
    return replace(_heading(section, "no bars"), free_chords=rows, free_words=passage.free_words)


def _span(bars: Sequence[ChordBar]) -> str:
    return f"bars {bars[0].number}-{bars[-1].number}" if len(bars) > 1 else f"bar {bars[0].number}"
