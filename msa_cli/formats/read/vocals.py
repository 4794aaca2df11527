"""Tables of the times at which somebody sings: a start and an end on each line."""

from pathlib import Path

from msa_cli.formats.read.rows import read_table, roles_by_name
from msa_cli.storage.text import read_text

_ROLES = roles_by_name(start="start, start time, onset, begin, from", end="end, end time, offset, stop, to")


def read_vocals(path: Path) -> list[tuple[float, float]]:
    """The sung spans in seconds, in order, with those that overlap joined. An empty file means no voice."""
    table = read_table(read_text(path), str(path), _ROLES)
    spans = []
    for row in table.rows:
        start, end = table.time(row, table.columns.get("start", 0)), table.time(row, table.columns.get("end", 1))
        if end < start:
            raise table.error(row, f"the line ends at {end:g} s, before it starts at {start:g} s")
        spans.append((start, end))
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
