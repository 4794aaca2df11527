"""What holds for music in strict time: it may have been made to a click, and its beats do not slip onto the offbeat."""

from dataclasses import dataclass

import numpy as np

from msa_cli.bars.form_signs import FormSigns
from msa_cli.features.onsets import FRAME_RATE
from msa_cli.features.sliding import mean_within
from msa_cli.features.viterbi import sparse_viterbi

_SEARCH = 0.03  # the relative distance from the median tempo within which a click is sought
_ON_THE_GRID = 0.035  # seconds
_FEWEST_BEATS, _MOST_BEATS = 32, 2500  # a longer piece is a mix or a concert
_LEAST_SHARE = 0.8  # of the beats, weighted by their strength, that lie on the grid of a click
_SURE, _MOST_SURE_STRAYS = 0.6, 6  # beats of this strength that are not even on a semiquaver speak against a click
_CLEAR_ENDING = 0.35  # the mean strength of the last beats, at which they may leave the click and slow down
_SLIP, _SLIP_ON_A_CLICK = 70.0, 250.0  # the cost of a move onto the offbeat, in the units of the gains
_HEARD = 2.0  # no section starts on a half beat with a lower gain


@dataclass(frozen=True)
class Click:
    """An even grid of half beats, in seconds."""

    start: float
    step: float
    end: float = np.inf  # where a free ending starts

    def holds(self, times: np.ndarray, division: int = 1) -> np.ndarray:
        """Whether each time lies on the grid, or on one with a ``division`` of each step."""
        step = self.step / division
        return np.abs((times - self.start + step / 2) % step - step / 2) <= _ON_THE_GRID


def find_click(times: np.ndarray, strengths: np.ndarray) -> Click | None:
    """The grid on which these tracked beats lie, if there is one.

    Half beats make the fit indifferent to passages that were tracked on the offbeat.
    """
    if not _FEWEST_BEATS <= len(times) <= _MOST_BEATS:
        return None
    weights, gaps = strengths**2, np.diff(times)
    pulses = np.bincount(np.round(times * FRAME_RATE).astype(int), weights)
    size = 16 << len(pulses).bit_length()
    rates = np.fft.rfftfreq(size, 1 / FRAME_RATE)
    near = np.flatnonzero(np.abs(rates * np.median(gaps) / 2 - 1) < _SEARCH)
    spectrum = np.fft.rfft(pulses, size)[near]
    peak = np.abs(spectrum).argmax()
    step = 1 / rates[near[peak]]
    click = Click(float(-np.angle(spectrum[peak]) / (2 * np.pi) * step), float(step))
    fits, strays = click.holds(times), ~click.holds(times, 2) & (strengths > _SURE)
    if weights[fits].sum() < _LEAST_SHARE * weights.sum() or strays.sum() > _MOST_SURE_STRAYS:
        return None
    steady = mean_within(fits.astype(float), 4)
    last = np.flatnonzero(steady >= steady.max() - 1e-6)[-1]
    is_free = last < len(times) - 1 and strengths[last:].mean() >= _CLEAR_ENDING
    return Click(click.start, click.step, float(times[last])) if is_free else click


def on_the_beat(gains: np.ndarray, form: FormSigns, *, has_click: bool) -> np.ndarray:
    """Which of a row of half beats are the beats: every other one, as their ``gains`` and the ``form`` at them say."""
    contrast = gains - np.convolve(np.pad(gains, 1, "reflect"), [0.5, 0, 0.5], "valid")
    favour = contrast / 2 + form.entries * (gains > _HEARD)
    favour[0] += form.opening_scores(np.arange(2), np.array(2)) @ [1, -1]
    parity = np.arange(len(gains)) % 2
    scores = favour[:, None] * (parity[:, None] == [0, 1])  # if the even half beats are the beats, or the odd ones
    return sparse_viterbi(scores, _SLIP_ON_A_CLICK if has_click else _SLIP) == parity
