"""A region layer for Sonic Visualiser, which takes two rising columns for start and end."""

from msa_cli.formats.write.csv_table import as_text
from msa_cli.formats.write.exporting import regions
from msa_cli.results import Result

# Its reader knows no doubled quote and takes a backslash as an escape. It also prefers | to the comma as a separator.
_SAFE = str.maketrans({'"': "”", "\\": "\\\\", "|": "¦"})
# Version 4.5 drops a region that starts on the first sample. This is a later one at any rate from 5 kHz.
_EARLIEST = 100  # microseconds


def render(result: Result) -> str:
    return "".join(
        f'{max(r.start, _EARLIEST) / 1e6:.6f},{r.end / 1e6:.6f},"{as_text(r.name.translate(_SAFE))}"\n'
        for r in regions(result, 10**6)
        if r.end > _EARLIEST
    )
