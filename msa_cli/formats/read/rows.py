"""Tables of times, as people save them: the delimiter, the header and the rows, but not what they mean."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from msa_cli.errors import InputError

MOST_ROWS = 200_000
LATEST_TIME = 1e6  # seconds: eleven days
_LONGEST_LINE = 10_000
_LINES_OF_TITLE = 50

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_TIME = re.compile(rf"'?\+?(-?)(?:(\d+):)??(?:(\d+):)?({_NUMBER}(?:[eE][-+]?\d{{1,3}})?)(?: ?s(?:ecs?)?)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '])\d{3}(?!\1)[.,]\d+")  # 1,290.5: only with decimals is it plain
_SPACED = re.compile(r"(\d[\d:.,]*)(?: +(\d[\d:.,]*))?(?: +(.*))?")
_IN_WORDS = re.compile(r"""(\d+)(?:m|min|['′])(\d\d?(?:\.\d+)?)(?:s|"|''|′′)?""", re.ASCII)  # 1m30s and 1'30"
_LOOK_ALIKES = str.maketrans("OoОоlI;", "000011:")  # what a slip of the finger, or a scanner, makes of a time
_TIME_LIKE = r"[-+\d.,:eE']+(?: ?s)?"
_BLANKS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u3000": " ", "\ufeff": None, "\u200b": None})
_UNITS = {"ms": 0.001, "msec": 0.001, "milliseconds": 0.001, "cs": 0.01, "min": 60.0, "minutes": 60.0}
_UNITS |= dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0)
_NOT_TIME = {"samples", "sample", "frames", "frame", "ticks"}
_FILLER = {"in", "m", "mm", "ss", "h", "hh", "section", "segment", *_UNITS, *_NOT_TIME}


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """With ``columns``, rows keep their empty cells; without, they have none, and each starts with a time."""

    source: str
    rows: list[Row]
    delimiter: str | None  # None for spaces
    columns: dict[str, int]  # the place of each role that the header names
    unit: float | None = None  # of the times, in seconds, if the header states it
    titles: list[Row] = field(default_factory=list)  # the lines that were passed over, above rows with no header

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.source}: line {row.line}: {cause}")

    def cell(self, row: Row, column: int | None) -> str:
        return row.cells[column] if column is not None and column < len(row.cells) else ""

    def time(self, row: Row, column: int) -> float:
        cell = self.cell(row, column)
        value = seconds(cell)
        if value is None:
            raise self.error(row, f"{cell[:40]!r} is not a time" if cell else f"column {column + 1} needs a time")
        value = value if ":" in cell or self.unit in (None, 1) else round(value * (self.unit or 1), 9)
        if value < 0:
            raise self.error(row, f"the time {cell} is negative")
        if value > LATEST_TIME:
            raise self.error(row, f"the time {cell} is too large to be seconds")
        return value + 0.0


def seconds(cell: str) -> float | None:
    """A number with a decimal point or comma, ``[h:]m:ss.s`` or ``1m30s``; None for anything else."""
    if len(cell) >= 40:
        return None
    if cell.isascii() and cell.replace(".", "", 1).isdigit():  # nearly every cell
        return float(cell)
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    elif in_words := _IN_WORDS.fullmatch(cell):
        cell = ":".join(in_words.groups())
    if not (match := _TIME.fullmatch(cell)):
        return None
    sign, hours, minutes, rest = match.groups()
    value = float(rest.replace(",", "."))
    if (minutes and value > 60) or (hours and int(minutes or 0) >= 60):
        return None
    value += 60 * int(minutes or 0) + 3600 * int(hours or 0)
    return -value if sign else value


def is_time(value: Any) -> bool:
    """Whether a value from JSON is a number of seconds."""
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= LATEST_TIME


def roles_by_name(**names: str) -> dict[str, str]:
    """From each role's names, between commas and the best first, to the ``roles`` of ``read_table``."""
    return {name: role for role, listed in names.items() for name in listed.split(", ")}


def read_table(text: str, source: str, roles: Mapping[str, str]) -> Table:
    """Split ``text`` into rows. ``roles`` maps the names of columns to what they hold; one must be ``"start"``.

    Titles above the rows, blank rows, comments and repeats of the header are passed over; any other row is an error.
    """
    lines = checked_lines(text, source)
    return _with_header(lines, source, roles) or _without_header(lines, source)


def has_header(text: str, roles: Mapping[str, str]) -> bool:
    """Whether a line above the data names a column of times."""
    return _header(text.split("\n", 2 * _LINES_OF_TITLE)[: 2 * _LINES_OF_TITLE], roles) is not None


