"""Cross-validation: folds by artist, and for each a model whose networks and scorers have seen none of its tracks."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import msgspec
import numpy as np

from msa_cli.evaluation.datasets import Track
from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.song import SongSeconds, describe_song
from msa_cli.structure.learned.song_network import FUNCTIONS
from msa_cli.structure.learned.voice import detect_voice
from msa_cli.training.examples import Example, VoiceClip
from msa_cli.training.fitting import fit_scorers, overlaps
from msa_cli.training.song_network import LabelledSong, fit_song_network
from msa_cli.training.voice import VoiceData, fit_voice

_VOICE_STEPS, _SONG_STEPS = 8, 3  # for each example
_MOST_STEPS = 4000
_FEWEST_SONGS = 40  # tuned on a dozen, the song network finds fewer choruses in songs that it was not trained on

ALL = -1  # the fold that holds nothing out


def folds_by_artist(tracks: Sequence[Track], count: int) -> dict[str, int]:
    """Each track's fold, by its id. An artist's tracks share one; a track with no artist is an artist of its own."""
    artists = {track.id: (track.artist or track.id).casefold() for track in tracks}
    sizes, fold_of = [0] * count, {}
    for artist, size in Counter(artists.values()).most_common():
        fold_of[artist] = sizes.index(min(sizes))
        sizes[fold_of[artist]] += size
    return {name: fold_of[artist] for name, artist in artists.items()}


def _in_turn(jobs: list[Callable[[], Model]]) -> Iterable[Model]:
    return (job() for job in jobs)


def fit_models(
    examples: Sequence[Example],
    folds: Mapping[str, int],
    with_networks: Callable[[list[Example], int], Model],
    advance: Callable[[], object] = lambda: None,
    run_all: Callable[[list[Callable[[], Model]]], Iterable[Model]] = _in_turn,
) -> dict[int, Model]:
    """A model for each fold, trained on the others, and under ``ALL`` one trained on everything.

    ``with_networks`` gives the model to start from, with networks fitted to the examples outside a fold. The scorers
    then learn from the networks' outputs for songs that they were not trained on, like a user's. ``run_all`` runs
    those jobs.
    """
    numbers = [*sorted(set(folds.values())), ALL]
    seen = {fold: [example for example in examples if folds.get(example.track.id) != fold] for fold in numbers}
    models = {}
    for fold in numbers:
        models[fold] = with_networks(seen[fold], fold)
        advance()
    described = {example: run_networks(example, models[folds.get(example.track.id, ALL)]) for example in examples}
    jobs = [partial(fit_scorers, {e: described[e] for e in seen[fold]}, models[fold]) for fold in numbers]
    for fold, model in zip(numbers, run_all(list(jobs)), strict=True):
        names = sorted({*model.about.trained_on, *(example.track.id for example in seen[fold])})
        models[fold] = replace(model, about=msgspec.structs.replace(model.about, trained_on=tuple(names)))
        advance()
    return models


def tune_networks(examples: Sequence[Example], start: Model) -> Model:
    """``start``, with the voice network tuned if voices are labelled, and the song network if enough functions are.

    Both move slowly, or a few songs would undo what hundreds taught them.
    """
    model = start
    if artists := clips_by_artist(examples):
        steps = min(_MOST_STEPS, _VOICE_STEPS * sum(map(len, artists)))
        model = replace(model, voice=fit_voice(VoiceData(artists), start.voice, steps=steps, rate=2e-4))
    if len(named := [example for example in examples if example.labels.functions]) >= _FEWEST_SONGS:
        songs = [_labelled(example, model) for example in named]
        steps = min(_MOST_STEPS, _SONG_STEPS * len(songs))
        model = replace(model, song_network=fit_song_network(songs, start.song_network, steps=steps, rate=2e-4))
    return model


def clips_by_artist(examples: Sequence[Example]) -> list[list[VoiceClip]]:
    artists: dict[str, list[VoiceClip]] = {}
    for example in examples:
        if example.clip:
            artists.setdefault(example.track.artist or example.track.id, []).append(example.clip)
    return list(artists.values())


def run_networks(example: Example, model: Model) -> SongSeconds:
    return describe_song(example.song, detect_voice(example.voice_power, model.voice), model)


def _labelled(example: Example, model: Model) -> LabelledSong:
    truth, count = example.labels.functions, len(example.song.residual)
    seconds = overlaps(example.song.start + np.arange(count + 1), truth, (s.function for s in truth), FUNCTIONS)
    singing = run_networks(example, model).singing
    return LabelledSong(
        example.song.harmony,
        np.where(seconds.any(axis=1), seconds.argmax(axis=1), -1),
        example.piece.candidates.times[example.edges(truth)[1:-1]] - example.song.start,
        lambda _: singing,
    )
