"""``msa score``."""

from contextlib import closing
from pathlib import Path

import click

from msa_cli.batch.workers import Workers
from msa_cli.cli import documents, options, talk
from msa_cli.cli.batching import worker_options
from msa_cli.errors import ConfigError, InputError
from msa_cli.storage.outputs import Outputs


@click.command("score")
@click.argument("reference", type=options.PATH)
@click.argument("estimates", type=options.PATH, nargs=-1, required=True, metavar="ESTIMATE...")
@documents.output
@documents.trim
@documents.annotator
@click.option("--quick", is_flag=True, help="Skip the slow scores: hierarchy, Rand, mutual information.")
@options.force
@worker_options
@options.verbosity
def command(
    reference: Path,
    estimates: tuple[Path, ...],
    output: str | None,
    formats: tuple[str, ...],
    trim: bool,
    annotator: int | None,
    quick: bool,
    outputs: Outputs,
    workers: Workers,
) -> int:
    """Score an annotation against a reference, or a folder of them against another.

    Each further folder of estimates is compared with the first, track by track.
    """
    destination = documents.DocumentOutput(output, formats, "scores", outputs)
    from msa_cli.batch.finding import is_folder
    from msa_cli.evaluation import tables
    from msa_cli.evaluation.comparing import FolderScoring, score
    from msa_cli.formats.write.table import as_csv

    paths = [reference, *estimates]
    if len(paths) == 2 and not any(map(is_folder, paths)):
        destination.check(paths)
        scores = score(reference, estimates[0], trim=trim, annotator=annotator, quick=quick)
        flat = scores | {"trim": trim}
        destination.write(
            flat,
            table=lambda: tables.pair_text(scores, trim=trim),
            csv=lambda: as_csv([list(flat), list(flat.values())]),
        )
        return 0

    if files := [path for path in paths if not is_folder(path)]:
        if not files[0].exists():
            raise InputError(f"{files[0]}: No such file or directory")
        raise ConfigError("give two files or two folders, not one of each; several estimates must be folders")
    scoring = FolderScoring(reference, estimates, trim=trim, annotator=annotator, quick=quick)
    destination.check(scoring.files)
    with closing(scoring.steps(workers)) as steps, talk.progress(scoring.size) as advance:
        for _ in steps:
            advance()
    document = scoring.document()
    destination.write(document, table=lambda: tables.text(document), csv=lambda: tables.csv(document))
    return 1 if any(run.failed for run in scoring.runs) else 0
