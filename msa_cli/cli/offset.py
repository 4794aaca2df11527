"""``--offset``, for programs that count time from elsewhere than the first decoded sample."""

import re

import click


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"([-+]?(?:\d{1,6}\.?\d*|\.\d+)) ?(ms|s|)", text.strip().lower(), re.ASCII)
    if not match:
        raise click.BadParameter(f"{text!r} is not a time such as 26ms or -0.5s")
    number, unit = match.groups()
    if not unit and abs(float(number)) >= 1:
        raise click.BadParameter(f"say {number}ms or {number}s")
    return float(number) / (1000 if unit == "ms" else 1)


offset_option = click.option(
    "--offset",
    callback=_seconds,
    metavar="TIME",
    help="Add this to exported times, such as 26ms or -0.5s. For rekordbox and Traktor it replaces each MP3's shift.",
)
