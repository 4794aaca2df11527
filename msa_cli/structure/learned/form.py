"""The learned method, step by step: boundary posteriors, boundaries, functions, letters and phrases."""

import numpy as np

from msa_cli.features.scaling import sigmoid
from msa_cli.hints import Hints
from msa_cli.structure.learned import boundaries, labels
from msa_cli.structure.learned.blues import blues_rounds, cut_into_rounds
from msa_cli.structure.learned.boundaries import Lattice, content_lattice, length_lattice, sung_lattice
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.following import with_set_boundaries, with_set_functions
from msa_cli.structure.learned.functions import WORDLESS, name_functions
from msa_cli.structure.learned.model import Features, Model, Thresholds
from msa_cli.structure.learned.repeats import cut_alike
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.timeline import Part

_DETAIL = {"coarse": 0.6, "fine": 1.7}  # times as many sections
_FEWEST_UNSUNG = 4  # sections that a piece with no singer needs to be taken for a song

Pass = tuple[Lattice, np.ndarray]  # with the score of each of its sections


def find_form(
    piece: BeatFeatures,
    song: SongSeconds,
    model: Model,
    *,
    allowed: np.ndarray | None = None,
    detail: str = "normal",
    sections: int | None = None,
    hints: Hints | None = None,
) -> tuple[list[Part], list[Part]]:
    """The sections and the phrases. ``allowed`` lists the candidates that may be boundaries, if not all."""
    times = piece.candidates.times
    passes = decode(piece, song, model, allowed)
    lattice, scores = passes[-1]
    posteriors = lattice.posteriors(scores)
    if not has_stanzas(piece, song, model):  # the two passes err in different places
        posteriors += model.thresholds.first_pass * (passes[0][0].posteriors(passes[0][1]) - posteriors)
    found = _inner_boundaries(piece, song, posteriors, model, allowed)
    edges = [0, *_at_detail(piece, model, passes, found, detail, sections), len(piece.candidates)]
    edges = with_set_boundaries(piece, song, edges, posteriors, hints or {}, model)

    affinity = labels.affinities(piece, edges, model["pairs"])
    functions: list[str | None] = [None] * len(affinity)
    if song.has_singer or (len(affinity) >= _FEWEST_UNSUNG and song_probability(piece, model) > model.thresholds.song):
        functions[:] = name_functions(piece, song, edges, affinity, model)
    named = {name.get("function") for name in (hints or {}).get("names", ())}
    is_surely_song = named & {"verse", "chorus"} or (song.has_singer and piece.candidates.positions.any())
    if not is_surely_song and _lacks_contrast(functions, edges, model):
        functions = [None] * len(affinity)
    edges, functions = with_set_functions(piece, song, edges, affinity, functions, hints or {}, model)
    affinity = _with_functions(affinity, functions, song.has_singer, model.thresholds)
    kinds = labels.kinds_and_variants(affinity, model.thresholds)

    confidence = dict(enumerate(boundaries.probability_near(times, posteriors).tolist())) | found
    parts = [
        Part(float(times[edge]), kind, variant, function, round(confidence[edge], 3) if edge else None)
        for edge, (kind, variant), function in zip(edges, kinds, functions, strict=False)
    ]
    return parts, _phrases(piece, model, allowed, edges)


def decode(piece: BeatFeatures, song: SongSeconds, model: Model, allowed: np.ndarray | None = None) -> list[Pass]:
    """The passes of the dynamic programme: by length, by content, and for a sung song by function."""
    (first, first_scores), second = second_lattice(piece, style_of(piece, song, model), model, allowed)
    passes = [(first, first_scores), (second, second.scores(model))]
    if has_stanzas(piece, song, model):
        third = sung_lattice(piece, song, second.posteriors(passes[1][1]), allowed, model)
        passes.append((third, third.scores(model)))
    return passes


def second_lattice(
    piece: BeatFeatures, style: float, model: Model, allowed: np.ndarray | None = None
) -> tuple[Pass, Lattice]:
    """The first pass, and what it leaves open for the second."""
    first = length_lattice("first", piece, style, allowed)
    scores = first.scores(model)
    return (first, scores), content_lattice(piece, style, first, scores)


def style_features(piece: BeatFeatures) -> Features:
    return {name: values[:1] for name, values in piece.features.items() if name.startswith("piece.")}


def song_probability(piece: BeatFeatures, model: Model) -> float:
    """The probability that a piece is a pop song, going by its accompaniment alone."""
    return float(sigmoid(model["song"](style_features(piece))[0])) if piece.candidates.positions.any() else 0.0


def has_stanzas(piece: BeatFeatures, song: SongSeconds, model: Model) -> bool:
    """Whether the singing shapes its form. A dance band's record with a vocal refrain is divided by its strains."""
    if not song.has_singer:
        return False
    is_mostly_sung = np.mean(song.features["rest"] < 0) >= model.thresholds.mostly_sung
    return bool(is_mostly_sung or song_probability(piece, model) > model.thresholds.song)


