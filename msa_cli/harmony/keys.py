"""The key of a piece and its changes, from its chroma and its chord posteriors.

A network scores the keys, and the Viterbi algorithm decodes them. A change costs less at the start of a section, and
less again if the music that follows repeats earlier music, transposed by the same interval.

Keys are numbered as triads are: 2 r is the major key on the pitch class r, and 2 r + 1 the minor one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from msa_cli.features.scaling import softmax
from msa_cli.features.sliding import in_blocks, span_means
from msa_cli.features.viterbi import runs, viterbi
from msa_cli.harmony.chroma import FRAME_SECONDS
from msa_cli.harmony.network import NO_TRIAD, Layers, convolved, triad_posteriors

STEP = 16  # frames, 1.5 s: the resolution of the changes of key
WINDOW = 20  # steps in one input of the network
_STEP_SECONDS = STEP * FRAME_SECONDS
_CHANGE_LAG = 6  # frames between the chords before and after a change
_MIN_HARMONIC_SHARE = 0.15  # of the sounding frames; with less, the piece has no harmony
_MIN_HARMONIC_SECONDS = 1.0
_FLOOR = 0.01  # added to the probability of each key
_SECTION_WEIGHT = 0.75  # of the scores from within a section

# For a change of key: log-likelihoods, summed over steps
_CHANGE_PENALTY, _NEAR_CHANGE_PENALTY = 72.0, 145.0
_REPEAT_RELIEF = 50.0  # what a clear raised repeat takes off
_REPEAT_WEIGHT = 5.0  # what each of its steps adds to the raised key
_MID_SECTION_PENALTY = 10.0

# For raised repeats. Each pair of mean cosines spans the way from no evidence to full evidence.
_RISES = (1, 2)  # semitones; a passage that returns at a wider interval is more often a sequence within the key
_PASSAGE = 10  # steps that are compared
_PHASES = 4
_DELAYS = np.array([0, 3, 6])  # steps from a change of key to the start of the repeat
_REACH = 200  # steps, 5 minutes: a repeat is sought at least so far back
_GOOD_MATCH = (0.5, 0.8)
_BETTER_THAN_UNMOVED = (0.2, 0.4)

# For a riff
_CLEAR_NOTE = 2.5  # in the treble chroma, which drums do not reach
_STRONGEST_DEGREE, _USUAL_DEGREE, _FAINTEST_THIRD = 0.6, 0.25, 0.08  # as shares of the tonic's chroma
_PARTIALS_RATIO = 0.45

KeyRun = tuple[float, int]  # a start in seconds, and a key


def has_harmony(chroma: np.ndarray, posteriors: np.ndarray) -> bool:
    """Whether enough frames hold a chord. Speech, noise and drumming have too few."""
    harmonic = int((posteriors[:, -1] < 0.2).sum())
    return harmonic >= max(_MIN_HARMONIC_SECONDS / FRAME_SECONDS, _MIN_HARMONIC_SHARE * chroma.any(axis=(1, 2)).sum())


def step_statistics(chroma: np.ndarray, posteriors: np.ndarray) -> np.ndarray:
    """(steps, 12, 55): for each pitch class, its chroma, the chords on it, and the changes of chord that lead to it."""
    triads = triad_posteriors(posteriors)[:, :NO_TRIAD]
    steps = -(-len(chroma) // STEP)

    def by_step(frames: np.ndarray) -> np.ndarray:
        return np.pad(frames, [(0, steps * STEP - len(frames))] + [(0, 0)] * (frames.ndim - 1)).reshape(steps, STEP, -1)

    before = triads[np.maximum(np.arange(len(triads)) - _CHANGE_LAG, 0)]
    pairs = (by_step(before).transpose(0, 2, 1) @ by_step(triads) / STEP).reshape(steps, 12, 2, 12, 2)
    roots = np.arange(12)[:, None]
    changes = pairs.transpose(0, 3, 1, 2, 4)[:, roots, (roots + np.arange(12)) % 12].reshape(steps, 12, -1)
    notes = by_step(chroma * (1 - posteriors[:, -1, None, None])).mean(axis=1).reshape(steps, 2, 12).transpose(0, 2, 1)
    chords = by_step(posteriors[:, :-1]).mean(axis=1).reshape(steps, 12, -1)
    return np.concatenate([chords, notes / 4, changes], axis=2)


def key_features(statistics: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(spans, 12, 55): the input of the key network for these spans of steps."""
    roots = np.sqrt(np.maximum(span_means(statistics, starts, stops, np.float32), 0))
    return 4 * (roots - roots.mean(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class KeyEvidence:
    """What is known of the key before the form is."""

    statistics: np.ndarray  # as ``step_statistics`` gives them
    profiles: np.ndarray  # as ``_profiles`` gives them
    weights: np.ndarray  # (steps, 1): the share of each step that holds a chord, so that drums count less
    layers: Layers
    riff_key: int | None  # of a piece that is one riff

    @classmethod
    def of(cls, chroma: np.ndarray, posteriors: np.ndarray, layers: Layers) -> "KeyEvidence | None":
        """None if the piece has neither chords nor a riff."""
        riff = riff_key(chroma)
        if riff is None and not has_harmony(chroma, posteriors):
            return None
        statistics = step_statistics(chroma, posteriors)
        firsts = np.arange(len(statistics)) * STEP
        weights = 1 - span_means(posteriors[:, -1:], firsts, firsts + STEP, np.float32)
        return cls(statistics, _profiles(chroma, posteriors), weights, layers, riff)


def find_keys(evidence: KeyEvidence, sections: Sequence[float] = (), tracks: Sequence[float] = ()) -> list[KeyRun]:
    """Each key with its start, the first at 0. ``sections`` and ``tracks`` are their starts in seconds."""
    if evidence.riff_key is not None:
        return [(0.0, evidence.riff_key)]
    count = len(evidence.statistics)
    edges = _edges(sections, count)
    scores = _key_scores(evidence, edges)
    elsewhere = _MID_SECTION_PENALTY * (~np.isin(np.arange(count), edges) & (len(edges) > 2))
    spans = [slice(*span) for span in pairwise(_edges(tracks, count))]
    path = np.concatenate([_decoded(scores[span], evidence.profiles[span], elsewhere[span]) for span in spans])
    return [(first * _STEP_SECONDS, int(path[first])) for first, _ in runs(path)]


def _edges(starts: Sequence[float], count: int) -> np.ndarray:
    """The steps nearest to these times, with the first and the one after the last."""
    return np.unique(np.clip([0, *(round(start / _STEP_SECONDS) for start in starts), count], 0, count))


def _key_scores(evidence: KeyEvidence, edges: np.ndarray) -> np.ndarray:
    """(steps, 24) log-likelihoods, from the window around each step and from the part of it in the same section.

    The second lets a short section have a key of its own.
    """
    steps = np.arange(len(evidence.statistics))
    starts = steps - WINDOW // 2
    owners = np.searchsorted(edges, steps, "right")
    in_section = np.maximum(starts, edges[owners - 1]), np.minimum(starts + WINDOW, edges[owners])
    scores = []
    for spans in ((starts, starts + WINDOW), in_section):
        hidden = convolved(key_features(evidence.statistics, *spans), evidence.layers[0])
        outputs = convolved(np.maximum(hidden, 0), evidence.layers[1])
        scores.append(np.log(softmax(outputs.reshape(len(steps), -1)) + _FLOOR))
    return np.average(scores, axis=0, weights=[1 - _SECTION_WEIGHT, _SECTION_WEIGHT]) * evidence.weights


def _decoded(scores: np.ndarray, profiles: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """(steps,) keys, where a change at each step has an ``extra`` penalty.

    A chorus alone may not show its key. So a second pass favours, for a raised repeat, the raised key of its original.
    """
    repeats = _raised_repeats(profiles)
    penalties = _change_penalties(repeats["clarity"].max(axis=1), extra)
    path = viterbi(scores, penalties, np.ones(len(scores)))
    at_once = repeats[:, 0]
    favour = np.zeros_like(scores)
    for step, n in zip(*np.nonzero(at_once["clarity"]), strict=True):
        clarity, lag = at_once[step, n]
        key = (path[step - lag + _PASSAGE // 2] + 2 * _RISES[n]) % 24
        passage = favour[step : step + _PASSAGE, key]
        passage[:] = np.maximum(passage, clarity)
    return viterbi(scores + _REPEAT_WEIGHT * favour, penalties, np.ones(len(scores)))


def _raised_repeats(profiles: np.ndarray) -> np.ndarray:
    """(steps, delays, rises): how clearly a passage just after each step repeats earlier music at a higher pitch.

    Each entry has a ``clarity`` from 0 to 1, and the ``lag`` from the step back to the original.
    """

    def in_steps(first: int, last: int) -> np.ndarray:
        unmoved = _earlier_matches(profiles[first:last], 0).max(axis=2)
        found = np.zeros((*unmoved.shape, len(_RISES)), [("clarity", np.float32), ("lag", np.int32)])
        for n, rise in enumerate(_RISES):
            matches = _earlier_matches(profiles[first:last], rise)
            best = matches.max(axis=2)
            better = np.interp(best - unmoved, _BETTER_THAN_UNMOVED, [0, 1])
            found["clarity"][..., n] = better * np.interp(best, _GOOD_MATCH, [0, 1])
            found["lag"][..., n] = np.arange(last - first)[:, None] - matches.argmax(axis=2)
        return found

    return in_blocks(in_steps, len(profiles), _REACH, margin=_REACH)


def _earlier_matches(profiles: np.ndarray, rise: int) -> np.ndarray:
    """(steps, delays, steps): the mean cosine of a passage just after each step with each one before it, raised."""
    count, steps = len(profiles), np.arange(len(profiles))
    cosines = profiles[:, 0].reshape(count, -1) @ np.roll(profiles, rise, axis=2).reshape(count * _PHASES, -1).T
    padded = np.pad(cosines.reshape(count, count, _PHASES), [(0, _PASSAGE + _DELAYS[-1]), (0, _PASSAGE), (0, 0)])
    sums = sum(padded[n : n + count + _DELAYS[-1], n : n + count] for n in range(_PASSAGE))
    passages = np.max(sums, axis=2) / _PASSAGE
    return passages[steps[:, None] + _DELAYS] * (steps + _PASSAGE <= steps[:, None, None])


def _profiles(chroma: np.ndarray, posteriors: np.ndarray) -> np.ndarray:
    """(steps, phases, 12, 4): the triads and the notes of each step, as unit vectors.

    Later phases start later in the step, since a repeat seldom lies a whole number of steps away.
    """
    triads = triad_posteriors(posteriors)[:, :NO_TRIAD].reshape(-1, 12, 2)
    notes = (chroma * (1 - posteriors[:, -1, None, None])).transpose(0, 2, 1) / 4
    firsts = (np.arange(0, len(chroma), STEP)[:, None] + np.arange(0, STEP, STEP // _PHASES)).ravel()
    means = span_means(np.concatenate([triads, notes], axis=2), firsts, firsts + STEP, np.float32)
    profiles = np.sqrt(np.maximum(means, 0))
    profiles -= profiles.mean(axis=1, keepdims=True)
    profiles /= np.maximum(np.linalg.norm(profiles, axis=(1, 2), keepdims=True), 0.3)
    return profiles.reshape(-1, _PHASES, 12, 4)


def _change_penalties(clarities: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """(steps, 24, 24), from the clarity of a repeat for each of ``_RISES`` and an ``extra`` penalty, at each step.

    Songs lean towards keys that share most of their notes without modulating, so those cost more.
    """
    keys = np.arange(24)
    tonics, minor = np.divmod(keys, 2)
    fifths = (tonics + 3 * minor) * 7 % 12
    near = np.isin((fifths[:, None] - fifths) % 12, (0, 1, 11)) | (tonics[:, None] == tonics)
    penalties = np.where(near, _NEAR_CHANGE_PENALTY, _CHANGE_PENALTY) + extra[:, None, None]
    for rise, clarity in zip(_RISES, clarities.T, strict=True):
        penalties[:, keys, (keys + 2 * rise) % 24] -= _REPEAT_RELIEF * clarity[:, None]
    return penalties * (1 - np.eye(24))


def riff_key(chroma: np.ndarray) -> int | None:
    """The key of a piece whose notes circle one tonic, which the networks have seldom heard; None for any other."""
    sounding = chroma[chroma.any(axis=(1, 2))]
    has_note = sounding[:, 1].max(axis=1) > _CLEAR_NOTE
    if has_note.sum() < max(_MIN_HARMONIC_SECONDS / FRAME_SECONDS, _MIN_HARMONIC_SHARE * len(sounding)):
        return None
    bass, treble = sounding.mean(axis=0)
    tonic = int((treble + bass / 2).argmax())
    degrees = np.roll(treble, -tonic) / treble[tonic]
    if degrees[1:].max() > _STRONGEST_DEGREE or np.median(degrees) > _USUAL_DEGREE:
        return None
    # The tonic's fifth partial is a major third. Its third partial, a fifth, shows how rich the sound is.
    major_third = degrees[4] - _PARTIALS_RATIO * degrees[7]
    minor_third = degrees[3] - degrees.min()
    return 2 * tonic + int(minor_third > major_third) if max(minor_third, major_third) >= _FAINTEST_THIRD else None
