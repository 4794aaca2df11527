"""The first run on a machine: download any networks that are asked for, and compile kernels in a second process."""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

from msa_cli.cli import console
from msa_cli.config import Config
from msa_cli.runtime.machine import usable_cores

_START = "import sys; sys.path[:] = sys.argv[1:]; from msa_cli.cli.warming import compile_late_kernels as run; run()"


def prepare_tracker(config: Config) -> None:
    """Start compiling. On the first use of madmom's networks, get them now, with their licence and a progress bar."""
    from msa_cli.bars.stage import madmom_networks

    _start_warming(config)
    if config.bars.chosen_tracker == "madmom":
        with console.download_progress() as announce:
            madmom_networks(config.bars, announce)


def _start_warming(config: Config) -> None:
    """Start the second process, if no audio has been analysed on this machine yet and there is a core to spare."""
    if config.segmentation.score != "learned" or usable_cores() < 2:
        return
    from msa_cli.features import spectra
    from msa_cli.runtime.machine_code import is_kept

    if not is_kept(spectra):
        with suppress(OSError):
            command = [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)]
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            atexit.register(child.wait)
            atexit.register(child.kill)


def compile_late_kernels() -> None:
    """Call the kernels that follow the beat network, on inputs of no meaning."""
    import numpy as np

    from msa_cli.bars import bar_model, grouping, levels
    from msa_cli.factorize import ntd
    from msa_cli.features.viterbi import sparse_viterbi
    from msa_cli.structure.learned import crf, labels, spans
    from msa_cli.structure.similarity import path_similarities

    similarity, starts, ends = np.eye(8), np.array([0]), np.array([1])
    labels.best_alignments(similarity, np.array([0, 8]), 4)
    spans.span_features(similarity, starts, ends, 4, np.ones(9))
    crf.posteriors(starts, ends, np.zeros(1))
    path_similarities(similarity, 2, 0)
    ntd(np.ones((32, 32, 32), np.float32), 16, max_iter=1)
    grouping.best_states(np.zeros((2, 1)), np.zeros((1, 1)), starts, np.zeros((2, 1)))
    sparse_viterbi(np.zeros((2, 2)), 1)
    levels.follow(np.ones(8), np.full(8, 4.0), 0)
    bar_model.decode_beats(np.full((8, 2), 0.1), 100, beats_per_bar=(1,))
