"""Compilation of the numeric kernels. Importing this module loads numba; import it before librosa."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from msa_cli.runtime import compiled

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Reordering and fused multiply-adds let loops vectorise. Infinities and NaNs keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}

compiled.take_over()


def kernel(function: Kernel) -> Kernel:
    """Compile ``function`` on first use, to run without the GIL, and keep the code on disk if possible."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no source file to check the code against
        return cast(Kernel, numba.njit(**options)(function))
