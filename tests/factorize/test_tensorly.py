import numpy as np
import pytest
from tensorly.decomposition import non_negative_tucker, non_negative_tucker_hals, tucker
from tensorly.tucker_tensor import TuckerTensor

import msa_cli
from msa_cli.factorize import beta_divergence, ntd

TENSOR, RANKS = np.random.default_rng(0).gamma(2, size=(6, 7, 8)), [2, 3, 4]


def test_a_fit_becomes_a_tucker_tensor_of_its_own():
    fit = ntd(TENSOR, RANKS, max_iter=5)
    model, converted = fit.reconstruct(), fit.to_tucker()
    assert isinstance(converted, TuckerTensor) and converted.rank == tuple(RANKS)
    np.testing.assert_allclose(converted.to_tensor(), model)
    converted.core[:] = converted.factors[0][:] = 0
    np.testing.assert_array_equal(fit.reconstruct(), model)


def test_a_tucker_tensor_or_a_fit_is_a_start():
    theirs = non_negative_tucker(TENSOR, RANKS, n_iter_max=5, random_state=0)
    unmoved = ntd(TENSOR, RANKS, init=theirs, max_iter=0)
    np.testing.assert_allclose(unmoved.reconstruct(), theirs.to_tensor())
    assert ntd(TENSOR, RANKS, init=unmoved, max_iter=3).losses[-1] < beta_divergence(TENSOR, theirs.to_tensor(), 1)
    for wrong, message in ((tucker(TENSOR, RANKS), "nonnegative"), (5, "Tucker tensor"), (TENSOR, "Tucker tensor")):
        with pytest.raises(msa_cli.InputError, match=message):
            ntd(TENSOR, RANKS, init=wrong)


@pytest.mark.parametrize("shape", [(9, 8), (6, 7, 8), (4, 5, 3, 6)])
def test_the_solver_is_tensorlys(shape):
    tensor, ranks = np.random.default_rng(1).gamma(2, size=shape), [2] * len(shape)
    start = ntd(tensor, ranks, max_iter=0)
    fit = ntd(tensor, ranks, solver="tensorly", init=start, max_iter=15)
    theirs = non_negative_tucker_hals(tensor, ranks, n_iter_max=15, init=start.to_tucker(), tol=0)
    np.testing.assert_allclose(fit.reconstruct(), theirs.to_tensor(), rtol=1e-6, atol=1e-9)
    assert len(fit.losses) == 15
    assert fit.losses[-1] == pytest.approx(beta_divergence(tensor, fit.reconstruct(), 2))


@pytest.mark.parametrize("scale", [0, 1e-25, 1, 1e20])
def test_the_solver_takes_silence_any_level_and_an_identity(scale):
    tensor = (TENSOR * scale).astype(np.float32)
    tensor[0] = tensor[..., -1] = 0
    fit = ntd(tensor, 5, solver="tensorly", max_iter=5, identity_axes=(0,))
    assert fit.core.dtype == np.float32 and (fit.factors[0] == np.eye(6)).all()
    assert all(np.isfinite(array).all() for array in (fit.core, *fit.factors, fit.losses))


@pytest.mark.parametrize("setting", [{"beta": 1}, {"core_sparsity": 0.1}, {"q_sparsity": 0.1}])
def test_what_the_solver_cannot_do_is_refused(setting):
    with pytest.raises(msa_cli.ConfigError, match="tensorly"):
        ntd(TENSOR, RANKS, solver="tensorly", **setting)
    with pytest.raises(msa_cli.ConfigError, match="tensorly"):
        msa_cli.analyze("never-read.wav", {"ntd": {"solver": "tensorly", "beta": 2} | setting})


def test_the_solver_is_a_setting():
    kinds = np.repeat([0, 1, 0], 8)
    features = np.random.default_rng(0).random((2, 6, 5))[kinds] ** 3
    settings = {"ntd.solver": "tensorly", "ntd.beta": 2, "ntd.ranks": [4, 4, 2], "ntd.max_iter": 10}
    result = msa_cli.segment_bars(features, 2.0 * np.arange(25), "paper", overrides=settings)
    assert [section.start for section in result.sections] == [0, 16, 32]
