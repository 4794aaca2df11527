import io
import tempfile
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from metre_support import FOUR, RATE, drums

import msa_cli

SAMPLES, (BARS,) = drums(FOUR)


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_bytes_and_open_files_give_the_result_of_the_path(tmp_path, monkeypatch, suffix):
    soundfile.write(path := tmp_path / f"song.{suffix}", SAMPLES, RATE)
    soundfile.write(just_written := io.BytesIO(), SAMPLES, RATE, format=suffix)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    expected = msa_cli.analyze(path, "cbm", bars=BARS, cache=False)
    with path.open("rb") as file:
        for audio in (path.read_bytes(), memoryview(path.read_bytes()), file, just_written):
            result = msa_cli.analyze(audio, "cbm", bars=BARS, cache=False)
            assert result == replace(expected, audio=replace(expected.audio, path=None))
            np.testing.assert_array_equal(result.tensor, expected.tensor)
        assert not file.closed
    assert list(tmp_path.iterdir()) == [path]


def test_bytes_can_be_separated(tmp_path):
    soundfile.write(path := tmp_path / "notes.wav", SAMPLES[:RATE], RATE)
    quick = {"separation": {"rate": 1000, "frame_ms": 16, "warm_up": 2, "max_iter": 2}}
    from_bytes, from_path = (msa_cli.separate(audio, quick) for audio in (path.read_bytes(), path))
    np.testing.assert_array_equal(from_bytes.component(0), from_path.component(0))


def test_an_open_file_can_be_cut(tmp_path):
    soundfile.write(path := tmp_path / "song.wav", SAMPLES, RATE)
    with path.open("rb") as file:
        from_file, from_path = (msa_cli.excerpt(audio, 8, config="cbm", bars=BARS) for audio in (file, path))
    np.testing.assert_array_equal(from_file.samples, from_path.samples)


@pytest.mark.parametrize("task", [msa_cli.track_bars, msa_cli.separate])
def test_what_cannot_be_read_is_named(tmp_path, task):
    (path := tmp_path / "song.mp3").write_bytes(b"\xff no audio")
    with path.open("rb") as binary, path.open() as text:
        for audio, message in (
            (b"", "^bytes: the file is empty"),
            (b"no audio", "^bytes: is not audio"),
            (binary, "song.mp3: is not audio"),
            (text, 'song.mp3: does not give bytes; open it with the mode "rb"'),
        ):
            with pytest.raises(msa_cli.InputError, match=message):
                task(audio)
    with pytest.raises(msa_cli.InputError, match="closed"):
        task(binary)
    with pytest.raises(msa_cli.ConfigError, match="sample_rate"):
        task(b"RIFF", sample_rate=8000)
