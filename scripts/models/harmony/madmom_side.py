"""madmom's CNN and CRF, as a baseline. The peers' Python runs this file: madmom_side.py OUT_DIR AUDIO...

madmom takes minutes a song, nearly all in convolving one pair of channels at a time. Here matrix products give the
same sums, which is checked against madmom's own layers first. An output that exists is kept.
"""

import collections
import collections.abc
import sys
from pathlib import Path

import numpy as np


def convolved(layer, data, **_):
    data = np.atleast_3d(data).astype(np.float32)
    kernels = layer.weights[:, :, ::-1, ::-1].astype(np.float32)  # (inputs, outputs, frames, bins)
    frames, bins = np.subtract(data.shape[:2], kernels.shape[2:]) + 1
    total = np.zeros((frames * bins, kernels.shape[1]), np.float32)
    for t, f in np.ndindex(kernels.shape[2:]):
        total += data[t : t + frames, f : f + bins].reshape(len(total), -1) @ kernels[:, :, t, f].copy()
    return layer.activation_fn(total.reshape(frames, bins, -1) + layer.bias)


def main():
    vars(collections).setdefault("MutableSequence", collections.abc.MutableSequence)  # madmom 0.16.1 needs these
    vars(np).setdefault("float", float)
    vars(np).setdefault("int", int)
    from madmom.audio.signal import Signal
    from madmom.features.chords import CNNChordFeatureProcessor, CRFChordRecognitionProcessor
    from madmom.ml.nn.layers import ConvolutionalLayer

    features, decode = CNNChordFeatureProcessor(), CRFChordRecognitionProcessor()
    excerpt = Signal(sys.argv[2], num_channels=1, start=20, stop=21)
    stock = features(excerpt)
    ConvolutionalLayer.activate = convolved
    np.testing.assert_allclose(features(excerpt), stock, atol=1e-4)
    for audio in map(Path, sys.argv[2:]):
        if not (target := Path(sys.argv[1], f"{audio.stem}.lab")).exists():
            rows = decode(features(str(audio)))
            target.write_text("".join(f"{start:.1f}\t{end:.1f}\t{label}\n" for start, end, label in rows))


if __name__ == "__main__":
    main()
