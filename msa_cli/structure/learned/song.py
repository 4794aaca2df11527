"""A piece as a song, second by second: what the song network says, and the traits that tell a chorus from a verse."""

from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import log_softmax, sigmoid
from msa_cli.features.sliding import around, closing, mean_within, span_means
from msa_cli.structure.learned import song_network, words
from msa_cli.structure.learned.inputs import OWN
from msa_cli.structure.learned.model import Features, Model, prefixed
from msa_cli.structure.learned.song_network import FUNCTIONS, Harmony, against_the_sung
from msa_cli.structure.learned.voice import FRAME_RATE, Voice, has_singer

_BREATH = 5  # seconds: a shorter gap in the singing is filled in


@dataclass(frozen=True, eq=False)
class SongSeconds:
    start: float  # the time of the first second in the recording
    has_singer: bool
    sung: np.ndarray  # (seconds,) the probability of a voice
    boundary: np.ndarray  # (seconds,) the song network's log odds that a section starts
    features: Features  # (seconds,) each: for naming the functions

    def seconds_at(self, times: np.ndarray) -> np.ndarray:
        """The number of whole seconds before each of ``times``."""
        return np.clip(np.round(times - self.start), 0, len(self.sung)).astype(int)

    def means(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The mean of the rows of ``values``, one for each second, between each two of ``times``."""
        edges = self.seconds_at(times)
        return span_means(values, edges[:-1], edges[1:])


def describe_song(
    start: float, harmony: Harmony, voice: Voice, residual: np.ndarray, own: np.ndarray | None, model: Model
) -> SongSeconds:
    """``residual`` is what the β-NTD leaves unexplained in each second, and ``own`` a user's frames for each."""
    count = len(harmony.features)
    sung = sung_by_second(voice, count)
    singer = sung if has_singer(voice, model.thresholds) else None
    traits = chorus_traits(voice, residual, singer)
    inputs, times = song_network.network_input(harmony, singer, traits), song_network.time_links(count)
    outputs = song_network.run_layers(model.song_network, inputs, harmony.links, times)
    features = prefixed("network", dict(zip(FUNCTIONS, log_softmax(outputs[:, 1:]).T, strict=True)))
    features |= {
        "traits": against_the_sung(traits, singer),
        "unsung": 3 * (0.6 - mean_within(closing(sung, _BREATH), 1)),
    }
    for number, column in enumerate(() if own is None else own.T):
        features[f"{OWN}.{number}"] = against_the_sung(column, None)
    return SongSeconds(start, singer is not None, sung, outputs[:, 0], features)


def chorus_traits(voice: Voice, residual: np.ndarray, sung: np.ndarray | None) -> np.ndarray:
    """How much each second sounds like a chorus. Each trait counts alike: too few songs are labelled to weigh them."""
    count = len(residual)
    traits = [-residual]  # the β-NTD explains it well
    if sung is None:
        traits.append(_by_second(voice.level, count))
    else:
        voiced = sigmoid(voice.log_odds)
        traits += words.repeated_words(voice.cepstra[:, 1:], count)  # its words return later, and at once
        traits.append(_by_second(voice.pitch * voiced, count) / (sung + 1e-3))  # it lies high
        traits.append(-_by_second(voice.log_odds * voiced, count) / (sung + 1e-3))  # the voice is less exposed
    return np.sum([against_the_sung(values, sung) for values in traits], axis=0)


def sung_by_second(voice: Voice, count: int) -> np.ndarray:
    return _by_second(sigmoid(voice.log_odds), count)


def _by_second(frames: np.ndarray, count: int) -> np.ndarray:
    """The mean of the voice's ``frames`` in each of ``count`` seconds."""
    firsts = np.minimum(np.arange(count) * FRAME_RATE, len(frames) - 1).astype(int)
    return around(frames, 0, round(FRAME_RATE))[firsts]
