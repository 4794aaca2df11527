"""A beat file: a time and a position in the bar on each line."""

from msa_cli.results import Result, beat_positions


def render(result: Result) -> str:
    return "".join(f"{time:.3f}\t{position}\n" for time, position in beat_positions(result))
