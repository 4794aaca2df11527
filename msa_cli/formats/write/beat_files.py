"""A beat file: a time and a position in the bar on each line."""

from msa_cli.results import Result, beat_positions


def render(result: Result) -> str:
    """In milliseconds, unless that would move a beat."""
    beats = beat_positions(result)
    digits = 3 if all(time == round(time, 3) for time, _ in beats) else 6
    return "".join(f"{time:.{digits}f}\t{position}\n" for time, position in beats)
