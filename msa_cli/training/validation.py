"""Cross-validation: folds by artist, and a model for each that has seen none of its tracks."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import msgspec

from msa_cli.evaluation.datasets import Track
from msa_cli.structure.learned.model import Model
from msa_cli.training.examples import Example
from msa_cli.training.fitting import fit_scorers
from msa_cli.training.networks import hear

ALL = -1  # the fold that holds nothing out


def folds_by_artist(tracks: Sequence[Track], count: int) -> dict[str, int]:
    """Each track's fold, by its id. An artist's tracks share one; a track with no artist is an artist of its own."""
    artists = {track.id: (track.artist or track.id).casefold() for track in tracks}
    sizes, fold_of = [0] * count, {}
    for artist, size in Counter(artists.values()).most_common():
        fold_of[artist] = sizes.index(min(sizes))
        sizes[fold_of[artist]] += size
    return {name: fold_of[artist] for name, artist in artists.items()}


def fit_models(
    examples: Sequence[Example],
    folds: Mapping[str, int],
    with_networks: Callable[[list[Example], int], Model],
    advance: Callable[[], object] = lambda: None,
    keep: Callable[[str], bool] = lambda _: True,
) -> dict[int, Model]:
    """A model for each fold, trained on the others, and under ``ALL`` one trained on everything.

    ``with_networks`` gives the model to start from, with networks fitted to the examples outside a fold. The scorers
    then learn from what the networks make of songs that they have not heard, as a user's will be. They read
    only the features that ``keep`` accepts.
    """
    numbers = [*sorted(set(folds.values())), ALL]
    seen = {fold: [example for example in examples if folds.get(example.track.id) != fold] for fold in numbers}
    models = {}
    for fold in numbers:
        models[fold] = with_networks(seen[fold], fold)
        advance()
    heard = {example: hear(example, models[folds.get(example.track.id, ALL)]) for example in examples}
    for fold in numbers:
        model = fit_scorers({example: heard[example] for example in seen[fold]}, models[fold], keep)
        names = sorted({*model.about.trained_on, *(example.track.id for example in seen[fold])})
        models[fold] = replace(model, about=msgspec.structs.replace(model.about, trained_on=tuple(names)))
        advance()
    return models