def style_of(piece: BeatFeatures, song: SongSeconds, model: Model) -> float:
    """-1 for what is surely a song, and 1 for what surely is not."""
    probability = 1.0 if has_stanzas(piece, song, model) else song_probability(piece, model)
    return 1 - 2 * probability**2 / (probability**2 + (1 - probability) ** 2)


def _inner_boundaries(
    piece: BeatFeatures, song: SongSeconds, posteriors: np.ndarray, model: Model, allowed: np.ndarray | None
) -> dict[int, float]:
    """The peaks of the ``posteriors`` with their probabilities, made to agree between repeats and with a blues."""
    times = piece.candidates.times
    thresholds = model.thresholds
    if has_stanzas(piece, song, model):
        found = boundaries.pick_stanzas(times, posteriors, thresholds)
        if thresholds.repeat is not None:
            found = cut_alike(piece, found, boundaries.probability_near(times, posteriors), thresholds.repeat, allowed)
        found = boundaries.with_whole_stanzas(times, found, song, model)
    else:
        found = boundaries.pick_boundaries(times, posteriors, thresholds)
    if thresholds.blues is not None:
        rounds = blues_rounds(piece.candidates, piece.chroma.mean(axis=1), thresholds.blues, allowed)
        found = cut_into_rounds(found, rounds, piece.candidates)
    return found if allowed is None else {edge: found[edge] for edge in found if edge in allowed}


def _lacks_contrast(functions: list[str | None], edges: list[int], model: Model) -> bool:
    """Whether it has hardly a verse, or hardly a chorus. A groove, a jazz tune or speech comes out so."""
    beats = np.diff(edges)
    names = np.array(["verse" if name == "pre-chorus" else name for name in functions])
    return min(beats[names == name].sum() for name in ("verse", "chorus")) < model.thresholds.contrast * edges[-1]


def _at_detail(
    piece: BeatFeatures, model: Model, passes: list[Pass], found: dict[int, float], detail: str, sections: int | None
) -> list[int]:
    """The inner boundaries: those ``found``, unless a ``detail`` or a number of ``sections`` asks for others."""
    if sections is None and detail not in _DETAIL:
        return list(found)
    count = (sections or max(min(2, len(found) + 1), round(_DETAIL[detail] * (len(found) + 1)))) - 1
    inner = _merged(piece, model, found, count)
    for lattice, scores in reversed(passes):  # an earlier pass has more candidates
        if len(inner) < count:
            inner = boundaries.top_boundaries(piece.candidates.times, lattice, scores, count)
    return inner


def _merged(piece: BeatFeatures, model: Model, found: dict[int, float], count: int) -> list[int]:
    """At most ``count``. Those go first that are improbable, or lie between similar or short sections."""
    edges = [0, *found, len(piece.candidates)]
    affinity, beats = labels.affinities(piece, edges, model["pairs"]), np.diff(edges)
    kept = list(range(len(edges)))

    def worth(n: int) -> float:
        before, after = slice(kept[n - 1], kept[n]), slice(kept[n], kept[n + 1])
        sizes = beats[before].sum(), beats[after].sum()
        likeness = beats[before] @ affinity[before, after] @ beats[after] / (sizes[0] * sizes[1])
        return found[edges[kept[n]]] * (1 - likeness) * np.sqrt(sizes[0] * sizes[1] / sum(sizes))

    while len(kept) - 2 > count:
        del kept[min(range(1, len(kept) - 1), key=worth)]
    return [edges[n] for n in kept[1:-1]]


def _with_functions(
    affinity: np.ndarray, functions: list[str | None], has_singer: bool, thresholds: Thresholds
) -> np.ndarray:
    """The probability that two sections are of one kind, in the light of their functions.

    Two sung verses or choruses share a letter unless they are other music; a verse and a chorus never do. With no
    singer the functions are less sure, and only keep a section from being a variant of one with another function.
    """
    names = np.array(["" if function in WORDLESS else function or "" for function in functions])
    agree = names[:, None] == names
    if not has_singer:
        return np.where(agree | (affinity >= thresholds.same), affinity, affinity / 2)
    gain = thresholds.shared_function
    raised = (1 + affinity) / 2 if gain is None else gain * affinity / (1 + (gain - 1) * affinity)
    return np.where(agree, np.where(names != "", raised, affinity), affinity / 2)


def _phrases(piece: BeatFeatures, model: Model, allowed: np.ndarray | None, edges: list[int]) -> list[Part]:
    """A finer level, from a pass of its own that must go through the sections' boundaries."""
    times, lattice = piece.candidates.times, length_lattice("phrase", piece, 0, allowed)
    posteriors = lattice.constrained_posteriors(lattice.scores(model), edges)
    posteriors[edges] = 2  # so that no neighbour takes a section's place
    finer = sorted({*edges, *boundaries.peaks(times, posteriors, model.thresholds.phrase)})
    kinds = labels.kinds_and_variants(labels.affinities(piece, finer, model["phrase.pairs"]), model.thresholds)
    return [Part(float(times[edge]), *kind) for edge, kind in zip(finer, kinds, strict=False)]
