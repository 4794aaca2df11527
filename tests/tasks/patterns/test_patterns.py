import json
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from msa_cli.cli import run
from msa_cli.config import load_config
from msa_cli.formats.write.table import runs
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache
from msa_cli.structure.patterns import stage as pattern_stage

RATE = 44100
PITCHES = (440, 3000)
PLAYS = np.array([[1, 0], [1, 0], [0, 1], [0, 1], [1, 0], [1, 1], [0, 1], [1, 0]])
EDGES = 0.25 + np.cumsum([0, 0.5, 0.52, 0.48, 0.5, 0.55, 0.5, 0.47, 0.5])
SMALL = {"ntd.ranks": [6, 8, 2], "features.frames_per_bar": 24}


def voices():
    """A long low note, and two short high ones, in the bars that PLAYS gives. The last bar is cut short."""
    time = np.arange(round((EDGES[-1] - 0.02) * RATE)) / RATE
    parts = np.zeros((2, len(time)), np.float32)
    for (start, end), plays in zip(pairwise(EDGES), PLAYS, strict=True):
        inside = (time >= start) & (time < end)
        for voice, pitch in enumerate(PITCHES):
            swell = np.sin((voice + 1) * np.pi * (time[inside] - start) / (end - start)) ** 2
            parts[voice, inside] = 0.3 * plays[voice] * swell * np.sin(2 * np.pi * pitch * time[inside])
    return parts


VOICES = voices()
SONG = VOICES.sum(axis=0)


def decomposed(samples=SONG, edges=EDGES, beta=1):
    config = load_config("patterns", SMALL | {"ntd.beta": beta})
    recording = Recording.from_samples(samples, RATE, rms=None, cache=Cache(enabled=False))
    return pattern_stage.decompose_spectra(recording, edges, config)


def snr(signal, estimate):
    return 10 * np.log10(np.sum(signal**2) / np.sum((signal - estimate) ** 2))


def pitch_of(signal):
    return np.abs(np.fft.rfft(signal)).argmax() * RATE / len(signal)


@pytest.fixture(scope="module")
def patterns():
    return decomposed()


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_planted_patterns_are_found_with_their_bars(beta):
    found = decomposed(beta=beta)
    assert [found.bars_of(n).tolist() for n in range(2)] == [np.flatnonzero(column).tolist() for column in PLAYS.T]


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_the_masked_patterns_of_a_bar_sum_to_that_bar(beta):
    noise = np.random.default_rng(0).uniform(-1, 1, len(SONG) - 11_025).astype(np.float32)
    noise[22_000:50_000] = 0
    found = decomposed(noise, EDGES - EDGES[0], beta)
    whole = np.concatenate([sum(found.masked_bar(noise, bar, n) for n in range(2)) for bar in range(len(PLAYS))])
    np.testing.assert_allclose(whole, np.pad(noise, (0, len(whole) - len(noise))), atol=2e-6)


def test_masks_part_two_patterns_that_play_together(patterns):
    for n in range(2):
        assert snr(VOICES[n, slice(*patterns.span(5))], patterns.masked_bar(SONG, 5, n)) > 25


