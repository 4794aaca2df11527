"""Tune a model's two networks on a user's examples, and hear examples with them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msa_cli.structure.learned.model import Model
from msa_cli.structure.learned.song import SongSeconds, chorus_traits, sung_by_second
from msa_cli.structure.learned.song_network import FUNCTIONS
from msa_cli.structure.learned.voice import has_singer, hear_voice
from msa_cli.training.clips import VoiceClip
from msa_cli.training.examples import Example
from msa_cli.training.fitting import overlaps
from msa_cli.training.song_network import LabelledSong, fit_song_network
from msa_cli.training.voice import VoiceData, fit_voice

_VOICE_STEPS, _SONG_STEPS = 8, 3  # for each example
_MOST_STEPS = 4000
_FEWEST_SONGS = 40  # tuned on a dozen, the song network finds fewer choruses in songs that it has not heard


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


def hear(example: Example, model: Model) -> SongSeconds:
    return example.song.described(hear_voice(example.voice_power, model.voice), model)


def _labelled(example: Example, model: Model) -> LabelledSong:
    truth, count = example.labels.functions, len(example.song.residual)
    seconds = overlaps(example.song.start + np.arange(count + 1), truth, (s.function for s in truth), FUNCTIONS)
    voice = hear_voice(example.voice_power, model.voice)
    sung = sung_by_second(voice, count) if has_singer(voice, model.thresholds) else None
    return LabelledSong(
        example.song.harmony,
        sung,
        np.where(seconds.any(axis=1), seconds.argmax(axis=1), -1),
        example.piece.candidates.times[example.edges(truth)[1:-1]] - example.song.start,
        chorus_traits(voice, example.song.residual, sung),
    )
