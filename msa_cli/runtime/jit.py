"""Numeric kernels: loops in Python that numba compiles once, and that later runs load without numba.

Importing numba and starting its runtime would take a fifth of a song's time. So a kernel must not need that runtime.
It makes no array and raises no error: it takes numbers and C-contiguous arrays, and fills some of those arrays.
"""

import ctypes
import numbers
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from msa_cli.runtime.machine_code import Parameter, load_kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Run ``function`` as machine code, without the GIL. It may call the ``inlined`` functions of its own module."""
    versions: dict[tuple[Parameter, ...], Callable[..., None]] = {}

    def call(*arguments: Any) -> None:
        parameters: list[Parameter] = []
        values: list[Any] = []
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                if not argument.flags.c_contiguous:
                    raise TypeError(f"{function.__name__} takes C-contiguous arrays")
                parameters.append((argument.dtype, argument.ndim))
                values += (argument.ctypes.data, *argument.shape)
            else:
                parameters.append((_type_of(argument), None))
                values.append(argument)
        if (key := tuple(parameters)) not in versions:
            versions[key] = ctypes.CFUNCTYPE(None, *_c_types(key))(load_kernel(function, key))
        versions[key](*values)

    return cast(Function, update_wrapper(call, function))


def inlined(function: Function) -> Function:
    """Mark a function that only kernels call. It may return numbers."""
    vars(function)["compiled_as"] = "inlined"
    return function


def intrinsic(function: Function) -> Function:
    """Mark a function that writes LLVM's instructions itself, as ``numba.extending.intrinsic`` expects."""
    vars(function)["compiled_as"] = "intrinsic"
    return function


def _type_of(number: Any) -> np.dtype:
    if isinstance(number, np.float32):
        return number.dtype
    return np.dtype(np.int64 if isinstance(number, numbers.Integral) else np.float64)


def _c_types(parameters: tuple[Parameter, ...]) -> list[Any]:
    """An array is passed as its address and then its shape."""
    kinds: list[Any] = []
    for dtype, axes in parameters:
        kinds += [np.ctypeslib.as_ctypes_type(dtype)] if axes is None else [ctypes.c_void_p, *[ctypes.c_ssize_t] * axes]
    return kinds
