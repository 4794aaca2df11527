"""Headers that lie, audio beyond the limits, and files that point at others."""

import socket
import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from msa_cli import InputError
from msa_cli.audio import decode, mono
from msa_cli.audio.encode import encoded

NOISE = np.random.default_rng(0).uniform(-0.3, 0.3, 3 * 44100)
FILES = {suffix: encoded(NOISE, 44100, suffix) for suffix in (".wav", ".aiff", ".flac", ".mp3", ".m4a", ".opus")}


def patched(path, content, at, value):
    path.write_bytes(content[:at] + value + content[at + len(value) :])
    return path


@pytest.mark.parametrize(
    "suffix, at, value, warning",
    [
        (".wav", 40, struct.pack("<I", 0), "gives no length"),
        (".wav", 40, struct.pack("<I", 2**32 - 1), "gives no length"),
        (".wav", 40, struct.pack("<I", 1000), "holds more than its header says"),
        (".wav", 40, struct.pack("<I", 10**7), "cut short"),
        (".flac", 22, struct.pack(">I", 0), None),
        (".flac", 22, struct.pack(">I", 1000), None),
        (".flac", 21, b"\xff" * 5, "cut short"),  # 18 days
    ],
)
def test_a_wrong_length_loses_no_sample(tmp_path, suffix, at, value, warning):
    decoded = mono.from_file(patched(tmp_path / "x", FILES[suffix], at, value))
    np.testing.assert_allclose(decoded.samples, NOISE, atol=2**-15)
    assert [warning in said for said in decoded.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("tag", [b"id3 " + struct.pack("<I", 50_000), b"ID3\3\0\0\0\0"])
def test_a_cover_after_the_samples_is_not_sound(tmp_path, tag):
    (tmp_path / "x").write_bytes(FILES[".wav"] + tag + b"\x7f" * 50_000)
    decoded = mono.from_file(tmp_path / "x")
    assert (decoded.duration, decoded.warnings) == (3, [])


@pytest.mark.parametrize(
    "at, value, message", [(24, struct.pack("<I", 5), "sample rate of 5 Hz"), (22, b"\x64\0", "100 channels")]
)
def test_layouts_beyond_the_limits(tmp_path, at, value, message):
    with pytest.raises(InputError, match=message):
        mono.from_file(patched(tmp_path / "x", FILES[".wav"], at, value))


def test_half_a_day_of_silence_is_refused_before_it_is_decoded(tmp_path):
    with soundfile.SoundFile(tmp_path / "x.flac", "w", 1000, 1) as sound:
        for _ in range(13):
            sound.write(np.zeros(3_600_000, np.int16))
    with pytest.raises(InputError, match="limit of 12 hours"):
        next(decode.blocks(tmp_path / "x.flac", []))


def test_a_header_cannot_hide_a_duration_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "MOST_SECONDS", 2)
    with pytest.raises(InputError, match="lasts longer"):
        mono.from_file(patched(tmp_path / "x", FILES[".flac"], 22, struct.pack(">I", 1000)))


def test_a_shared_offset_does_not_hide_opposite_phase():
    assert mono.from_samples(np.c_[NOISE, -NOISE] + 0.5, 44100).samples.std() == pytest.approx(NOISE.std(), rel=1e-3)


def test_nan_samples_in_a_file(tmp_path):
    soundfile.write(tmp_path / "x.wav", np.r_[NOISE, np.nan, -np.inf], 44100, "FLOAT")
    decoded = mono.from_file(tmp_path / "x.wav")
    assert "NaN" in decoded.warnings[0] and not decoded.samples[-2:].any()


@pytest.mark.parametrize("name", ["x.m3u8", "x.ffconcat", "x.mp3"])
@pytest.mark.parametrize(
    "playlist",
    ["#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n{}\n#EXT-X-ENDLIST\n", "ffconcat version 1.0\nfile {}\n"],
)
def test_a_playlist_opens_neither_a_file_nor_an_address(tmp_path, monkeypatch, name, playlist):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "real.mp3").write_bytes(FILES[".mp3"])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        for target in ("real.mp3", f"http://127.0.0.1:{listener.getsockname()[1]}/real.mp3"):
            (tmp_path / name).write_text(playlist.format(target))
            with pytest.raises(InputError, match="is not audio"):
                mono.from_file(tmp_path / name)
        with pytest.raises(BlockingIOError):
            listener.accept()


@settings(max_examples=150)
@given(st.sampled_from(list(FILES)), st.integers(-700, 120), st.binary(min_size=1, max_size=4))
def test_any_damage_to_a_header_gives_samples_or_our_error(tmp_path_factory, suffix, at, value):
    path = patched(tmp_path_factory.getbasetemp() / "damaged", FILES[suffix], at % len(FILES[suffix]), value)
    try:
        assert np.isfinite(mono.from_file(path).samples).all()
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
