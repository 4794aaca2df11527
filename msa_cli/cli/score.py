"""``msa score``."""

from contextlib import closing
from pathlib import Path

import click

from msa_cli._version import __version__
from msa_cli.cli import documents, options, talk
from msa_cli.cli.batching import worker_options
from msa_cli.errors import ConfigError, InputError
from msa_cli.storage.outputs import Outputs
from msa_cli.workers import Workers, in_order

_WORTH_WORKERS = 16  # pairs


@click.command("score")
@click.argument("reference", type=options.PATH)
@click.argument("estimate", type=options.PATH)
@documents.output
@documents.trim
@documents.annotator
@click.option("--quick", is_flag=True, help="Skip the slow scores: hierarchy, Rand, mutual information.")
@options.force
@worker_options
@options.verbosity
def command(
    reference: Path,
    estimate: Path,
    output: str | None,
    formats: tuple[str, ...],
    trim: bool,
    annotator: int | None,
    quick: bool,
    outputs: Outputs,
    workers: Workers,
) -> int:
    """Score an annotation against a reference with mir_eval, or a folder of them against another."""
    outlet = documents.Outlet(output, formats, "scores", outputs)
    from msa_cli.batch.finding import is_folder
    from msa_cli.evaluation import tables
    from msa_cli.evaluation.comparing import Pair, annotations_in, compare
    from msa_cli.evaluation.runs import Run, run_document
    from msa_cli.formats.write.csv_table import as_csv

    if is_folder(reference) != is_folder(estimate):
        if not (file := estimate if is_folder(reference) else reference).exists():
            raise InputError(f"{file}: No such file or directory")
        raise ConfigError("give two files or two folders, not one of each")
    if not is_folder(reference):
        outlet.spare([reference, estimate])
        measured = compare(Pair(reference, estimate, trim, not quick, annotator))
        for warning in filter(None, [*measured.warnings, measured.misfit]):
            talk.warn(warning)
        flat = measured.scores | {"trim": trim}
        outlet.write(
            flat,
            table=lambda: tables.pair_text(measured.scores, trim=trim),
            csv=lambda: as_csv([list(flat), list(flat.values())]),
        )
        return 0

    notes: list[str] = []
    references = annotations_in(reference, notes, estimates=False)
    estimates = annotations_in(estimate, notes, estimates=True)
    outlet.spare([*references.values(), *estimates.values()])
    names = [name for name in references if name in estimates]
    if not names:
        examples = f"{next(iter(references))} against {next(iter(estimates))}"
        raise InputError(f"{estimate}: no file has the name of one in {reference} ({examples})")
    protocol = {
        "version": __version__,
        "task": "structure",
        "size": len(references),
        "without_estimate": [name for name in references if name not in estimates],
        "without_labels": [name for name in estimates if name not in references],
        "trim": trim,
    }
    if len(names) < len(references):
        notes.append(f"only {len(names)} of the {len(references)} references have an estimate")
    for note in dict.fromkeys(notes):
        talk.warn(note)
    run = Run(str(estimate))
    pairs = [Pair(references[name], estimates[name], trim, not quick, annotator) for name in names]
    isolate = len(pairs) >= _WORTH_WORKERS if workers.jobs is None else workers.jobs > 1
    with closing(workers.map(compare, pairs, isolate=isolate)) as outcomes, talk.progress(len(pairs)) as advance:
        for outcome in in_order(outcomes):
            name = names[outcome.index]
            if outcome.value:
                run.measured[name] = outcome.value
            else:
                run.failed[name] = str(outcome.error)
            documents.tell(run, name, set())
            advance()
    document = run_document(run, names, protocol)
    outlet.write(document, table=lambda: tables.text(document), csv=lambda: tables.csv(document))
    return 1 if run.failed else 0
