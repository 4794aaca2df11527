"""A piece as a song, second by second: what the song network says, and the traits that tell a chorus from a verse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msa_cli.features.scaling import log_softmax, sigmoid, standardised, unit_rows
from msa_cli.features.sliding import around, closing, mean_within, span_means
from msa_cli.results import LyricLine
from msa_cli.structure.learned import song_network
from msa_cli.structure.learned.inputs import OWN
from msa_cli.structure.learned.lyrics import FAR, NEAR, line_features
from msa_cli.structure.learned.model import Features, Model, prefixed
from msa_cli.structure.learned.song_network import FUNCTIONS, LONGEST_REST, Harmony, Singing, sung_z_scores
from msa_cli.structure.learned.voice import FRAME_RATE, Voice, has_singer

_BREATH = 5  # seconds: a shorter gap in the singing is filled in
_TRUST_IN_LINES = 0.6  # the weight of the lyrics against the voice network, on where somebody sings
_SURE, _PEAK = 0.9, 8  # the log odds that the voice reaches in a stanza, as a mean over so many frames on each side
_FEWEST_LINES = 4  # of lyrics, which show that there is a singer
# For ``repeated_words``
_BLOCK = round(FRAME_RATE)  # frames that are compared at once: about a second
_SYLLABLE = 8  # frames on each side, whose mean is taken out
_LINE = 5  # blocks that must match in a row


@dataclass(frozen=True, eq=False)
class SongInputs:
    """What is known of each second before any network has run."""

    start: float  # the time of the first second
    harmony: Harmony
    residual: np.ndarray  # (seconds,) what the β-NTD leaves unexplained
    own: np.ndarray | None  # (seconds, dimensions) a user's frames
    lyrics: Sequence[LyricLine] = ()


@dataclass(frozen=True, eq=False)
class SongSeconds:
    start: float  # the time of the first second in the recording
    sung: np.ndarray  # (seconds,) the probability of a voice
    singing: Singing
    boundary: np.ndarray  # (seconds,) the song network's log odds that a section starts
    features: Features  # (seconds,) each: for naming the functions

    @property
    def has_singer(self) -> bool:
        return self.singing.sung is not None

    def seconds_at(self, times: np.ndarray) -> np.ndarray:
        """The number of whole seconds before each of ``times``."""
        return np.clip(np.round(times - self.start), 0, len(self.sung)).astype(int)

    def means(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The mean of the rows of ``values``, one for each second, between each two of ``times``."""
        edges = self.seconds_at(times)
        return span_means(values, edges[:-1], edges[1:])


def describe_song(song: SongInputs, voice: Voice, model: Model) -> SongSeconds:
    """Run the song network, and gather the features from which functions are named."""
    count = len(song.residual)
    sung = _by_second(sigmoid(voice.log_odds), count)
    lines = line_features(song.lyrics, song.start, count)
    if song.lyrics:
        sung = with_lines(sung, lines["sung"])
    if has_singer(voice, model.thresholds) or len(song.lyrics) >= _FEWEST_LINES:
        repeats = repeated_words(voice.cepstra[:, 1:], count)
        traits = chorus_traits(voice, song.residual, sung, repeats)
        singing = Singing(sung, traits, repeats[0], np.transpose(list(lines.values())) if song.lyrics else None)
    else:
        cues = -song.residual, _by_second(voice.level, count)
        singing = Singing(None, np.sum([sung_z_scores(cue, None) for cue in cues], axis=0), np.zeros(count))
    inputs = song_network.network_input(song.harmony, singing)
    outputs = song_network.run_layers(model.song_network, inputs, song.harmony.links, song_network.time_links(count))
    classes = dict(zip(FUNCTIONS, log_softmax(outputs[:, 1:]).T, strict=True))
    if singing.sung is not None:
        classes |= _verse_or_pre_chorus(classes["verse"], classes["pre-chorus"], model.thresholds.pre_chorus)
    features = prefixed("network", classes) | prefixed("lyrics", lines)
    features |= {
        "traits": sung_z_scores(singing.traits, singing.sung),
        "unsung": 3 * (0.6 - mean_within(closing(sung, _BREATH), 1)),
        "rest": _rest_in_lyrics(lines["sung"]) if song.lyrics else _rest_in_voice(voice, count),
    }
    for number, column in enumerate(song.own.T if song.own is not None and model.about.own_dimensions else ()):
        features[f"{OWN}.{number}"] = sung_z_scores(column, None)
    return SongSeconds(song.start, sung, singing, outputs[:, 0], features)


