"""Tracker modules, played by libopenmpt. Their rows give exact beats, and each pattern starts on a bar line."""

import ctypes
from pathlib import Path

import numpy as np

from models.beats.pieces import RATE
from msa_cli.bars.beats import Beats

SUFFIXES = (".xm", ".mod", ".it", ".s3m")

_BLOCK = 128  # samples between two looks at the player's position
_ROWS_IN_A_BEAT = np.array([2, 3, 4, 6, 8, 12, 16])
_SAME_TEMPO = 0.04  # octaves
_LEAST_IN_WHOLE_BARS = 0.9  # of the rows


def played(path: Path, seconds: float) -> tuple[np.ndarray, Beats]:
    """The samples, and each row's time and number in its pattern, from 1. Both are empty if the file is no module."""
    library, content = ctypes.CDLL("libopenmpt.so.0"), path.read_bytes()
    library.openmpt_module_create_from_memory2.restype = ctypes.c_void_p
    callbacks = (library.openmpt_log_func_silent, *[None] * 6)
    module = ctypes.c_void_p(
        library.openmpt_module_create_from_memory2(content, ctypes.c_size_t(len(content)), *callbacks)
    )
    if not module:
        return np.empty(0, np.float32), Beats.none()
    blocks, rows = np.zeros((int(seconds * RATE) // _BLOCK, _BLOCK), np.float32), []
    for block in blocks:
        target = ctypes.c_void_p(block.ctypes.data)
        if not library.openmpt_module_read_float_mono(module, RATE, ctypes.c_size_t(_BLOCK), target):
            break
        rows.append(library.openmpt_module_get_current_row(module))
    library.openmpt_module_destroy(module)
    changes = np.flatnonzero(np.diff(rows, prepend=-1))
    return blocks[: len(rows)].ravel(), Beats((changes + 0.5) * _BLOCK / RATE, np.array(rows)[changes] + 1)


def beats_of_rows(rows: Beats, tempo: float) -> Beats:
    """The beats at about this tempo, in bars of four or else of three; none if the patterns hold no such bars."""
    numbers = rows.positions - 1
    row_seconds = np.median(rows.times[12:] - rows.times[:-12]) / 12  # rows may be long and short in turn
    distances = np.abs(np.log2(60 / (_ROWS_IN_A_BEAT * row_seconds) / tempo))
    if distances.min() > _SAME_TEMPO:
        return Beats.none()
    step = _ROWS_IN_A_BEAT[distances.argmin()]
    lengths = np.diff(np.flatnonzero(numbers == 0))
    for metre in (4, 3):
        if len(lengths) and lengths[lengths % (metre * step) == 0].sum() >= _LEAST_IN_WHOLE_BARS * lengths.sum():
            is_beat = numbers % step == 0
            return Beats(rows.times[is_beat], numbers[is_beat] // step % metre + 1)
    return Beats.none()
