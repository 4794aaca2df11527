"""The baseline of Quinton et al. (2017): peaks of Foote's (2000) novelty on the metergram's self-similarity."""

import numpy as np

from msa_cli.bars.metre.metergram import HOP
from msa_cli.features.scaling import unit_rows

_KERNEL = 15.0  # seconds, in all
_APART = 10.0  # seconds between peaks
_ALIKE = 0.9  # the cosine of the mean spectra of segments that share a label


def novelty(metergram: np.ndarray) -> np.ndarray:
    """A tapered checkerboard along the diagonal of the cosine similarity: from 0 to 0.5.

    The kernel is an outer product, so this is the squared length of a filtered frame, and needs no square matrix.
    """
    from scipy.ndimage import correlate1d

    reach = round(_KERNEL / HOP / 2)
    offsets = np.arange(-reach, reach + 1)
    taper = np.sign(offsets) * np.exp(-2 * (offsets / reach) ** 2)
    return np.sum(correlate1d(unit_rows(metergram.T).T, taper / np.abs(taper).sum(), axis=1) ** 2, axis=0)


def novel_states(metergram: np.ndarray, threshold: float) -> np.ndarray:
    """Frame labels. Quinton et al. do not say how they label; this clusters segments by average linkage."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(novelty(metergram), height=threshold, distance=round(_APART / HOP))
    if not len(peaks):
        return np.zeros(metergram.shape[1], np.int64)
    spectra = np.add.reduceat(metergram, [0, *peaks], axis=1)
    labels = fcluster(linkage(spectra.T, "average", "cosine"), 1 - _ALIKE, "distance") - 1
    return np.repeat(labels, np.diff([0, *peaks, metergram.shape[1]]))
