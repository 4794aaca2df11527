"""What a musician would call a hierarchy: its beat, its time signature, and its relation to another."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from msa_cli.bars.metre.hierarchy import Hierarchy
from msa_cli.bars.metre.recurrence import LAGS

_USUAL_BEAT = 0.53  # seconds
_RECURRENCE_WEIGHT = 1.5  # octaves away from it that a perfect recurrence makes up for
_MIN_RECURRENCE = 0.03  # of a level that counts
_LONGER_BAR = ((0.5, 0.7), (0.9, 1.2))  # by the length of the beat, how much better 12/8 must recur than 6/8
_RARE = 1.2  # how much better 9/8 must
_QUAVER = 0.36  # seconds: a faster pivot is written as one
_PULSES = (20, 640)  # BPM, as in the metergram
_SAME = 0.03  # of two periods
_NEARBY = 0.06  # as far as the tempi of one label lie apart
_SIMPLE, _EXACT = 4, 0.02  # the largest denominator of a ratio of tempi, and how near it must be


@dataclass(frozen=True)
class Reading:
    beat: float  # seconds
    beats_per_bar: int
    subdivision: int
    signature: str
    pulses: tuple[float, ...]  # the metrical levels that recur, in beats, longest first

    @property
    def bar(self) -> float:
        return self.beat * self.beats_per_bar

    def to_dict(self) -> dict[str, Any]:
        return {
            "signature": self.signature,
            "tempo": round(60 / self.beat, 1),
            "beats_per_bar": self.beats_per_bar,
            "subdivision": self.subdivision,
            "pulses": [round(60 / self.beat / beats, 1) for beats in self.pulses],
        }


def read(hierarchy: Hierarchy, profile: np.ndarray) -> Reading:
    """``profile`` is the mean recurrence of the music, at ``LAGS``."""
    factor, pivot, periods = hierarchy.factor, hierarchy.pivot, hierarchy.periods

    def recurrence(period: Any) -> Any:
        return np.interp(period, LAGS, profile)

    if factor in (5, 7):
        beat, count, subdivision = pivot, factor, 2
        signature = f"{factor}/{8 if pivot < _QUAVER else 4}"
    else:
        beat = periods[
            np.argmax(_RECURRENCE_WEIGHT * np.tanh(recurrence(periods)) - np.abs(np.log2(periods / _USUAL_BEAT)))
        ]
        if factor == 2:
            count, subdivision, signature = 4, 2, "4/4"
        elif beat < 2 * pivot:
            count, subdivision = (
                round(3 * pivot / beat),
                3 if recurrence(beat / 3) > recurrence(beat / 2) + _MIN_RECURRENCE else 2,
            )
            signature = f"{count}/4" if subdivision == 2 else f"{3 * count}/8"
        elif beat < 4 * pivot:
            fits = {
                2: np.interp(beat, *_LONGER_BAR) * recurrence(2 * beat),
                3: recurrence(3 * beat) / _RARE,
                4: recurrence(4 * beat),
            }
            count, subdivision = max(fits, key=lambda count: fits[count]), 3
            signature = f"{3 * count}/8"
        else:  # the triplets are semiquavers, as in swung hip-hop
            count, subdivision, signature = 4, round(beat / pivot), "4/4"
    if subdivision == 3:
        periods = np.append(periods[periods >= beat], beat / 3)
    felt = (recurrence(periods) > _MIN_RECURRENCE) & (periods >= 60 / _PULSES[1]) & (periods <= 60 / _PULSES[0])
    felt &= np.isclose((beat * count / periods + 0.5) % 1, 0.5) & (periods < beat * count)
    pulses = sorted({1.0, float(count), *(periods[felt] / beat).round(6).tolist()}, reverse=True)
    return Reading(float(beat), count, subdivision, signature, tuple(pulses))


def retimed(reading: Reading, profile: np.ndarray) -> Reading:
    """The same reading, with its beat adjusted to the nearby period whose multiples recur best."""
    beats = reading.beat * np.exp(np.arange(-_NEARBY, _NEARBY, 2e-4))
    multiples = np.arange(1, int(LAGS[-1] / beats[-1]) + 1)
    fit = np.interp(beats[:, None] * multiples, LAGS, profile).sum(axis=1)
    return replace(reading, beat=float(beats[fit.argmax()]))


def relation(before: Reading, after: Reading) -> dict[str, str] | None:
    """What changes, and its ratio of new to old: the ``tempo``, or else the ``subdivision`` or the ``bar``'s length."""
    speed = before.beat / after.beat
    counts = [Fraction(1)]
    # The beat of an odd bar may be the other metre's subdivision. That is the same tempo, counted otherwise.
    if {before.beats_per_bar, after.beats_per_bar} & {5, 7} and before.signature != after.signature:
        counts += [Fraction(before.subdivision), Fraction(1, after.subdivision), Fraction(2), Fraction(1, 2)]
    count = min(counts, key=lambda count: abs(count / speed - 1))
    if abs(count / speed - 1) > _SAME:
        wider = max(speed, 1 / speed)
        simple = Fraction(wider).limit_denominator(_SIMPLE)
        is_simple = abs(simple / wider - 1) < _EXACT
        terms = [str(simple.numerator), str(simple.denominator)] if is_simple else [f"{wider:.2f}", "1"]
        return {"of": "tempo", "ratio": ":".join(terms if speed > 1 else terms[::-1])}
    if count == 1 and before.subdivision != after.subdivision:
        return _ratio("subdivision", Fraction(after.subdivision, before.subdivision))
    longer = Fraction(after.beats_per_bar, before.beats_per_bar) / count
    return None if longer == 1 else _ratio("bar", longer)


def _ratio(of: str, ratio: Fraction) -> dict[str, str]:
    return {"of": of, "ratio": f"{ratio.numerator}:{ratio.denominator}"}
