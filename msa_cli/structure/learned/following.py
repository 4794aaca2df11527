"""A user's boundaries and names as constraints on the learned method, and the places at which the repeats follow."""

from itertools import pairwise

import numpy as np

from msa_cli.features.scaling import log_softmax
from msa_cli.hints import Hints
from msa_cli.structure.learned import labels
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.functions import WORDLESS, function_scores, section_features, with_intro_and_outro
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.learned.song_network import FUNCTIONS
from msa_cli.structure.pinning import with_pinned

_LATE = 3.0  # seconds before a section, in which its function means that it starts earlier
_EARLY = 0.03  # seconds into a section, after which the function of the one before means that it starts later
_ALIKE, _VERY_ALIKE, _UNLIKE = 0.5, 0.75, 0.3  # probabilities that two sections are of one kind
_UNTHINKABLE = -10.0  # no second counts as less likely
_ONE_END, _LARGEST_END = 3.0, 0.6  # by how much an end of a section must be likelier than the rest, and its share of it
_MARGIN = 2.0  # how much less a repeat may fit the function than the named section does, in log odds
_SWAPPED = 6.0  # log odds against the chorus that was found, once a verse turns out to be the chorus


def with_set_boundaries(
    piece: BeatFeatures, song: SongSeconds, edges: list[int], posteriors: np.ndarray, hints: Hints, model: Model
) -> list[int]:
    """``edges``, with the user's boundaries and their repeats, and those that the names need."""
    times = piece.candidates.times
    if hints.keys() & {"boundaries", "unbroken"}:
        affinity = labels.affinities(piece, edges, model["pairs"])
        kinds = [kind for kind, _ in labels.kinds_and_variants(affinity, model.thresholds)]
        similarity = np.mean(list(piece.similarities.values()), axis=0)
        edges = with_pinned(edges, kinds, similarity, times, times[piece.candidates.positions == 1].tolist(), hints)
    kept = set(edges)
    functions = sorted(
        {name["time"]: name["function"] for name in hints.get("names", ()) if name.get("function")}.items()
    )
    for (first, one), (last, other) in pairwise(functions):
        between = np.flatnonzero((times > first) & (times <= last))
        if one != other and len(between) and kept.isdisjoint(between.tolist()):
            kept.add(int(between[(posteriors + 1e-6 * (piece.candidates.positions == 1))[between].argmax()]))
    for time, function in functions if song.has_singer else ():
        is_whole = any(start - _LATE < time < end + _LATE for start, end in hints.get("unbroken", ()))
        if function in FUNCTIONS and not is_whole:
            kept |= _cut_around(time, function, piece, song, sorted(kept), model)
    return sorted(kept)


def _cut_around(
    time: float, function: str, piece: BeatFeatures, song: SongSeconds, edges: list[int], model: Model
) -> set[int]:
    """The bar line, if any, that divides the section at ``time`` because only one end can have this ``function``."""
    times = piece.candidates.times
    if np.abs(times[edges[1:-1]] - time).min(initial=np.inf) < _LATE:
        return set()  # such a name may move that boundary
    n = int(np.searchsorted(times[edges[1:-1]], time, "right"))
    start, end = times[edges[n : n + 2]]
    scores = log_softmax(function_scores(song.features, song.has_singer, model))
    likely = scores[:, np.isin(FUNCTIONS, WORDLESS if function in WORDLESS else function)].max(axis=1)
    gains = {}
    for cut in np.flatnonzero((piece.candidates.positions == 1) & (times > start + _LATE) & (times < end - _LATE)):
        head, tail = song.means(np.maximum(likely, _UNTHINKABLE), np.array([start, times[cut], end]))
        share = (times[cut] - start) / (end - start)
        gap, own_share = (head - tail, share) if time < times[cut] else (tail - head, 1 - share)
        if gap > _ONE_END and own_share < _LARGEST_END:
            gains[int(cut)] = gap * np.sqrt(share * (1 - share))
    return {max(gains, key=gains.__getitem__)} if gains else set()


def with_set_functions(
    piece: BeatFeatures,
    song: SongSeconds,
    edges: list[int],
    affinity: np.ndarray,
    found: list[str | None],
    hints: Hints,
    model: Model,
) -> tuple[list[int], list[str | None]]:
    """The edges, and the functions that were ``found``, in the light of those that the user has set.

    A repeat follows if it was taken for the same as the named section, or else if the two are very alike, unless it
    fits the function far worse. When a verse turns out to be the chorus, other music that was called the chorus gets
    its next likeliest function.
    """
    times = piece.candidates.times
    moved, known = _named_sections(times, edges, found, hints)
    if not known:
        return edges, found
    scores = function_scores(section_features(piece, song, edges, affinity), song.has_singer, model)
    likely = dict(zip(FUNCTIONS, log_softmax(scores).T, strict=True))
    functions = list(found)
    if choruses := [n for n, function in known.items() if function == "chorus"]:
        others = np.flatnonzero((np.array(found) == "chorus") & (affinity[choruses].max(axis=0) < _UNLIKE))
        for n in others.tolist() if any(found[n] == "verse" for n in choruses) else ():
            pooled = {
                name: np.average(likely[name], weights=affinity[n] ** 2) for name in ("verse", "chorus", "bridge")
            }
            functions[n] = max(pooled, key=lambda name: pooled[name] - _SWAPPED * (name == "chorus"))
    for n in range(len(found)):
        for named in sorted(known, key=lambda named: affinity[n, named]):  # the most alike has the last word
            function = known[named]
            follows = affinity[n, named] > (_ALIKE if found[n] == found[named] else _VERY_ALIKE)
            against = likely[found[n] or function] - likely[function]
            follows &= against[n] < max(against[named], 0) + _MARGIN
            if follows and function not in ("intro", "outro"):
                functions[n] = function
    # An intro or an outro may have been cut in two. Further from the ends, such a name is that of a reprise.
    if known.get(1) == "intro":
        functions[0] = "intro"
    if known.get(len(found) - 2) == "outro":
        functions[-1] = "outro"
    functions = [known.get(n, function) for n, function in enumerate(functions)]
    if all(functions):
        functions[:] = with_intro_and_outro([function or "" for function in functions])
    return moved, [known.get(n, function) for n, function in enumerate(functions)]


def _named_sections(
    times: np.ndarray, edges: list[int], found: list[str | None], hints: Hints
) -> tuple[list[int], dict[int, str]]:
    """The edges, and the user's functions by the number of the section.

    A name in the last moments of a section, if the next one has that function, says that the next one starts earlier.
    Likewise, an exact time in its first moments says that the one before goes on.
    """
    moved, known = list(edges), {}
    pinned = [hint["time"] for hint in hints.get("boundaries", ())]
    for name in (name for name in hints.get("names", ()) if name.get("function") in FUNCTIONS):
        time, function = name["time"], name["function"]
        n = int(np.searchsorted(times[moved[1:-1]], time, "right"))
        start, end = times[moved[n : n + 2]]
        is_late = end - time < min(_LATE, (end - start) / 3) and all(abs(end - pin) > _LATE for pin in pinned)
        is_early = _EARLY < time - start < min(_LATE, (end - start) / 3) and all(
            abs(start - pin) > _LATE for pin in pinned
        )
        if is_late and found[n + 1 : n + 2] == [function] != [found[n]]:
            n += 1
            moved[n] = int(np.searchsorted(times, time, "right")) - 1
        elif name.get("exact") and is_early and n and found[n - 1] == function != found[n]:
            moved[n] = min(int(np.searchsorted(times, time, "right")), moved[n + 1] - 1)
            n -= 1
        known[n] = function
    return moved, known
