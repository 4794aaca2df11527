"""Beat files: a time and a position in the bar on each line, or downbeat times alone."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from msa_cli import errors
from msa_cli.bars.beats import Beats
from msa_cli.errors import InputError
from msa_cli.formats.read import jams, json_result, other_systems
from msa_cli.formats.read.rows import LATEST_TIME, Table, read_table, roles_by_name, seconds
from msa_cli.results import beat_positions
from msa_cli.storage.text import clock, read_text

_LONGEST_BAR = 64  # beats
_SHORTEST_USUAL_BAR = 0.7  # seconds
_LONGEST_USUAL_BAR = 60.0
_DOUBLED = 0.35  # of the bars around it: more than a beat of 3/4, less than a bar of 2/4
_MOST_NAMED_BARS = 8
_ROLES = roles_by_name(
    start="time, times, t, start, start time, onset, timestamp, seconds, beat time, downbeat time, downbeats",
    position="position, beat position, beat bar, position bar, beat, beat number, pos, count, label, value",
    bar="bar, bar number, measure",
)
_UNKNOWN = ("", "new point", "-", "?", "x", "n/a", "none")


@dataclass(frozen=True)
class _Beat:
    where: str
    time: float
    label: str


def read_beats(path: Path, warn: Callable[[str], None] | None = None) -> Beats:
    """Read the files of madmom, Beat This!, All-In-One, Harmonix, Isophonics and RWC, JAMS, downbeats, or a result.

    ``warn`` is called for each repair; by default, repairs are logged.
    """
    source, notes = str(path), list[str]()
    text = read_text(path, note=notes.append)
    if (document := json_result.parse_annotation(text, source)) is None:
        pairs = _numbered(_from_table(read_table(text, source, _ROLES)), source, notes)
    elif jams.is_jams(document) or other_systems.is_theirs(document):
        found = jams.beats(document, source, notes) if jams.is_jams(document) else other_systems.beats(document, source)
        if all(value is None for _, _, value in found):
            raise InputError(f"{source}: has no `beat` annotation with positions in the bar")
        pairs = _numbered([_Beat(w, time, "New Point" if v is None else str(v)) for w, time, v in found], source, notes)
    else:
        pairs = beat_positions(json_result.from_document(document, source))
        if pairs and not 0 <= pairs[0][0] <= pairs[-1][0] <= LATEST_TIME:
            raise InputError(f"{source}: its beats are not times in seconds")
        pairs = [(time, min(position, 1 << 30)) for time, position in pairs]
    beats = Beats(np.array([time for time, _ in pairs]), np.array([position for _, position in pairs], np.int64))
    if len(beats.downbeats) < 2:
        raise InputError(f"{path}: needs at least two downbeats: times alone, or beats whose position is 1")
    bar = float(np.median(np.diff(beats.downbeats)))
    if bar > _LONGEST_USUAL_BAR and len(beats.downbeats) > 3:
        raise InputError(
            f"{path}: its bars would last {bar:.0f} s; times must be seconds, or name the unit: `time (ms)`"
        )
    if bar < _SHORTEST_USUAL_BAR:
        notes.append(f"its bars last only {bar:.2f} s; if these are all the beats, give each its position in the bar")
    for note in notes:
        (warn or errors.warn)(f"{path}: {note}")
    return beats


def read_given_beats(path: Path) -> Beats:
    """``read_beats`` for ``--bars``: the beats carry the warnings, with the file's name, into the result."""
    told: list[str] = []
    beats = read_beats(path, told.append)
    return replace(beats, warnings=tuple(f"the bars from {path.name}{note.removeprefix(str(path))}" for note in told))


def _from_table(table: Table) -> list[_Beat]:
    if table.source.upper().endswith(".BEAT.TXT") and _is_aist(table):
        return _from_aist(replace(table, unit=0.01))
    start = table.columns.get("start", 0)
    times = [table.time(row, start) for row in table.rows]
    column = table.columns.get("position")
    if column is None and "bar" not in table.columns:
        column = start + 1
        seconds_column = [seconds(table.cell(row, column)) for row in table.rows]
        # An Audacity label repeats its time, and a list of bars gives each one's end.
        if len(times) > 1 and (seconds_column == times or seconds_column[:-1] == times[1:]):
            column = column + 1 if seconds_column == times else None
    beats = [_Beat(f"line {r.line}", t, table.cell(r, column)) for r, t in zip(table.rows, times, strict=True)]
    if column is None and "bar" in table.columns:  # a bar starts where its number changes
        bars = [table.cell(row, table.columns["bar"]) for row in table.rows]
        place, counted = 0, []
        for beat, bar, before in zip(beats, bars, [None, *bars], strict=False):
            place = place + 1 if bar == before else 1
            counted.append(replace(beat, label=str(place)))
        return counted
    return beats


def _is_aist(table: Table) -> bool:
    return any(table.cell(row, 2) in ("384", "192") for row in table.rows)


