"""The sections that ``--from`` names."""

from pathlib import Path

from msa_cli.cli import talk
from msa_cli.results import AudioInfo, Result


def read_saved(source: Path, duration: float) -> Result:
    """A result or an annotation, with warnings if it was repaired, or does not fit audio of this ``duration``."""
    from msa_cli.formats.read.annotations import read_annotation
    from msa_cli.report.given_sections import misfits

    saved = read_annotation(source, duration=duration)
    for warning in misfits(saved, AudioInfo(None, duration)):
        talk.warn(f"{source}: {warning}")
    return saved
