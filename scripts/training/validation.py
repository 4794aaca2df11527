"""Scores of models on pieces that they have not seen."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import mir_eval
import numpy as np

from msa_cli.evaluation import scores
from msa_cli.results import AudioInfo, Result, Section
from msa_cli.structure import timeline
from msa_cli.structure.learned.form import find_form
from msa_cli.structure.timeline import Part
from training.corpus import Example
from training.stages import Models, overlaps

SETS = {"mirex10": "Rendered rwc-pop, MIREX10", "upper": "Rendered rwc-salami, upper case", "real": "Real recordings"}


def as_result(sections: list[Section]) -> Result:
    return Result(audio=AudioInfo(None, sections[-1].end), sections=sections)


def sections_of(example: Example, parts: Sequence[Part]) -> list[Section]:
    parts = [replace(parts[0], start=example.start), *parts[1:]]
    return timeline.as_sections(parts, example.stop, example.duration, np.empty(0))


def on_lines(example: Example, lines: Sequence[int]) -> list[Section]:
    return sections_of(example, [Part(float(time)) for time in example.evidence.lines.times[lines[:-1]]])


def boundary_figures(truth: list[Section], found: list[Section]) -> list[float]:
    """F at 0.5 s and 3 s; then the same without the boundaries within 1 s of either end."""
    sides = as_result(truth), as_result(found)
    both = scores.boundary_scores(*sides), scores.inner_scores(*sides)
    return [100 * (figures[f"F-measure@{window}"] or 0) for figures in both for window in (0.5, 3.0)]


def agreement(first: np.ndarray, second: np.ndarray, window: float = 0.5) -> float:
    """The F-measure of two lists of times."""
    return mir_eval.onset.f_measure(first, second, window=window)[0]


def pairwise(truth: list[Section], found: list[Section]) -> float:
    sides = []
    for side in (truth, found):
        spans, labels = np.array([(s.start, s.end) for s in side]), [s.label for s in side]
        sides += mir_eval.util.adjust_intervals(spans, labels, t_min=0.0, t_max=truth[-1].end)
    return mir_eval.segment.pairwise(*sides, frame_size=0.25)[2]


def chorus_figure(truth: list[Section], found: list[Section], letters: int) -> float:
    """F over time of ``chorus`` against the labels whose first so many letters are ``C``."""
    times = np.array([0.0, *(section.end for section in found)])
    seconds = overlaps(times, truth, ["C"], [section.label[:letters] for section in truth])[:, 0]
    claimed = np.array([section.function == "chorus" for section in found])
    total = seconds.sum() + np.diff(times)[claimed].sum()
    return 2 * seconds[claimed].sum() / total if total else 1.0


def form_figures(examples: Sequence[Example], models: Models) -> dict[str, list[float]]:
    """The means of the scores of labels, functions, phrases and downbeats."""
    rows = defaultdict(list)
    for example in examples:
        form, labels = find_form(example.evidence, models[example.fold]), example.labels
        found, lines = sections_of(example, form.sections), example.evidence.lines
        for kind in {"semlab", "upper", "real"} & set(labels):
            rows[f"pairwise F, {kind}"].append([pairwise(labels[kind], found)])
        if "semlab" in labels:
            rows["chorus F: C alone; C and its variants"].append(
                [chorus_figure(labels["semlab"], found, n) for n in (9, 1)]
            )
        if "lower" in labels:
            phrases = sections_of(example, form.phrases)
            rows["phrases: F0.5, F3"].append(boundary_figures(labels["lower"], phrases)[:2])
        kind = "real recordings" if example.fold is None else f"pieces {example.piece[:5]}"
        rows[f"share with functions, {kind}"].append([any(part.function for part in form.sections)])
        if len(example.downbeats):
            tracked, recounted = (lines.times[positions == 1] for positions in (lines.positions, form.positions))
            rows["downbeat F: tracked, recounted"].append(
                [mir_eval.beat.f_measure(example.downbeats, times) for times in (tracked, recounted)]
            )
    return {name: np.mean(values, axis=0).tolist() for name, values in sorted(rows.items())}
