import numpy as np
import pytest
from sklearn.decomposition import non_negative_factorization

from msa_cli.factorize import beta_divergence
from msa_cli.factorize.nmf import NmfUpdates, nmf
from msa_cli.factorize.penalties import L1, LBeta, Penalty, Relevance, ScaleInvariantL1


def planted(rank=3, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    templates, owners = rng.random((30, rank)) ** 6 + 1e-3, np.repeat(np.arange(rank), 20)
    data = templates[:, owners] * rng.uniform(0.6, 1, len(owners)) * np.exp(noise * rng.normal(size=(30, len(owners))))
    return data / data.max(), owners


GUARANTEED = [
    *((beta, Penalty()) for beta in (0, 0.5, 1, 1.5, 2)),
    *((beta, LBeta(weight, beta)) for beta in (0.3, 0.5, 1, 2) for weight in (0.1, 10)),
    *((beta, Relevance(weight, 0.1)) for beta in (0, 1, 2) for weight in (0.01, 1)),
    *((beta, ScaleInvariantL1(0.5)) for beta in (0, 1)),
]


@pytest.mark.parametrize(("beta", "penalty"), GUARANTEED)
@pytest.mark.parametrize(("dtype", "rounding"), [(np.float64, 1e-10), (np.float32, 1e-5)])
def test_the_cost_never_rises(beta, penalty, dtype, rounding):
    for seed in range(3):
        data = planted(noise=0.5, seed=seed)[0].astype(dtype)
        rng, updates, costs = np.random.default_rng(seed), NmfUpdates(beta, penalty), []
        W, H = penalty.normalised(rng.random((30, 6), dtype) + 0.1, rng.random((6, 60), dtype) + 0.1)
        for _ in range(60):
            costs.append(updates.cost(data, W, H))
            W, H = updates.step(data, W, H)
        assert np.diff(costs).max() <= rounding * np.abs(costs).max()
        assert costs[-1] < costs[0]
        assert W.dtype == H.dtype == dtype


@pytest.mark.parametrize("beta", [0, 0.5, 1, 2])
@pytest.mark.parametrize("block_size", [None, 200])
def test_the_updates_are_scikit_learns(beta, block_size):
    data, rng = planted(noise=0.3)[0], np.random.default_rng(0)
    W, H, updates = rng.random((30, 4)), rng.random((4, 60)), NmfUpdates(beta, block_size=block_size)
    options = {"init": "custom", "solver": "mu", "beta_loss": beta, "max_iter": 5, "tol": 0}
    theirs = non_negative_factorization(data.T, H.T.copy(), W.T.copy(), 4, **options)  # it updates the left one first
    fixed = non_negative_factorization(data.T, None, W.T.copy(), 4, update_H=False, **options)[0]
    flat = np.full(H.shape, np.sqrt(data.mean() / 4))
    np.testing.assert_allclose(updates.activations(data, W, flat, 5), fixed.T, rtol=1e-6)
    for _ in range(5):
        W, H = updates.step(data, W, H)
    np.testing.assert_allclose(W @ H, (theirs[0] @ theirs[1]).T, rtol=1e-6)


@pytest.mark.parametrize("beta", [0.5, 1, 2])
def test_the_cost_is_the_papers(beta):
    data = planted(noise=0.3)[0]
    fit = nmf(data, 4, beta=beta, penalty=LBeta(0.7, beta), max_iter=5)
    y = fit.activations * np.linalg.norm(fit.templates, axis=0)[:, None]
    expected = beta_divergence(data, fit.templates @ fit.activations, beta) + 0.7 / beta * np.sum(y**beta)
    assert fit.cost == pytest.approx(expected)


@pytest.mark.parametrize("penalty", [LBeta(0.7, 0.5), Relevance(0.3, 0.1), L1(2.0)])
def test_a_penalty_gives_its_own_gradient(penalty):
    rng = np.random.default_rng(0)
    W, H, dW, dH = (rng.uniform(0.2, 1, shape) for shape in [(7, 3), (3, 9)] * 2)
    W /= np.linalg.norm(W, axis=0)
    up, down = penalty.on_templates(W, H, 0 * W, 0 * W)
    slope = np.sum((down - up) * dW) + np.sum(penalty.on_activations(W, H) * dH)
    assert (penalty.cost(W + 1e-7 * dW, H + 1e-7 * dH) - penalty.cost(W, H)) / 1e-7 == pytest.approx(slope, rel=1e-4)


def test_relevance_finds_the_planted_rank():
    data, owners = planted(noise=0.05)
    fit = nmf(data, 10, penalty=Relevance(0.05, data.mean()), max_iter=400)
    use = fit.activations.sum(axis=1)
    assert np.sum(use > 0.01 * use.max()) == 3
    assert len(set(zip(fit.activations.argmax(axis=0), owners, strict=True))) == 3


def test_the_l1_step_lowers_the_cost_in_the_end_and_keeps_unit_templates():
    start, fit = (nmf(planted(noise=0.2)[0], 5, penalty=L1(1.0), max_iter=count) for count in (0, 200))
    assert fit.cost < start.cost / 1.5
    assert np.linalg.norm(fit.templates, axis=0) == pytest.approx(1)
