"""Our own beat network, and the ordinary kinds of sound that it must get right."""

from dataclasses import replace

import numpy as np
import pytest
from mir_eval.beat import f_measure

import msa_cli
from models.bars import cases
from models.beats.modules import beats_of_rows
from msa_cli.audio import mono
from msa_cli.bars import network
from msa_cli.bars.activations import Activations
from msa_cli.bars.beats import Beats
from msa_cli.bars.beatwise import notes_and_rhythm
from msa_cli.bars.form_signs import FormSigns, form_signs
from msa_cli.bars.network_inputs import Spectra, network_inputs, spectra_of
from msa_cli.bars.strict_time import find_click, on_the_beat
from msa_cli.bars.weights import own_weights
from msa_cli.features.scaling import softmax

RATE = cases.RATE


@pytest.fixture(scope="module")
def spectra():
    return spectra_of(cases.case("two-four-bar")[0][: 40 * RATE], RATE)


def tracked(samples, **settings):
    return msa_cli.track_bars(samples, sample_rate=RATE, overrides={"bars": settings})


def played(seconds, sounds):
    samples = np.zeros(round(seconds * RATE))
    for time, sound in sounds:
        target = samples[round(time * RATE) :][: len(sound)]
        target += sound[: len(target)]
    return 0.9 * samples / np.abs(samples).max()


def test_numpy_gives_what_pytorch_gives(spectra):
    torch = pytest.importorskip("torch")
    from models.beats.network import Network

    model = Network()
    model.load_state_dict({name: torch.tensor(own_weights()[name]) for name in model.state_dict()})
    with torch.no_grad():
        beat, downbeat, bar = (
            out[0].numpy() for out in model(*(torch.tensor(x[None]) for x in network_inputs(spectra)))
        )
    ours = network.run_network(spectra, own_weights())
    np.testing.assert_allclose(np.c_[ours.beat, ours.downbeat], np.c_[beat[:, 0], downbeat], atol=2e-3)
    np.testing.assert_allclose(ours.tempi, softmax(bar[:, -len(network.TEMPI) :]), atol=1e-3)


def test_neither_the_blocks_nor_the_level_change_the_outputs(spectra, monkeypatch):
    whole = network.run_network(spectra, own_weights())
    monkeypatch.setattr(network, "_LARGEST_BLOCK", 130)
    in_blocks = network.run_network(Spectra(spectra.bands / 1000, spectra.notes * 7), own_weights())
    for name, values in vars(whole).items():
        np.testing.assert_allclose(getattr(in_blocks, name), values, atol=2e-3)


@pytest.mark.parametrize(("bpm", "metre"), [(60, 4), (72, 4), (120, 4), (100, 3)])
def test_a_click_has_its_downbeats_on_the_accents(bpm, metre):
    time, beats = np.arange(2000) / RATE, 0.5 + np.arange(32) * 60 / bpm
    weak, strong = (
        level * np.sin(2 * np.pi * hertz * time) * np.exp(-90 * time) for level, hertz in ((2, 800), (3, 1200))
    )
    result = tracked(played(beats[-1] + 0.5, [(at, weak if n % metre else strong) for n, at in enumerate(beats)]))
    assert (result.signature, result.tempo) == (f"{metre}/4", pytest.approx(bpm, abs=0.1))
    assert result.downbeats == pytest.approx(beats[::metre], abs=0.03)


