"""From what was found in each stretch of music to the beats and the form of the whole recording."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np

from msa_cli.audio.level import Level
from msa_cli.bars.beats import Beats, bar_edges
from msa_cli.bars.stage import Tracking
from msa_cli.features.scaling import unit_rows
from msa_cli.results import SILENCE
from msa_cli.storage.text import clock
from msa_cli.structure.decomposition import Decomposition
from msa_cli.structure.learned.functions import function_of_drone
from msa_cli.structure.sameness import spectra_agree
from msa_cli.structure.similarity import aligned_similarity, bar_rows
from msa_cli.structure.stretches.content import Content
from msa_cli.structure.stretches.gaps import Stretch
from msa_cli.structure.timeline import SHORTEST_SILENCE, Form, OneSection, Part

SHORTEST_PAUSE = 1.0  # seconds; less between two stretches goes to the section before
_LONGEST_SHORT_PAUSE = 60.0  # seconds; music is not compared across a longer one
_SAME_BEAT = 0.1  # seconds
_KEPT_FRAMES = 4  # of a bar
_MOST_BARS_SHOWN = 4000  # beyond this, the joined autosimilarity would outweigh the analysis
_ALIKE = 0.6  # of the way from two unrelated bars to a bar and its best match on its own side
_FEWEST_BARS = 2  # of a part that is compared across a pause


@dataclass(frozen=True, eq=False)
class SongAnalysis:
    """The beats, the decomposition and the form of one stretch of music. Times count from the start of the stretch."""

    level: Level
    tracking: Tracking
    decomposition: Decomposition | None
    form: Form

    def without_fits(self) -> "SongAnalysis":
        """A small copy, for one song among many: it has no fits, and only a few spectra of each bar."""
        if self.decomposition is None:
            return self
        parts = np.array_split(self.decomposition.tensor, _KEPT_FRAMES, axis=1)
        spectra = np.stack([part.mean(axis=1) for part in parts], axis=1)
        return replace(self, decomposition=replace(self.decomposition, tensor=spectra, fits=[]))


def joined_beats(music: Sequence[Stretch], trackings: Sequence[Tracking], given: Beats | None) -> Beats:
    """The beats of all stretches, in the time of the recording. Those ``given`` are kept, even outside the music."""
    runs = [] if given is None else [given]
    for stretch, tracking in zip(music, trackings, strict=True):
        if not tracking.is_given:
            runs.append(Beats(np.maximum(tracking.beats.times + stretch.start, 0), tracking.beats.positions))
    times, positions = np.concatenate([run.times for run in runs]), np.concatenate([run.positions for run in runs])
    _, kept = np.unique(times.round(6), return_index=True)
    if given is None and music[0].track is not None:  # two tracks may each claim the beat at their change
        kept = kept[np.diff(times[kept], append=np.inf) > _SAME_BEAT]
    return Beats(times[kept], positions[kept])


def joined_warnings(music: Sequence[Stretch], warnings: Sequence[Sequence[str]]) -> list[str]:
    """The warnings of all stretches. One that only some of them have starts with the times of its stretch."""
    return [
        warning
        if all(warning in others for others in warnings)
        else f"{clock(max(0, stretch.start))} to {clock(stretch.stop)}: {warning}"
        for stretch, own in zip(music, warnings, strict=True)
        for warning in own
    ]


def joined_bar_edges(music: Sequence[Stretch], found: Sequence[SongAnalysis]) -> list[np.ndarray]:
    """The bar lines of each stretch, in the time of the recording."""
    return [
        stretch.start + bar_edges(own.tracking.beats.downbeats, own.level.start, own.level.stop)
        for stretch, own in zip(music, found, strict=True)
        if (own.tracking.beats.downbeats <= stretch.stop - stretch.start).any()
    ]


def joined_form(stretches: Sequence[Stretch], found: Sequence[SongAnalysis]) -> Form:
    """One form in the time of the recording. A stretch with no beat is one section, and a pause is a silence."""
    places = [n for n, stretch in enumerate(stretches) if stretch.is_music]
    alone, new_kinds = dict(zip(places, found, strict=True)), count()
    forms = [
        _placed(alone[n].form if n in alone else Form([Part(0.0)], stretch.stop - stretch.start), stretch, new_kinds)
        for n, stretch in enumerate(stretches)
    ]
    bars = {
        n: replace(own, bar_edges=stretches[n].start + own.bar_edges) for n in places if (own := alone[n].decomposition)
    }
    same_piece: list[int] = []  # the stretches so far of the piece that is playing
    for first, second in pairwise(places):
        before, after = stretches[first], stretches[second]
        goes_on = before.track == after.track and after.start - before.stop <= _LONGEST_SHORT_PAUSE
        same_piece = [*same_piece, first] if goes_on else []
        if before.track == after.track and before.stop == after.start:
            forms[first] = _with_instrumental(forms[first], "outro")
            forms[second] = _with_instrumental(forms[second], "intro")
        if second in bars and (earlier := [(forms[n], bars[n]) for n in same_piece if n in bars]):
            forms[second] = _with_repeats(earlier, forms[second], bars[second])
    for n in places:
        if n and stretches[n - 1].content is Content.DRONE:
            function = function_of_drone([part.function for part in forms[n].sections])
            forms[n - 1] = replace(forms[n - 1], sections=[replace(forms[n - 1].sections[0], function=function)])
    sounding = [form for form in forms if form.one_section is not OneSection.SILENT]
    if not sounding:
        return forms[0]
    stops = [form.stop for form in sounding]
    vocals = [form.vocals for form in sounding if form.vocals is not None]
    whole = Form(
        _in_turn([form.sections for form in sounding], stops),
        stops[-1],
        _in_turn([form.phrases or form.sections for form in sounding], stops),
        vocals=[span for spans in vocals for span in spans] if vocals else None,
        provenance={key: value for form in forms for key, value in form.provenance.items()},
    )
    if _is_one_hum(stretches, found):
        return replace(whole, sections=[Part(whole.sections[0].start)], phrases=None)
    return whole


def joined_decomposition(
    music: Sequence[Stretch], found: Sequence[SongAnalysis]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The bar lines, and the autosimilarities as blocks of one matrix. A gap between two blocks is one blank bar."""
    shown = [(s.start, own.decomposition) for s, own in zip(music, found, strict=True) if own.decomposition]
    if not shown or sum(len(bars.bar_edges) for _, bars in shown) > _MOST_BARS_SHOWN:
        return None
    lines, blocks = np.empty(0), []
    for start, bars in shown:
        edges = np.maximum(start + bars.bar_edges, 0)
        if len(lines) and edges[0] - lines[-1] > np.median(np.diff(edges)):
            blocks.append(np.zeros((1, 1), np.float32))
        else:
            lines = lines[:-1]
        lines = np.append(lines, edges)
        blocks.append(np.asarray(bars.similarity, np.float32))
    ends = np.cumsum([len(block) for block in blocks])
    joined = np.zeros((ends[-1], ends[-1]), np.float32)
    for block, end in zip(blocks, ends, strict=True):
        joined[end - len(block) : end, end - len(block) : end] = block
    return lines, joined


