import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from msa_cli.features.sliding import around, closing, in_blocks, mean_within, moving_max, moving_mean, opening


@given(st.integers(1, 60), st.integers(1, 31), st.integers(0, 1), st.sampled_from([np.float32, np.float64]))
def test_the_filters_are_scipys(length, size, axis, dtype):
    values = np.random.default_rng(length).normal(size=(length, 33)).astype(dtype)
    means = moving_mean(values, size, axis)
    assert means.dtype == dtype
    np.testing.assert_allclose(means, ndimage.uniform_filter1d(values, size, axis), atol=1e-6)
    np.testing.assert_array_equal(moving_max(values[:, 0], size), ndimage.maximum_filter1d(values[:, 0], size))
    np.testing.assert_array_equal(closing(values[0], size), ndimage.grey_closing(values[0], size))
    np.testing.assert_array_equal(opening(values[0], size), ndimage.grey_opening(values[0], size))


@pytest.mark.parametrize("size", [1, 7, 49, 50, 51])
def test_blocks_give_the_whole(size):
    values = np.random.default_rng(0).normal(size=(50, 3))
    whole = in_blocks(lambda first, last: moving_mean(values[first:last], 5), 50, size, margin=2)
    np.testing.assert_allclose(whole, moving_mean(values, 5))


@given(st.integers(1, 40), st.integers(0, 50))
def test_means_near_the_ends_take_the_rows_that_there_are(length, reach):
    rows = np.random.default_rng(length).normal(size=(length, 2, 3))
    expected = [rows[max(0, n - reach) : n + reach + 1].mean(axis=0) for n in range(length)]
    np.testing.assert_allclose(mean_within(rows, reach), expected, atol=1e-12)
    np.testing.assert_allclose(around(rows, -1, 0), [rows[0], *rows], atol=1e-12)
