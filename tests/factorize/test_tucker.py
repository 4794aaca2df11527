from functools import reduce

import numpy as np
import pytest
import tensorly
from hypothesis import given
from hypothesis import strategies as st

from msa_cli import ConfigError, InputError
from msa_cli.factorize import beta_divergence, gemm, ntd
from msa_cli.factorize.divergence import inner_with_log

SOLVERS = [("hals", 2)] + [(solver, beta) for solver in ("mu", "fast") for beta in (-1, 0, 0.5, 1, 1.5, 2, 3)]


def problem(shape=(6, 7, 8), ranks=(2, 3, 4), seed=0):
    rng = np.random.default_rng(seed)
    factors = [rng.random(sizes) + 0.1 for sizes in zip(shape, ranks, strict=True)]
    return rng.gamma(2, size=shape), rng.random(ranks) + 0.1, factors


def kronecker_losses(tensor, core, factors, beta, iterations):
    """Equations 6 and 8 of the paper, with every Kronecker product written out."""
    gamma = 1 / (2 - beta) if beta < 1 else 1 if beta <= 2 else 1 / (beta - 1)

    def update(u, v, m):
        return np.maximum(u * (((u @ v) ** (beta - 2) * m) @ v.T / ((u @ v) ** (beta - 1) @ v.T)) ** gamma, 1e-12)

    factors, losses = list(factors), []
    for _ in range(iterations):
        for mode in range(tensor.ndim):
            others = reduce(np.kron, factors[:mode] + factors[mode + 1 :])
            factors[mode] = update(factors[mode], tensorly.unfold(core, mode) @ others.T, tensorly.unfold(tensor, mode))
        whole = reduce(np.kron, factors)
        core = update(core.reshape(1, -1), whole.T, tensor.reshape(1, -1)).reshape(core.shape)
        losses.append(beta_divergence(tensor.ravel(), whole @ core.ravel(), beta))
    return losses


def test_divergence_has_the_values_of_its_definition():
    assert beta_divergence([2.0], [1.0], 0) == pytest.approx(1 - np.log(2))
    assert beta_divergence([2.0, 0.0], [1.0, 3.0], 1) == pytest.approx(2 * np.log(2) + 2)
    assert beta_divergence([3.0], [1.0], 2) == 2
    for beta in (0, 1, 2):
        assert beta_divergence([3.0], [2.0], beta + 1e-6) == pytest.approx(beta_divergence([3.0], [2.0], beta), 1e-5)


@pytest.mark.parametrize("beta", [-0.5, 0, 0.5, 1, 2, 3])
@pytest.mark.parametrize("shape, ranks", [((6, 7), (2, 3)), ((6, 7, 8), (2, 3, 4)), ((3, 4, 5, 6), (2, 1, 3, 2))])
def test_mu_is_the_kronecker_form(beta, shape, ranks):
    tensor, core, factors = problem(shape, ranks)
    fit = ntd(tensor, ranks, beta=beta, solver="mu", max_iter=12, init=(core, factors))
    np.testing.assert_allclose(fit.losses, kronecker_losses(tensor, core, factors, beta, 12), rtol=1e-9)


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_mu_is_nn_fac(peers, shared, beta):
    tensor = np.maximum(np.load(shared / "rwc-p001/tensor.npy").astype(float), 1e-6)
    start = ntd(tensor, 32, max_iter=0)
    factors = dict(zip("WHQ", start.factors, strict=True))
    theirs = peers.call(
        "nn_fac_ntd", tensor=tensor, ranks=[32] * 3, beta=beta, iterations=15, core=start.core, **factors
    )
    ours = ntd(tensor, 32, beta=beta, solver="mu", max_iter=15, init=(start.core, start.factors))
    np.testing.assert_allclose(ours.losses, theirs["losses"], rtol=1e-9)


@pytest.mark.parametrize("solver, beta", SOLVERS)
@pytest.mark.parametrize("sparsity", [{}, {"core_sparsity": 0.5}, {"q_sparsity": 0.5}])
@pytest.mark.parametrize("shape", [(9, 8), (6, 7, 8), (4, 5, 3, 6)])
def test_loss_never_rises(solver, beta, sparsity, shape):
    tensor = np.random.default_rng(1).gamma(1, size=shape)
    fit = ntd(tensor, 3, beta=beta, solver=solver, max_iter=60, init="random", **sparsity)
    assert len(fit.losses) == 60
    assert (np.diff(fit.losses) <= 1e-10 * fit.losses[:-1]).all()
    assert fit.losses[-1] < fit.losses[0]
    if not sparsity:
        model = tensorly.tucker_to_tensor((fit.core, list(fit.factors)))
        assert fit.losses[-1] == pytest.approx(beta_divergence(tensor, model, beta))


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_fast_ends_no_worse_and_float32_agrees(shared, beta):
    tensor = np.load(shared / "rwc-p001/tensor.npy")[..., :41]
    plain = ntd(tensor, 16, beta=beta, solver="mu", max_iter=40)
    assert plain.core.dtype == np.float32
    assert ntd(tensor, 16, beta=beta, max_iter=40).losses[-1] < plain.losses[-1]
    exact = ntd(tensor, 16, beta=beta, solver="mu", max_iter=40, dtype=np.float64)
    np.testing.assert_allclose(plain.losses, exact.losses, rtol=1e-4)


@pytest.mark.parametrize("solver", ["fast", "hals"])
def test_planted_model_is_recovered(solver):
    _, core, factors = problem()
    tensor = tensorly.tucker_to_tensor((core, factors))
    np.testing.assert_allclose(ntd(tensor, core.shape, solver=solver, max_iter=2000).reconstruct(), tensor, rtol=0.03)


