"""``msa convert``."""

from pathlib import Path

import click

from msa_cli.batch.inputs import Tally
from msa_cli.cli import console, options
from msa_cli.cli.chart import paper_option
from msa_cli.cli.help import Command
from msa_cli.formats import FORMATS, SERATO
from msa_cli.storage.outputs import Outputs
from msa_cli.tasks.chart.writers import SAVED_CHART_FORMATS


@click.command(cls=Command)
@click.argument("results", nargs=-1, required=True, type=options.PATH)
@options.output([*FORMATS, *SAVED_CHART_FORMATS, SERATO])
@options.offset
@options.fps
@paper_option
@click.option(
    "--audio",
    type=click.Path(path_type=Path, exists=True),
    help="For cue, premiere and DJ programs: the audio file, or a folder to look for it in.",
)
@options.force()
@options.verbosity
def convert(
    results: tuple[Path, ...],
    output: str | None,
    formats: tuple[str, ...],
    offset: float | None,
    fps: float | None,
    paper: str | None,
    audio: Path | None,
    outputs: Outputs,
) -> int:
    """Write saved results or annotations in another format.

    RESULTS are files, folders, or - for stdin. Several become one file as rekordbox, traktor, jsonl, csv, tracks
    (a row for each) or pdf, and a file each in other formats or in a folder. serato writes tagged copies of the audio.

    The JSON of `msa chart` also becomes pdf, chordpro, chart (as text) or chords (as .lab).
    """
    from msa_cli.batch import converting

    tally = Tally(console.to_stdout, console.progress)
    converting.convert(results, output, formats, outputs, tally, offset=offset, fps=fps, audio=audio, paper=paper)
    return 1 if tally.failed else 0
