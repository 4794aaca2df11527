"""The sections that ``--from`` names."""

from pathlib import Path

from msa_cli.cli import talk
from msa_cli.results import Result
from msa_cli.storage.text import clock


def read_saved(source: Path, duration: float) -> Result:
    """A result or an annotation, with warnings if it was repaired or does not fit audio of this ``duration``."""
    from msa_cli.formats.read.annotations import read_annotation

    saved = read_annotation(source, duration=duration)
    for warning in saved.warnings if saved.audio.path is None else ():
        talk.warn(f"{source}: {warning}")
    if abs((end := saved.sections[-1].end) - duration) > 1:
        talk.warn(f"{source}: its sections end at {clock(end)}, and the audio at {clock(duration)}")
    return saved
