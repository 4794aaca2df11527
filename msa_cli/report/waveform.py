"""The outline of a recording, small enough to draw."""

import numpy as np

from msa_cli.storage.spool import Signal


def envelope(samples: Signal, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The peak and the RMS of ``count`` equal blocks, or of each frame if there are fewer; the top peak is 1.

    ``samples`` are (frames,) or (frames, channels).
    """
    edges = np.linspace(0, len(samples), min(count, len(samples)) + 1).astype(np.int64)
    peak, rms = np.zeros((2, len(edges) - 1))
    for n in range(len(peak)):
        block = np.ravel(samples[edges[n] : edges[n + 1]])
        peak[n], rms[n] = np.abs(block).max(), np.sqrt(block @ block / len(block))
    top = peak.max(initial=0) or 1.0
    return peak / top, rms / top
