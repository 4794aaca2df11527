"""Grouping beats into bars: a linear-chain conditional random field over the metre and the place in the bar.

A small network scores each beat for each role in a bar, and for each metre. A bar may be cut short or held, and the
metre may change at a bar line, each at a penalty.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from msa_cli.bars.beats import positions_from
from msa_cli.bars.downbeat_features import LAGS, LONGEST_LAG, DownbeatFeatures
from msa_cli.bars.levels import MOST_RUBATO
from msa_cli.features.viterbi import traced_back
from msa_cli.runtime.jit import kernel

Weights = Mapping[str, np.ndarray]
Metre = tuple[int, ...]  # the beats of each bar of its cycle

METRES: tuple[Metre, ...] = ((2,), (3,), (4,), (5,), (7,), (4, 3))

# Odd bars are far rarer in music than in the training pieces, and a misleading accent is repeated in every bar.
# In rubato they also make up for the beats that the tracker drops or adds.
_STRICTNESS = (2.1, 1.4)  # a factor on the fitted penalties, in strict time and in rubato
_ACROSS = 2.0  # a factor on the fitted weights of the repeats across an odd move
_CERTAINTY = 3.0  # a certain network must prevail on sound as bare as a click, where the other features are noise
_LEAST_PENALTY = 5.0  # of an odd move, or an exact loop would pay a wrong metre for every one
_RARITY: dict[Metre, float] = {(5,): 8.0, (7,): 8.0, (4, 3): 15.0}  # the further penalty for entering a metre
_NEVER = -1e9


class Role(IntEnum):
    DOWNBEAT = 0
    SECOND = 1
    MIDDLE = 2
    LAST = 3
    SECOND_OF_TWO = 4


class Oddity(IntEnum):
    """The ways in which a bar can be odd."""

    HALF_BAR = 0
    BEAT_SHORT = 1
    OTHER_CUT = 2
    HELD = 3


@dataclass(frozen=True, eq=False)
class States:
    """Every beat of the cycle of each metre. The arrays have a row for each.

    Beside its regular successor each has an odd one: the next downbeat comes early, or the last beat is held.
    """

    metres: np.ndarray  # indices of the metres
    places: np.ndarray  # in the bar, from 0
    lengths: np.ndarray  # of the bar
    roles: np.ndarray
    regular: np.ndarray  # the state that follows
    odd: np.ndarray  # the state that follows in an odd bar
    oddities: np.ndarray
    new_metre: np.ndarray  # (from, to): whether this move starts another metre
    shifts: np.ndarray  # (states, LONGEST_LAG + 1): 1 in all on the lags of repeats across the odd move, -1 without it

    @classmethod
    @cache
    def of(cls, metres: tuple[Metre, ...]) -> "States":
        rows: list[tuple[int, ...]] = []
        shifts, lags = [], np.arange(LONGEST_LAG + 1)
        for number, metre in enumerate(metres):
            first, cycle = len(rows), sum(metre)
            for length, place in [(bar, beat) for bar in metre for beat in range(bar)]:
                state, is_last = len(rows), place == length - 1
                following = first + (state + 1 - first) % cycle
                odd = state if is_last else first + (state - place + length - first) % cycle
                rows.append((number, place, length, _role(length, place), following, odd, _oddity(length, place)))
                shift = 1 if is_last else place + 1 - length
                shifted, kept = ((lags >= 3) & ((lags - beats) % cycle == 0) for beats in (shift, 0))
                shifts.append(shifted / shifted.sum() - kept / kept.sum())
        numbers, places, lengths, roles, regular, odd_states, oddities = np.transpose(rows).copy()
        new_metre = (oddities == Oddity.HELD)[:, None] & (roles == Role.DOWNBEAT) & (numbers[:, None] != numbers)
        return cls(
            numbers, places, lengths, roles, regular, odd_states, oddities, new_metre, np.array(shifts, np.float32)
        )


def _oddity(length: int, place: int) -> Oddity:
    if place == length - 1:
        return Oddity.HELD
    if place and 2 * (place + 1) == length:
        return Oddity.HALF_BAR
    return Oddity.BEAT_SHORT if place and place == length - 2 else Oddity.OTHER_CUT


def _role(length: int, place: int) -> Role:
    if place == 0:
        return Role.DOWNBEAT
    if length == 2:
        return Role.SECOND_OF_TWO
    if place == length - 1:
        return Role.LAST
    return Role.MIDDLE if place > 1 and (length in (5, 7) or 2 * place == length) else Role.SECOND


def role_inputs(features: DownbeatFeatures) -> np.ndarray:
    """(beats, inputs): the features of each beat, and of the beats before and after it."""
    around = np.pad(features.accents + features.in_repeats, ((1, 1), (0, 0))) / 2
    return np.c_[features.accents, features.in_repeats, around[:-2], around[2:], features.context].astype(np.float32)


def metre_inputs(features: DownbeatFeatures) -> np.ndarray:
    """(beats, ``METRES``, 6): the recurrence after one and after two cycles of each metre."""
    lags = [[LAGS.index(cycles * sum(metre)) for cycles in (1, 2)] for metre in METRES]
    return features.recurrence[:, :, lags].transpose(0, 2, 1, 3).reshape(-1, len(METRES), 6).astype(np.float32)


def beat_scores(features: DownbeatFeatures, weights: Weights) -> tuple[np.ndarray, np.ndarray]:
    """The score of each beat in each role (beats, ``Role``), and in each metre (beats, ``METRES``)."""
    inputs = role_inputs(features)
    hidden = np.tanh(inputs @ weights["hidden"] + weights["hidden_bias"])
    roles = inputs @ weights["direct"] + hidden @ weights["roles"]
    metres = (metre_inputs(features) * weights["recurrence"]).sum(axis=2) + features.context @ weights["context"]
    return roles, metres + weights["metre_bias"]


def odd_inputs(features: DownbeatFeatures, states: States) -> np.ndarray:
    """(beats, states, 3): how much better the music recurs across each beat if a state's odd move leads to it."""
    return (features.across @ states.shifts.T).transpose(0, 2, 1).astype(np.float32)


