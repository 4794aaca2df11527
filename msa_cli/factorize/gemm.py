"""Stacks of small float32 matrix products, for processors with AVX2 or AVX-512.

A Tucker update is a few hundred products of matrices that fit in the first-level cache. BLAS repacks
its operands on each call, which at that size costs about as much as the arithmetic. This kernel reads them
where they lie. Other processors, types and shapes go to ``numpy.matmul``.
"""

from typing import Any

import numpy as np

from msa_cli.runtime.jit import intrinsic, kernel
from msa_cli.runtime.machine_code import processor
from msa_cli.runtime.threads import in_halves

_FEATURES = processor()[1].split(",")
_AVAILABLE = "+avx2" in _FEATURES and "+fma" in _FEATURES
_ROWS, _VECTORS, _LANES = (8, 2, 16) if "+avx512f" in _FEATURES else (4, 2, 8)  # a tile is half the registers
_COLUMNS = _VECTORS * _LANES
_MIN_THREADED_WORK = 15_000_000  # multiplications


@intrinsic
def _tile(_typing: Any, a: Any, b: Any, out: Any, row: Any, column: Any) -> Any:
    """Compute the tile of ``out = a @ b`` that starts at (row, column). Rows of b and out are contiguous."""
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = signature.args
        arrays = [context.make_array(kinds[n])(context, builder, arguments[n]) for n in range(3)]
        vector = ir.VectorType(ir.FloatType(), _LANES)
        splat = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None)

        def address(n: int, i: Any, j: Any, kind: Any) -> Any:
            pointer = cgutils.get_item_pointer(context, builder, kinds[n], arrays[n], [i, j])
            return builder.bitcast(pointer, kind.as_pointer())

        rows = [builder.add(arguments[3], cgutils.intp_t(i)) for i in range(_ROWS)]
        columns = [builder.add(arguments[4], cgutils.intp_t(j * _LANES)) for j in range(_VECTORS)]
        sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in columns] for _ in rows]
        with cgutils.for_range(builder, builder.extract_value(arrays[1].shape, 0)) as loop:
            right = [builder.load(address(1, loop.index, j, vector), align=4) for j in columns]
            for i, totals in zip(rows, sums, strict=True):
                scalar = builder.load(address(0, i, loop.index, ir.FloatType()))
                left = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
                left = builder.shuffle_vector(left, left, splat)
                for total, operand in zip(totals, right, strict=True):
                    product = builder.fmul(left, operand, flags=["contract"])
                    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for i, totals in zip(rows, sums, strict=True):
            for j, total in zip(columns, totals, strict=True):
                builder.store(builder.load(total), address(2, i, j, vector), align=4)
        return context.get_dummy_value()

    return types.none(a, b, out, types.intp, types.intp), generate


@kernel
def _products(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    count, rows, columns = out.shape
    for n in range(count):
        left, right, product = a[min(n, len(a) - 1)], b[min(n, len(b) - 1)], out[n]
        for i in range(0, rows, _ROWS):
            for j in range(0, columns, _COLUMNS):
                # A last tile that would stick out overlaps the one before it.
                _tile(left, right, product, min(i, rows - _ROWS), min(j, columns - _COLUMNS))  # type: ignore


def matmul(a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """``a @ b`` for (n or 1, i, k) and (n or 1, k, j) arrays; ``out`` must be C-contiguous."""
    fits = a.shape[1] >= _ROWS and _COLUMNS <= b.shape[2] <= 2048 and b.shape[1] <= 512
    if not (_AVAILABLE and fits and a.dtype == b.dtype == np.float32):
        return np.matmul(a, b, out=out)
    if out is None:
        out = np.empty((max(len(a), len(b)), a.shape[1], b.shape[2]), np.float32)
    left, right, products = np.ascontiguousarray(a), np.ascontiguousarray(b), out

    def fill(part: slice) -> None:
        _products(left[part] if len(left) > 1 else left, right[part] if len(right) > 1 else right, products[part])

    in_halves(fill, len(out), worth_it=out.size * a.shape[2] > _MIN_THREADED_WORK)
    return out
