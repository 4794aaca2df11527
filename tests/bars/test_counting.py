"""The default tracker on bars other than a steady four. It was not fitted to these pieces."""

import io
from functools import cache
from itertools import pairwise, product

import mido
import numpy as np
import pytest
from mir_eval.beat import f_measure

import msa_cli
from models.bars import cases, edits
from msa_cli.audio import mono
from msa_cli.bars import grouping, levels, tracking
from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats, positions_from
from msa_cli.bars.corrections import with_downbeats
from msa_cli.bars.counts import Count
from msa_cli.bars.tracking import Hints, decode_bars
from msa_cli.bars.weights import weights_for_madmom
from msa_cli.formats import FORMATS, render

SIGNATURES = {"five-four": "5/4", "waltz": "3/4", "six-eight": "6/8", "double-time": "4/4", "two-four-bar": "4/4"}
case = cache(cases.case)


def tracked(samples, **settings):
    return msa_cli.track_bars(samples, sample_rate=44100, overrides={"bars": settings})


def bars_of(*lengths):
    positions = np.concatenate([np.arange(1, length + 1) for length in lengths])
    return Beats(np.arange(len(positions)) / 2, positions)


@pytest.mark.parametrize(("number", "name"), list(enumerate(cases.CASES)))
def test_the_bars_follow_with_no_hint(number, name):
    samples, truth = case(name, transpose=2 * number - 5, speed=(0.9, 1.0, 1.1)[number % 3])
    result = tracked(samples)
    assert f_measure(truth.downbeats, np.array(result.downbeats)) > 0.9
    assert result.tempo == pytest.approx(truth.tempo, rel=0.01)
    assert result.signature in ([SIGNATURES[name]] if name in SIGNATURES else ["3/4", "4/4"])


@pytest.mark.parametrize(("name", "speed"), [("six-eight", 1.25), ("five-four", 1.36)])
def test_fast_pieces_keep_their_beat(name, speed):
    samples, truth = case(name, speed=speed)
    result = tracked(samples)
    assert f_measure(truth.downbeats, np.array(result.downbeats)) > 0.9
    assert (result.signature, result.tempo) == (SIGNATURES[name], pytest.approx(truth.tempo, rel=0.01))


@pytest.mark.parametrize("name", ["two-four-bar", "five-four", "six-eight"])
def test_with_madmom_too(networks, name):
    samples, truth = case(name, transpose=-1, speed=1.1)
    assert f_measure(truth.downbeats, np.array(tracked(samples, tracker="madmom").downbeats)) > 0.9


def test_six_eight_is_written_so_in_midi(tmp_path):
    result = tracked(case("six-eight")[0])
    messages = list(mido.MidiFile(file=io.BytesIO(render(result, FORMATS["midi"], tmp_path / "out.mid"))))
    assert [(m.numerator, m.denominator) for m in messages if m.type == "time_signature"][-1] == (6, 8)
    assert [mido.tempo2bpm(m.tempo) for m in messages if m.type == "set_tempo"][-1] == pytest.approx(93, abs=0.1)


def test_a_real_waltz(shared):
    result = msa_cli.track_bars(shared / "clips/waltz.ogg")
    assert (result.signature, round(result.tempo), result.warnings) == ("3/4", 150, [])
    assert np.diff(result.downbeats) == pytest.approx(1.2, abs=0.03)


def test_a_steady_song_has_no_odd_bar_until_beats_are_cut_out(shared):
    samples = mono.from_file(shared / "sung/chiron-beta-prime.mp3").samples[: 100 * 44100]
    result = tracked(samples)
    beats = Beats(np.array(result.beats), positions_from(np.isin(result.beats, result.downbeats), 2))
    assert set(beats.bar_lengths) == {4}
    samples, truth = edits.edited(samples, 44100, beats, "two-four", 0)
    assert f_measure(truth.downbeats, np.array(tracked(samples).downbeats)) > 0.9


def test_a_doubtful_tempo_names_the_hint_that_settles_it(shared):
    song = shared / "songs/paper-lights.opus"
    assert msa_cli.track_bars(song).warnings == [
        "the tempo is in doubt: 77 BPM was taken; give --bpm 155 if that is the beat"
    ]
    hinted = msa_cli.track_bars(song, overrides={"bars.bpm": 155})
    assert (hinted.tempo, hinted.warnings) == (pytest.approx(154.7, abs=0.5), [])


def test_a_downbeat_hint_moves_all_the_bars_around_it():
    samples, truth = case("waltz")
    result = tracked(samples, downbeats=[truth.times[31] + 0.08])
    assert f_measure(truth.times[1::3], np.array(result.downbeats)) > 0.95


