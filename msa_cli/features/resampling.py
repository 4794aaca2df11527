"""Lower rates, for spectra that need no treble: a frame costs as much as it has samples."""

from collections.abc import Iterator

import numpy as np

from msa_cli.audio import mono
from msa_cli.storage.spool import Signal, collected, pieces

FULL_RATE = mono.RATE  # the rate for which windows and filter banks are given
HALF_RATE = FULL_RATE // 2  # it holds all below ``spectra.COMMON_TOP``


def resampled(samples: Signal, rate: float, lower: float, quality: str = "HQ") -> Signal:
    """The samples at a ``lower`` rate, by soxr. Its ``quality`` HQ keeps 91 % of the new band, and LQ 67 %."""
    import soxr

    def blocks() -> Iterator[np.ndarray]:
        stream = soxr.ResampleStream(rate, lower, 1, quality=quality)
        yield from (stream.resample_chunk(np.ascontiguousarray(piece, np.float32)) for piece in pieces(samples))
        yield stream.resample_chunk(np.empty(0, np.float32), last=True)

    return samples if rate == lower else collected(blocks())


def window_at(window: np.ndarray, rate: int) -> np.ndarray:
    """A window for ``FULL_RATE``, as it gives the same spectra at that rate or at ``HALF_RATE``."""
    step = FULL_RATE // rate
    return step * window[::step]


def frame_centres(samples: Signal, rate: int, hop: int) -> np.ndarray:
    """The numbers of the ``samples`` that lie ``hop`` samples of ``FULL_RATE`` apart."""
    step = FULL_RATE // rate
    return np.arange(0, step * len(samples), hop) // step