def _from_aist(table: Table) -> list[_Beat]:
    """Hundredths of a second, twice, and a code: the highest is a downbeat's, and -1 is no beat."""
    rows = [row for row in table.rows if table.cell(row, 2) != "-1"]
    downbeat = max(seconds(table.cell(row, 2)) or 0 for row in rows)
    beats, place = [], 1
    for row in rows:
        place = 1 if seconds(table.cell(row, 2)) == downbeat else place + 1
        beats.append(_Beat(f"line {row.line}", table.time(row, 0), str(min(place, _LONGEST_BAR))))
    return beats


def _numbered(beats: list[_Beat], source: str, notes: list[str]) -> list[tuple[float, int]]:
    """The time and the position of each beat. ``notes`` gets the repairs, and the bars that look like slips."""
    kept, twice = beats[:1], []
    for before, beat in pairwise(beats):
        if (beat.time, beat.label) == (before.time, before.label):
            twice.append(beat.time)
        elif beat.time <= before.time:
            raise InputError(f"{source}: {beat.where}: the time {beat.time:g} is not later than the one before")
        else:
            kept.append(beat)
    pairs = _with_positions(kept, source, notes)
    downbeats = [time for time, position in pairs if position == 1]
    miscounted = [time for (_, before), (time, position) in pairwise(pairs) if 1 < position <= before]
    for times, fault in (
        (twice, "a beat is listed twice; it is counted once"),
        (_doubled_downbeats(pairs), "a downbeat seems doubled, which makes a very short bar; it is kept"),
        (miscounted, "a position in the bar is repeated, so a beat may be doubled or a downbeat missing"),
    ):
        if times:
            notes.append(f"{_bars_at(times, downbeats)}: {fault}")
    return pairs


def _doubled_downbeats(pairs: list[tuple[float, int]]) -> list[float]:
    """The starts of the bars of one beat among longer ones, and of those that last a fraction of their neighbours."""
    starts = [n for n, (_, position) in enumerate(pairs) if position == 1]
    counts, lengths = np.diff(starts), np.diff([pairs[n][0] for n in starts])
    counted = len(counts) > 0 and np.median(counts) > 1
    return [
        pairs[starts[bar]][0]
        for bar, length in enumerate(lengths)
        if (counts[bar] == 1 if counted else length < _DOUBLED * median(lengths[max(0, bar - 4) : bar + 5]))
    ]


def _bars_at(times: list[float], downbeats: list[float]) -> str:
    """Such as ``bars 5 (0:08.50) and 9 (0:16.50)``. Bar 1 starts at the first downbeat, and bar 0 is a pickup."""
    bars = {bisect_right(downbeats, time): time for time in reversed(times)}
    names = [f"{bar} ({clock(bars[bar])})" for bar in sorted(bars)[:_MOST_NAMED_BARS]]
    names += [f"{len(bars) - len(names)} more"] if len(bars) > len(names) else []
    return f"bar {names[0]}" if len(names) == 1 else f"bars {', '.join(names[:-1])} and {names[-1]}"


def _with_positions(beats: list[_Beat], source: str, notes: list[str]) -> list[tuple[float, int]]:
    labels = {beat.label.lower() for beat in beats}
    if len(labels) == 1 and labels <= {"", "new point", "downbeat", "bar"}:
        return [(beat.time, 1) for beat in beats]
    # Sonic Visualiser counts `bar.beat`.
    dotted = all(re.fullmatch(r"[0-9]+[.,][1-9][0-9]?", label) for label in labels)
    places: list[int | None] = []
    pickup = True
    for beat in beats:
        place = seconds(re.split("[.,]", beat.label)[1] if dotted else beat.label)
        pickup = pickup and place != 1
        if place is not None and place.is_integer() and 1 <= place <= _LONGEST_BAR:
            places.append(int(place))
        elif beat.label.lower() == "new point" or (pickup and (beat.label.lower() in _UNKNOWN or place in (0, -1))):
            places.append(None)
        else:
            found = repr(beat.label[:40]) if beat.label else "nothing"
            cause = f"the time must be followed by a position in the bar, from 1, not {found}"
            raise InputError(f"{source}: {beat.where}: {cause}")
    if len(places) > 8 and median(a == b != 1 or (a or 0) > 16 for a, b in pairwise(places)):
        raise InputError(f"{source}: its second column seems to count bars; name the columns, as `time,bar,beat`")
    if None in places:
        where = beats[places.index(None)].where
        notes.append(f"{where}: {places.count(None)} of its beats have no position; they are counted from the next")
    return list(zip((beat.time for beat in beats), _filled(places), strict=True))


def _filled(places: list[int | None]) -> list[int]:
    """Count back from the next known position as far as a downbeat. Before one, count back from the bar's length."""
    lengths = [a for a, b in pairwise(places) if a and b == 1]
    length = max(2, round(median(lengths))) if lengths else 4
    filled = list(places)
    for index in range(len(filled) - 2, -1, -1):
        following = filled[index + 1]
        if filled[index] is None and following:
            filled[index] = following - 1 or length
    for index, place in enumerate(filled):
        filled[index] = place or (filled[index - 1] or 1) % length + 1
    return filled  # type: ignore[return-value]
