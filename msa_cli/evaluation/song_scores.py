"""Scores of the sections' functions and of the voice, which mir_eval lacks. Each is a share of time, from 0 to 1."""

from collections.abc import Iterable, Sequence

import numpy as np

from msa_cli.formats.read.functions import section_functions
from msa_cli.results import SILENCE, Result

ACCURACY, FOUR_CLASSES, CHORUS, VOICE, PRE_CHORUS = NAMES = (
    "Function accuracy",
    "Four-class accuracy",
    "Chorus F-measure",
    "Voice balanced accuracy",
    "Pre-chorus F-measure",
)
_SEVEN_CLASSES = {"pre-chorus": "verse"}
_FOUR_CLASSES = _SEVEN_CLASSES | dict.fromkeys(("intro", "instrumental", "outro", SILENCE), "rest")


def function_scores(reference: Result, estimate: Result) -> dict[str, float | None]:
    """Accuracy over seven classes and over four, and the F-measures of the chorus and of the pre-chorus.

    It is empty if the reference has letters. The seven are intro, verse (with pre-chorus), chorus, bridge,
    instrumental, outro and silence. The four are verse, chorus, bridge and the rest. Time whose function the reference
    does not give is left out of both accuracies, and is no chorus. Time without a function in the estimate is wrong. An
    F-measure is None in a song that lacks its function.
    """
    if not names_functions(reference):
        return {}
    spans = [[(section.start, section.end) for section in side.sections] for side in (reference, estimate)]
    middles, lengths = _pieces([*spans[0], *spans[1]], reference.sections[-1].end)
    truth, guess = (
        np.array([function or "" for function in (*section_functions(side.sections), "")])[_span_at(own, middles)]
        for side, own in zip((reference, estimate), spans, strict=True)
    )
    named = lengths * (truth != "")

    def accuracy(classes: dict[str, str]) -> float:
        right = [classes.get(a, a) == classes.get(b, b) for a, b in zip(truth, guess, strict=True)]
        return float(named[right].sum() / named.sum())

    def f_measure(function: str) -> float | None:
        true, found = truth == function, guess == function
        return (
            float(2 * lengths[true & found].sum() / (lengths[true].sum() + lengths[found].sum()))
            if true.any()
            else None
        )

    return {
        ACCURACY: accuracy(_SEVEN_CLASSES),
        FOUR_CLASSES: accuracy(_FOUR_CLASSES),
        CHORUS: f_measure("chorus"),
        PRE_CHORUS: f_measure("pre-chorus"),
    }


def voice_scores(reference: Result, estimate: Result) -> dict[str, float | None]:
    """The mean of the hit rates on sung and on unsung time; empty unless both sides have ``vocals``."""
    if reference.vocals is None or estimate.vocals is None:
        return {}
    middles, lengths = _pieces([*reference.vocals, *estimate.vocals], reference.sections[-1].end)
    truth, guess = (_span_at(sorted(spans), middles) >= 0 for spans in (reference.vocals, estimate.vocals))
    rates = [lengths[kind & (truth == guess)].sum() / lengths[kind].sum() for kind in (truth, ~truth) if kind.any()]
    return {VOICE: float(np.mean(rates))}


def names_functions(annotation: Result) -> bool:
    """Whether it names a verse or a chorus, or half of its music. A lone ``Intro`` among letters is not enough."""
    functions = section_functions(annotation.sections)
    music = [(f, s.end - max(0.0, s.start)) for f, s in zip(functions, annotation.sections, strict=True)]
    music = [(function, length) for function, length in music if function != SILENCE and length > 0]
    named = sum(length for function, length in music if function)
    return any(f in ("verse", "chorus") for f, _ in music) or 2 * named > sum(length for _, length in music)


def _pieces(spans: Iterable[tuple[float, float]], end: float) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the length of each piece into which the ends of ``spans`` cut the time from 0 to ``end``."""
    cuts = np.unique(np.clip([0.0, end, *(time for span in spans for time in span)], 0.0, end))
    return (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)


def _span_at(spans: Sequence[tuple[float, float]], times: np.ndarray) -> np.ndarray:
    """The index of the span that holds each time, or -1. ``spans`` are in order."""
    starts, ends = np.array(spans, float).reshape(-1, 2).T
    index = np.searchsorted(starts, times, side="right") - 1
    return np.where(times < np.append(np.maximum.accumulate(ends), 0.0)[index], index, -1)
