"""Debian's recorded music and tracker modules, and its speech, as pieces with no beats yet."""

import hashlib
import subprocess
from pathlib import Path

import numpy as np
import soundfile
import soxr

from models.beats import debian, modules
from models.beats.beatnet import BeatNet
from models.beats.pieces import RATE, Piece
from msa_cli.bars.beats import Beats

_RECORDINGS = (".ogg", ".oga", ".opus", ".mp3", ".g722")
_SMALLEST_RECORDING = 300_000  # bytes: smaller files are sound effects
_SHORTEST, _LONGEST_RECORDING, _LONGEST_MODULE = 25, 150, 100  # seconds
_UTTERANCES = 12  # in one piece of speech


def collect_music(work: Path) -> None:
    """Write each piece to ``work/recorded``, and BeatNet's activations beside it. A module has its rows as beats."""
    beatnet, seen = BeatNet(work), set()
    for name, path in debian.files(debian.RECORDED_MUSIC, _RECORDINGS + modules.SUFFIXES, work):
        target, is_module = work / "recorded" / f"{name}.npz", path.suffix.lower() in modules.SUFFIXES
        if not is_module and path.stat().st_size < _SMALLEST_RECORDING:
            continue
        if (digest := hashlib.sha256(path.read_bytes()).digest()) in seen:
            continue
        seen.add(digest)
        if target.exists():
            continue
        samples, rows = modules.played(path, _LONGEST_MODULE) if is_module else (_decoded(path), Beats.none())
        if len(samples) >= _SHORTEST * RATE and samples.any():
            target.parent.mkdir(exist_ok=True)
            np.save(target.with_suffix(".npy"), beatnet.activations(samples).astype(np.float16))
            Piece.of_audio([samples], rows).save(target)


def _decoded(path: Path) -> np.ndarray:
    options = ["-vn", "-t", str(_LONGEST_RECORDING), "-ac", "1", "-ar", str(RATE), "-f", "f32le", "-"]
    output = subprocess.run(
        ["ffmpeg", "-v", "quiet", "-threads", "1", "-i", path, *options], capture_output=True
    ).stdout
    return np.frombuffer(output, np.float32)


def collect_speech(work: Path) -> None:
    """Write pieces of speech, which have no beats, and which the augmentation also slows down into singers."""
    paths = [path for _, path in debian.files(debian.SPEECH, (".ogg",), work)][::3]
    for number, first in enumerate(range(0, len(paths) - _UTTERANCES, _UTTERANCES)):
        if not (target := work / "pieces/speech" / f"{number}.npz").exists():
            clips = (soundfile.read(path, always_2d=True) for path in paths[first : first + _UTTERANCES])
            samples = np.concatenate([soxr.resample(clip[:, 0], rate, RATE) for clip, rate in clips])
            Piece.of_audio([samples], Beats.none()).save(target)
