"""Beats and bars for recorded music, where independent voters agree. These pieces are model-labelled.

The voters are the network of the stage before, BeatNet, and the start of the file: most music for games was made to
a click and exported from its first bar line. A line through the beats of such a piece also labels its hard passages.
A tracker module has its own beats and bars, and the voters choose only how many of its rows make a beat.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage, special

from models.beats.modules import beats_of_rows
from models.beats.pieces import Piece
from msa_cli.bars.bar_model import decode_pulse
from msa_cli.bars.beats import Beats
from msa_cli.bars.network import run_network
from msa_cli.bars.network_inputs import BAND_RATE

_TEMPI = (58.0, 200.0)
_NEAR = 0.06  # seconds between two beats that agree
_FEWEST_BEATS = 32
_PASSAGE = 17  # beats over which agreement is judged


def label_recorded(work: Path, weights: Mapping[str, np.ndarray]) -> None:
    """Write ``work/pieces/recorded`` anew from the pieces in ``work/recorded``."""
    for path in sorted((work / "recorded").glob("*.npz")):
        piece, target = Piece.load(path), work / "pieces/recorded" / path.name
        beats = agreed_beats(piece, np.load(path.with_suffix(".npy")).astype(np.float32), weights)
        target.unlink(missing_ok=True)
        if len(beats.times) >= _FEWEST_BEATS:
            replace(piece, beats=beats).save(target)


def agreed_beats(piece: Piece, beatnet: np.ndarray, weights: Mapping[str, np.ndarray]) -> Beats:
    spectra = piece.stems[0]
    outputs = run_network(spectra, weights)
    frames = len(beatnet)
    ours, theirs = special.expit(outputs.beat[:frames]), beatnet.sum(axis=1)
    own, other, joint = (decode_pulse(curve, BAND_RATE, _TEMPI) for curve in (ours, theirs, (2 * ours + theirs) / 3))
    if min(len(own), len(other), len(joint)) < _FEWEST_BEATS:
        return Beats.none()
    joint = _at_peaks(joint, ours)
    if len(piece.beats.times):
        return beats_of_rows(piece.beats, Beats(joint, np.arange(len(joint))).tempo or 0)
    start = np.argmax(spectra.bands.mean(axis=1) > 0.03) / BAND_RATE
    agrees = _agreement(joint, own) & _agreement(joint, other)
    grid = _click(joint)
    starts_on_beat = grid is not None and np.abs(grid - start).min() < 1.5 * _NEAR
    if grid is not None and (agrees.mean() > 0.6 or (starts_on_beat and _agreement(grid, own).mean() > 0.6)):
        times = grid
        kept = ndimage.uniform_filter1d(_near(ours, times), _PASSAGE) > 0.15  # where there is something to follow
    else:
        times, starts_on_beat = joint, False
        kept = agrees & (ndimage.uniform_filter1d(_near(ours, times), _PASSAGE) > 0.4)
    votes = [
        outputs.downbeat[np.round(times * BAND_RATE).astype(int).clip(0, frames - 1)],
        np.log((_near(beatnet[:, 1], times) + 0.02) / (_near(beatnet[:, 0], times) + 0.02)),
    ]
    first = int(np.abs(times - start).argmin()) if starts_on_beat else None
    return Beats(times[kept], _agreed_positions(votes, first)[kept])


def _near(curve: np.ndarray, times: np.ndarray) -> np.ndarray:
    return ndimage.maximum_filter1d(curve, 5)[np.round(times * BAND_RATE).astype(int).clip(0, len(curve) - 1)]


def _at_peaks(times: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """Each time moved to the centre of gravity of the curve near it."""
    frames = np.round(times * BAND_RATE).astype(int)[:, None] + np.arange(-2, 3)
    weights = curve[frames.clip(0, len(curve) - 1)] ** 2 + 1e-6
    return (frames * weights).sum(axis=1) / weights.sum(axis=1) / BAND_RATE


def _agreement(times: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each beat, whether the other beats around it are the same, or the same at half or double the tempo."""

    def matched(some: np.ndarray, rest: np.ndarray) -> np.ndarray:
        hits = np.abs(some[:, None] - rest).min(axis=1) < _NEAR
        return np.interp(times, some, ndimage.uniform_filter1d(hits.astype(float), _PASSAGE))

    return np.maximum(matched(times, others), matched(others, times)) > 0.8


def _click(times: np.ndarray) -> np.ndarray | None:
    """The even grid from the time 0 on which most of these beats lie, and nearly all the others halfway; or None."""
    rates = (1 + np.linspace(-0.04, 0.04, 1601)) / np.median(np.diff(times))
    rate = rates[np.abs(np.exp(4j * np.pi * rates[:, None] * times).sum(axis=1)).argmax()]
    offset = np.angle(np.exp(4j * np.pi * rate * times).sum()) / (4 * np.pi * rate)
    halves = 2 * rate * (times - offset)
    fits = np.abs(halves - halves.round()) / (2 * rate) < 0.03
    is_between = halves.round()[fits] % 2 == 1
    if fits.mean() < 0.75 or 0.3 < is_between.mean() < 0.7:
        return None
    offset += (is_between.mean() > 0.5) / (2 * rate)
    return np.arange((offset + _NEAR) % (1 / rate) - _NEAR, times[-1] + _NEAR, 1 / rate)


def _agreed_positions(votes: list[np.ndarray], first: int | None) -> np.ndarray:
    """Each beat's position in bars of three or four, or 0 where fewer than two voters agree.

    ``votes`` are the two networks' log odds of a downbeat, and ``first`` is the beat on which the file starts.
    """
    numbers = np.arange(len(votes[0]))
    choices = np.array([(numbers - phase) % metre + 1 for metre in (4, 3) for phase in range(metre)])
    signs = (choices == 1) - (choices == 1).mean(axis=1, keepdims=True)
    ours, theirs = (signs * (vote - vote.mean()) / (vote.std() + 1e-6) for vote in votes)
    own, other = (ndimage.uniform_filter1d(scores, 96, axis=1) for scores in (ours, theirs))
    if first is not None:
        best = int(np.argmax((ours + theirs).mean(axis=1) + 0.12 * (choices[:, first] == 1)))
        if choices[best, first] == 1:
            backed = (own.argmax(axis=0) == best) | (other.argmax(axis=0) == best)
            opposed = (own.argmax(axis=0) == other.argmax(axis=0)) & ~backed
            return choices[best] * ~opposed * (backed.mean() > 0.5)
    best = int((ours + theirs).mean(axis=1).argmax())
    agreed = (own.argmax(axis=0) == best) & (other.argmax(axis=0) == best) & (own[best] > 0.2)
    return choices[best] * agreed * (first is None or agreed.mean() > 0.9)
