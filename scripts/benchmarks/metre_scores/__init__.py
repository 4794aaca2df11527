"""The scores of `msa metre` on audio with known changes of metre. It needs fluidsynth and FluidR3_GM."""

from argparse import Namespace

from benchmarks.measuring import chosen


def run(arguments: Namespace) -> bool:
    from benchmarks.metre_scores.tables import TABLES

    for table in chosen(arguments, TABLES, usual=("methods", "default", "steady", "bars")):
        TABLES[table](arguments)
    return True