def _verse_or_pre_chorus(verse: np.ndarray, pre_chorus: np.ndarray, favour: float) -> Features:
    """The two log probabilities, with the same sum as before, but the log odds of a pre-chorus raised by ``favour``."""
    either, odds = np.logaddexp(verse, pre_chorus), pre_chorus - verse + favour
    return {"verse": either - np.logaddexp(0, odds), "pre-chorus": either - np.logaddexp(0, -odds)}


def _rest_in_voice(voice: Voice, count: int) -> np.ndarray:
    """Positive between stanzas. A singer is sure every few seconds, and an instrument is at most a doubtful voice."""
    peaks = closing(mean_within(voice.log_odds, _PEAK), round(LONGEST_REST * FRAME_RATE))
    return np.clip(_SURE - _by_second(peaks, count), -2, 2)


def _rest_in_lyrics(in_line: np.ndarray) -> np.ndarray:
    return 1.2 - 2.4 * closing(np.minimum(2 * in_line, 1), LONGEST_REST)


def with_lines(sung: np.ndarray, in_line: np.ndarray) -> np.ndarray:
    """The probability of a voice in each second, given the share of it that lies in a line of the lyrics."""
    return (1 - _TRUST_IN_LINES) * sung + _TRUST_IN_LINES * in_line


def chorus_traits(voice: Voice, residual: np.ndarray, sung: np.ndarray, repeats: list[np.ndarray]) -> np.ndarray:
    """How much each second sounds like a chorus. Each trait counts alike: too few songs are labelled to weigh them."""
    count, voiced = len(residual), sigmoid(voice.log_odds)
    traits = [
        -residual,  # the β-NTD explains it well
        *repeats,  # its words return later, and at once
        _by_second(voice.pitch * voiced, count) / (sung + 1e-3),  # it lies high
        -_by_second(voice.log_odds * voiced, count) / (sung + 1e-3),  # the voice is less exposed
    ]
    return np.sum([sung_z_scores(values, sung) for values in traits], axis=0)


def repeated_words(cepstra: np.ndarray, seconds: int) -> list[np.ndarray]:
    """For each second, how well its line matches the best one in another section, and the best one nearby.

    A chorus repeats its lyrics, and a verse only its tune. The matches are correlations of the voice's ``cepstra``.
    """
    count, blocks = len(cepstra), len(cepstra) // _BLOCK
    moving = standardised(cepstra - mean_within(cepstra, _SYLLABLE)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(moving, _BLOCK, axis=0)
    windows = unit_rows(windows.reshape(len(windows), -1))
    by_lag = np.zeros((blocks, 2 * count), np.float32)
    for block, row in enumerate(windows[::_BLOCK][:blocks] @ windows.T):
        by_lag[block, count - block * _BLOCK :][: len(row)] = np.maximum(row, np.roll(row, 1))  # a frame early or late
    lags, best = np.abs(np.arange(2 * count) - count) / FRAME_RATE, np.zeros((2, blocks))
    zones = lags > FAR, (lags > NEAR) & (lags <= FAR)
    for block in range(blocks):
        line = by_lag[max(0, block - _LINE // 2) : block + _LINE // 2 + 1].mean(axis=0)
        best[:, block] = [line.max(where=zone, initial=0) for zone in zones]
    return list(best[:, np.minimum((np.arange(seconds) + 0.5) * FRAME_RATE / _BLOCK, blocks - 1).astype(int)])


def _by_second(frames: np.ndarray, count: int) -> np.ndarray:
    """The mean of the voice's ``frames`` in each of ``count`` seconds."""
    firsts = np.minimum(np.arange(count) * FRAME_RATE, len(frames) - 1).astype(int)
    return around(frames, 0, round(FRAME_RATE))[firsts]
