"""A DJ set or a concert as pieces of a few minutes, so that time and memory grow only with its length."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from msa_cli.bars.beats import Beats, bar_edges
from msa_cli.results import SILENCE, Analysis, Result, Section
from msa_cli.runtime.timing import timed
from msa_cli.stages.recording import Recording
from msa_cli.storage.text import clock
from msa_cli.structure.breaks import breaks
from msa_cli.structure.clustering import letter
from msa_cli.structure.sameness import spectra_agree
from msa_cli.structure.timeline import Form, OneSection, Part, as_phrases, as_sections

Joined = TypeVar("Joined", bound=Result)

LONGEST_WHOLE = 12 * 60  # seconds
_SHORTEST_PAUSE = 1.0
_MOST_BARS_SHOWN = 4000  # beyond this, the joined autosimilarity would outweigh the analysis


@dataclass(frozen=True, eq=False)
class Piece:
    start: float
    stop: float
    open: Callable[[], Recording]
    given: Beats | None  # counted from ``start``


def pieces(recording: Recording, given: Beats | None) -> list[Piece]:
    """None if the recording can be analysed whole. With ``given`` bars, cuts move to a downbeat nearby."""
    duration = recording.info.duration
    if duration <= LONGEST_WHOLE or recording.level.silent:
        return []
    with timed("pieces"):
        cuts = recording.cached("breaks", None, lambda: {"cuts": breaks(recording.samples, recording.rate)})["cuts"]
    if given is not None:
        nearest = given.downbeats[np.abs(given.downbeats - cuts[:, None]).argmin(axis=1)]
        cuts = np.where(np.abs(nearest - cuts) < 10, nearest, cuts)

    def piece(start: float, stop: float) -> Piece:
        own = None if given is None else given.between(start, stop)
        own = Beats(own.times - start, own.positions) if own is not None and len(own.downbeats) > 1 else None
        return Piece(start, stop, partial(recording.excerpt, start, stop), own)

    return [piece(start, stop) for start, stop in pairwise([0.0, *cuts.tolist(), duration])]


def shares(count: int, parts: Sequence[Piece]) -> list[int]:
    """Divide ``count`` sections among the pieces by their length; each gets at least one."""
    spare = max(0, count - len(parts))
    return (1 + np.diff([0, *(round(spare * piece.stop / parts[-1].stop) for piece in parts)])).tolist()


def joined(kind: type[Joined], recording: Recording, parts: Sequence[Piece], results: Sequence[Result]) -> Joined:
    """One result of this ``kind`` from those of the pieces. The tempo and the metre are those of most beats."""
    beats, downbeats = (
        np.unique(
            np.concatenate([np.add(getattr(r, name), p.start) for p, r in zip(parts, results, strict=True)]).round(6)
        )
        for name in ("beats", "downbeats")
    )
    tempi = sorted(result.tempo for result in results if result.tempo for _ in result.beats)
    metres = [result.beats_per_bar for result in results if result.beats_per_bar for _ in result.beats]
    warnings = list(recording.warnings)
    for piece, result in zip(parts, results, strict=True):
        for warning in result.warnings:
            everywhere = all(warning in other.warnings for other in results)
            warnings.append(warning if everywhere else f"{clock(piece.start)} to {clock(piece.stop)}: {warning}")
    tracked = max(results, key=lambda result: len(result.downbeats))
    return kind(
        task=tracked.task,
        audio=recording.info,
        tempo=tempi[len(tempi) // 2] if tempi else None,
        beats_per_bar=int(np.bincount(metres).argmax()) if metres else None,
        beats=beats.tolist(),
        downbeats=downbeats.tolist(),
        sections=_in_turn(parts, [result.sections for result in results], str.upper),
        phrases=_in_turn(parts, [result.phrases for result in results], str.lower),
        warnings=list(dict.fromkeys(warnings)),
        provenance=tracked.provenance | {"pieces": [round(piece.start, 6) for piece in parts]},
    )


def joined_analyses(
    recording: Recording, parts: Sequence[Piece], analyses: Iterable[tuple[Analysis, Form]]
) -> Analysis:
    """``joined``, with the autosimilarities as blocks of one matrix. Tensors and fits are each piece's own, and go."""
    from scipy.linalg import block_diag

    kept, spectra = [], []
    for analysis, form in analyses:
        kept.append(replace(analysis, tensor=None, fits=[]))
        if analysis.tensor is not None and form.one_section is OneSection.UNCHANGING:
            spectra.append(np.abs(analysis.tensor.mean(axis=(1, 2))))
    whole = joined(Analysis, recording, parts, kept)
    if len(spectra) == len(kept) and spectra_agree(np.transpose(spectra)):  # the cuts were in one long hum or loop
        edges = bar_edges(np.array(whole.downbeats), recording.level.start, recording.level.stop)
        sections = as_sections([Part(recording.level.start)], recording.level.stop, whole.duration, edges)
        whole = replace(whole, sections=sections, phrases=as_phrases(sections) if whole.phrases else [])
    shown = [(p, a.bar_edges, a.similarity) for p, a in zip(parts, kept, strict=True) if a.bar_edges is not None]
    if not shown or sum(len(edges) for _, edges, _ in shown) > _MOST_BARS_SHOWN:
        return whole
    lines = [*(piece.start + edges[:-1] for piece, edges, _ in shown), shown[-1][0].start + shown[-1][1][-1:]]
    matrix = block_diag(*(np.asarray(block, np.float32) for *_, block in shown))
    return replace(whole, bar_edges=np.concatenate(lines), similarity=matrix)


def _in_turn(parts: Sequence[Piece], levels: Sequence[Sequence[Section]], case: Callable[[str], str]) -> list[Section]:
    """The sections of all pieces, each with letters of its own. Pauses between them merge, and brief ones go."""
    letters: dict[tuple[float, str], str] = {}
    sections: list[Section] = []
    for piece, level in zip(parts, levels, strict=True):
        for section in level:
            label, start = section.label, sections[-1].end if sections else 0.0
            end = round(piece.stop if section is level[-1] else piece.start + section.end, 6)
            if label != SILENCE:
                stem = label.rstrip("'")
                label = letters.setdefault((piece.start, stem), case(letter(len(letters)))) + label[len(stem) :]
            elif sections and sections[-1].label == SILENCE:
                start = sections.pop().start
            sections.append(replace(section, start=start, end=end, label=label))
    for n in range(len(sections) - 2, 0, -1):
        if sections[n].label == SILENCE and sections[n].end - sections[n].start < _SHORTEST_PAUSE:
            sections[n - 1 : n + 1] = [replace(sections[n - 1], end=sections[n].end)]
    return sections
