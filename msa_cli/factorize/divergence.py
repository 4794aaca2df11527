"""The β-divergence, and the two parts of its gradient that multiplicative updates are made of."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.runtime.jit import kernel
from msa_cli.runtime.threads import in_halves

_MIN_THREADED_SIZE = 500_000  # entries
_F = np.float32
_LOG_2, _BITS_OF_ROOT_HALF = _F(np.log(2)), _F(0.5**0.5).view(np.int32)


def beta_divergence(data: ArrayLike, model: ArrayLike, beta: float) -> float:
    """Sum of the entrywise β-divergence of ``model`` from ``data``, computed in float64.

    β = 2 is half the squared Euclidean distance, β = 1 Kullback-Leibler and β = 0 Itakura-Saito.
    ``model`` must be positive unless β > 1, and ``data`` unless β > 0.
    """
    x, y = np.asarray(data, np.float64), np.asarray(model, np.float64)
    if beta == 2:
        return float(np.sum((x - y) ** 2) / 2)
    if beta == 1:
        return float(np.sum(x * np.log(np.where(x > 0, x / y, 1.0)) - x + y))
    if beta == 0:
        return float(np.sum(x / y - np.log(x / y) - 1))
    return float(np.sum(x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)) / (beta * (beta - 1)))


def itakura_saito_divergence(power: np.ndarray, model: np.ndarray) -> float:
    """``beta_divergence`` for β = 0 with a single temporary array: line searches spend much of their time here."""
    ratio = power / model
    total = ratio.sum() - ratio.size
    return float(total - np.log(ratio, out=ratio).sum())


def step_exponent(beta: float, *, ridge: bool = False) -> float:
    """The exponent that makes a multiplicative update a descent step (Févotte and Idier, 2011).

    A quadratic penalty (``ridge``) needs a smaller one (Tan and Févotte, 2013).
    """
    if beta > 2:
        return 1 / (beta - 1)
    if ridge:
        return 1 / (3 - beta)
    return 1 / (2 - beta) if beta < 1 else 1.0


def inner(a: np.ndarray, b: np.ndarray) -> float:
    """Inner product by rows, added up in float64: one long float32 sum would hide a small change of loss."""
    rows = len(a)
    return float(np.vecdot(a.reshape(rows, -1), b.reshape(rows, -1)).sum(dtype=np.float64))


def inner_with_log(weights: np.ndarray, values: np.ndarray) -> float:
    """The inner product of ``weights`` and the logarithm of positive ``values``.

    Without AVX-512, NumPy's logarithms would take a third of a decomposition's time.
    """
    if values.dtype != np.float32 or not (values.flags.c_contiguous and weights.flags.c_contiguous):
        return inner(weights, np.log(values))
    sums = np.empty(len(values), np.float32)
    _log_sums(weights.reshape(len(sums), -1), values.reshape(len(sums), -1), sums)
    return float(sums.sum(dtype=np.float64))


@kernel
def _log_sums(weights: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    """Each value is split into a power of two and a fraction near 1, whose logarithm is a short series."""
    for row in range(len(sums)):
        total = _F(0)
        for n in range(values.shape[1]):
            bits = _F(values[row, n]).view(np.int32)
            exponent = np.int32(bits - _BITS_OF_ROOT_HALF) >> 23
            fraction = np.int32(bits - (exponent << 23)).view(np.float32)
            z = (fraction - _F(1)) / (fraction + _F(1))
            series = z * (_F(2) + z * z * (_F(2 / 3) + z * z * (_F(2 / 5) + z * z * _F(0.292))))
            overflow = _F(0) * values[row, n]  # NaN, if the value is not finite
            total += weights[row, n] * (series + _F(np.int32(exponent)) * _LOG_2 + overflow)
        sums[row] = total


class Gradient:
    """The gradient of the divergence with respect to the model, as ``positive - negative``, in reused buffers.

    Write the model into ``model``, then call ``evaluate``. For β = 1, ``positive`` is all ones and is None.
    """

    def __init__(self, data: np.ndarray, beta: float) -> None:
        self.data, self.beta = data, beta
        self.model = np.empty_like(data)
        self.negative = data if beta == 2 else self.model if beta == 1 else np.empty_like(data)
        self.positive = None if beta == 1 else self.model
        self._scratch = np.empty_like(data)

    @cached_property
    def _roots(self) -> np.ndarray:
        return np.sqrt(self.data)

    @cached_property
    def _ones(self) -> np.ndarray:
        return np.ones_like(self.data)

    @cached_property
    def _data_term(self) -> float:
        return float(np.sum(self.data.astype(np.float64) ** self.beta))

    def evaluate(self, model_sum: float | None = None) -> float:
        """Set ``negative`` to data · model^(β-2) and ``positive`` to model^(β-1), overwriting ``model``.

        Given the sum of the model's entries, returns the divergence; otherwise NaN, at less cost.
        """
        x, y, beta, scratch = self.data, self.model, self.beta, self._scratch
        loss = np.nan
        if beta == 1:
            in_halves(
                lambda part: np.divide(x[part], y[part], out=y[part]), len(x), worth_it=x.size > _MIN_THREADED_SIZE
            )
            if model_sum is not None:
                loss = inner_with_log(x, y) - self._data_term + model_sum
        elif beta == 2:
            if model_sum is not None:
                loss = inner(np.subtract(x, y, out=scratch), scratch) / 2
        elif beta == 0:
            np.divide(1, y, out=y)
            ratio = np.multiply(x, y, out=self.negative)
            if model_sum is not None:
                np.subtract(ratio, np.log(ratio, out=scratch), out=scratch)
                loss = inner(scratch, self._ones) - self._data_term
            ratio *= y
        elif beta == 0.5:  # a square root is many times faster than a power
            np.divide(x, y, out=self.negative)
            np.sqrt(y, out=y)
            if model_sum is not None:
                np.square(np.subtract(self._roots, y, out=scratch), out=scratch)
            self.negative *= np.divide(1, y, out=y)
            if model_sum is not None:
                loss = 2 * inner(scratch, y)
        else:
            if model_sum is not None:
                loss = beta_divergence(x, y, beta)
            np.divide(x, y, out=self.negative)
            self.negative *= np.power(y, beta - 1, out=y)
        return loss
