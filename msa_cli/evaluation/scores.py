"""mir_eval's scores of one annotation against another, under mir_eval's names. What is undefined is None."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from msa_cli.errors import InputError
from msa_cli.results import SILENCE, Result, Section

Scores = dict[str, float | None]

WINDOWS = (0.5, 3.0)
MEASURES = ("Precision", "Recall", "F-measure")
BOUNDARY_NAMES = tuple(f"{measure}@{window}" for window in WINDOWS for measure in MEASURES)
F_NAMES = tuple(f"F-measure@{window}" for window in WINDOWS)
DEVIATION_NAMES = ("Ref-to-est deviation", "Est-to-ref deviation")
_LABEL_SCORES = {  # by the function of mir_eval.segment that gives them
    "pairwise": ("Pairwise Precision", "Pairwise Recall", "Pairwise F-measure"),
    "nce": ("NCE Over", "NCE Under", "NCE F-measure"),
    "vmeasure": ("V Precision", "V Recall", "V-measure"),
}
_SLOW_LABEL_SCORES = {
    "rand_index": ("Rand Index",),
    "ari": ("Adjusted Rand Index",),
    "mutual_information": ("Mutual Information", "Adjusted Mutual Information", "Normalized Mutual Information"),
}

# These are divided by the reference's entropy, or corrected for chance: with one label, mir_eval gives 0.
_NEED_TWO_LABELS = (
    "NCE Under",
    "NCE F-measure",
    "V Recall",
    "V-measure",
    "Adjusted Rand Index",
    "Adjusted Mutual Information",
    "Normalized Mutual Information",
)

MOST_SECTIONS = 2000
MOST_ROWS = 10 * MOST_SECTIONS  # a longer file is refused unread
MARGIN = 1.0  # seconds at either end that the inner scores leave out
_FRAME = 0.1  # seconds, as in mir_eval
_MOST_FRAMES = 12_000  # mir_eval compares every pair of them

METRE_WINDOWS = (0.5, 3.0, 8.0)
# Those of Quinton et al. (2017), and F at 0.5 s for the precision that their methods lack.
METRE_NAMES = (*_LABEL_SCORES["pairwise"], *_LABEL_SCORES["nce"], *(f"F-measure@{window}" for window in METRE_WINDOWS))


def score(
    reference: Result, estimate: Result, *, trim: bool = False, labels: bool = True, all_scores: bool = True
) -> Scores:
    """Boundary scores on the intervals as given; label and hierarchy scores on the span of the reference.

    ``trim`` leaves the first and last boundary out of the boundary scores. Label scores are None without ``labels``
    or where one side has none. ``all_scores`` adds the slow ones, hierarchy scores only if both sides have phrases.
    """
    import mir_eval

    scores = boundary_scores(reference, estimate, trim=trim)
    end = float(_intervals(reference.sections).max())
    frame = frame_size(reference)
    labelled = labels and all(any(section.label for section in side.sections) for side in (reference, estimate))
    with _quietly():
        deviations = mir_eval.segment.deviation(_intervals(reference.sections), _intervals(estimate.sections), trim)
        scores |= _plain(dict(zip(DEVIATION_NAMES, deviations, strict=True)))
        spanned = (*spanning(reference.sections, end), *spanning(estimate.sections, end))
        for function, names in (_LABEL_SCORES | (_SLOW_LABEL_SCORES if all_scores else {})).items():
            scores |= dict.fromkeys(names)
            if labelled and end >= 2 * frame:
                values = getattr(mir_eval.segment, function)(*spanned, frame_size=frame)
                scores |= _plain(dict(zip(names, np.atleast_1d(values), strict=True)))
        if labelled and _has_one_label(reference):
            scores |= {name: None for name in _NEED_TWO_LABELS if name in scores}
        if all_scores and labelled and reference.phrases and estimate.phrases and end >= 4 * frame:
            levels = [
                list(part)
                for side in (reference, estimate)
                for part in zip(spanning(side.sections, end), spanning(side.phrases, end), strict=True)
            ]
            scores |= _plain(mir_eval.hierarchy.evaluate(*levels, frame_size=frame, window=max(15.0, frame)))
    return scores


def score_metre(reference: Result, estimate: Result) -> Scores:
    """The scores of Quinton et al. (2017) for metrical segments.

    Boundaries are trimmed. Where the reference has none, F is 1 if the estimate has none either, and else 0.
    The entropy scores are None for a reference with one label, as they would be divided by log 1.
    """
    import mir_eval

    named: Scores = dict.fromkeys(METRE_NAMES)
    end, frame = reference.sections[-1].end, frame_size(reference)
    if any(section.label for section in reference.sections) and end >= 2 * frame:
        spanned = (*spanning(reference.sections, end), *spanning(estimate.sections, end))
        values = mir_eval.segment.pairwise(*spanned, frame_size=frame)
        if len(set(spanned[1])) > 1:
            values += mir_eval.segment.nce(*spanned, frame_size=frame)
        named |= _plain(dict(zip(METRE_NAMES, values, strict=False)))
    sides = [mir_eval.util.boundaries_to_intervals(boundaries(side)) for side in (reference, estimate)]
    changes = [len(side) > 1 for side in sides]
    for window in METRE_WINDOWS:
        hit_rate = mir_eval.segment.detection(*sides, window=window, trim=True)[2] if all(changes) else not any(changes)
        named[f"F-measure@{window}"] = float(hit_rate)
    return named


def frame_size(reference: Result) -> float:
    """mir_eval's 0.1 s, or a multiple for a piece so long that its pairs of frames would not fit in memory."""
    return _FRAME * max(1, math.ceil(reference.sections[-1].end / (_FRAME * _MOST_FRAMES)))