def _placed(form: Form, stretch: Stretch, new_kinds: Iterator[int]) -> Form:
    """The form of a stretch in the time of the recording, with kinds that no other stretch has."""

    def moved(time: float) -> float:
        return max(0.0, stretch.start + (time if time >= SHORTEST_SILENCE else 0))

    def parts(level: Sequence[Part]) -> list[Part]:
        kinds = {part.kind: next(new_kinds) for part in level}
        return [
            replace(part, start=moved(part.start), kind=next(new_kinds) if part.kind is None else kinds[part.kind])
            for part in level
        ]

    return replace(
        form,
        sections=parts(form.sections),
        phrases=form.phrases and parts(form.phrases),
        stop=stretch.stop if moved(form.stop) > stretch.stop - SHORTEST_SILENCE else moved(form.stop),
        vocals=form.vocals and [(moved(start), moved(stop)) for start, stop in form.vocals],
    )


def _with_instrumental(form: Form, function: str) -> Form:
    """``form`` without its intro or its outro, for a stretch that was cut out of unbroken music."""
    sections = [replace(part, function="instrumental") if part.function == function else part for part in form.sections]
    return replace(form, sections=sections)


def _with_repeats(earlier: Sequence[tuple[Form, Decomposition]], form: Form, bars: Decomposition) -> Form:
    """``form``, in which a part that repeats one of the ``earlier`` stretches of its piece has that part's kind."""
    similarities = [_similarity_across(own.tensor, bars.tensor) for _, own in earlier]

    def affinity(block: np.ndarray) -> float:
        return aligned_similarity(block) if min(block.shape) >= _FEWEST_BARS and block.max() >= _ALIKE else 0.0

    def matched(levels: Sequence[Sequence[Part]], later: Sequence[Part]) -> list[Part]:
        columns = _bars_of(later, bars)
        alike = [
            [affinity(similarity[row, column]) for column in columns]
            for level, (_, own), similarity in zip(levels, earlier, similarities, strict=True)
            for row in _bars_of(level, own)
        ]
        return _with_kinds_of([part for level in levels for part in level], later, np.array(alike))

    sections = matched([before.sections for before, _ in earlier], form.sections)
    phrases = form.phrases and matched([before.phrases or before.sections for before, _ in earlier], form.phrases)
    return replace(form, sections=sections, phrases=phrases)