def best_states(
    scores: np.ndarray, moves: np.ndarray, odd: np.ndarray, odd_scores: np.ndarray
) -> tuple[np.ndarray, float]:
    """The Viterbi path through ``scores`` (beats, states), and its score.

    ``moves`` is (from, to). The move from a state to its ``odd`` successor scores ``odd_scores`` (beats, from) instead.
    """
    totals, origins = scores.astype(float, "C"), np.zeros(scores.shape, np.int64)
    _forward(totals, moves, odd, odd_scores.astype(float, "C"), origins)
    return traced_back(origins, int(totals[-1].argmax())), float(totals[-1].max())


@kernel
def _forward(
    totals: np.ndarray, moves: np.ndarray, odd: np.ndarray, odd_scores: np.ndarray, origins: np.ndarray
) -> None:
    """Add to each score of ``totals`` (beats, states) that of the best path to it, and note where that comes from."""
    for beat in range(1, len(totals)):
        for state in range(len(moves)):
            best = -np.inf
            for origin in range(len(moves)):
                move = odd_scores[beat, origin] if odd[origin] == state else moves[origin, state]
                if totals[beat - 1, origin] + move > best:
                    best, origins[beat, state] = totals[beat - 1, origin] + move, origin
            totals[beat, state] += best


class Grouper:
    """Groups one run of beats into bars, in any choice of metres. It scores the beats only once."""

    def __init__(self, features: DownbeatFeatures, weights: Weights, rubato: float) -> None:
        self._strictness = float(np.interp(rubato, (0, 1), _STRICTNESS))
        self._features = features
        self._weights = weights
        self._is_strict = rubato < MOST_RUBATO
        self._role_scores, self._metre_scores = beat_scores(features, weights)
        self._role_scores[:, Role.DOWNBEAT] += _CERTAINTY * features.certainty

    def group(self, metres: tuple[Metre, ...], *, odd_bars: bool = True) -> tuple[np.ndarray, float]:
        """Each beat's position in its bar, from 1, and the score of these bars."""
        states, weights = States.of(metres), self._weights
        scores = self._role_scores[:, states.roles].astype(np.float64)
        if len(metres) > 1:
            scores += self._metre_scores[:, [METRES.index(metre) for metre in metres]][:, states.metres]
        if form := self._features.form:
            scores = scores * form.weights[:, None] + np.outer(form.entries, states.roles == Role.DOWNBEAT)
            scores[0] += self._is_strict * form.opening_scores(states.places, states.lengths)
        rarity = np.array([_RARITY.get(metre, 0.0) for metre in metres])[states.metres]
        scores[0] -= rarity
        across = _ACROSS * odd_inputs(self._features, states) @ weights["across"]
        strictness = self._strictness if odd_bars else -_NEVER
        moves = np.where(states.new_metre, strictness * float(weights["new_metre"]) - rarity, _NEVER)
        moves[np.arange(len(moves)), states.regular] = 0
        odd_scores = np.minimum(across + strictness * weights["oddities"][states.oddities], -_LEAST_PENALTY)
        path, score = best_states(scores, moves, states.odd, odd_scores)
        return positions_from(states.roles[path] == Role.DOWNBEAT, int(states.places[path[0]]) + 1), score
