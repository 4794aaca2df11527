"""The full tables behind docs/results.md#metre."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable

import mir_eval
import numpy as np

import msa_cli
from benchmarks.measuring import print_table
from benchmarks.metre_scores import sets
from benchmarks.metre_scores.compose import KINDS, compose
from benchmarks.metre_scores.generated import HALVES
from benchmarks.metre_scores.sets import Item
from msa_cli.bars.metre.guiding import needs_guiding
from msa_cli.bars.metre.stage import MetreStage
from msa_cli.config import load_config
from msa_cli.evaluation import statistics
from msa_cli.evaluation.scores import METRE_NAMES, Scores, score_metre
from msa_cli.tasks.inputs import open_recording

HEADINGS = dict(zip(METRE_NAMES, ("ppr", "pr", "pfm", "So", "Su", "Sf", "Fm0.5", "Fm3", "Fm8"), strict=True))
# Each preset, the setting that is tuned, and its row of Table 1 in Quinton et al. (2017).
PAPER = {
    "metre-ard0": ("penalty", (0.59, 0.92, 0.66, 0.59, 0.58, 0.58, 0.22, 0.38)),
    "metre-ard1": ("penalty", (0.70, 0.91, 0.75, 0.69, 0.70, 0.70, 0.42, 0.53)),
    "metre-ard2": ("penalty", (0.61, 0.84, 0.66, 0.61, 0.63, 0.62, 0.28, 0.36)),
    "metre-sparse": ("penalty", (0.77, 0.78, 0.73, 0.72, 0.84, 0.75, 0.41, 0.52)),
    "metre-snmf": ("penalty", (0.84, 0.50, 0.57, 0.58, 0.85, 0.69, 0.31, 0.43)),
    "metre-nmf-ke": ("threshold", (0.80, 0.67, 0.67, 0.66, 0.81, 0.73, 0.39, 0.53)),
    "metre-kmeans-ke": ("threshold", (0.89, 0.47, 0.57, 0.61, 0.90, 0.73, 0.37, 0.45)),
    "metre-foote": ("threshold", (0.66, 0.81, 0.68, 0.68, 0.68, 0.68, 0.07, 0.42)),
}
_PUBLISHED = [name for name in HEADINGS if name != "F-measure@0.5"]
_MAIN = ["Pairwise F-measure", "F-measure@0.5", "F-measure@3.0", "F-measure@8.0"]
_SIGNATURES = {
    (2, 2, 2, 2): "4/4",
    (2, 2, 2): "3/4",
    (3, 3): "6/8",
    (2,) * 5: "5/4",
    (2, 2, 3): "7/8",
    (3,) * 4: "12/8",
}


def _scores(items: list[Item], preset: str = "default", **settings: object) -> list[Scores]:
    overrides = {f"metre.{name}": value for name, value in settings.items()}
    return [score_metre(i.reference, msa_cli.analyze_metre(i.audio, preset, overrides=overrides)) for i in items]


def _means(scores: list[Scores], names: list[str]) -> list[str]:
    means = statistics.mean(scores)
    return [f"{means[name]:.2f}" for name in names]


def _headings(names: list[str]) -> list[str]:
    return [HEADINGS[name] for name in names]


def methods(arguments: Namespace) -> None:
    """The paper's table on the generated test half, and what refinement does to each row."""
    items, rows, refined = sets.composed(arguments.work, "test"), [], []
    for preset in (*PAPER, "default"):
        plain, moved = _scores(items, preset, refine=False), _scores(items, preset, refine=True)
        cells = _means(plain if preset in PAPER else moved, _PUBLISHED)
        if preset in PAPER:
            cells = [f"{ours} ({theirs:.2f})" for ours, theirs in zip(cells, PAPER[preset][1], strict=True)]
        rows.append([f"`{preset}`", *cells])
        pairs = zip(_means(plain, _MAIN), _means(moved, _MAIN), strict=True)
        refined.append([f"`{preset}`", *(f"{before} → {after}" for before, after in pairs)])
    rows.append(["Always one segment", *_means(_scores(items, change_cost=1e6), _PUBLISHED)])
    print_table(["", *_headings(_PUBLISHED)], rows)
    print_table(["Refined", *_headings(_MAIN)], refined)


