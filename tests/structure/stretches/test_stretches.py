"""Music is analysed as if alone, whatever lies beside it."""

import numpy as np
import pytest
from support import assert_covers

import msa_cli
from msa_cli.audio import level, mono
from msa_cli.bars.beats import Beats
from msa_cli.config import load_config
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache
from msa_cli.structure.stretches.content import Content, best_runs
from msa_cli.structure.stretches.stage import find_stretches
from msa_cli.tasks.segment import demo

RATE = 44100


def quiet(seconds):
    return np.zeros(round(seconds * RATE), np.float32)


def hiss(seconds, decibels):
    return np.random.default_rng(0).normal(0, 10 ** (decibels / 20), round(seconds * RATE)).astype(np.float32)


def applause(seconds):
    random = np.random.default_rng(1)
    claps = random.normal(size=round(seconds * RATE)) * (random.random(round(seconds * RATE)) < 0.002)
    sound = np.convolve(claps, random.normal(size=400) * np.exp(-np.arange(400) / 90), "same")
    return (0.1 * sound / sound.std()).astype(np.float32)


def drone(seconds):
    time = np.arange(round(seconds * RATE)) / RATE
    partials = (np.sin(2 * np.pi * hertz * n * time + n) / n for hertz in (73.4, 73.8, 110) for n in range(1, 6))
    return (0.03 * sum(partials)).astype(np.float32)


def stretches(*parts, given=None, **settings):
    config = load_config("default", {"bars.tracker": "model-free"} | settings)
    recording = Recording.from_samples(np.concatenate(parts), RATE, rms=0.1, cache=Cache(enabled=False))
    return [(s.content, s.start, s.stop) for s in find_stretches(recording, config, given)]


def near(content, start, stop, within=0.15):
    return content, pytest.approx(start, abs=within), pytest.approx(stop, abs=within)


def form(result, start=0.0, stop=np.inf):
    """The sounding sections that start in a span, with their letters numbered from its first."""
    sections = [s for s in result.sections if s.label != "silence" and start - 0.5 <= s.start < stop]
    labels = [section.label for section in sections]
    return [(pytest.approx(s.start - start, abs=0.06), labels.index(s.label), s.function) for s in sections]


@pytest.fixture(scope="module")
def song(shared):
    return mono.from_file(shared / "songs/monkey-shines.flac").samples


@pytest.fixture(scope="module")
def alone(song, networks):
    return msa_cli.analyze(song, sample_rate=RATE)


@pytest.fixture(scope="module")
def band():
    """32 s at 120 BPM."""
    return demo.song(["verse", "chorus"])[: 32 * RATE].astype(np.float32)


def test_the_best_runs_are_those_of_a_search_over_all_paths():
    paths = (np.arange(2**10)[:, None] >> np.arange(10)) % 2
    for gain in np.random.default_rng(0).normal(size=(50, 10)):
        best = paths[np.argmax(paths @ gain - 0.8 * np.abs(np.diff(paths)).sum(axis=1))]
        assert [n for first, last in best_runs(gain, 0.8) for n in range(first, last)] == np.flatnonzero(best).tolist()


@pytest.mark.parametrize("padding", [1, 440, 16317])
def test_padding_moves_the_sounding_span_by_just_that(band, padding):
    first, last = level.sounding_span(band, RATE)
    assert level.sounding_span(np.pad(band, padding), RATE) == (first + padding, last + padding)


def test_a_song_is_the_same_among_speech_applause_and_hiss(shared, song, alone):
    speech = mono.from_file(shared / "clips/speech.ogg").samples
    samples = np.concatenate([hiss(5.37, -52), speech, song, applause(12)])
    start = 5.37 + len(speech) / RATE
    result = msa_cli.analyze(samples, sample_rate=RATE)
    assert_covers(result)
    assert result.tempo == pytest.approx(alone.tempo, abs=0.02)
    assert np.subtract(result.beats, start) == pytest.approx(alone.beats, abs=0.011)
    assert form(result, start, start + 50) == form(alone)
    silence, spoken, *_, clapped = result.sections
    assert silence.label == "silence"
    assert [(s.function, s.bars) for s in (spoken, clapped)] == [(None, 0)] * 2
    assert clapped.start == pytest.approx(start + len(song) / RATE, abs=0.7)
    assert msa_cli.track_bars(samples, sample_rate=RATE).downbeats == result.downbeats


