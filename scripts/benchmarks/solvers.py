"""The NTD solvers against nn_fac's and TensorLy's: a core of 32³, one thread, all from the same start."""

import time
from argparse import Namespace
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.measuring import print_table
from msa_cli import analyze
from msa_cli.factorize import TuckerFit, beta_divergence, ntd
from msa_cli.runtime.threads import limit_threads, serial_blas
from msa_cli.tasks.segment import demo

RANKS = (32, 32, 32)
_HALS_ITERATIONS = 30


def _tensor(arguments: Namespace) -> np.ndarray:
    path = arguments.data / "rwc-p001/tensor.npy"
    if path.exists():
        tensor = np.load(path)
    else:
        print(f"{path} is missing: using the demo song's tensor\n")
        tensor = analyze(demo.song(demo.FORM * 2), "paper", sample_rate=demo.RATE).tensor
    return np.maximum(tensor, 1e-6 * tensor.mean())


def _seconds(tensor: np.ndarray, **settings: Any) -> float:
    def once() -> float:
        began = time.perf_counter()
        ntd(tensor, RANKS, **settings)
        return time.perf_counter() - began

    return float(np.median([once() for _ in range(6)][1:]))


def _to_loss(tensor: np.ndarray, loss: float, **settings: Any) -> tuple[str, float]:
    reached = np.flatnonzero(ntd(tensor, RANKS, max_iter=300, **settings).losses <= loss)
    if not len(reached):
        return "not reached", np.inf
    return f"{reached[0] + 1} iterations", _seconds(tensor, max_iter=reached[0] + 1, **settings)


def _tensorly_hals(tensor: np.ndarray, start: TuckerFit) -> tuple[float, float]:
    from tensorly.decomposition import non_negative_tucker_hals

    init = start.core.astype(float), [factor.astype(float) for factor in start.factors]
    began = time.perf_counter()
    fit = non_negative_tucker_hals(tensor.astype(float), list(RANKS), n_iter_max=_HALS_ITERATIONS, init=init, tol=0)
    return time.perf_counter() - began, beta_divergence(tensor, fit.to_tensor(), 2)


def run(arguments: Namespace) -> bool:
    peers.install()
    tensor, rows = _tensor(arguments), []
    start = ntd(tensor, RANKS, max_iter=0)
    init = start.core, start.factors
    given = {"tensor": tensor, "core": start.core, **dict(zip("WHQ", start.factors, strict=True))}
    given = {name: array.astype(float) for name, array in given.items()} | {"ranks": np.array(RANKS)}
    limit_threads(1)
    with serial_blas():
        for beta, target in ((1, 50), (0, 25)):
            theirs = peers.call("nn_fac_ntd", beta=beta, iterations=100, **given)
            if beta == 1:
                ours = _seconds(tensor, beta=1, solver="mu", max_iter=100, init=init)
                rows.append(("`mu`, β = 1: 100 iterations, against `nn_fac`", theirs["seconds"], ours, 10))
            count, ours = _to_loss(tensor, theirs["losses"][-1], beta=beta, solver="fast", init=init)
            rows.append(
                (f"`fast`, β = {beta}: {count} to the loss of 100 of `nn_fac`", theirs["seconds"], ours, target)
            )
        theirs = peers.call("nn_fac_ntd", beta=2, iterations=_HALS_ITERATIONS, rule="hals", **given)
        model = TuckerFit(theirs["core"], tuple(theirs[name] for name in "WHQ"), theirs["losses"]).reconstruct()
        reached = {"`nn_fac`": (theirs["seconds"], beta_divergence(tensor, model, 2))}
        for peer, (seconds, loss) in (reached | {"TensorLy": _tensorly_hals(tensor, start)}).items():
            count, ours = _to_loss(tensor, loss, solver="hals", init=init)
            rows.append((f"`hals`: {count} to the loss of {_HALS_ITERATIONS} of {peer}", seconds, ours, 5))
    limit_threads(None)
    print_table(
        ["Solver", "Peer", "msa", "Times faster", "Target"],
        [(name, f"{peer:.2f} s", f"{ours:.3f} s", f"{peer / ours:.0f}", target) for name, peer, ours, target in rows],
    )
    return all(peer / ours >= target for _, peer, ours, target in rows)
