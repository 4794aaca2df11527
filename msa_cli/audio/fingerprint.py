"""Telling whether a file still holds the sound that was analysed, although its tags may have changed."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from msa_cli.audio import mono
from msa_cli.errors import InputError
from msa_cli.results import AudioInfo
from msa_cli.storage.spool import Signal
from msa_cli.storage.stamps import file_digest
from msa_cli.storage.text import clock

_SLICES = 24
_LONGEST_SLICE = 10 * mono.RATE  # samples
_STRIDE = 8  # the differences of every eighth sample are strongest near 2.8 kHz, which every codec keeps
_RANGE_DB = 50
_SAME_LEVEL_DB = 2
_SAME_LENGTH = 0.05  # seconds


def fingerprint(samples: Signal) -> str:
    """The level and the treble level of 24 slices of mono audio, in decibels below the loudest, as hexadecimal."""
    powers = np.full((_SLICES, 2), 1e-12)
    for row, (start, stop) in zip(powers, pairwise(np.linspace(0, len(samples), _SLICES + 1).astype(int)), strict=True):
        part = np.asarray(samples[start : min(stop, start + _LONGEST_SLICE)])[::_STRIDE].astype(np.float64)
        if len(part) > 1:
            row += part.var(), np.diff(part).var()
    decibels = 10 * np.log10(powers.max() / powers)
    return np.rint(np.minimum(decibels, _RANGE_DB)).astype(np.uint8).tobytes().hex()


def require_same_sound(analysed: AudioInfo) -> None:
    """Refuse a file at ``analysed.path`` that holds other audio. New tags, gain or encoding do not count.

    Without a stored fingerprint, any change to the file is refused. Audio that is missing passes.
    """
    if not analysed.path or not analysed.sha256 or file_digest(Path(analysed.path)) in (None, analysed.sha256):
        return
    sound = mono.from_file(Path(analysed.path))
    if abs(sound.duration - analysed.duration) > _SAME_LENGTH:
        difference = f"it lasts {clock(sound.duration)}, not {clock(analysed.duration)}"
    elif sounds_different(fingerprint(sound.samples), analysed.fingerprint):
        difference = "it sounds different"
    elif not analysed.fingerprint:
        raise InputError(
            f"{analysed.path}: has changed since it was analysed, and the result has no fingerprint to tell new tags "
            "from another sound; analyse it again, or give `msa convert --force` if only its tags changed"
        )
    else:
        return
    raise InputError(f"{analysed.path}: is not the audio that was analysed: {difference}; analyse it again")


def sounds_different(present: str | None, stored: str | None) -> bool:
    try:
        pairs = list(zip(bytes.fromhex(present or ""), bytes.fromhex(stored or ""), strict=True))
    except ValueError:  # there is none, or it is not one of ours
        return False
    return any(abs(first - second) > _SAME_LEVEL_DB for first, second in pairs)
