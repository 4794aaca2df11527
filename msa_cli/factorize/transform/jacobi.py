"""Step U3 by randomised Jacobi rotations: Algorithm 2 of Wendt, Fagot and Févotte (2018).

Rotating rows x and y of X by t keeps x² + y², so with the floor e, and rows a and b of the model, the pair costs

    J(t) = A cos 2t + B sin 2t - Σ log((c sin 2t + d cos 2t)² + g) + constant

where c = (x² - y²) / 2, d = x y, g = e (x² + y² + e), A = Σ c (1/a - 1/b) and B = Σ d (1/b - 1/a).
"""

import numpy as np

from msa_cli.runtime.jit import inlined, kernel
from msa_cli.runtime.threads import thread_map

_TASK_SIZE = 3_200_000  # frames times angles times pairs: a thread's task
_LANES = 8  # the angles are padded with zeros to whole vectors; the first zero is the angle to beat
_RUN = 8  # factors multiplied between two rescalings: each may be as small as 1e-38
_FRACTION_BITS = (1 << 52) - 1
_EXPONENT_OF_ONE = 1023 << 52


def draw_set(size: int, angles: int, reach: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Disjoint pairs of rows, (size / 2, 2), and ``angles`` proposals for each in (-reach π/4, reach π/4]."""
    pairs = rng.permutation(size)[: size // 2 * 2].reshape(2, -1).T.copy()
    return pairs, -reach * np.pi / 4 * rng.uniform(-1, 1, (len(pairs), angles))


def rotate_set(
    transform: np.ndarray, x: np.ndarray, weights: np.ndarray, pairs: np.ndarray, proposals: np.ndarray, floor: float
) -> np.ndarray:
    """Rotate each pair of rows of ``transform`` and ``x``, in place, by its best proposal, if that lowers the cost.

    ``weights`` is 1 / model. Returns the angles taken, with 0 for a pair that stays.
    """
    taken = np.zeros(len(pairs))
    step = max(_TASK_SIZE // (x.shape[1] * proposals.shape[1]), 1)
    frames, width = -(-x.shape[1] // _RUN) * _RUN, (proposals.shape[1] // _LANES + 1) * _LANES

    def rotate(first: int) -> None:
        by_frame, by_angle = np.zeros((3, frames)), np.zeros((3, width))
        by_frame[2] = by_angle[1] = 1  # the padding multiplies by 1, and turns by 0
        part, exponents = slice(first, first + step), np.empty(width, np.int64)
        own = pairs[part], proposals[part], float(floor)
        _rotate_pairs(transform, x, weights, *own, by_frame, by_angle, exponents, taken[part])

    thread_map(rotate, range(0, len(pairs), step))
    return taken


def prepare() -> None:
    """Compile the kernels now, so that no clock counts it."""
    rotate_set(np.eye(2), np.ones((2, 2)), np.ones((2, 2)), np.array([[0, 1]]), np.zeros((1, 1)), 1.0)


@kernel
def _rotate_pairs(
    transform: np.ndarray,
    x: np.ndarray,
    weights: np.ndarray,
    pairs: np.ndarray,
    proposals: np.ndarray,
    floor: float,
    by_frame: np.ndarray,
    by_angle: np.ndarray,
    exponents: np.ndarray,
    taken: np.ndarray,
) -> None:
    count, c, d, g = proposals.shape[1], by_frame[0], by_frame[1], by_frame[2]
    sines, cosines, logs = by_angle[0], by_angle[1], by_angle[2]
    for pair in range(len(pairs)):
        p, q = pairs[pair, 0], pairs[pair, 1]
        a, b = _reduce(x[p], x[q], weights[p], weights[q], floor, c, d, g)
        for k in range(count):
            sines[k], cosines[k] = np.sin(2 * proposals[pair, k]), np.cos(2 * proposals[pair, k])
        _log_products(c, d, g, sines, cosines, exponents, logs)
        lowest = a - logs[count]
        for k in range(count):
            cost = a * cosines[k] + b * sines[k] - logs[k]
            if cost < lowest:
                lowest, taken[pair] = cost, proposals[pair, k]
        if taken[pair] != 0:
            _rotate(x[p], x[q], taken[pair])
            _rotate(transform[p], transform[q], taken[pair])


@inlined
def _reduce(
    x: np.ndarray,
    y: np.ndarray,
    x_weights: np.ndarray,
    y_weights: np.ndarray,
    floor: float,
    c: np.ndarray,
    d: np.ndarray,
    g: np.ndarray,
) -> tuple[float, float]:
    """Fill c, d and g, scaled so that no factor of the product exceeds 1, and return A and B."""
    a = b = 0.0
    for n in range(len(x)):
        difference, product, energy = (x[n] * x[n] - y[n] * y[n]) / 2, x[n] * y[n], x[n] * x[n] + y[n] * y[n]
        a += difference * (x_weights[n] - y_weights[n])
        b += product * (y_weights[n] - x_weights[n])
        scale = 1 / (energy / 2 + floor)
        c[n], d[n], g[n] = difference * scale, product * scale, (floor * scale) * ((energy + floor) * scale)
    return a, b


@inlined
def _log_products(
    c: np.ndarray,
    d: np.ndarray,
    g: np.ndarray,
    sines: np.ndarray,
    cosines: np.ndarray,
    exponents: np.ndarray,
    fractions: np.ndarray,
) -> None:
    """Leave Σ log((c sin + d cos)² + g) for each angle in ``fractions``. The product's exponent is kept apart."""
    for k in range(len(sines)):
        fractions[k], exponents[k] = 1, 0
    for start in range(0, len(c), _RUN):
        run_c, run_d, run_g = _run_of(c[start:]), _run_of(d[start:]), _run_of(g[start:])
        for k in range(len(sines)):
            product = fractions[k]
            for n in range(_RUN):
                rotated = run_c[n] * sines[k] + run_d[n] * cosines[k]
                product *= rotated * rotated + run_g[n]
            bits = np.float64(product).view(np.int64)
            exponents[k] += (bits >> 52) - 1023
            fractions[k] = np.int64(bits & _FRACTION_BITS | _EXPONENT_OF_ONE).view(np.float64)
    for k in range(len(sines)):
        fractions[k] = np.log(fractions[k]) + exponents[k] * np.log(2.0)


@inlined
def _run_of(values: np.ndarray) -> tuple[float, ...]:
    """The first ``_RUN``, as numbers that no store can change: only then is the loop over the angles vectorised."""
    return values[0], values[1], values[2], values[3], values[4], values[5], values[6], values[7]


@inlined
def _rotate(x: np.ndarray, y: np.ndarray, angle: float) -> None:
    cosine, sine = np.cos(angle), np.sin(angle)
    for n in range(len(x)):
        x[n], y[n] = cosine * x[n] - sine * y[n], sine * x[n] + cosine * y[n]
