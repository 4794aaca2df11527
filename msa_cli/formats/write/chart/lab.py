"""Chords in the MIREX ``.lab`` format: start, end and a label in Harte's syntax, separated by tabs."""

from msa_cli.results import Result


def render(result: Result) -> str:
    return "".join(f"{span.start:.6f}\t{span.end:.6f}\t{span.chord}\n" for span in result.chords or [])
