"""Compilation of the numeric kernels. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from msa_cli.runtime.compiled import keep_code

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Reordering and fused multiply-adds let loops vectorise. Infinities and NaNs keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Kernel) -> Kernel:
    """Compile ``function`` on first use, to run without the GIL, and keep the code on disk if possible."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba has no folder to write to
        dispatcher = numba.njit(**options)(function)
    keep_code(dispatcher)
    return cast(Kernel, dispatcher)