def test_a_kick_with_the_bass_between_its_strokes_is_not_twice_as_fast():
    time, beat = np.arange(RATE // 3) / RATE, 60 / 128
    kick = np.sin(2 * np.pi * (50 * time + 2 - 2 * np.exp(-60 * time))) * np.exp(-5 * time) * (1 - 3 * time) ** 0.2
    bass = 0.4 * (2 * (110 * time % 1) - 1) * np.exp(-8 * time) * np.clip(100 * (0.2 - time), 0, 1)
    result = tracked(played(65 * beat, [(n * beat / 2, bass if n % 2 else kick) for n in range(128)]))
    assert result.tempo == pytest.approx(128, abs=0.1)
    assert f_measure(np.arange(64) * beat, np.array(result.beats)) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_the_crackle_of_a_record_gets_no_beats(seed):
    rng = np.random.default_rng(seed)
    music = cases.case("two-four-bar", speed=0.9 + 0.1 * seed)[0][: 25 * RATE]
    samples = np.pad(0.1 * music / music.std(), 8 * RATE) + 0.002 * rng.normal(size=41 * RATE)
    samples[rng.integers(len(samples), size=1000)] += 0.01 * rng.normal(size=1000) ** 3
    result = tracked(samples)
    assert result.beats[0] == pytest.approx(8, abs=0.07)
    assert result.beats[-1] < 33.5  # the beat that was due when the music broke off


@pytest.mark.parametrize("song", ["code-monkey.ogg", "not-about-you.m4a", "de-bonne-humeur.mp3"])
def test_half_the_tempo_gives_bars_of_twice_the_length(shared, song):
    samples = mono.from_file(shared / "songs" / song).samples[: 60 * RATE]
    usual = tracked(samples)
    halved = tracked(samples, bpm=usual.tempo / 2)
    assert (usual.signature, halved.signature) == ("4/4", "4/4")
    assert np.median(np.diff(halved.downbeats)) == pytest.approx(2 * np.median(np.diff(usual.downbeats)), rel=0.02)
    assert np.mean(np.abs(np.subtract.outer(halved.downbeats, usual.downbeats)).min(axis=1) < 0.07) > 0.9


def test_a_click_is_found_despite_offbeats_and_a_slowing_end():
    times = 0.2 + np.r_[np.arange(300), 300 + np.cumsum(np.linspace(1.05, 1.5, 12))] * 60 / 123
    times[100:160] += 30 / 123
    click = find_click(times.round(2), np.full(len(times), 0.5))
    assert 30 / click.step == pytest.approx(123, abs=0.02)
    assert click.holds(times[:300]).all()
    assert click.end == pytest.approx(times[300], abs=3)


def test_a_drifting_tempo_has_no_click():
    assert find_click(np.cumsum(np.linspace(0.5, 0.49, 300)), np.full(300, 0.7)) is None


def plain_form(count):
    return FormSigns(np.zeros(count), np.ones(count), None)


@pytest.mark.parametrize(
    ("passage", "has_click", "moves"), [(30, False, False), (100, False, True), (100, True, False), (200, True, True)]
)
def test_only_a_long_passage_moves_the_beats_onto_the_offbeat(passage, has_click, moves):
    gains = np.r_[np.tile([5, 3], 300), np.tile([3, 5], passage)]
    is_beat = on_the_beat(gains, plain_form(len(gains)), has_click=has_click)
    assert is_beat[:590:2].all()
    assert is_beat[-1] == moves


@pytest.mark.parametrize("first", [0, 1])
def test_the_form_tells_beats_from_offbeats_that_sound_alike(first):
    gains, form = np.full(200, 4.0), plain_form(200)
    form.entries[first + 64 :: 64] = 5
    assert np.flatnonzero(on_the_beat(gains, form, has_click=True)).tolist() == list(range(first, 200, 2))
    opening = replace(plain_form(200), opening=first)
    assert np.flatnonzero(on_the_beat(gains, opening, has_click=True)).tolist() == list(range(first, 200, 2))


def signs_at(activations, times):
    return form_signs(activations, times, *notes_and_rhythm(activations, times))


def layered_loop(seed, skipped_beats):
    """A figure of two beats at 125 BPM, under one note after another that is held for eight bars; and its bar lines."""
    rng, beat = np.random.default_rng(seed), 0.48
    time, held = np.arange(RATE // 3) / RATE, np.arange(round(32 * beat * RATE)) / RATE
    kick = np.sin(2 * np.pi * (50 * time + 2 - 2 * np.exp(-60 * time))) * np.exp(-12 * time)
    snare = 0.5 * rng.normal(size=len(time)) * np.exp(-25 * time)
    sounds = [(n * beat, snare if n % 2 else kick) for n in range(160)]
    for section, hertz in enumerate(220 * 2 ** (rng.permutation(12)[:4] / 12), 1):
        sounds.append((32 * section * beat, 0.1 * (2 * (hertz * held % 1) - 1)))
    samples = played(160 * beat, sounds)[round(skipped_beats * beat * RATE) :]
    return samples, (np.arange(4, 160, 4) - skipped_beats) * beat


@pytest.mark.parametrize(("seed", "skipped_beats"), [(0, 0), (1, 2), (2, 3)])
def test_a_loop_has_its_bar_lines_where_the_sections_start(seed, skipped_beats):
    samples, downbeats = layered_loop(seed, skipped_beats)
    activations = Activations.of_network(spectra_of(samples.astype(np.float32), RATE), own_weights())
    signs = signs_at(activations, np.arange(160 - skipped_beats) * 0.48)
    assert sorted(np.argsort(signs.entries)[-4:] + skipped_beats) == [32, 64, 96, 128]
    assert signs.opening == 0 and np.median(signs.weights) < 0.6
    assert signs_at(activations.between(4.8, 60), np.arange(100) * 0.48).opening is None
    assert f_measure(downbeats, np.array(tracked(samples).downbeats)) > 0.9


def test_a_minuet_keeps_all_its_beats(shared):
    result = msa_cli.track_bars(shared / "recordings/haydn-symphony.mp3")
    assert (result.signature, result.tempo) == ("3/4", pytest.approx(139, abs=3))


def test_bar_lines_that_nothing_marks_are_in_doubt():
    time = np.arange(2000) / RATE
    click = np.sin(2 * np.pi * 900 * time) * np.exp(-90 * time)
    even, accented = (
        tracked(played(33, [(0.5 + n / 2, click * (1 if n % 4 else accent)) for n in range(64)])) for accent in (1, 2.5)
    )
    assert even.warnings == ["the bar lines are in doubt: give --downbeat with the time of one if they are wrong"]
    assert accented.warnings == []


@pytest.mark.parametrize(("tempo", "rows", "metre"), [(125, 64, 4), (62, 64, 4), (126, 36, 3), (100, 64, None)])
def test_the_rows_of_a_module_give_its_bars(tempo, rows, metre):
    numbers = np.arange(5 * rows)
    beats = beats_of_rows(Beats(0.12 * numbers, numbers % rows + 1), tempo)
    assert beats.beats_per_bar == metre
    assert not metre or (beats.downbeats[0], beats.tempo) == (0, pytest.approx(tempo, rel=0.01))
