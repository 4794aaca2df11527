"""``msa score``: an annotation against a reference, or folders of them."""

import os
from collections import defaultdict
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msa_cli._version import __version__
from msa_cli.batch.finding import is_folder
from msa_cli.batch.workers import Workers, in_order
from msa_cli.errors import ConfigError, InputError
from msa_cli.evaluation import layouts, scores, song_scores
from msa_cli.evaluation.datasets import labels_are_sizes, natural_order, roles_in
from msa_cli.evaluation.metadata import rwc_id
from msa_cli.evaluation.runs import (
    SCHEMA,
    Measurement,
    Run,
    comparison,
    log_problems,
    log_warnings,
    run_document,
    unique_names,
)
from msa_cli.evaluation.scores import Scores
from msa_cli.formats.read.annotations import read_annotation, read_vocals
from msa_cli.formats.read.functions import with_standard_functions
from msa_cli.results import Result

Annotation = Result | str | os.PathLike[str]

_WORTH_WORKERS = 16  # pairs
_NOT_TRACKS = ("readme", "license", "index", "metadata", "failures")


def score(
    reference: Annotation,
    estimate: Annotation,
    *,
    trim: bool = False,
    annotator: int | None = None,
    quick: bool = False,
) -> Scores:
    """The scores of ``estimate`` against ``reference`` by name, as ``msa score -f json`` gives them.

    Each side is a ``Result``, or the path of any annotation that ``msa`` reads. An undefined score is None. ``trim``
    leaves the first and last boundary out of the boundary scores, ``annotator`` (from 1) chooses among those of a JAMS
    reference, and ``quick`` skips the hierarchy, Rand and mutual information scores. Warnings are logged.
    """
    measured = _measure(_Pair(reference, estimate, trim, annotator, quick))
    log_warnings([*measured.warnings, measured.misfit])
    return measured.scores


def score_folders(
    references: str | os.PathLike[str],
    *estimates: str | os.PathLike[str],
    trim: bool = False,
    annotator: int | None = None,
    quick: bool = False,
) -> dict[str, Any]:
    """``score`` for the files of each folder of ``estimates``, paired by name; gives the JSON of ``msa score``.

    Each folder after the first is compared with the first, track by track.
    """
    folders = FolderScoring(Path(references), [*map(Path, estimates)], trim=trim, annotator=annotator, quick=quick)
    for _ in folders.steps(Workers(jobs=1)):
        pass
    return folders.document()


@dataclass(frozen=True)
class _Pair:
    reference: Annotation
    estimate: Annotation
    trim: bool
    annotator: int | None
    quick: bool


class FolderScoring:
    """Pairs the files when it is made, scores them in ``steps``, and reports in ``document``."""

    def __init__(
        self, references: Path, estimates: Sequence[Path], *, trim: bool, annotator: int | None, quick: bool
    ) -> None:
        if not estimates:
            raise ConfigError("give a folder of estimates")
        notes: list[str] = []
        self._options = trim, annotator, quick
        self._references = _annotations_in(references, notes, estimates=False)
        self.runs = [Run(name) for name in unique_names([str(folder) for folder in estimates])]
        self._estimates = [_annotations_in(folder, notes, estimates=True) for folder in estimates]
        self._work = []
        for folder, run, found in zip(estimates, self.runs, self._estimates, strict=True):
            names = [name for name in self._references if name in found]
            if not names:
                examples = f"{next(iter(self._references))} against {next(iter(found))}"
                raise InputError(f"{folder}: no file has the name of one in {references} ({examples})")
            if len(names) < len(self._references):
                share = f"{len(names)} of the {len(self._references)}"
                notes.append(f"only {share} references have an estimate in {folder}")
            self._work += [(run, name, found[name]) for name in names]
        self.size = len(self._work)
        log_warnings(dict.fromkeys(notes))

    @property
    def files(self) -> list[Path]:
        return [path for found in (self._references, *self._estimates) for path in found.values()]

    def steps(self, workers: Workers) -> Generator[None, None, None]:
        """Score one pair a step, and log its warnings or its failure."""
        pairs = [_Pair(self._references[name], estimate, *self._options) for _, name, estimate in self._work]
        isolate = len(pairs) >= _WORTH_WORKERS if workers.jobs is None else workers.jobs > 1
        logged: set[str] = set()
        with closing(workers.map(_measure, pairs, isolate=isolate)) as outcomes:
            for outcome in in_order(outcomes):
                run, name, _ = self._work[outcome.index]
                if outcome.value:
                    run.measured[name] = outcome.value
                else:
                    run.failed[name] = str(outcome.error)
                log_problems(run, name, logged)
                yield

    def document(self) -> dict[str, Any]:
        order, documents = list(self._references), []
        for run, found in zip(self.runs, self._estimates, strict=True):
            protocol = {
                "version": __version__,
                "task": "structure",
                "size": len(order),
                "without_estimate": [name for name in order if name not in found],
                "without_labels": [name for name in found if name not in self._references],
                "trim": self._options[0],
            }
            documents.append(run_document(run, order, protocol))
        if len(documents) == 1:
            return documents[0]
        comparisons = [comparison(self.runs[0], run, order) for run in self.runs[1:]]
        return {"schema": SCHEMA, "runs": documents, "comparisons": comparisons}