def caveats(reference: Result, scores: Scores) -> list[str]:
    """What a reader of the label scores must know."""
    if scores["Pairwise F-measure"] is None:
        return []
    frame, notes = frame_size(reference), []
    if frame > _FRAME:
        notes.append(f"the piece is long, so label scores use frames of {frame:g} s, not {_FRAME:g} s")
    if "V-measure" in scores and _has_one_label(reference):
        notes.append("the reference has only one label, so NCE, V and their like are undefined, and in no mean")
    return notes


def _has_one_label(reference: Result) -> bool:
    """In the frames that mir_eval samples, whose labels it compares without case."""
    import mir_eval

    spanned = spanning(reference.sections, reference.sections[-1].end)
    _, labels = mir_eval.util.intervals_to_samples(*spanned, sample_size=frame_size(reference))
    return len({str(label).lower() for label in labels}) < 2


def end_of_music(reference: Result) -> float:
    """The end of the last section that is not silence."""
    ends = (section.end for section in reference.sections if section.label.lower() not in (SILENCE, "#", "end"))
    return max(ends, default=reference.sections[-1].end)


def outlasts(longer: float, shorter: float) -> bool:
    """Whether one duration exceeds the other by more than the wider window, or by a tenth."""
    return longer - shorter > min(WINDOWS[-1], shorter / 10)


def boundary_scores(reference: Result, estimate: Result, *, trim: bool = False) -> Scores:
    """Precision, recall and F-measure of the boundaries, at each of ``WINDOWS`` in seconds."""
    import mir_eval

    sides = _intervals(reference.sections), _intervals(estimate.sections)
    with _quietly():
        values = [v for window in WINDOWS for v in mir_eval.segment.detection(*sides, window=window, trim=trim)]
    return _plain(dict(zip(BOUNDARY_NAMES, values, strict=True)))


def inner_scores(reference: Result, estimate: Result) -> Scores:
    """Boundary scores without the easy ones: those within a second of either end of their annotation."""

    def inner(side: Result) -> np.ndarray:
        times = boundaries(side)
        return times[(times > MARGIN) & (times < times[-1] - MARGIN)]

    return _matched(inner(reference), inner(estimate))


def ceiling(reference: Result, allowed: Sequence[float], *, trim: bool = False) -> Scores:
    """The best F-measures of any estimate whose boundaries are among the times ``allowed``.

    It keeps those that hit a boundary of the reference, and no other, so its precision is 1.
    """
    import mir_eval

    kept = slice(1, -1) if trim else slice(None)
    matched = _matched(boundaries(reference)[kept], np.unique(np.round(allowed, 5))[kept])
    recalls = [matched[f"Recall@{window}"] or 0.0 for window in WINDOWS]
    return _plain({name: mir_eval.util.f_measure(1.0, recall) for name, recall in zip(F_NAMES, recalls, strict=True)})


def boundaries(side: Result) -> np.ndarray:
    """Every start and end of a section, in seconds and in order."""
    import mir_eval

    return mir_eval.util.intervals_to_boundaries(_intervals(side.sections))


def _matched(reference: np.ndarray, estimate: np.ndarray) -> Scores:
    """``segment.detection`` for bare times, of which there may be one or none."""
    import mir_eval

    values = []
    for window in WINDOWS:
        hits = len(mir_eval.util.match_events(reference, estimate, window)) if len(reference) * len(estimate) else 0
        precision, recall = hits / max(1, len(estimate)), hits / max(1, len(reference))
        values += [precision, recall, mir_eval.util.f_measure(precision, recall)]
    return _plain(dict(zip(BOUNDARY_NAMES, values, strict=True)))


def check_size(side: Result, source: object) -> None:
    """Refuse an annotation of more sections than can be scored in reasonable time."""
    if max(len(side.sections), len(side.phrases)) > MOST_SECTIONS:
        raise InputError(f"{source}: has more than {MOST_SECTIONS} sections, too many to score")


def _intervals(sections: Sequence[Section]) -> np.ndarray:
    return np.array([(max(0.0, s.start), s.end) for s in sections if s.end > max(0.0, s.start)]).reshape(-1, 2)


def spanning(sections: Sequence[Section], end: float) -> tuple[np.ndarray, list[str]]:
    """Intervals and labels, padded or cut to run from 0 to ``end``."""
    import mir_eval

    inside = [section for section in sections if max(0.0, section.start) < min(end, section.end)]
    return mir_eval.util.adjust_intervals(_intervals(inside), [s.label for s in inside], t_min=0.0, t_max=end)


def _plain(values: Mapping[str, Any]) -> Scores:
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}


@contextmanager
def _quietly() -> Iterator[None]:
    """mir_eval warns of empty sides and divides by zero for them; the scores say as much."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
