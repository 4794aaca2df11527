import librosa
import numpy as np
import pytest
from scipy.stats import zscore

from msa_cli.features.scaling import decibels, standardised, unit_rows

VALUES = np.random.default_rng(0).random((9, 4)) ** 8


def test_decibels_are_librosas():
    np.testing.assert_allclose(decibels(VALUES, dynamic_range=30), librosa.power_to_db(VALUES, top_db=30))
    assert decibels(np.array([0, 0.99]), noise_floor=0.01) == pytest.approx([-20, 0])


def test_standardised_columns_are_scipys_and_a_constant_one_is_zero():
    np.testing.assert_allclose(standardised(VALUES), zscore(VALUES))
    assert not standardised(np.ones((3, 2))).any()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_unit_rows_keep_their_precision_and_are_never_longer_than_one(dtype):
    rows = unit_rows(np.array([[3, 4], [0, 0], [1e-30, 0]], dtype))
    assert rows.dtype == dtype
    np.testing.assert_allclose(rows[:2], [[0.6, 0.8], [0, 0]], rtol=1e-6)
    assert rows[2, 0] <= 1