def test_a_hidden_track_is_analysed_as_if_alone(song, alone):
    result = msa_cli.analyze(np.concatenate([song, quiet(90), song / 8]), sample_rate=RATE)
    start = len(song) / RATE + 90
    assert result.tempo == pytest.approx(alone.tempo, abs=0.02)
    assert result.beats == pytest.approx([*alone.beats, *np.add(alone.beats, start)], abs=0.011)
    assert form(result, 0, 51) == form(result, start) == form(alone)
    (pause,) = [section for section in result.sections if section.end - section.start > 80]
    assert (pause.label, pause.bars, result.tracks, result.warnings) == ("silence", 0, None, [])


def test_music_repeats_across_a_short_pause_and_another_song_does_not(song, alone, band):
    start = len(song) / RATE + 12
    again, other = (msa_cli.analyze(np.concatenate([song, quiet(12), x]), sample_rate=RATE) for x in (song, band))
    before, after = ([s.label for s in again.sections if (s.start > start - 1) == side and s.bars] for side in (0, 1))
    assert before == after
    before, after = ({s.label for s in other.sections if (s.start > start - 1) == side and s.bars} for side in (0, 1))
    assert not before & after


def test_a_drone_is_apart_from_the_song_that_it_leads_to(band):
    assert stretches(drone(15), band) == [near(Content.DRONE, 0, 15), near(Content.MUSIC, 15, 47, 0.5)]


def test_hiss_within_40_decibels_hides_no_silence(band):
    noisy = np.concatenate([band, quiet(4)]) + hiss(36, -44)
    assert level.measure(noisy, RATE).stop == pytest.approx(36, abs=0.02)
    assert stretches(noisy) == [near(Content.MUSIC, 0, 32, 0.5)]


@pytest.mark.parametrize(("seconds", "count"), [(2, 1), (4, 1), (6, 2), (20, 2)])
def test_a_stop_of_a_bar_or_two_is_no_pause(band, seconds, count):
    assert len(stretches(band, quiet(seconds), band)) == count


def test_a_users_bars_and_hints_make_a_gap_music(band):
    parts = drone(16), band
    assert len(stretches(*parts, given=Beats.from_downbeats(np.arange(16, 48, 2.0)))) == 2
    assert len(stretches(*parts, given=Beats.from_downbeats(np.arange(0, 48, 2.0)))) == 1
    assert len(stretches(*parts, **{"bars.downbeats": [4]})) == 1


def test_the_published_methods_take_the_whole_recording(band):
    assert stretches(band, quiet(20), applause(6), **{"bars.stock": True}) == [(Content.MUSIC, 0, 58)]


@pytest.mark.parametrize(
    "name",
    [
        "sung/heaven-cant-wait.ogg",  # a free ending
        "sung/mr-fancy-pants.mp3",  # little pitch
        "songs/paper-lights.opus",  # a chord that rings for 13 s
        "recordings/petzold-minuet.mp3",  # soft onsets
        "clips/drum-bass.ogg",
    ],
)
def test_ordinary_music_is_one_stretch_from_its_first_sound_to_its_last(shared, name):
    samples = mono.from_file(shared / name).samples
    heard = level.measure(samples, RATE)
    assert stretches(samples) == [near(Content.MUSIC, heard.start, heard.stop, 0.3)]


def test_any_sequence_of_sounds_gives_stretches_in_order(band):
    random = np.random.default_rng(0)
    sounds = [band, quiet(32), applause(12), drone(14), hiss(12, -45), np.ones(RATE, np.float32)]
    for _ in range(40):
        lengths = random.choice([0.004, 0.03, 0.12, 1, 3.5, 12], random.integers(1, 5))
        parts = [sounds[random.integers(len(sounds))][: round(seconds * RATE)] for seconds in lengths]
        kinds, starts, stops = zip(*stretches(*parts, **{"audio.mix": True}), strict=True)
        assert Content.MUSIC in kinds
        assert (np.subtract(stops, starts) > 0).all()
        assert (np.subtract(starts[1:], stops[:-1]) > -0.021).all()
        assert -0.011 < starts[0] < stops[-1] < sum(map(len, parts)) / RATE + 0.011
