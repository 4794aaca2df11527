"""Eight views of how alike each pair of beats is, and the three families that they are pooled in."""

import numpy as np

from msa_cli.features.pitch import pitch_classes

FAMILIES = {
    "ntd": ("ntd-bars", "ntd-beats", "ntd-notes"),
    "harmony": ("chroma", "notes"),
    "sound": ("mel", "timbre", "rhythm"),
}
Views = dict[str, np.ndarray]  # float32 (beats, beats), each with a mean of 0 and a deviation of 1

_CEPSTRA = 14


def contrasted(similarity: np.ndarray) -> np.ndarray:
    return ((similarity - similarity.mean()) / max(similarity.std(), 1e-6)).astype(np.float32)


def unit_rows(features: np.ndarray) -> np.ndarray:
    rows = features.reshape(len(features), -1).astype(np.float32)
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)


def _cosine(features: np.ndarray) -> np.ndarray:
    rows = unit_rows(features)
    return rows @ rows.T


def _gaussian(features: np.ndarray) -> np.ndarray:
    rows = (features - features.mean(axis=0)).reshape(len(features), -1).astype(np.float32)
    lengths = np.vecdot(rows, rows)
    squares = np.maximum(lengths[:, None] + lengths - 2 * rows @ rows.T, 0)
    return np.exp(-squares / max(float(np.median(squares[::3, ::5])), 1e-9))


def decibels(power: np.ndarray) -> np.ndarray:
    """With a floor 40 dB under the mean, so that hiss and codecs do not count."""
    return 10 * np.log10(power + 1e-4 * power.mean() + 1e-20)


def rises(mel: np.ndarray) -> np.ndarray:
    """How many decibels each band of each frame has gained on the frame before."""
    frames = decibels(mel).reshape(-1, mel.shape[-1])
    return np.maximum(np.diff(frames, axis=0, prepend=frames[:1]), 0).reshape(mel.shape)


def chroma(notes: np.ndarray) -> np.ndarray:
    """(beats, frames, 12), less the mean over the classes."""
    classes = pitch_classes(notes)
    return classes - classes.mean(axis=-1, keepdims=True)


def beat_views(
    mel: np.ndarray, notes: np.ndarray, bars: np.ndarray, beat_factor: np.ndarray, note_factor: np.ndarray
) -> Views:
    """Compare the beats by their (beats, 12, 80) ``mel`` power and their (beats, 2, 60) ``notes``.

    The factors are the Q of a decomposition of each; ``bars`` is the autosimilarity of the beats' bars.
    """
    from scipy import fft

    peaks = np.maximum(notes - (np.roll(notes, 1, -1) + np.roll(notes, -1, -1)) / 2, 0)
    cepstra = fft.dct(decibels(mel.mean(axis=1)), norm="ortho")[:, :_CEPSTRA]
    strikes = rises(mel).reshape(*mel.shape[:2], 8, -1).mean(axis=-1)
    strikes += (np.roll(strikes, 1, 1) + np.roll(strikes, -1, 1)) / 2
    views = {
        "ntd-bars": bars,
        "ntd-beats": _cosine(beat_factor),
        "ntd-notes": _cosine(note_factor),
        "chroma": _cosine(chroma(notes)),
        "notes": _cosine(peaks - peaks.mean(axis=(0, 1))),
        "mel": _gaussian(decibels(mel[:, ::2] + mel[:, 1::2])),
        "timbre": _gaussian(cepstra / np.sqrt(cepstra.std(axis=0) + 1e-6)),
        "rhythm": _cosine(strikes - strikes.mean(axis=(0, 1))),
    }
    return {name: contrasted(view) for name, view in views.items()}


def pooled(views: Views) -> Views:
    return {family: contrasted(np.sum([views[name] for name in names], axis=0)) for family, names in FAMILIES.items()}
