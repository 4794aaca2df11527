"""``--fps``, for the formats of video editors."""

import click

from msa_cli.formats.video.timecode import USUAL_FPS, frame_rate


def _rate(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    return None if text is None else float(frame_rate(text))


fps_option = click.option(
    "--fps",
    callback=_rate,
    metavar="N",
    help=f"For edl and premiere: the video's frame rate, such as 29.97. [default: the source's, or {USUAL_FPS}]",
)
