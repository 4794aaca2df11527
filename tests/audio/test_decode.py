import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from support import require

from benchmarks.measuring import read_audio
from msa_cli import InputError
from msa_cli.audio import mono


def tone(rate, seconds=3.0):
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(round(seconds * rate)) / rate)


def ffmpeg(*arguments):
    require(shutil.which("ffmpeg"), "the ffmpeg program")
    return subprocess.run(["ffmpeg", "-v", "error", *map(str, arguments)], check=True, capture_output=True).stdout


def assert_is_the_tone(decoded):
    assert decoded.duration == pytest.approx(3, abs=0.06)
    assert np.abs(np.fft.rfft(decoded.samples[44100:88200])).argmax() == 440
    assert decoded.samples[44100:88200].std() == pytest.approx(0.5 / np.sqrt(2), rel=0.1)
    assert not decoded.warnings


@pytest.mark.parametrize(
    "name, subtype, rate, channels",
    [
        ("a.wav", "PCM_U8", 8000, 1),
        ("a.wav", "PCM_24", 192000, 6),
        ("a.wav", "DOUBLE", 44100, 2),
        ("a.aiff", "PCM_16", 22050, 2),
        ("a.flac", "PCM_24", 96000, 8),
    ],
)
def test_lossless(tmp_path, name, subtype, rate, channels):
    soundfile.write(tmp_path / name, np.tile(tone(rate)[:, None], channels), rate, subtype)
    assert_is_the_tone(mono.from_file(tmp_path / name))


@pytest.mark.parametrize("name", ["a.mp3", "a.ogg", "a.opus", "a.m4a", "a.wma", "a.mp4", "a.mkv", "a.webm"])
def test_compressed_and_video_under_any_name(tmp_path, name):
    soundfile.write(tmp_path / "in.wav", np.c_[tone(48000), tone(48000)], 48000)
    picture = ["-f", "lavfi", "-i", "color=s=16x16:d=3"] if name in ("a.mp4", "a.mkv", "a.webm") else []
    ffmpeg(*picture, "-i", tmp_path / "in.wav", tmp_path / name)
    assert_is_the_tone(mono.from_file((tmp_path / name).rename(tmp_path / "wrong.WAV")))


def test_every_real_file_decodes_whole(shared):
    paths = [p for folder in ("songs", "recordings") for p in (shared / folder).iterdir() if p.suffix not in ".lab.tsv"]
    assert len(paths) == 19
    for path in paths:
        decoded = mono.from_file(path)
        expected = len(ffmpeg("-i", path, "-vn", "-ac", 1, "-ar", 8000, "-f", "u8", "-")) / 8000
        # The FFmpeg in PyAV 19 trims this MP3 to the exact length in its gapless tag, iTunSMPB.
        is_trimmed = path.name == "space-invaders.mp3" and len(decoded.samples) == 0x8AB2EB
        assert is_trimmed or decoded.duration == pytest.approx(expected, abs=0.06), path
        assert len(decoded.samples) / 44100 == pytest.approx(decoded.duration, abs=1e-3)
        assert not decoded.warnings


@pytest.mark.parametrize("name", ["a.wav", "a.aiff", "a.flac", "a.mp3", "a.ogg"])
def test_a_cut_file_gives_its_start_and_a_warning(tmp_path, name):
    path = tmp_path / name
    soundfile.write(path, np.random.default_rng(0).uniform(-0.3, 0.3, 441000), 44100)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    decoded = mono.from_file(path)
    assert 3 < decoded.duration < 5.1
    assert "cut short" in decoded.warnings[0]


@pytest.mark.parametrize("content", [b"", b"hello\n" * 99, b"RIFF\0\0\0\0WAVE", bytes(range(256)) * 99])
def test_what_is_not_audio_is_named(tmp_path, content):
    (tmp_path / "x.mp3").write_bytes(content)
    with pytest.raises(InputError, match=r"x\.mp3: "):
        mono.from_file(tmp_path / "x.mp3")


def test_samples_of_any_type_and_order():
    x = tone(22050)
    whole = np.round(x * 32768).astype(np.int16)
    for samples in (
        x,
        np.c_[x, x],
        np.stack([x, x]),
        np.c_[x, -x],
        whole,
        whole.tolist(),
        whole.astype(np.int32) << 16,
    ):
        assert_is_the_tone(mono.from_samples(samples, 22050))
    x[5] = np.nan
    assert "NaN" in mono.from_samples(x, 22050).warnings[0]
    assert np.isnan(x[5])


def sine(pitch, rate, seconds):
    return "-f", "lavfi", "-i", f"sine={pitch}:r={rate}:d={seconds}"


def pitch_at(decoded, second):
    return 2 * np.abs(np.fft.rfft(decoded.samples[round(second * 44100) :][:22050])).argmax()


def test_eight_planar_channels_keep_their_order(tmp_path):
    levels = np.linspace(0.3, 1, 8)
    soundfile.write(tmp_path / "in.wav", tone(48000)[:, None] * levels, 48000, "FLOAT")
    ffmpeg("-i", tmp_path / "in.wav", "-c:a", "wavpack", tmp_path / "a.wv")
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wv")[0], read_audio(tmp_path / "in.wav")[0])


@pytest.mark.parametrize(
    "suffixes, options",
    [("ogg ogg", []), ("opus ogg", []), ("mp3 mp3", []), ("mp3 mp3", ["-id3v2_version", 0])],
)
def test_files_joined_end_to_end(tmp_path, suffixes, options):
    first, second = (tmp_path / f"{n}.{suffix}" for n, suffix in enumerate(suffixes.split()))
    ffmpeg(*sine(440, 24000, 2), "-ac", 1, *options, first)
    ffmpeg(*sine(880, 48000, 3), "-ac", 2, *options, second)
    (tmp_path / "all").write_bytes(first.read_bytes() + second.read_bytes() + first.read_bytes())
    decoded = mono.from_file(tmp_path / "all")
    assert (decoded.duration, decoded.warnings) == (pytest.approx(7, abs=0.02), [])
    assert [pitch_at(decoded, second) for second in (1.4, 2.1, 4.4, 5.1)] == [440, 880, 880, 440]
    (tmp_path / "all").write_bytes(first.read_bytes() + second.read_bytes()[: second.stat().st_size // 2])
    assert "cut short" in mono.from_file(tmp_path / "all").warnings[0]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_sound_follows_the_clock_of_its_video(tmp_path, name):
    ffmpeg("-f", "lavfi", "-i", "color=s=16x16:d=5", "-itsoffset", 2, *sine(440, 48000, 3), tmp_path / name)
    decoded = mono.from_file(tmp_path / name)
    assert np.argmax(np.abs(decoded.samples[4410:]) > 0.05) / 44100 + 0.1 == pytest.approx(2, abs=0.05)
    assert (decoded.duration, decoded.warnings) == (pytest.approx(5, abs=0.06), [])


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_the_default_stream_is_read(tmp_path, name):
    marks = "-disposition:a:0", 0, "-disposition:a:1", "default"
    ffmpeg(*sine(440, 48000, 1), *sine(880, 48000, 1), "-map", 0, "-map", 1, *marks, tmp_path / name)
    assert pitch_at(mono.from_file(tmp_path / name), 0.2) == 880