def _similarity_across(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The cosines between the bars of two tensors, scaled so that a bar's best match on its own side is about 1."""
    sides = [bar_rows(before), bar_rows(after)]
    centre = np.vstack(sides).mean(axis=0)
    earlier, later = (unit_rows(rows - centre) for rows in sides)
    best_matches = np.concatenate([(rows @ rows.T - 2 * np.eye(len(rows))).max(axis=1) for rows in (earlier, later)])
    return earlier @ later.T / max(float(np.median(best_matches)), 0.3)


def _bars_of(parts: Sequence[Part], bars: Decomposition) -> list[slice]:
    middles = (bars.bar_edges[:-1] + bars.bar_edges[1:]) / 2
    return [slice(*span) for span in pairwise([*np.searchsorted(middles, [p.start for p in parts]), len(middles)])]


def _with_kinds_of(earlier: Sequence[Part], later: Sequence[Part], alike: np.ndarray) -> list[Part]:
    """The ``later`` parts with the kinds of those that they repeat, and with their functions if they have none."""
    originals: dict[int | None, Part] = {}
    for row, column in zip(*np.unravel_index(np.argsort(-alike, axis=None), alike.shape), strict=True):
        if alike[row, column] >= _ALIKE and all(earlier[row].kind != taken.kind for taken in originals.values()):
            originals.setdefault(later[column].kind, earlier[row])
    unnamed = not any(part.function for part in later)

    def repeated(part: Part, original: Part) -> Part:
        inherits = unnamed and original.function not in ("intro", "outro")
        return replace(part, kind=original.kind, function=original.function if inherits else part.function)

    return [repeated(part, originals[part.kind]) if part.kind in originals else part for part in later]


def _in_turn(levels: Sequence[Sequence[Part]], stops: Sequence[float]) -> list[Part]:
    """The parts of all stretches, with the pauses between them."""
    joined = list(levels[0])
    for level, previous_stop in zip(levels[1:], stops, strict=False):
        if level[0].start - previous_stop >= SHORTEST_PAUSE:
            joined.append(Part(previous_stop, function=SILENCE))
        joined += level
    return joined


def _is_one_hum(stretches: Sequence[Stretch], found: Sequence[SongAnalysis]) -> bool:
    """Whether the stretches are only the pieces of one long hum or loop."""
    spectra = [
        np.abs(own.decomposition.tensor.mean(axis=(1, 2)))
        for own in found
        if own.decomposition and own.form.one_section is OneSection.UNCHANGING
    ]
    unbroken = all(before.stop == after.start for before, after in pairwise(stretches))
    return len(spectra) == len(stretches) > 1 and unbroken and spectra_agree(np.transpose(spectra))
