"""Compiled Jacobi rotations against NumPy's, and the default of `msa separate` against the DCT on the piano."""

import json
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

import msa_cli
from benchmarks.measuring import MSA, measure, print_table
from benchmarks.separation import piano, plain
from benchmarks.separation.common import overrides
from msa_cli.audio.encode import write_audio
from msa_cli.factorize.transform import jacobi, learning
from msa_cli.runtime.threads import limit_threads, serial_blas, usable_cores

_SIZE, _FRAMES, _ANGLES = 640, 785, 100


def _one_set(rotate: Callable[..., np.ndarray]) -> tuple[float, np.ndarray]:
    """The median seconds of a set, and the angles of several."""
    rng, seconds, angles = np.random.default_rng(0), [], []
    transform, x = learning.dct(_SIZE), rng.standard_normal((_SIZE, _FRAMES))
    weights = 1 / np.matmul(*learning.random_factors(_SIZE, 8, _FRAMES, rng))
    for number in range(1, 22):
        draws = jacobi.draw_set(_SIZE, _ANGLES, 1 / number, rng)
        began = time.perf_counter()
        angles.append(rotate(transform, x, weights, *draws, 1e-6))
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), np.array(angles)


def _rotations() -> bool:
    rows = []
    with serial_blas():
        peer, expected = _one_set(plain.rotate_set)
        for threads in dict.fromkeys((1, usable_cores())):
            limit_threads(threads)
            ours, angles = _one_set(jacobi.rotate_set)
            same = f"{np.sum(angles == expected)} of {angles.size}"
            rows.append([threads, f"{1000 * peer:.0f} ms", f"{1000 * ours:.1f} ms", f"{peer / ours:.1f}", 10, same])
    limit_threads(None)
    print_table(["Threads", "NumPy", "Compiled", "Times faster", "Target", "Same angles"], rows)
    return peer / ours >= 10 and bool((angles == expected).all())


def _default() -> bool:
    recording = piano.play()[0]
    with tempfile.TemporaryDirectory() as folder:
        write_audio(path := Path(folder, "piano.wav"), recording, piano.RATE, subtype="FLOAT")
        ours = measure([*MSA, "separate", path, "-o", folder])
        cost = json.loads(Path(folder, "separation.json").read_text())["cost"]
    began = time.perf_counter()
    converged = overrides(method="dct", tol=1e-10, max_iter=100_000, seconds=50)
    fixed = msa_cli.separate(recording, sample_rate=piano.RATE, overrides=converged)
    name = f"IS-NMF with the DCT: {len(fixed.cost_terms) - 1} iterations, ended by {fixed.stopped}"
    rows = [
        (name, f"{time.perf_counter() - began:.1f}", f"{fixed.cost:,.0f}", "1.00"),
        ("`msa separate`, the whole command", f"{ours.seconds:.1f}", f"{cost:,.0f}", f"{cost / fixed.cost:.2f}"),
    ]
    print_table(["The piano", "Seconds", "Cost", "Ratio"], rows)
    return ours.seconds <= 60 and cost < 0.9 * fixed.cost


def run(arguments: Namespace) -> bool:
    return all([_rotations(), _default()])
