"""What each section of a song is for. A doubtful section gets no function."""

from collections.abc import Sequence

import numpy as np

from msa_cli.structure.learned.features import Evidence
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.surface import LEVELS
from msa_cli.structure.series import Cues, prefixed, standardised

FUNCTIONS = ("intro", "verse", "pre-chorus", "chorus", "bridge", "instrumental", "outro")
PLACES = 6  # the priors divide a song into so many equal parts
_SURE = 0.38
_POSSIBLE = 0.25  # enough for the likeliest chorus of a song that would have none
_PLAIN = 0.7  # a section this surely has no words whatever its repeats are
_ORDER = 0.4  # the weight of the priors on order, beside the sound
_FEWEST_SECTIONS = 4
_CHORUS_PLACES = {"early": (0.3, 0.1), "late": (0.85, 0.12)}  # middle and width, in fractions of the song


def _middles(starts: np.ndarray) -> np.ndarray:
    """Of sections with these ``starts``, both as fractions of the song."""
    return (starts + np.append(starts[1:], 1)) / 2


def section_cues(evidence: Evidence, boundaries: Sequence[int], alike: np.ndarray) -> Cues:
    """Each section's place, length, energy and repetition, its neighbours', and those of the sections like it."""
    edges = np.array(boundaries)
    times = evidence.lines.times[edges] - evidence.lines.times[0]
    seconds, numbers = np.diff(times), np.arange(len(edges) - 1)
    levels = np.add.reduceat(evidence.levels, edges[:-1]) / np.diff(edges)[:, None]
    energy = standardised(levels[:, 2:6].mean(axis=1))
    others = alike - np.eye(len(alike))
    own: Cues = dict(zip(LEVELS, standardised(levels).T, strict=True))
    own |= {
        "start": times[:-1] / times[-1],
        "first": numbers == 0,
        "last": numbers == numbers[-1],
        "opening": np.exp(-times[:-1] / 15),
        "closing": np.exp((times[1:] - times[-1]) / 15),
        "length": np.log(seconds / np.median(seconds)),
        "rise": np.diff(energy, prepend=energy[0]),
        "fall": np.diff(energy, append=energy[-1]),
        "doubled": np.maximum(np.append(np.diagonal(alike, 1), 0), np.append(0, np.diagonal(alike, 1))),
    }
    share = alike @ seconds / times[-1]
    cues = own | prefixed("kind", {name: alike @ (cue * seconds) / (alike @ seconds) for name, cue in own.items()})
    cues |= {"energy": energy, "share": share / share.max(), "repeats": np.log1p(others.sum(axis=1))}
    cues |= {"heard": np.tril(others).max(axis=1), "returns": np.triu(others).max(axis=1)}
    cues["kind.span"] = (alike * own["start"]).max(axis=1)
    cues["kind.entry"] = 1 - (alike * (1 - own["start"])).max(axis=1)
    middles = _middles(own["start"])
    for name, (place, width) in _CHORUS_PLACES.items():
        near = seconds * np.exp(-(((middles - place) / width) ** 2))
        there = alike @ near / near.sum()
        cues |= {f"kind.{name}": there, f"most.{name}": there / there.max()}
    both = cues["kind.early"] * cues["kind.late"]
    cues["most.both"] = both / both.max()
    for name in ("energy", "share", "doubled", "first", "kind.first", "kind.start"):
        padded = np.pad(cues[name], 1)
        cues |= {f"before.{name}": padded[:-2], f"after.{name}": padded[2:]}
    return cues


def function_chances(evidence: Evidence, boundaries: Sequence[int], alike: np.ndarray, model: Model) -> np.ndarray:
    """(sections, FUNCTIONS): probabilities from the sound, and from the places and the order usual in songs."""
    cues, priors = section_cues(evidence, boundaries, alike), model.priors
    logs = np.column_stack([model[f"function.{name}"](cues) for name in FUNCTIONS])
    logs += _ORDER * np.log(priors["place"])[(_middles(cues["start"]) * PLACES).astype(int)]
    heard, moves = np.exp(logs - logs.max(axis=1, keepdims=True)), np.power(priors["next"], _ORDER)
    forward, backward = heard.copy(), np.ones_like(heard)
    forward[0] *= np.power(priors["first"], _ORDER)
    backward[-1] = np.power(priors["last"], _ORDER)
    for n in range(1, len(heard)):
        forward[n] *= forward[n - 1] @ moves / forward[n - 1].sum()
        backward[-n - 1] = moves @ (heard[-n] * backward[-n]) / backward[-n].sum()
    chances = forward * backward
    return chances / chances.sum(axis=1, keepdims=True)


def name_functions(
    evidence: Evidence, boundaries: Sequence[int], alike: np.ndarray, labels: Sequence[object], model: Model
) -> list[str | None]:
    """``alike`` holds the probability that each pair of sections is of one kind."""
    if len(alike) < _FEWEST_SECTIONS:
        return [None] * len(alike)
    chances = function_chances(evidence, boundaries, alike, model)
    same = np.array([[first == second for first in labels] for second in labels]) * np.diff(boundaries)
    shared = same @ chances / same.sum(axis=1, keepdims=True)
    # Repeats share a function, except that the intro's music is an instrumental or the outro when it returns.
    wordless = np.isin(FUNCTIONS, ("intro", "instrumental", "outro"))
    own = chances[:, wordless] + 1e-9
    shared[:, wordless] = shared[:, wordless].sum(axis=1, keepdims=True) * own / own.sum(axis=1, keepdims=True)
    rows = np.where(chances[:, wordless].max(axis=1, keepdims=True) > _PLAIN, chances, shared)
    named = [FUNCTIONS[row.argmax()] if row.max() > _SURE else None for row in rows]
    chorus = rows[:, FUNCTIONS.index("chorus")]
    if "chorus" not in named and chorus.max() > _POSSIBLE:
        return ["chorus" if best else name for name, best in zip(named, np.isclose(chorus, chorus.max()), strict=True)]
    return named
