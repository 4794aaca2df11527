"""``msa chart``."""

from pathlib import Path

import click

from msa_cli.batch.destination import Destination
from msa_cli.batch.job import AnalysisJob
from msa_cli.batch.running import Batch
from msa_cli.cli import console, options
from msa_cli.cli.batching import batch_options
from msa_cli.cli.help import Command
from msa_cli.config import Config
from msa_cli.formats.figures.style import PAPERS
from msa_cli.tasks.chart.sheet import USUAL_PAPER
from msa_cli.tasks.chart.writers import CHART_FORMATS

paper_option = click.option(
    "--paper", type=click.Choice(list(PAPERS), case_sensitive=False), help=f"For a PDF. [default: {USUAL_PAPER}]"
)


@click.command(cls=Command)
@options.output(CHART_FORMATS)
@click.option("--transpose", type=click.IntRange(-12, 12), default=0, metavar="N", help="Move it up N semitones.")
@click.option("--capo", type=click.IntRange(0, 12), default=0, metavar="FRET", help="Print the shapes for a capo.")
@paper_option
@options.saved_result("Saved or edited sections, bars and chords.")
@options.correction("chords", "--chord", "BAR=CHORD", "As in 17=C#m7 or 17.3=G/B, with its repeats. Repeatable.")
@options.analysis_settings
@batch_options
def chart(
    batch: Batch,
    output: str | None,
    formats: tuple[str, ...],
    saved: Path | None,
    config: Config,
    bars_file: Path | None,
    cache: bool,
    **look: int | str | None,
) -> int:
    """Write a chart to play from: form, key and chords.

    Each section's bars stand four to a line, and repeats are written once. `-o song.pdf` gives a page to print,
    and with several songs one book in their order. The inputs and batch options are those of `msa segment`.
    """
    from msa_cli.harmony.stage import choose_chord_network
    from msa_cli.tasks.chart.task import chart as make_chart

    destination = Destination.choose(output, formats, batch.outputs, several=batch.several, known=CHART_FORMATS)
    files = {"bars": bars_file, "sections": saved}
    job = AnalysisJob(make_chart, "chart", config, destination, files=files, arguments=look, cache=cache)
    if not batch.workers.scheduler and any(path.exists() for path in batch.inputs.audio):
        with console.download_progress() as announce:
            choose_chord_network(config.bars, announce)
    return batch.run(job, back_up=not batch.several)
