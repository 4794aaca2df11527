"""Scores as a LaTeX table, which needs no package."""

from collections.abc import Sequence

from msa_cli.evaluation import tables
from msa_cli.evaluation.tables import Document
from msa_cli.storage.text import one_line

_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"Δ": r"$\Delta$", "β": r"$\beta$"}
)


def evaluation_table(document: Document, *, table1: bool = False) -> str:
    """A row for each config. The caption states the protocol, and how many tracks were scored."""
    runs = tables.runs_of(document)
    rows = tables.table_1_rows(runs) if table1 else tables.summary_rows(document)
    return table(rows, [*tables.title(runs), *([] if table1 else tables.summary_notes(document))])


def table(rows: Sequence[Sequence[str]], caption: Sequence[str]) -> str:
    """``rows`` start with the headings, and have a name in their first column. ``caption`` holds sentences."""
    header, *body = (
        # The braces keep a name that starts with [ or * from being read as part of the \\ before it.
        " & ".join([f"{{{_escaped(name)}}}", *map(_number, cells)]) + r" \\"
        for name, *cells in rows
    )
    lines = [
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_escaped('. '.join(caption))}.}}",
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        *(r"\hline", header, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return one_line(text).translate(_ESCAPES)


def _number(cell: str) -> str:
    """With a true minus sign, and an asterisk that does not push the digits out of line."""
    text = _escaped(cell.strip()).replace("*", r"\rlap{*}")
    return f"$-${text[1:]}" if text.startswith("-") else text
