"""Runs in the peers' environment: ``FUNCTION IN.npz OUT.npz``, or ``stack SONG``."""

import collections
import collections.abc
import importlib.util
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

Values = dict[str, Any]


def _without_its_loaders(package: str) -> None:
    """Let a package's modules be imported without its ``__init__``, which wants dataset libraries."""
    spec = importlib.util.find_spec(package)
    assert spec is not None
    sys.modules[package] = importlib.util.module_from_spec(spec)


def madmom_beats(samples: Any) -> Values:
    """``samples`` at 44.1 kHz, or a path."""
    vars(collections)["MutableSequence"] = collections.abc.MutableSequence
    from madmom.audio.signal import Signal
    from madmom.features import downbeats

    signal = samples if isinstance(samples, str) else Signal(samples, sample_rate=44100)
    activations = downbeats.RNNDownBeatProcessor()(signal)
    beats = downbeats.DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=100)(activations)
    return {"activations": activations, "beats": beats}


def madmom_through_msa(samples: np.ndarray) -> Values:
    """msa's `madmom-package` tracker, which needs nothing but NumPy, with the real package behind it."""
    sys.path.append(str(Path(__file__).parents[2]))
    vars(collections)["MutableSequence"] = collections.abc.MutableSequence
    from msa_cli.bars.madmom import track_with_package

    return vars(track_with_package(samples, 44100, beats_per_bar=(3, 4), tempo_range=(55, 215)))


def nn_fac_ntd(tensor: np.ndarray, ranks: Any, beta: Any, iterations: Any, rule: Any = "mu", **start: Any) -> Values:
    from nn_fac.ntd import ntd

    if start:
        start = {"init": "custom", "core_0": start["core"], "factors_0": [start[name] for name in "WHQ"]}
    core, factors, losses, times = ntd(
        tensor,
        [int(rank) for rank in ranks],
        **(start or {"init": "tucker"}),
        n_iter_max=int(iterations),
        tol=0,
        update_rule=str(rule),
        beta=float(beta),
        sparsity_coefficients=[None] * 4,
        normalize=[False] * 4,
        return_costs=True,
        deterministic=True,
    )
    return {"core": core, **dict(zip("WHQ", factors, strict=True)), "losses": losses, "seconds": times[-1]}


def as_seg_cbm(features: np.ndarray, weight: Any, kind: Any = "rbf") -> Values:
    _without_its_loaders("as_seg")
    from as_seg.autosimilarity_computation import switch_autosimilarity
    from as_seg.CBM_algorithm import compute_cbm

    similarity = switch_autosimilarity(features, str(kind))
    segments, _ = compute_cbm(similarity, penalty_weight=float(weight), bands_number=7)
    return {"similarity": similarity, "boundaries": np.unique(segments)}


def as_seg_cbm_of_each(weight: Any, **songs: np.ndarray) -> Values:
    return {name: as_seg_cbm(features, weight)["boundaries"] for name, features in songs.items()}


def stack(song: str) -> None:
    """The authors' whole method, with the time of each stage on stderr."""
    last = time.perf_counter()

    def lap(stage: str) -> None:
        nonlocal last
        print(f"{stage}: {time.perf_counter() - last:.3f} s", file=sys.stderr)
        last = time.perf_counter()

    beats = madmom_beats(song)["beats"]
    downbeats = beats[beats[:, 1] == 1, 0]
    lap("bars")
    import librosa

    samples, rate = librosa.load(song, sr=44100)
    lap("audio")
    _without_its_loaders("as_seg")
    from as_seg.barwise_input import tensorize_barwise_BFT

    mel = librosa.feature.melspectrogram(y=samples, sr=rate, hop_length=32, n_mels=80, fmin=80, fmax=16000)
    tensor = tensorize_barwise_BFT(np.log1p(mel), np.c_[downbeats[:-1], downbeats[1:]], 32 / rate, 96)
    tensor = tensor.transpose(1, 2, 0)
    lap("tensor")
    fit = nn_fac_ntd(np.maximum(tensor, 1e-6 * tensor.mean()), [32, 32, 32], 1, 100)
    lap("ntd")
    print(downbeats[as_seg_cbm(fit["Q"], 1, "cosine")["boundaries"]])
    lap("sections")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "stack":
        stack(sys.argv[2])
    else:
        np.savez(sys.argv[3], **globals()[sys.argv[1]](**np.load(sys.argv[2])))
