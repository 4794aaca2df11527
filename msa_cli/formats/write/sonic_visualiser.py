"""A region layer for Sonic Visualiser, which takes two rising columns for start and end."""

from msa_cli.formats.write.csv_table import as_text
from msa_cli.formats.write.exporting import regions
from msa_cli.results import Result

# Its reader knows no doubled quote and takes a backslash as an escape. It also prefers | to the comma as a separator.
_SAFE = str.maketrans({'"': "”", "\\": "\\\\", "|": "¦"})


def render(result: Result) -> str:
    return "".join(
        f'{r.start / 1e6:.6f},{r.end / 1e6:.6f},"{as_text(r.name.translate(_SAFE))}"\n' for r in regions(result, 10**6)
    )
