"""The experiments on `msa separate`: their tables and figures. Times are CPU seconds on one thread.

synthetic: find a known transform from starts of several accuracies. race: the piano's cost against time for
the four methods. notes: how well the piano's notes are separated.
"""

from argparse import Namespace

from benchmarks.measuring import chosen


def run(arguments: Namespace) -> bool:
    from benchmarks.separation import notes, race, synthetic
    from msa_cli.runtime.threads import limit_threads, serial_blas

    experiments = {"synthetic": synthetic.run, "race": race.run, "notes": notes.run}
    limit_threads(1)
    with serial_blas():
        for name in chosen(arguments, experiments):
            experiments[name](arguments)
    return True
