"""What the networks are shown: varied excerpts for the chords, and windows for the keys."""

from collections.abc import Iterator
from typing import NamedTuple

import mir_eval
import numpy as np

from models.harmony.songs import Song, right_answers
from msa_cli.harmony import keys
from msa_cli.harmony.chroma import by_octave
from msa_cli.harmony.network import (
    MAJOR_QUALITIES,
    QUALITIES,
    STRIDE,
    Layers,
    chord_posteriors,
    chroma_features,
    step_inputs,
)

_STRETCH = 0.2  # the logarithm of the most by which an excerpt's tempo is changed
_CHROMA_NOISE = 0.3  # the most, as a standard deviation, that is added to each pitch class throughout an excerpt
_WIDEST_SHIFT = 5  # semitones


class Batch(NamedTuple):
    """The excerpts are interleaved: a step of each, and then the next step of each."""

    inputs: np.ndarray  # (steps * excerpts, 12, inputs)
    answers: np.ndarray  # (steps * excerpts, STRIDE, 61): the classes that count as right
    tones: np.ndarray  # (steps * excerpts, STRIDE, 2, 12): the chord's notes, and its bass


def chord_batches(
    sources: list[tuple[list[Song], float]], *, excerpts: int, steps: int, with_semitones: bool
) -> Iterator[Batch]:
    """Endless batches. Each source gives the share of the excerpts that stands beside it."""
    rng = np.random.default_rng(0)
    songs = [song for source, _ in sources for song in source]
    seconds = [np.array([song.duration for song in source]) for source, _ in sources]
    chances = np.concatenate([share * own / own.sum() for own, (_, share) in zip(seconds, sources, strict=True)])
    labels = sorted({label for song in songs for label in song.chords})
    answers = np.array([right_answers(label) for label in labels], np.float32)
    tones = np.array([_tones(label) for label in labels])
    features = [chroma_features(song.chroma) for song in songs]
    played = [np.searchsorted(labels, song.chords)[song.chord_at(np.arange(len(song.chroma)))] for song in songs]
    offsets = np.arange(steps * STRIDE) - steps * STRIDE / 2

    def excerpt(n: int) -> tuple[np.ndarray, np.ndarray]:
        places = rng.uniform(-10, len(played[n]) + 10) + offsets * np.exp(rng.uniform(-_STRETCH, _STRETCH))
        frames = np.clip(np.round(places), 0, len(played[n]) - 1).astype(int)
        noisy = features[n][frames] + rng.uniform(0, _CHROMA_NOISE) * rng.standard_normal(12, np.float32)
        octaves = [_varied_octaves(songs[n].notes.semitones[frames], rng)] if with_semitones else []
        return np.concatenate([noisy, *octaves], axis=1, dtype=np.float32), played[n][frames]

    def interleaved(rows: np.ndarray) -> np.ndarray:
        return rows.reshape(excerpts, steps, *rows.shape[1:]).swapaxes(0, 1).reshape(rows.shape)

    while True:
        drawn = [excerpt(n) for n in rng.choice(len(songs), excerpts, p=chances)]
        frames, chords = map(np.concatenate, zip(*drawn, strict=True))
        chords = interleaved(chords.reshape(-1, STRIDE))
        yield Batch(interleaved(step_inputs(frames)), answers[chords], tones[chords])


def _tones(label: str) -> np.ndarray:
    root, degrees, bass = mir_eval.chord.encode(label)
    return np.array([np.roll(degrees, root), np.arange(12) == (root + bass) % 12], np.float32) * (root >= 0)


def _varied_octaves(semitones: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The semitones by octave, in another register and with another timbre. Their pitch classes stay the same."""
    shift = rng.integers(-_WIDEST_SHIFT, _WIDEST_SHIFT + 1)
    notes = np.arange(semitones.shape[2])
    gains = np.interp(notes, np.linspace(0, len(notes), 6), rng.lognormal(0, 0.25, 6)).astype(np.float32)
    moved = semitones.take(notes - shift, axis=2, mode="clip") * gains
    return np.roll(by_octave(moved + 0.15 * rng.standard_normal(moved.shape[1:], np.float32)), -shift, axis=2)


def key_examples(songs: list[Song], chords: Layers) -> tuple[np.ndarray, np.ndarray]:
    """The features (n, 12, inputs) of windows with one tonic, and their right answers (n, 24).

    The labels name no mode: it is that of most tonic chords, and open if they are mixed.
    """
    parts = []
    for song in (song for song in songs if song.tonics):
        statistics = keys.step_statistics(song.chroma, chord_posteriors(song.chroma, chords))
        frames = np.arange(len(statistics)) * keys.STEP
        tonics = song.tonic_at(frames)
        played = np.array([right_answers(label) for label in song.chords])[song.chord_at(frames)]
        on_tonic = played[:, :-1].reshape(-1, 12, len(QUALITIES))[np.arange(len(frames)), tonics]
        thirds = np.logical_or.reduceat(on_tonic, [0, MAJOR_QUALITIES], axis=1) & (played.sum(axis=1) == 1)[:, None]
        starts = np.arange(-keys.WINDOW // 2, len(frames) - keys.WINDOW // 2, 3)
        answers = np.zeros((len(starts), 12, 2), bool)
        for row, start in zip(answers, starts, strict=True):
            tonic = np.bincount(tonics[max(start, 0) : start + keys.WINDOW]).argmax()
            counts = thirds[tonics == tonic].sum(axis=0)
            row[tonic] = counts >= counts.sum() / 4
        features = keys.key_features(statistics, starts, starts + keys.WINDOW).astype(np.float16)
        parts.append((features, answers.reshape(len(starts), -1)))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))
