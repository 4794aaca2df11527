"""Lists of sections as people type them, rewritten as rows that start with their times. Each line keeps its number."""

import re
from statistics import mode

from msa_cli.formats.read.rows import seconds, split_cells

_CLOCK = r"\d[\d:.,]*(?:[m']\d\d?(?:\.\d+)?(?:s|\"|'')?)?"
_DASH = r"(?:-|–|—|-->|->|to)"
_MARKER = re.compile(r"^ {0,3}(?:[-*•]|\d{1,3}[.)]) +(?=.*\d:\d\d)")  # of an item in a list
_BRACKETED = re.compile(rf"^ ?[(\[] ?({_CLOCK}(?: ?{_DASH} ?{_CLOCK})?) ?[)\]] ?")
_RANGE = re.compile(rf"^( ?{_CLOCK}) ?{_DASH} ?({_CLOCK})(?::| [-–—](?= \S))?(?=\s|$)(?<!\d-\d\d-\d\d)")
_BEFORE_LABEL = re.compile(rf"^( ?{_CLOCK}(?: \d[\d:.,]*)?)(?: [-–—]|(?<=:\d\d):) (?=\S)")
_TIME = r"\d+(?::\d\d?){0,2}(?:[.,]\d+)?"
_PLAIN_TIME = r"\d+(?:(?::\d\d?){1,2}(?:[.,]\d+)?|[.,]\d+)"  # "Verse 1 15.2" has no end time, but a numbered verse
_LABEL_FIRST = [  # by preference
    re.compile(rf"(?P<label>[^\d\s].*?){before}(?P<start>{first})(?:{between}(?P<end>{time}))?{after}")
    for before, first, between, time, after in (
        (
            r"(?:[\s:=@]|\s[-–—]|\.\.\.*)\s*[(\[]?",
            rf"{_PLAIN_TIME}|0(?= )",
            rf"(?: ?{_DASH} ?| +)",
            _TIME,
            r"[)\]]?\s*",
        ),
        (r"(?:[\s:=@]|\s[-–—])\s*[(\[]?", r"\d+", rf" ?{_DASH} ?", _TIME, r"[)\]]?\s*"),
    )
]
_LONGEST_TYPED_LINE = 300


def with_times_first(text: str) -> str:
    """Rewrite ``0:00 - 0:15 Intro``, ``[0:00] Intro``, ``1. 0:00: Intro`` and their like as ``0:00 0:15 Intro``."""
    lines = []
    for line in text.split("\n"):
        if len(line) <= _LONGEST_TYPED_LINE:
            line = _BRACKETED.sub(r"\1 ", _MARKER.sub("", line))
            line = _BEFORE_LABEL.sub(r"\1 ", _RANGE.sub(r"\1 \2", line))
        lines.append(line)
    return "\n".join(lines)


def with_labels_last(text: str) -> str | None:
    """Rewrite ``Intro 0:00`` or ``Intro;0;12,5`` with the times first; None unless most lines have that form."""
    lines = text.split("\n")
    filled = [line.strip() for line in lines if line.strip(" \t,;|") and not line.startswith("#")]
    starting_with_time = sum(bool(re.match(r"[\"',;|]*\.?\d[\d:.,]*(?![^\W\d]{2})", line)) for line in filled)
    if 2 * starting_with_time >= len(filled):
        return None
    for delimiter in "\t;|,":
        if rewritten := _with_first_column_moved(lines, delimiter, len(filled)):
            return rewritten
    matches = [_label_first(line) for line in lines]
    if sum(map(bool, matches)) <= starting_with_time:
        return None
    starts = {n: match["start"] for n, match in enumerate(matches) if match}
    first, second = [*starts, None][:2]
    clocks = 2 * sum(":" in start for start in starts.values()) > len(starts)
    for n, start in starts.items():
        # The number is part of a title, as in "Mambo No. 5", or of a mistyped time, as in "Verse O:15".
        late = n == first and second is not None and (seconds(start) or 0) > (seconds(starts[second]) or 0)
        if start.isdigit() and start.strip("0") and (clocks or late):
            matches[n] = None
    return "\n".join(
        "\t".join(filter(None, (match["start"], match["end"], match["label"].strip(' :"')))) if match else line
        for line, match in zip(lines, matches, strict=True)
    )


def _with_first_column_moved(lines: list[str], delimiter: str, filled: int) -> str | None:
    """The table with its labels after its one or two columns of times, if they start most of its ``filled`` lines."""
    rows = [split_cells(line.strip(delimiter + " "), delimiter) for line in lines]
    timed = [cells for cells in rows if len(cells) > 1 and seconds(cells[1]) is not None]
    if 2 * len(timed) <= filled or (delimiter == "," and all(re.search(r"\s[\d:]+$", cells[0]) for cells in timed)):
        return None  # in "Intro 12,5" the comma is a decimal one
    after = mode(3 if len(cells) > 2 and seconds(cells[2]) is not None else 2 for cells in timed)
    return "\n".join(
        "\t".join([*cells[1:after], cells[0], *cells[after:]]) if len(cells) > 1 and line[0] != "#" else line
        for line, cells in zip(lines, rows, strict=True)
    )


def _label_first(line: str) -> re.Match[str] | None:
    if len(line) > _LONGEST_TYPED_LINE or line.startswith("#"):
        return None
    return next((match for form in _LABEL_FIRST if (match := form.fullmatch(line.strip()))), None)
