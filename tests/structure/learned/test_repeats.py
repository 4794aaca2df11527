"""Repeats are cut alike, a blues into its rounds, and a pre-chorus is known by its place."""

import numpy as np
import pytest

from models.sections import stanzas
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.structure.candidates import Candidates
from msa_cli.structure.learned import blues, functions
from msa_cli.structure.learned.features import BeatFeatures
from msa_cli.structure.learned.repeats import cut_alike
from msa_cli.structure.learned.song import SongSeconds
from msa_cli.structure.learned.song_network import Singing

BLUES = [0, 5, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7]


def candidates(beats):
    numbers = np.arange(beats + 1)
    return Candidates(numbers / 2, numbers % 4 + 1, 4, numbers)


def piece(form):
    """Each letter is 32 beats of its own music."""
    random = np.random.default_rng(0)
    music = {letter: random.normal(size=(32, 40)) for letter in sorted(set(form))}
    rows = np.concatenate([music[letter] + random.normal(0, 0.3, (32, 40)) for letter in form])
    similarity = rows @ rows.T
    levels = np.zeros((len(rows), 9))
    return BeatFeatures(candidates(len(rows)), {}, {"ntd": similarity / similarity.std()}, levels, levels)


def test_a_section_starts_where_its_repeats_do():
    found = dict.fromkeys((32, 60, 96, 128, 164, 192), 0.9)
    assert list(cut_alike(piece("IABABAB"), found, np.zeros(225), 0.8)) == [32, 64, 96, 128, 160, 192]
    assert cut_alike(piece("IABABAB"), found, np.zeros(225), 0.8, allowed=np.array(list(found))) == found


@pytest.mark.parametrize("sure, expected", [(0.55, [32, 64, 96]), (0.95, [16, 32, 64, 80, 96])])
def test_repeats_are_all_divided_or_none(sure, expected):
    found = {16: sure, 32: 1.0, 64: 1.0, 96: 1.0}
    assert list(cut_alike(piece("ABAB"), found, np.full(129, 0.3), 0.8)) == expected


def chroma(roots, beats_a_bar=4):
    triads = [np.roll([1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0], root) for root in np.repeat(roots, beats_a_bar)]
    noisy = triads + np.random.default_rng(0).normal(0, 0.3, (len(triads), 12))
    return noisy - noisy.mean(axis=1, keepdims=True)


@pytest.mark.parametrize("tonic, bar", [(0, 4), (4, 8), (10, 4)])
def test_a_blues_is_cut_into_its_rounds(tonic, bar):
    played = chroma(tonic + np.array([0] * 4 + BLUES * 3), bar)
    grid = candidates(len(played))
    found = blues.cut_into_rounds({10 * bar: 0.9, 22 * bar: 0.9}, blues.blues_rounds(grid, played, 0.48), grid)
    assert list(found) == [4 * bar, 16 * bar, 28 * bar]


def test_a_blues_is_found_though_its_bars_are_half_a_bar_out():
    played = chroma(np.array([0] * 4 + BLUES * 3))[2:]
    assert blues.blues_rounds(candidates(len(played)), played, 0.48) == [(14, 62), (62, 110), (110, 158)]


@pytest.mark.parametrize("roots", [[0, 7, 9, 5] * 12, [0, 0, 5, 7] * 12, [*BLUES, 9, 9, 2, 7] * 3])
def test_other_progressions_are_no_blues(roots):
    assert blues.blues_rounds(candidates(4 * len(roots)), chroma(roots), 0.48) == []


def test_only_other_music_between_verse_and_chorus_leads_in():
    form = "VPCVVCVPC"
    seconds = np.repeat(list(form), 16)
    features = {
        f"network.{name}": np.log(0.01 + 0.98 * np.isin(seconds, list(letters)))
        for name, letters in (("verse", "VP"), ("chorus", "C"))
    }
    ones = np.ones(len(seconds))
    features |= {f"lyrics.{name}": 0 * ones for name in ("sung", "returning", "repeated")}
    song = SongSeconds(0.0, ones, Singing(ones, ones, ones), ones, features)
    affinity = np.equal.outer(list(form), list(form)).astype(float)
    found = functions.section_features(piece(form), song, range(0, 32 * len(form) + 1, 32), affinity)
    assert (found["leads-in"] > 0).tolist() == [letter == "P" for letter in form]


def test_the_published_stanzas_give_the_labels_of_the_sung_songs(shared):
    assert len(stanzas.stanzas()) == 15
    for name, own in stanzas.stanzas().items():
        labels = (shared / "sung" / name).with_suffix(".lab")
        truth, lines = read_annotation(labels).sections, np.loadtxt(shared / f"sung/vocals/{labels.stem}.tsv")
        assert list(stanzas.section_starts(own, lines, truth[-1].end)) == [(s.start, s.label) for s in truth]
