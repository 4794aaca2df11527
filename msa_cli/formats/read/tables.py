"""What the columns of a table of sections mean: by its header, or else by how its numbers fit together."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from msa_cli.formats.read import typed
from msa_cli.formats.read.marks import SLACK, Mark, Repairer, is_end
from msa_cli.formats.read.rows import Row, Table, has_header, joined, read_table, roles_by_name, seconds
from msa_cli.results import Section

_ROLES = roles_by_name(
    start="start, start time, starttime, onset, onset time, begin, begin time, from, time, timestamp, t, tmin, "
    "seconds, boundary, position, début, debut, inicio, anfang, beginn, zeit, temps",
    end="end, end time, endtime, offset, offset time, stop, stop time, to, until, finish, tmax, fin, ende",
    duration="duration, dur, length, durée, dauer",
    label="label, labels, name, section, segment, part, title, text, annotation, marker, description, value",
    function="function",
    bars="bars",
    confidence="confidence",
)
_MINUTES_DOT_SECONDS = re.compile(r"([0-9]{1,2})(?:[.,]([0-5][0-9]?))?")
_SHORTEST_USUAL_PIECE = 15  # seconds
_LONGEST_USUAL_SECTION = 500  # seconds
_ADVICE = "add a header such as `start,end,label`"


def read_marks(text: str, source: str, repairer: Repairer) -> list[Mark]:
    """The rows of a table or of a typed list. ``repairer`` is told of each guess."""
    text = typed.with_times_first(text)
    if not has_header(text, _ROLES):
        text = typed.with_labels_last(text) or text
    table = read_table(text, source, _ROLES)
    if not table.rows:
        return []
    if source.upper().endswith(".CHORUS.TXT"):  # AIST: hundredths of a second; a fourth column is a change of key
        table = replace(table, unit=0.01, columns={"start": 0, "end": 1, "label": 2})
    if table.columns.keys() <= {"start"}:
        rows = [
            Row(row.line, [cell for cell in row.cells[table.columns.get("start", 0) :] if cell]) for row in table.rows
        ]
        table = _with_inferred_columns(replace(table, rows=rows), repairer)
    elif not table.columns.keys() & {"label", "function"}:
        table = _with_unnamed_label(table, repairer)
    marks = _marks(table)
    _check_unit(table, marks)
    if in_minutes := _with_minutes(table, marks, repairer):
        marks = _marks(in_minutes)
    _doubt_title(table, marks, repairer)
    return marks


def _marks(table: Table) -> list[Mark]:
    return [Mark(f"line {row.line}", _section(table, row)) for row in table.rows]


def _doubt_title(table: Table, marks: list[Mark], repairer: Repairer) -> None:
    """A title just above rows that start late may be the first row, with a slip in its time."""
    if table.titles and min(mark.section.start for mark in marks) >= 1:
        title = max(table.titles, key=lambda row: row.line)
        text = joined(title.cells, table.delimiter)[:40]
        repairer.note(f"line {title.line}", f"{text!r} is taken as a title; if it is a section, mend its time")


def _with_minutes(table: Table, marks: list[Mark], repairer: Repairer) -> Table | None:
    """The table with ``1.02`` as ``1:02``, if as seconds its sections would be too short to be sections."""
    times = _times(marks)
    if table.unit or len(times) < 3 or times[-1] > _SHORTEST_USUAL_PIECE:
        return None
    columns = [table.columns[role] for role in ("start", "end", "duration") if role in table.columns]
    cells = [cell for row in table.rows for column in columns if (cell := table.cell(row, column))]
    hundredths = [cell for cell in cells if re.fullmatch(r"[0-9]*[.,][0-9][0-9]", cell)]
    if not hundredths or not all(re.fullmatch(r"[0-9]*[.,]?[0-9]{1,2}", cell) for cell in cells):
        return None
    where, example = f"line {table.rows[0].line}", max(hundredths)
    if median(b - a for a, b in pairwise(times)) >= 1 or not all(map(_MINUTES_DOT_SECONDS.fullmatch, cells)):
        repairer.note(
            where, f"the piece lasts only {times[-1]:g} s; if times such as {example} are minutes, write m:ss"
        )
        return None

    def clock(cell: str) -> str:
        parts = _MINUTES_DOT_SECONDS.fullmatch(cell)
        return f"{parts[1]}:{parts[2] or '':0<2}" if parts else cell  # a spreadsheet shortens 0.30 to 0.3

    advice = "if they are seconds, add a header such as `start (s),end (s),label`"
    repairer.note(where, f"times such as {example} are read as minutes and seconds, {clock(example)}; {advice}")
    rows = [Row(row.line, [clock(c) if n in columns else c for n, c in enumerate(row.cells)]) for row in table.rows]
    return replace(table, rows=rows)


def _times(marks: list[Mark]) -> list[float]:
    return sorted({time for mark in marks for time in (mark.section.start, mark.section.end)})


def _section(table: Table, row: Row) -> Section:
    def text(role: str) -> str:
        # An apostrophe keeps a spreadsheet from running a cell as a formula.
        cell = table.cell(row, table.columns.get(role))
        return cell[1:] if table.delimiter in (",", ";") and re.match(r"'['\s]*[-=+@]", cell) else cell

    start = end = table.time(row, table.columns["start"])
    if text("end"):
        end = table.time(row, table.columns["end"])
    elif text("duration"):
        end = round(start + table.time(row, table.columns["duration"]), 9)
    elif _has_ends(table) and not (row is table.rows[-1] and (not text("label") or is_end(text("label")))):
        raise table.error(row, "has no end time, though other rows have")
    bars, confidence = seconds(text("bars")), seconds(text("confidence"))
    return Section(
        start,
        end,
        bars=int(bars) if bars is not None and bars.is_integer() and 0 <= bars < 1e6 else None,
        label=text("label" if "label" in table.columns else "function"),
        function=text("function") or None,
        confidence=confidence if confidence is not None and 0 <= confidence <= 1 else None,
    )


def _has_ends(table: Table) -> bool:
    """A column of ends may be empty throughout, as for REAPER's markers."""
    samples = table.rows[0], table.rows[len(table.rows) // 2], table.rows[-1]
    return any(table.cell(row, table.columns.get(role)) for row in samples for role in ("end", "duration"))


def _with_unnamed_label(table: Table, repairer: Repairer) -> Table:
    """Under a header with no name that we know for it, the label is the first column of text."""
    for column in range(max(len(row.cells) for row in table.rows)):
        cells = [table.cell(row, column) for row in table.rows]
        if column not in table.columns.values() and any(cell and seconds(cell) is None for cell in cells):
            repairer.note("the header", f"no column is named `label`; column {column + 1} is taken")
            return replace(table, columns=table.columns | {"label": column})
    return table


def _with_inferred_columns(table: Table, repairer: Repairer) -> Table:
    columns = _time_columns(table, repairer)
    first = max(columns.values()) + 1
    widths = {len(row.cells) - first for row in table.rows if len(row.cells) > first}
    rows = table.rows
    if table.delimiter and widths and (min(widths) > 1 or (table.delimiter == "\t" and max(widths) > 1)):
        wide = next(row for row in rows if len(row.cells) > first + 1)
        repairer.note(f"line {wide.line}", f"column {first + 1} is taken as the label, and later ones are passed over")
    else:
        rows = [Row(row.line, [*row.cells[:first], joined(row.cells[first:], table.delimiter)]) for row in rows]
        rows = [
            Row(new.line, old.cells) if len(old.cells) < first else new
            for old, new in zip(table.rows, rows, strict=True)
        ]
    return replace(table, rows=rows, columns=columns | {"label": first})


def _time_columns(table: Table, repairer: Repairer) -> dict[str, int]:
    rows = table.rows
    starts = [table.time(row, 0) for row in rows]
    second, third = ([seconds(table.cell(row, column)) for row in rows] for column in (1, 2))

    def leads_on(values: list[float | None], reach: Callable[[float, float], float]) -> list[bool]:
        """For each row but the last, whether its value brings it to the start of the next."""
        steps = zip(pairwise(starts), values, strict=False)
        return [value is not None and abs(reach(a, value) - b) <= 2 * SLACK for (a, b), value in steps]

    as_ends = leads_on(second, lambda _, value: value)
    if not _most([value is not None for value in second[: max(1, len(rows) - 1)]]):
        for row, fits in zip(rows, as_ends, strict=False):
            if fits and len(row.cells) > 2:
                raise table.error(row, "has an end time, though other rows have none")
        return {"start": 0}
    if table.delimiter == "," and _most([len(row.cells) > 3 and all(map(str.isdigit, row.cells[:4])) for row in rows]):
        raise table.error(rows[0], "commas seem to mark both decimals and columns; save it with semicolons or tabs")
    if _most(as_ends):
        return {"start": 0, "end": 1}
    for column, values in ((1, second), (2, third)):
        if _most(leads_on(values, lambda start, value: start + value)):
            repairer.note(
                f"line {rows[0].line}", f"column {column + 1} is read as a duration, which fits the next start"
            )
            return {"start": 0, "duration": column}
    if starts == list(range(int(starts[0]), int(starts[0]) + len(rows))) and len(rows) > 2:
        raise table.error(rows[0], f"the first column seems to number the rows; {_ADVICE}")
    counting = _most([b in (1, (a or 0) + 1) for a, b in pairwise(second)])
    if counting and len(rows) > 8 and median(b - a for a, b in pairwise(starts)) < 2:
        raise table.error(rows[0], "these are beats and their places in the bar, not sections")
    later = [value is not None and value >= start for start, value in zip(starts, second, strict=True)]
    if all(later) or (_most(later) and _most([len(row.cells) > 2 for row in rows])):
        return {"start": 0, "end": 1}
    if all(len(row.cells) <= 2 for row in rows) and not any(as_ends):
        repairer.note(f"line {rows[0].line}", "the numbers of column 2 are read as labels, as they cannot be ends")
        return {"start": 0}
    raise table.error(rows[later.index(False)], f"column 2 may be an end, a duration or a label; {_ADVICE}")


def _check_unit(table: Table, marks: list[Mark]) -> None:
    times = _times(marks)
    plain = all(table.cell(row, table.columns["start"]).isdigit() for row in table.rows)
    if (
        plain
        and not table.unit
        and len(times) > 3
        and median(b - a for a, b in pairwise(times)) > _LONGEST_USUAL_SECTION
    ):
        cause = (
            "whole numbers this large may not be seconds; name the unit in a header, as `start (ms)` or write decimals"
        )
        raise table.error(table.rows[1], cause)


def _most(facts: Sequence[bool]) -> bool:
    return 2 * sum(facts) > len(facts)