def test_a_loop_is_one_bar_of_its_pattern(patterns):
    for n, pitch in enumerate(PITCHES):
        bar = VOICES[n, slice(*patterns.span(patterns.clearest_bar(n)))]
        for loop in (patterns.griffin_lim_loop(n), patterns.masked_loop(SONG, n)):
            assert len(loop) == pytest.approx(len(bar), abs=900)  # the last bar is cut short
            assert pitch_of(loop) == pytest.approx(pitch, abs=15)
            assert np.std(loop) == pytest.approx(np.std(bar), rel=0.15)
            middle = np.std(loop[len(loop) // 2 - 300 :][:600])
            assert (middle > 0.15) if n == 0 else (middle < 0.05)


def test_a_loop_of_a_held_note_has_no_click_at_its_seam():
    held = np.sin(2 * np.pi * 101 * np.arange(len(SONG)) / RATE).astype(np.float32)
    found = decomposed(held)
    for loop in (found.griffin_lim_loop(0), found.masked_loop(held, 0)):
        assert abs(loop[0] - loop[-1]) <= 1.5 * np.abs(np.diff(loop)).max() < 0.05


def test_the_song_is_rebuilt_from_the_model(patterns):
    assert snr(SONG, patterns.song_on_original_phase(SONG)) > 20
    rebuilt = patterns.griffin_lim_song(len(SONG))
    pitches = [pitch_of(rebuilt[slice(*patterns.span(bar))]) for bar in range(5)]
    assert pitches == pytest.approx([440, 440, 3000, 3000, 440], abs=15)
    assert not rebuilt[:8000].any()


def test_a_long_piece_is_learned_from_some_bars_and_weighed_in_all(patterns, monkeypatch):
    monkeypatch.setattr(pattern_stage, "_MAX_BARS", 5)
    np.testing.assert_allclose(decomposed().shares, patterns.shares, atol=0.03)


def test_bars_are_told_in_runs():
    assert runs([1, 2, 3, 7, 9, 10]) == "1-3, 7, 9-10"


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("song.wav", SONG, RATE, "FLOAT")
    np.savetxt("bars.txt", EDGES[:-1], "%.4f")
    return ["patterns", "song.wav", "--bars", "bars.txt", *(f"--set={key}={value}" for key, value in SMALL.items())]


def test_the_command_fills_a_folder(msa, tmp_path, arguments):
    (folder := tmp_path / "out").mkdir()
    (folder / "pattern-03.png").touch()
    done = msa(*arguments, "-o", "out", "--beta", "0", "--split-bar", "6")
    assert "1-2, 5-6, 8" in done.stdout
    assert "pattern-03.png, are from an earlier run" in done.stderr
    sounds = [f"pattern-0{n}-{way}" for n in (1, 2) for way in ("griffin-lim", "soft-mask")]
    for name in (*sounds, "song-griffin-lim", "song-original-phase"):
        assert soundfile.read(folder / f"{name}.wav")[0].std() > 0.05
    for name in ("patterns", "pattern-01", "pattern-02"):
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")

    index = json.loads((folder / "patterns.json").read_text())
    assert (index["schema"], index["patterns"][1]["bars"]) == (1, [3, 4, 6, 7])
    assert index["provenance"]["config"]["ntd"]["init"] == "clusters"
    with np.load(folder / "factors.npz") as saved:
        assert (saved["schema"], saved["beta"], saved["Q"].shape) == (1, 0, (8, 2))
        second = saved["W"] @ saved["core"][:, :, 1] @ saved["H"].T
        assert saved["frequencies"][second.sum(axis=1).argmax()] == pytest.approx(3000, abs=22)
        first, last = np.round(saved["bar_edges"][5:7] * RATE).astype(int)
    parts = sum(soundfile.read(path)[0] for path in folder.glob("bar-006-pattern-*.wav"))
    np.testing.assert_allclose(parts, SONG[first:last], atol=1e-6)
    np.testing.assert_array_equal(soundfile.read(folder / "bar-006.wav")[0], SONG[first:last])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["-o", "song.wav"], "need a folder"),
        (["-o", "out", "--split-bar", "9"], "has 8 bars"),
        (["-o", "out", "--beta", "nan"], "ntd.beta must be"),
        (["-o", "."], "is an input"),
    ],
)
def test_wrong_usage_writes_nothing(tmp_path, capsys, arguments, more, message):
    (tmp_path / "song-griffin-lim.wav").symlink_to("song.wav")
    assert run([*arguments, *more]) == 2
    assert message in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 3


def test_silence_has_no_patterns(capsys, arguments):
    soundfile.write("song.wav", 0 * SONG, RATE)
    assert run([*arguments, "-o", "out"]) == 1
    assert "song.wav: has no bars" in capsys.readouterr().err