def checked_lines(text: str, source: str, most: int = MOST_ROWS) -> list[str]:
    """The lines of ``text``, with plain spaces, unless they are too many or one is too long."""
    lines = text.translate(_BLANKS).split("\n", most)
    if len(lines) > most and lines[-1].strip():
        raise InputError(f"{source}: has more than {most:,} lines")
    for number, line in enumerate(lines, 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{source}: line {number}: is longer than {_LONGEST_LINE:,} characters")
    return lines


def _header(lines: list[str], roles: Mapping[str, str]) -> tuple[int, str | None, list[str]] | None:
    """The index, delimiter and names of the line above the data that names a column of times."""
    for index, line in enumerate(lines[:_LINES_OF_TITLE]):
        if _starts_with_time(line):
            break
        below = list(islice((later for later in lines[index + 1 :] if not _is_blank(later)), 3))
        for delimiter in ("\t", ";", ",", "|", None):
            if delimiter and delimiter not in line:
                continue
            bare = line if line.startswith(f"#{delimiter}") else line.lstrip("#% ")
            names = split_cells(re.sub(r"(?<=\w) (?=[(\[])", "", bare), delimiter)  # a unit belongs to its name
            columns = _columns(names, roles)
            # Spaces part the words of a title too, so there every word must name a column.
            if "start" not in columns or (delimiter is None and len(columns) < len(names)):
                continue
            delimiter = delimiter or _delimiter(below)
            start = columns["start"]
            if any(seconds("".join(split_cells(row, delimiter)[start : start + 1])) is not None for row in below):
                return index, delimiter, names
    return None


def _with_header(lines: list[str], source: str, roles: Mapping[str, str]) -> Table | None:
    if not (found := _header(lines, roles)):
        return None
    index, delimiter, names = found
    columns = _columns(names, roles)
    words = set(_words(names[columns["start"]]))
    if words & _NOT_TIME:
        raise InputError(f"{source}: line {index + 1}: times must be in seconds, not {min(words & _NOT_TIME)}")
    unit = next((_UNITS[word] for word in sorted(words) if word in _UNITS), None)
    if len(names) == 1:
        return replace(_without_header([""] * (index + 1) + lines[index + 1 :], source), unit=unit)
    table = Table(source, [], delimiter, columns, unit)
    for row in _rows(lines, delimiter, source, first=index + 1):
        commented = _is_comment(row.cells[0]) and seconds(table.cell(row, columns["start"])) is None
        if commented or _columns(row.cells, roles) == columns:
            continue
        if any(row.cells[len(names) :]):
            if columns.get("label") != len(names) - 1 or (delimiter == "," and row.cells[len(names) - 1].isdigit()):
                raise table.error(row, f"has more cells than the {len(names)} of the header")
            row.cells[len(names) - 1 :] = [joined(row.cells[len(names) - 1 :], delimiter)]
        table.rows.append(row)
    return table


def _without_header(lines: list[str], source: str) -> Table:
    numbered = _numbered_title(lines)
    if numbered:
        lines = ["" if n == numbered.line else line for n, line in enumerate(lines, 1)]
    delimiter = _delimiter(lines)
    table = Table(source, [], delimiter, {}, titles=[numbered] if numbered else [])
    rows = _rows(lines, delimiter, source)
    # A spreadsheet's empty columns on the left are no part of the table, but one row's empty cell is.
    indents = Counter(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    indent = indents.most_common(1)[0][0] if rows else 0
    width = max(Counter(sum(map(bool, row.cells)) for row in rows).most_common(1), default=(0, 0))[0]
    for row in rows:
        cells = [cell for cell in row.cells if cell]
        if _is_comment(cells[0]):
            continue
        if not any(row.cells[: indent + 1]) and len(cells) < width:
            raise table.error(row, f"column {indent + 1} needs a time")
        if seconds(cells[0]) is not None:
            table.rows.append(Row(row.line, cells))
        elif table.rows or _is_broken_row(cells, delimiter):
            raise table.error(row, f"{cells[0][:40]!r} is not a time")
        else:
            table.titles.append(Row(row.line, cells))
    return table


def _numbered_title(lines: list[str]) -> Row | None:
    """A title such as ``99 Luftballons`` or ``1999``: its number is no time, as the rows below start earlier."""
    starts = ((n, line) for n, line in enumerate(lines[: 2 * _LINES_OF_TITLE], 1) if re.match(r'[\s",;|]*\d', line))
    found = list(islice(starts, 2))
    if len(found) < 2:
        return None
    (number, first), (_, second) = found
    title = re.fullmatch(r'"?([0-9]{1,9})(?:\.? (?!\s*[\d.,:]+(?:\s|$))([^\t]*?))?"?[\s,;]*', first.strip())
    below = re.match(r"\d+(?::\d+)*(?:\.\d+)?", second.lstrip(' \t",;|'))
    time = seconds(below[0]) if below else None
    if not title or below is None or time is None:
        return None
    return (
        Row(number, [first.strip()])
        if int(title[1]) > time or (title[2] and ":" in below[0] and int(title[1]))
        else None
    )


def joined(cells: list[str], delimiter: str | None) -> str:
    """The text that an unquoted delimiter cut into ``cells``."""
    return (f"{delimiter} " if delimiter in (",", ";") else " ").join(filter(None, cells))


def _is_broken_row(cells: list[str], delimiter: str | None) -> bool:
    """Whether a line above the first time is a row with a fault, and no title."""
    first = cells[0].lower()
    if re.match(r"[-+]?\d[\d.,:]*\w?$|\d*[.,:]\d+[\s,;]|#", first) or first in ("nan", "inf", "n/a"):
        return True
    word = cells[0].split()[0]
    if len(word) > 1 and re.search(r"\d", word) and seconds(word.translate(_LOOK_ALIKES)) is not None:
        return True
    if len(cells) > 1 and delimiter and re.fullmatch(r"\S* ?\d+[.,:]\d+\S*", first):
        return True
    return len(cells) > 1 and seconds(cells[1]) is not None and (delimiter is not None or not cells[1].isdigit())


def _is_comment(cell: str) -> bool:
    """A backslash starts Audacity's frequency ranges. A spreadsheet's `#REF!` is no comment."""
    return cell == "\\" or (cell.startswith(("#", "//", "%")) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/[AV]|##+", cell))


def _starts_with_time(line: str) -> bool:
    return bool(re.match(r'[\s",;|]*\d*[.,:]\d', line))


def _is_blank(line: str) -> bool:
    """Empty cells, a rule, or the fence of a pasted block."""
    return not line.strip(' \t,;|"-=:#') or line.startswith("```")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _columns(names: list[str], roles: Mapping[str, str]) -> dict[str, int]:
    """Where two names have one role, the one that comes first in ``roles`` has it."""
    keys = []
    for name in names:
        words = _words(name)
        keys.append(" ".join(word for word in words if word not in _FILLER) or " ".join(words))
    columns: dict[str, int] = {}
    for key, role in roles.items():
        if key in keys:
            columns.setdefault(role, keys.index(key))
    return columns


def _delimiter(lines: list[str]) -> str | None:
    """What follows the time that most lines start with; None for spaces."""
    data = [line.lstrip(" \t,;|").rstrip(" ") for line in lines if re.match(r"""[\s",;|']*[-+.]?\d""", line)]
    for mark in "\t;|":
        if 2 * sum(bool(re.match(rf'"?{_TIME_LIKE}"? *[{mark}]', line)) for line in data) > len(data):
            return mark
    with_commas = [line for line in data if re.match(r""""?[-+\d.:eE']+(?: ?s)?"? *,|"[\d,:]+",""", line)]
    # Without a decimal point anywhere, `12,5` standing alone or before a space is one number.
    decimal = all(re.match(r"[\d:]+,\d+([eE][-+]?\d+)?(\s|$)", line) for line in with_commas)
    return "," if with_commas and not decimal else None


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells of one line, without their quotation marks. A ``delimiter`` of None means spaces."""
    if delimiter is None:
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:  # a quotation mark that is part of the text
        cells = [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", cell) for cell in line.split(delimiter)]
    return [cell.strip() for cell in cells]


def _rows(lines: list[str], delimiter: str | None, source: str, first: int = 0) -> list[Row]:
    """The rows that are not blank. A quoted cell of a CSV file may run over a few lines."""
    rows = []
    index = first
    while index < len(lines):
        line, start = lines[index], index
        index += 1
        if delimiter and line.count('"') % 2 and re.search(rf'(^|[{delimiter}])"', line):
            closing = next((n for n in range(index, min(index + 20, len(lines))) if lines[n].count('"') % 2), None)
            if closing is not None and not any(map(_starts_with_time, lines[index : closing + 1])):
                line, index = "\n".join(lines[start : closing + 1]), closing + 1
            elif delimiter != "\t":  # between tabs, it is part of the label
                raise InputError(f"{source}: line {index}: a quotation mark is not closed")
        cells = split_cells(line, delimiter)
        if delimiter == "\t" and cells and seconds(cells[0]) is None and (typed := _SPACED.fullmatch(cells[0])):
            cells[:1] = filter(None, typed.groups())  # a line typed with spaces, among those with tabs
        if not _is_blank(line) and any(cells):
            rows.append(Row(start + 1, cells))
    return rows
