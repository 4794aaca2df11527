import numpy as np
import pytest
from dance_tracks import CLUB, RATE, SHORT, dance_track

import msa_cli
from msa_cli.formats.read.functions import dance_word, function_named
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache
from msa_cli.structure import dance
from msa_cli.structure.stage import semiquaver_powers
from msa_cli.tasks.editing.song import sections_called

BAR = 240 / 128


def heard(samples, form):
    """The bar lines, and the powers between them."""
    edges = BAR * np.arange(sum(bars for _, bars in form) + 1)
    return edges, semiquaver_powers(Recording.from_samples(samples, RATE, rms=0.1, cache=Cache(enabled=False)), edges)


def test_a_track_gets_the_words_of_dance_music(networks):
    samples, truth = dance_track(SHORT, bpm=124, seed=1)
    sections = msa_cli.analyze(samples, sample_rate=RATE).sections
    for start, function in truth:
        assert next(section.function for section in sections if section.end > start + 4) == function
    drops = sections_called(sections, "drop")
    assert {section.function for section in sections_called(sections, drops[0].label[0])} == {"drop"}


@pytest.mark.parametrize("seed", range(10, 16))
def test_every_eight_bars_are_named(seed):
    form = (CLUB, SHORT, (("intro", 8), ("drop", 8), ("breakdown", 16), ("build", 8), ("drop", 16)))[seed % 3]
    edges, powers = heard(dance_track(form, seed=seed)[0], form)
    assert dance.may_be_dance(edges)
    assert dance.is_dance(powers)
    assert dance.name_sections(powers, edges, edges[:-1:8]) == [name for name, bars in form for _ in range(bars // 8)]


def test_a_kick_that_never_stops_or_is_not_on_every_beat_is_not_enough():
    form = (("intro", 16), ("drop", 16))
    assert not dance.is_dance(heard(dance_track(form)[0], form)[1])
    _, powers = heard(dance_track(SHORT)[0], SHORT)
    assert dance.is_dance(powers)
    powers[:, [4, 12], 0] /= 10  # as in rock, where the snare takes these beats
    assert not dance.is_dance(powers)


def test_the_tempo_must_be_steady_and_one_to_dance_to():
    assert not dance.may_be_dance(240 / 100 * np.arange(64))
    assert not dance.may_be_dance(np.cumsum(np.linspace(0.9, 1.1, 64) * BAR))


@pytest.mark.parametrize(
    ("label", "word", "function"),
    [
        ("buildup", "build", "pre-chorus"),
        ("Pre-drop", "build", "pre-chorus"),
        ("Drop 2", "drop", "chorus"),
        ("B breakdown", "breakdown", "instrumental"),
        ("dropout", None, None),
    ],
)
def test_annotations_may_use_the_words(label, word, function):
    assert (dance_word(label), function_named(label)) == (word, function)
