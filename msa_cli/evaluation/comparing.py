"""Scoring saved annotations: one against another, or two folders of them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from msa_cli.errors import InputError
from msa_cli.evaluation import layouts, scores, song_scores
from msa_cli.evaluation.datasets import labels_are_sizes, natural_order, roles_in
from msa_cli.evaluation.runs import Measurement
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.functions import with_standard_functions
from msa_cli.formats.read.vocals import read_vocals
from msa_cli.results import Result


@dataclass(frozen=True)
class Pair:
    reference: Path
    estimate: Path
    trim: bool = False
    all_scores: bool = True
    annotator: int | None = None


def compare(pair: Pair) -> Measurement:
    reference, estimate = _read(pair.reference, pair.annotator), _read(pair.estimate)
    notes = []
    for path, side in ((pair.reference, reference), (pair.estimate, estimate)):
        scores.check_size(side, path)
        if not side.provenance:  # the warnings of one of our results are about its analysis, not its file
            notes += [f"{path}: {warning}" for warning in side.warnings]
    labels = not labels_are_sizes(pair.reference) and not labels_are_sizes(pair.estimate)
    found = scores.score(reference, estimate, trim=pair.trim, labels=labels, all_scores=pair.all_scores)
    found |= song_scores.function_scores(reference, estimate) | song_scores.voice_scores(reference, estimate)
    ends = reference.sections[-1].end, estimate.sections[-1].end
    misfit = None
    if max(ends) - min(ends) > max(10.0, 0.1 * max(ends)):
        misfit = f"the reference ends at {ends[0]:.1f} s, but the estimate at {ends[1]:.1f} s"
    return Measurement(
        found, scores.inner_scores(reference, estimate), {}, notes + scores.caveats(reference, found), misfit
    )


def _read(path: Path, annotator: int | None = None) -> Result:
    """An annotation with its functions, and with the sung lines of ``vocals/NAME.tsv`` if that stands beside it."""
    annotation = with_standard_functions(read_annotation(path, annotator=annotator), path)
    lines = path.parent / layouts.VOCALS / f"{path.stem}.tsv"
    return (
        replace(annotation, vocals=read_vocals(lines)) if not annotation.provenance and lines.is_file() else annotation
    )


def annotations_in(folder: Path, notes: list[str], *, estimates: bool) -> dict[str, Path]:
    """The annotations below ``folder`` by track. A name that stands in several folders goes by its path.

    Of a track's files in several formats, our JSON is the best estimate, as it has every level, and the last choice
    for a reference, as it may be an estimate saved beside the labels.
    """
    found: dict[str, dict[Path, list[tuple[int, Path]]]] = defaultdict(lambda: defaultdict(list))
    for path, role in roles_in(folder, layouts.by_name, notes):
        if role.kind == "labels" and path.stem.lower() not in ("readme", "license", "index", "metadata", "failures"):
            name = layouts.rwc_id(role.track) if len(role.track) <= len("RWC_P001") else None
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
