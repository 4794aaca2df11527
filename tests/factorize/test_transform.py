from itertools import islice

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

from benchmarks.separation import plain, synthetic
from benchmarks.separation.common import LEARNERS, settings
from msa_cli.factorize import beta_divergence
from msa_cli.factorize.transform import descent, jacobi, learning
from msa_cli.runtime.threads import limit_threads

SIZE, COUNT = 16, 213


@pytest.fixture
def frames():
    rng = np.random.default_rng(0)
    scales = np.sqrt(rng.gamma(0.5, size=(SIZE, 3)) @ rng.gamma(0.5, size=(3, COUNT)))
    frames = learning.random_orthogonal(SIZE, rng) @ (scales * rng.standard_normal((SIZE, COUNT)))
    frames[:, 50:60] = 0
    return frames


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(learning, "_BLOCK_SIZE", 1000)
    monkeypatch.setattr(jacobi, "_TASK_SIZE", 70_000)
    monkeypatch.setattr(descent, "_SMALL_PRODUCT", 0)


def states(frames, count, first=None, **values):
    chosen = settings(**{"components": 3, "warm_up": 2, "sparsity": 1} | values)
    first = first or learning.first_state(frames, chosen)
    return [first, *islice(learning.iterate(frames, first, chosen), count)]


def full_cost(transform, frames, model, floor):
    return beta_divergence((transform @ frames) ** 2 + floor, model, 0)


def test_the_dct_is_scipys_fourth():
    np.testing.assert_allclose(learning.dct(10), scipy.fft.dct(np.eye(10), 4, norm="ortho"), atol=1e-14)


@pytest.mark.parametrize("method", [*LEARNERS, "dct", "fixed"])
@pytest.mark.parametrize(("start", "sparsity", "floor"), [("dct", 1000, 1e-6), ("random", 0, 1e-15), ("random", 1, 1)])
def test_the_cost_never_rises_and_the_transform_stays_orthogonal(frames, method, start, sparsity, floor):
    path = states(frames, 40, method=method, start=start, sparsity=sparsity, floor=floor)
    last, costs = path[-1], path[-1].terms.sum(axis=1)
    assert (np.diff(costs) <= 1e-12 * costs[1:]).all()
    assert np.abs(last.transform @ last.transform.T - np.eye(SIZE)).max() < 1e-12
    np.testing.assert_allclose(last.w.sum(axis=0), 1)
    true_cost = full_cost(last.transform, frames, last.w @ last.h + floor, floor) + sparsity * last.h.sum()
    assert last.cost == pytest.approx(true_cost)
    assert np.array_equal(last.transform, path[0].transform) == (method not in LEARNERS)


@pytest.mark.parametrize("method", LEARNERS)
def test_learning_beats_the_dct(frames, method):
    assert states(frames, 80, method=method)[-1].cost < 0.97 * states(frames, 300, method="dct")[-1].cost


@pytest.mark.parametrize("method", LEARNERS)
def test_neither_a_break_nor_the_number_of_threads_changes_a_bit(frames, method, small_pieces):
    whole = states(frames, 9, method=method)
    limit_threads(1)
    try:
        resumed = states(frames, 4, whole[5], method=method)[-1]
    finally:
        limit_threads(None)
    for name in ("transform", "w", "h", "terms"):
        np.testing.assert_array_equal(getattr(resumed, name), getattr(whole[-1], name))


def test_the_factor_updates_are_the_plain_formulas(frames, small_pieces):
    power, (w, h) = frames**2 + 0.01, learning.random_factors(SIZE, 3, COUNT, np.random.default_rng(1))
    new_w, new_h = learning.updates(2.0, 0.01).step(power, w, h)
    model = w @ h + 0.01
    h = h * np.sqrt(w.T @ (power / model**2) / (w.T @ (1 / model) + 2))
    model = w @ h + 0.01
    w = w * np.sqrt((power / model**2) @ h.T / ((1 / model) @ h.T + 2 * h.sum(axis=1)))
    np.testing.assert_allclose(new_w @ new_h, w @ h)


def test_the_gradient_matches_finite_differences(frames):
    rng, floor = np.random.default_rng(2), 1e-3
    transform, model = learning.random_orthogonal(SIZE, rng), rng.uniform(0.5, 2, frames.shape)
    gradient = descent.relative_gradient(transform @ frames, model, floor)
    for direction in rng.standard_normal((5, SIZE, SIZE)):
        ahead, behind = (scipy.linalg.expm(step * direction) @ transform for step in (1e-7, -1e-7))
        slope = (full_cost(ahead, frames, model, floor) - full_cost(behind, frames, model, floor)) / 2e-7
        assert np.vdot(gradient, direction) == pytest.approx(slope, rel=1e-5)


def test_the_gradient_step_is_a_polar_projection(frames):
    model = np.ones_like(frames)
    gradient = descent.relative_gradient(frames, model, 1e-3)
    point = descent.gradient_step(descent.Point(np.eye(SIZE), frames), frames, model, 1e-3)
    assert point.length > 0
    expected = scipy.linalg.polar(np.eye(SIZE) - point.length * (gradient - gradient.T))[0]
    np.testing.assert_allclose(point.transform, expected, atol=1e-12)


@pytest.mark.parametrize("floor", [1e-15, 1e-6, 0.5])
def test_jacobi_takes_the_proposal_of_lowest_full_cost(frames, floor):
    rng = np.random.default_rng(3)
    model, (pairs, proposals) = rng.uniform(0.1, 3, frames.shape), jacobi.draw_set(SIZE, 8, 1, rng)
    assert sorted(pairs.ravel()) == list(range(SIZE))
    transform, x = np.eye(SIZE), frames.copy()
    chosen = jacobi.rotate_set(transform, x, 1 / model, pairs, proposals, floor)
    for pair, own, angle in zip(pairs, proposals, chosen, strict=True):
        turns = {t: np.array([[np.cos(t), -np.sin(t)], [np.sin(t), np.cos(t)]]) for t in (0, *own)}
        assert angle == min(turns, key=lambda t: full_cost(turns[t], frames[pair], model[pair], floor))
    assert chosen.any()
    np.testing.assert_allclose(x, transform @ frames, atol=1e-12)


def test_jacobi_agrees_with_numpy_at_the_papers_size():
    rng = np.random.default_rng(4)
    x, weights = rng.standard_normal((640, 785)) * 10 ** rng.uniform(-6, 2, (640, 1)), rng.uniform(0.1, 9, (640, 785))
    draws = jacobi.draw_set(640, 100, 0.3, rng)
    ours, theirs = (own.rotate_set(np.eye(640), x.copy(), weights, *draws, 1e-10) for own in (jacobi, plain))
    np.testing.assert_array_equal(ours, theirs)


def test_every_method_nears_a_known_transform_and_jacobi_beats_the_gradient():
    rng = np.random.default_rng(5)
    frames, truth = rng.standard_normal((64, 300)), learning.random_orthogonal(64, rng)
    start = synthetic.start_near(truth, 20, rng)
    assert synthetic.proximity(start, truth) == pytest.approx(20)
    costs = {method: list(islice(synthetic.descend(method, frames, truth, start), 300)) for method in LEARNERS}
    assert all(own[-1] < 0.5 * own[0] for own in costs.values())
    assert costs["jacobi"][-1] < costs["gradient"][-1]
