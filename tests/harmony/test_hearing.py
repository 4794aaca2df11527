from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
import soxr

from msa_cli.audio import mono
from msa_cli.features.viterbi import viterbi
from msa_cli.harmony.chords import find_chords
from msa_cli.harmony.chroma import FRAME_SECONDS, nnls_notes
from msa_cli.harmony.network import QUALITIES, WEIGHTS, convolved, own_model
from msa_cli.harmony.spelling import Key
from msa_cli.harmony.stage import HarmonyEstimate, key_spans, with_harmony
from msa_cli.harmony.steps import Steps
from msa_cli.results import AudioInfo, MixTrack, Result, Section
from msa_cli.tasks.segment import demo

C, F, G, A = 0, 5, 7, 9


def estimated(samples, rate=demo.RATE):
    return HarmonyEstimate.of_notes(nnls_notes(samples, rate), len(samples) / rate, own_model())


@pytest.fixture(scope="module")
def chorus():
    return demo.song(["chorus"])


@pytest.mark.parametrize("cents", [0, -35, 35])
def test_chroma_finds_the_notes_whatever_the_tuning_and_level(cents):
    time = np.arange(2 * 22050) / 22050
    hertz = 440 * 2 ** ((np.array([38, 62, 66, 69]) - 69 + cents / 100) / 12)
    samples = sum(0.6**n * np.sin(2 * np.pi * f * (n + 1) * time) for f in hertz for n in range(4)).astype(np.float32)
    chroma, semitones, tuning = nnls_notes(samples, 22050)
    assert tuning == pytest.approx(cents / 100, abs=0.05)
    bass, treble = chroma[10]
    assert bass.argmax() == 2
    assert set(np.argsort(treble)[-3:]) == {2, 6, 9}
    played = np.array([38, 62, 66, 69]) - 21
    assert all((semitones[10][:, played] > semitones[10][:, played + step]).all() for step in (-1, 1))
    quiet = nnls_notes(samples / 1000, 22050)
    np.testing.assert_allclose(quiet.chroma[10], [bass, treble], atol=0.2)
    np.testing.assert_allclose(quiet.semitones[10, 1], semitones[10, 1], atol=0.01)