@pytest.mark.parametrize(("silence", "time"), [(0, 500), (8, 2)])
def test_a_downbeat_hint_outside_the_music_changes_nothing_and_says_so(silence, time):
    samples = np.pad(case("waltz")[0][: 15 * 44100], (silence * 44100, 0))
    result = tracked(samples, downbeats=[time])
    assert result.downbeats == tracked(samples).downbeats
    assert result.warnings == [f"--downbeat {time} was ignored: the music has no beat there"]


def test_a_downbeat_hint_just_before_the_first_sound_holds():
    samples, truth = case("waltz")
    samples = np.pad(samples[round(truth.times[1] * 44100) : 15 * 44100], (8 * 44100, 0))
    result = tracked(samples, downbeats=[7.9])
    assert (result.downbeats[0], result.warnings) == (pytest.approx(8, abs=0.07), [])


@pytest.mark.parametrize(("offbeat_strength", "first_downbeat"), [(0.8, 0.75), (0.3, 0.5)])
def test_a_downbeat_hint_moves_the_beats_onto_offbeats_that_are_played(offbeat_strength, first_downbeat):
    networks, onsets = np.full((2000, 2), 0.001, np.float32), np.zeros((2000, 4), np.float32)
    networks[50::50, 0], onsets[50::50], onsets[75::50] = 0.9, 1, offbeat_strength
    activations = Activations(networks, onsets, np.ones((400, 60), np.float32))
    hints = Hints(bpm=120, beats_per_bar=4, downbeats=[8.74])
    beats = decode_bars(activations, weights_for_madmom(), hints).beats
    assert beats.downbeats[:9] == pytest.approx(first_downbeat + 2 * np.arange(9), abs=0.03)


def test_beats_that_slip_onto_the_offbeat_get_a_warning():
    steady = np.arange(64) / 2

    def doubt(times):
        fast = Count(Beats(times, np.arange(64) % 4 + 1), 1, np.empty(0), 0)
        slow = Count(Beats(steady[::2], np.arange(32) % 4 + 1), 2, np.empty(0), 0)
        return tracking._doubt([fast, slow], np.array([1.0, 0.0]), Hints())

    assert doubt(steady) == ""
    assert "offbeat; give --bpm 60" in doubt(steady - 0.25 * (steady > 16))


@pytest.mark.parametrize(
    ("lengths", "beats", "expected"),
    [
        ([4] * 6, [8], [4] * 5),  # it agrees
        ([4] * 6, [0, 14], [4, 4, 4, 2, 4, 4]),  # a missed odd bar
        ([4] * 4 + [2] + [4] * 5, [28], [4] * 9),  # a false one
        ([3] * 4 + [4] * 5, [22], [3] * 4 + [2] + [4] * 4),  # the other metre stays
    ],
)
def test_downbeat_hints(lengths, beats, expected):
    corrected = with_downbeats(bars_of(*lengths), np.array(beats) / 2)
    assert (corrected.positions[beats] == 1).all()
    assert corrected.bar_lengths.tolist() == expected


def test_every_downbeat_hint_holds():
    rng = np.random.default_rng(0)
    for _ in range(300):
        beats = bars_of(*rng.choice([2, 3, 4, 4, 4, 4], rng.integers(1, 14)))
        hints = rng.integers(len(beats.times), size=rng.integers(1, 4))
        assert (with_downbeats(beats, beats.times[hints]).positions[hints] == 1).all()


def test_the_viterbi_path_is_the_best_of_all():
    rng, states = np.random.default_rng(0), grouping.States.of(((2,), (3,)))
    scores, odd_scores, moves = rng.normal(size=(5, 5)), rng.normal(size=(5, 5)), rng.normal(size=(5, 5))

    def total(path):
        steps = enumerate(pairwise(path), 1)
        moved = sum(odd_scores[beat, a] if states.odd[a] == b else moves[a, b] for beat, (a, b) in steps)
        return moved + scores[range(5), path].sum()

    best = max(product(range(5), repeat=5), key=total)
    path, score = grouping.best_states(scores, moves, states.odd, odd_scores)
    assert tuple(path) == best and score == pytest.approx(total(best))


def test_syncopation_does_not_pull_strict_time_onto_the_offbeat():
    gains = np.zeros(6000)
    gains[10::50] = 5
    gains[2010:2810:50], gains[2035:2810:50] = 2, 5
    periods = np.full(len(gains), 50.0)
    assert set(levels.follow(gains, periods, rubato=0) % 50) == {10}
    assert 35 in levels.follow(gains, periods, rubato=1) % 50


@pytest.mark.parametrize("seconds", [2.1, 3, 5])
@pytest.mark.parametrize("hints", [{"bpm": 30}, {"bpm": 300, "beats_per_bar": 12}, {"downbeats": [1.0]}])
def test_a_few_seconds_with_any_hint(seconds, hints):
    result = tracked(case("waltz")[0][: round(seconds * 44100)], **hints)
    assert set(result.downbeats) <= set(result.beats) or not result.beats
    assert result.downbeats or result.beats or result.warnings