@pytest.mark.parametrize("solver, beta", SOLVERS)
@pytest.mark.parametrize("scale", [0, 1e-25, 1, 1e20])
def test_silent_slices_and_extreme_levels_stay_finite(solver, beta, scale):
    tensor = (problem()[0] * scale).astype(np.float32)
    tensor[0] = tensor[..., -1] = 0
    fit = ntd(tensor, 32, beta=beta, solver=solver, max_iter=30)
    assert fit.core.shape == tensor.shape
    assert all(np.isfinite(array).all() for array in (fit.core, *fit.factors, fit.losses))
    np.testing.assert_allclose([np.linalg.norm(factor, axis=0).mean() for factor in fit.factors], 1, rtol=1e-5)


def test_sparsity_empties_the_block_that_it_is_on(shared):
    tensor = np.load(shared / "rwc-p001/tensor.npy")

    def emptiness(**sparsity):
        fit = ntd(tensor, 12, **sparsity)
        return np.mean(fit.core < 1e-3 * fit.core.mean()), np.mean(fit.factors[2] < 1e-3)

    core, q = emptiness()
    assert emptiness(core_sparsity=0.5)[0] > core + 0.2
    assert emptiness(q_sparsity=0.5)[1] > q + 0.05


def test_seed_tolerance_identity_and_inputs():
    tensor, core, factors = problem()
    first, again, other = (ntd(tensor, 3, init="random", seed=seed, max_iter=5).core for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
    assert len(ntd(tensor, 3, tol=1e-2, solver="mu").losses) < 100
    for solver in ("mu", "fast", "hals"):
        assert (ntd(tensor, 3, solver=solver, identity_axes=(0,)).factors[0] == np.eye(6)).all()
        ntd(tensor, core.shape, solver=solver, init=(core, factors))
    for used, fresh in zip((tensor, core, factors[0]), (*problem()[:2], problem()[2][0]), strict=True):
        assert (used == fresh).all()


@pytest.mark.parametrize(
    "error, change",
    [
        (InputError, {"tensor": -np.ones((2, 2, 2))}),
        (InputError, {"tensor": np.full((2, 2, 2), np.nan)}),
        (InputError, {"init": (np.ones((1, 1, 1)), [np.ones((2, 1))] * 3)}),
        (ConfigError, {"ranks": (2, 2)}),
        (ConfigError, {"ranks": 0}),
        (ConfigError, {"solver": "als"}),
        (ConfigError, {"solver": "hals", "beta": 1}),
        (ConfigError, {"init": "svd"}),
    ],
)
def test_bad_arguments(error, change):
    with pytest.raises(error):
        ntd(**{"tensor": np.ones((2, 2, 2)), "ranks": 2} | change)


@given(st.tuples(st.integers(0, 20), st.integers(1, 40), st.integers(0, 70)), st.sampled_from([(1, 3), (3, 1), (3, 3)]))
def test_the_compiled_products_equal_numpy(sizes, counts):
    """The kernel is called directly: LLVM compiles it for any processor, though ``matmul`` uses it only with AVX2."""
    rows, depth, columns = gemm._ROWS + sizes[0], sizes[1], gemm._COLUMNS + sizes[2]
    rng = np.random.default_rng(0)
    a, b = rng.random((counts[0], rows, depth), np.float32), rng.random((counts[1], depth, columns), np.float32)
    out = np.full((3, rows, columns), np.nan, np.float32)
    gemm._products(a, b, out)
    np.testing.assert_allclose(out, a.astype(float) @ b, rtol=1e-5)


def test_a_fit_is_the_same_with_and_without_the_compiled_products(monkeypatch):
    tensor, calls, products = np.random.default_rng(0).random((20, 40, 36), np.float32), [], gemm._products
    monkeypatch.setattr(gemm, "_products", lambda *arrays: calls.append(products(*arrays)))
    fits = []
    for available in (False, True):
        monkeypatch.setattr(gemm, "_AVAILABLE", available)
        fits.append(ntd(tensor, (8, 32, 8), solver="mu", max_iter=5, init="random"))
        assert bool(calls) == available
    np.testing.assert_allclose(fits[0].reconstruct(), fits[1].reconstruct(), rtol=1e-4)


def test_a_long_axis_needs_no_matrix_for_each_slab():
    import tracemalloc

    tensor = np.random.default_rng(0).random((80, 12, 700), np.float32)
    ntd(tensor[..., :40], 4, max_iter=1)
    tracemalloc.start()
    try:
        ntd(tensor, 4, max_iter=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 15 * tensor.nbytes


def test_a_second_thread_changes_no_bit():
    from msa_cli.runtime.threads import limit_threads

    tensor, fits = np.random.default_rng(0).random((80, 96, 100), np.float32), []
    try:
        for threads in (1, 2):
            limit_threads(threads)
            fits.append(ntd(tensor, 32, solver="mu", max_iter=2))
    finally:
        limit_threads(None)
    assert (fits[0].core == fits[1].core).all()


def test_the_quick_logarithm_is_as_good_as_numpys_and_shows_an_overflow():
    values = np.geomspace(1e-30, 1e30, 5001, dtype=np.float32)[:, None]
    found = [inner_with_log(np.ones((1, 1), np.float32), value[None]) for value in values]
    np.testing.assert_allclose(found, np.log(values[:, 0], dtype=np.float64), rtol=2e-7, atol=1e-7)
    assert np.isnan(inner_with_log(np.ones((1, 2), np.float32), np.array([[1, np.inf]], np.float32)))