def _measure(pair: _Pair) -> Measurement:
    notes: list[str] = []
    reference = _read(pair.reference, "the reference", notes, pair.annotator)
    estimate = _read(pair.estimate, "the estimate", notes)
    paths = [Path(side) for side in (pair.reference, pair.estimate) if not isinstance(side, Result)]
    labels = not any(map(labels_are_sizes, paths))
    found = scores.score(reference, estimate, trim=pair.trim, labels=labels, all_scores=not pair.quick)
    found |= song_scores.function_scores(reference, estimate) | song_scores.voice_scores(reference, estimate)
    notes += scores.caveats(reference, found)
    if song_scores.ACCURACY in found and not song_scores.names_functions(estimate):
        notes.append("the estimate names no verse or chorus, and what it leaves unnamed counts as wrong")
    ends = reference.sections[-1].end, estimate.sections[-1].end
    misfit = None
    if scores.outlasts(ends[1], ends[0]) or scores.outlasts(scores.end_of_music(reference), ends[1]):
        misfit = f"the reference ends at {ends[0]:.1f} s, but the estimate at {ends[1]:.1f} s"
    return Measurement(found, scores.inner_scores(reference, estimate), {}, notes, misfit)


def _read(side: Annotation, role: str, notes: list[str], annotator: int | None = None) -> Result:
    """An annotation with its functions, and with the sung lines of ``vocals/NAME.tsv`` if that stands beside it."""
    if isinstance(side, Result):
        if not any(section.end > max(0.0, section.start) for section in side.sections):
            raise InputError(f"{role}: holds no sections")
        scores.check_size(side, role)
        return side
    path = Path(side)
    annotation = read_annotation(path, annotator=annotator, most_rows=scores.MOST_ROWS)
    scores.check_size(annotation, path)
    if not annotation.provenance:  # the warnings of one of our results are about its analysis, not its file
        notes += [f"{path}: {warning}" for warning in annotation.warnings]
        if (lines := path.parent / layouts.VOCALS / f"{path.stem}.tsv").is_file():
            annotation = replace(annotation, vocals=read_vocals(lines))
    return with_standard_functions(annotation, path)


def _annotations_in(folder: Path, notes: list[str], *, estimates: bool) -> dict[str, Path]:
    """The annotations below ``folder`` by track. A name that stands in several folders goes by its path.

    Of a track's files in several formats, JSON is the best estimate, as it has every level, and the last choice for a
    reference, as it may be an estimate saved beside the labels.
    """
    if not is_folder(folder):
        raise InputError(f"{folder}: is not a folder")
    found: dict[str, dict[Path, list[tuple[int, Path]]]] = defaultdict(lambda: defaultdict(list))
    for path, role in roles_in(folder, layouts.by_name, notes):
        if role and role.kind == "labels" and path.stem.lower() not in _NOT_TRACKS:
            name = rwc_id(role.track) if len(role.track) <= len("RM-C023_A") else None
            rank = -1 if estimates and path.suffix == ".json" else role.rank
            found[name or role.track][path.parent].append((rank, path))
    chosen = {}
    for name, places in found.items():
        for place, files in places.items():
            key = name if len(places) == 1 else (place.relative_to(folder) / name).as_posix()
            chosen[key] = min(files)[1]
            if len(files) > 1 and min(files)[0] >= 0:
                notes.append(f"{chosen[key]}: is used, of the {len(files)} annotations of that name")
    if not chosen:
        raise InputError(f"{folder}: holds no annotations")
    return {name: chosen[name] for name in sorted(chosen, key=natural_order)}