def default(arguments: Namespace) -> None:
    """The default on every set."""
    data, work = arguments.data, arguments.work
    test = sets.composed(work, "test")
    scores = _scores(test)
    groups = {"Generated, test half": scores}
    groups["— those that change"] = [
        s for s, item in zip(scores, test, strict=True) if len(item.reference.sections) > 1
    ]
    groups |= {f"— {kind}": scores[n :: len(KINDS)] for n, kind in enumerate(KINDS)}
    groups["Splices of real songs"] = _scores(sets.splices(data, work, "test"))
    groups["`rwc-metre`, rendered"] = _scores(sets.rwc(data, work, "rwc-metre"))
    print_table(["", "Pieces", *_headings(_MAIN)], [[name, len(s), *_means(s, _MAIN)] for name, s in groups.items()])

    right: Counter[str] = Counter()
    for seed, item in zip(HALVES["test"], test, strict=True):
        sections = msa_cli.analyze_metre(item.audio).sections
        for span in compose(seed).spans:
            found = next(section for section in sections if section.end > (span.start + span.end) / 2)
            right["right" if found.extra["signature"] == _SIGNATURES[span.metre.groups] else "wrong"] += 1
    print(f"The signature is right in {right['right']} of {right.total()} generated segments.\n")


def steady(arguments: Namespace) -> None:
    """How many songs with no change get one segment."""
    rows = []
    for name, items in (
        ("`rwc-pop`, rendered", sets.steady_rwc_pop(arguments.data, arguments.work)),
        ("Real songs", sets.steady_real_songs(arguments.data)),
    ):
        split = [item.audio.stem for item in items if len(msa_cli.analyze_metre(item.audio).sections) > 1]
        rows.append([name, f"{len(items) - len(split)} of {len(items)}", ", ".join(split)])
    print_table(["", "One segment", "Split"], rows)


def bars(arguments: Namespace) -> None:
    """Downbeat F-measure at 70 ms, without and with ``metre.guide_bars``, on the pieces that it acts on."""
    groups = {"Generated, test half": sets.composed(arguments.work, "test")}
    for name in ("rwc-metre", "rwc-salami"):
        groups[f"`{name}`, rendered"] = sets.rwc(arguments.data, arguments.work, name)
    rows = []
    for name, items in groups.items():
        acted_on = [item for item in items if _is_guided(item)]
        plain, guided = ([_downbeat_f(item, guide) for item in acted_on] for guide in (False, True))
        gains = np.subtract(guided, plain)
        counts = np.sum(gains > 0.02), np.sum(gains < -0.02)
        rows.append(
            [name, f"{len(acted_on)} of {len(items)}", f"{np.mean(plain):.3f}", f"{np.mean(guided):.3f}", *counts]
        )
    print_table(["", "Pieces", "Plain", "Guided", "Better", "Worse"], rows)


def _is_guided(item: Item) -> bool:
    config = load_config()
    segments = MetreStage(open_recording(item.audio, None, config, True), config.metre).segments
    return needs_guiding([(segment.span, segment.reading) for segment in segments])


def _downbeat_f(item: Item, guide: bool) -> float:
    found = msa_cli.track_bars(item.audio, overrides={"metre.guide_bars": guide})
    return mir_eval.beat.f_measure(item.downbeats, np.array(found.downbeats))


def tuning(arguments: Namespace) -> None:
    """Each preset on the tuning half, at its own setting and on either side of it."""
    items, rows = sets.composed(arguments.work, "tuning"), []
    for preset, name in ({preset: name for preset, (name, _) in PAPER.items()} | {"default": "change_cost"}).items():
        own = getattr(load_config(preset).metre, name)
        for value in (own / 2, own, own * 2):
            rows.append([f"`{preset}`", f"{name} {value:g}", *_means(_scores(items, preset, **{name: value}), _MAIN)])
    print_table(["", "", *_headings(_MAIN)], rows)


TABLES: dict[str, Callable[[Namespace], None]] = {f.__name__: f for f in (methods, default, steady, bars, tuning)}