@pytest.mark.parametrize(("intervals", "taps", "dilation"), [(12, 3, 1), (12, 3, 4), (12, 1, 1), (1, 1, 1)])
def test_a_layer_is_a_correlation_in_time_and_around_the_pitch_classes(intervals, taps, dilation):
    random = np.random.default_rng(0)
    values, weights, bias = (random.normal(size=shape) for shape in ((7, 12, 3), (2, intervals, taps, 3), 2))
    expected = np.zeros((7, 12, 2)) + bias
    for step, pitch, interval, tap in np.ndindex(7, 12, intervals, taps):
        if 0 <= (source := step + (tap - taps // 2) * dilation) < 7:
            expected[step, pitch] += weights[:, interval, tap] @ values[source, (pitch + interval) % 12]
    np.testing.assert_allclose(convolved(values, (weights, bias), dilation), expected, atol=1e-9)


def test_training_uses_the_same_layer():
    torch = pytest.importorskip("torch")
    from models.harmony import fitting

    layer = own_model().chroma[1]
    values = np.random.default_rng(0).standard_normal((9, 12, layer[0].shape[3]), np.float32)
    trained = fitting.convolved(torch.tensor(values).permute(1, 2, 0), tuple(map(torch.tensor, layer)), 2)
    np.testing.assert_allclose(trained.permute(2, 0, 1), convolved(values, layer, 2), atol=1e-4)


def test_transposed_chroma_gives_the_transposed_answer(chorus):
    chroma = nnls_notes(chorus, demo.RATE).chroma
    low, high = (HarmonyEstimate.of_chroma(np.roll(chroma, up, axis=2), 16, own_model()) for up in (0, 3))
    assert (low.key, high.key) == ("C major", "Eb major")
    moved = np.roll(low.posteriors[:, :-1], 3 * len(QUALITIES), axis=1)
    np.testing.assert_allclose(high.posteriors[:, :-1], moved, atol=1e-4)


def test_a_change_of_key_is_put_at_the_start_of_a_section(chorus):
    chorus = chorus[: 16 * demo.RATE]
    higher = soxr.resample(chorus, 2 ** (1 / 12), 1)
    samples = np.concatenate([*[chorus] * 4, *[higher] * 3])
    harmony, duration = estimated(samples), len(samples) / demo.RATE
    form = Result(audio=AudioInfo(None, duration), sections=[Section(0, 32), Section(32, 64), Section(64, duration)])
    assert [(span.start, span.key) for span in key_spans(harmony, form)] == [(0, "C major"), (64, "Db major")]
    assert harmony.key == "C major"


def form_of(*edges, **fields):
    return Result(audio=AudioInfo(None, edges[-1]), sections=[Section(*span) for span in pairwise(edges)], **fields)


@pytest.mark.parametrize(("rise", "higher"), [(0, []), (1, [(59.6, "F major")]), (2, [(59.6, "F# major")])])
def test_a_short_last_chorus_shows_its_key_by_repeating_the_first(shared, rise, higher):
    chroma = nnls_notes(mono.from_file(shared / "sung/mr-fancy-pants.mp3").samples, mono.RATE).chroma
    last = round(59.6 / FRAME_SECONDS)
    chroma[last:] = np.roll(chroma[last:], rise, axis=2)
    form = form_of(0, 5.3, 18, 30.6, 47, 59.6, len(chroma) * FRAME_SECONDS)
    spans = key_spans(HarmonyEstimate.of_chroma(chroma, form.duration, own_model()), form)
    assert [(span.start, span.key) for span in spans] == [(0, "E major"), *higher]


def test_each_track_of_a_mix_has_its_own_key_however_near(chorus):
    chroma = nnls_notes(chorus[: 16 * demo.RATE], demo.RATE).chroma
    harmony = HarmonyEstimate.of_chroma(np.concatenate([chroma, chroma, np.roll(chroma, 7, axis=2)]), 48, own_model())
    form = form_of(0, 16, 32, 48)
    mix = replace(form, tracks=[MixTrack(0, 32), MixTrack(32, 48)])
    assert [span.key for span in key_spans(harmony, form)] == ["C major"]
    assert [(span.start, span.key) for span in key_spans(harmony, mix)] == [(0, "C major"), (32, "G major")]


@pytest.mark.parametrize("tonic", [2, 9])
@pytest.mark.parametrize("partials", [3, 11])
@pytest.mark.parametrize(("minor", "degrees"), [(True, (0, 0, 3, 0, 7, 0, 3, 5)), (False, (0, 0, 4, 0, 7, 0, 4, 2))])
def test_a_riff_has_a_key_and_a_mode(tonic, partials, minor, degrees):
    time = np.arange(5000) / 22050

    def note(pitch):
        hertz = 440 * 2 ** ((pitch - 69) / 12)
        return np.exp(-8 * time) * sum(np.sin(2 * np.pi * hertz * n * time) / n for n in range(1, partials + 1))

    bar = np.concatenate([note(60 + tonic + degree) + note(36 + tonic) for degree in degrees])
    assert Key.named(estimated(np.tile(bar, 6).astype(np.float32), 22050).key) == Key(tonic, minor)


def test_power_chords_take_the_third_of_their_key(shared):
    """The tune of this song has B flat throughout, and never B."""
    harmony = estimated(mono.from_file(shared / "songs/space-invaders.mp3").samples)
    result = with_harmony(form_of(0, harmony.duration), harmony)
    seconds = Counter()
    for span in result.chords:
        seconds[span.chord] += span.end - span.start
    assert result.key == "G minor"
    assert seconds["G:min"] > 10 * (seconds["G:maj"] + seconds["G:7"])


def test_a_voice_over_one_muted_guitar_string_has_a_chord(shared):
    """For its first 12 seconds, this song has only a repeated E under the tune. The chroma alone shows no chord."""
    harmony = estimated(mono.from_file(shared / "songs/code-monkey.ogg").samples[: 40 * mono.RATE])
    chords = with_harmony(form_of(0, harmony.duration), harmony).chords
    assert {span.chord for span in chords if span.end > 6 and span.start < 11} == {"E:maj"}


@pytest.mark.parametrize("length", [1, 3000, 200_000])
@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_noise_have_no_key(level, length):
    assert estimated(level * np.random.default_rng(1).standard_normal(length, np.float32)).key is None


def test_real_speech_has_no_key_and_a_real_song_keeps_its_own_a_semitone_up(shared):
    assert estimated(mono.from_file(shared / "clips/speech.ogg").samples).key is None
    song = mono.from_file(shared / "songs/monkey-shines.flac").samples
    assert Key.named(estimated(soxr.resample(song, 2 ** (1 / 12), 1)).key) == Key.named(estimated(song).key).transposed(
        1
    )


def test_viterbi_finds_the_best_of_all_paths():
    random = np.random.default_rng(0)
    scores, penalties, weights = random.normal(size=(6, 3)), random.random((3, 3)), random.random(6)

    def total(path):
        return scores[range(6), path].sum() - penalties[path[:-1], path[1:]] @ weights[1:]

    assert tuple(viterbi(scores, penalties, weights)) == max(product(range(3), repeat=6), key=total)


def roots_of_bars(bars, **options):
    """Decode bars of two seconds, each given as the probabilities of its major chords' roots."""
    duration = 2.0 * len(bars)
    posteriors = np.zeros((int(duration / FRAME_SECONDS) + 1, 12 * len(QUALITIES) + 1), np.float32)
    for frame, row in enumerate(posteriors):
        for root, probability in bars[int(frame * FRAME_SECONDS / 2)].items():
            row[root * len(QUALITIES)] = probability
    beats = np.arange(0, duration, 0.5).tolist()
    found = find_chords(posteriors, Steps.of(duration, beats, beats[::4], [0.0]), **options)
    assert {chord.start for chord in found} <= set(beats)
    return [[chord.root for chord in found if chord.start <= 2 * n + 1][-1] for n in range(len(bars))]


def test_repeats_outvote_a_doubtful_bar_but_not_a_clear_one():
    bars = [{root: 1.0} for root in (C, F, G, F) * 6]
    bars[6], bars[14] = {A: 0.58, G: 0.42}, {A: 0.97, G: 0.03}
    alone, together = roots_of_bars(bars, vote=False), roots_of_bars(bars)
    assert (alone[6], alone[14]) == (A, A)
    assert together == [A if n == 14 else root for n, root in enumerate((C, F, G, F) * 6)]


def test_a_stretch_with_no_beats_has_steps_of_its_own():
    steps = Steps.of(20.0, [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 19.0, 19.5], [0.5, 1.5, 2.5, 19.0])
    assert steps.edges[[0, -1]].tolist() == [0, 20]
    assert 0 < steps.seconds.min() <= steps.seconds.max() <= 0.5
    assert steps.lines == [[range(1, 3), range(3, 5)]]


def test_the_model_is_small_and_names_its_data():
    assert WEIGHTS.stat().st_size < 200_000
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        assert all(licence in str(stored["credit"]) for licence in ("CC0", "CC BY-NC 4.0", "CC BY-SA 3.0"))
