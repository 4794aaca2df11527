import numpy as np
import pytest
import soundfile

from benchmarks.measuring import read_audio
from msa_cli import ConfigError, OutputError
from msa_cli.audio.encode import encoded, write_audio, write_blocks
from msa_cli.audio.native import conformed
from msa_cli.audio.tags import FileMetadata, read_metadata


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff"])
@pytest.mark.parametrize("bits", [16, 24])
def test_every_step_of_pcm_comes_back(tmp_path, suffix, bits):
    half = 2 ** (bits - 1)
    steps = np.random.default_rng(0).integers(-half, half, (70_000, 3))
    steps[:2] = [[-half], [half - 1]]
    write_audio(tmp_path / f"a{suffix}", steps / half, 32000, subtype=f"PCM_{bits}")
    samples, rate = read_audio(tmp_path / f"a{suffix}")
    assert rate == 32000
    assert np.array_equal(samples * half, steps)


def test_what_is_too_loud_clips_and_does_not_wrap(tmp_path):
    write_audio(tmp_path / "a.wav", np.array([1.0, 1.5, -1.5]), 8000)
    assert soundfile.read(tmp_path / "a.wav", dtype="int16")[0].tolist() == [32767, 32767, -32768]


@pytest.mark.parametrize("suffix", [".mp3", ".m4a", ".ogg", ".opus"])
@pytest.mark.parametrize(("rate", "channels"), [(44100, 1), (22050, 2), (96000, 6)])
def test_lossy_audio_stays_in_time(tmp_path, suffix, rate, channels):
    samples = np.zeros((rate, channels), np.float32)
    samples[rate // 2] = 0.9
    (tmp_path / "a").write_bytes(encoded(samples, rate, suffix))
    heard, new_rate = read_audio(tmp_path / "a")
    assert heard.shape[1] == min(channels, 2)
    assert heard[:, 0].argmax() / new_rate == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("frames", [3000, 22050, 200_001])
def test_vorbis_keeps_its_length_under_tags_of_several_pages(tmp_path, frames):
    tags = FileMetadata({"title": "T", "lyrics": "la " * 50_000})
    write_blocks(tmp_path / "a.ogg", [np.zeros((frames, 2))], 22050, 2, subtype="FLOAT", metadata=tags)
    assert soundfile.read(tmp_path / "a.ogg")[0].shape == (frames, 2)
    assert read_metadata(tmp_path / "a.ogg").fields == tags.fields
    write_blocks(tmp_path / "b.ogg", [np.zeros((frames, 2))], 22050, 2, subtype="FLOAT", metadata=tags)
    assert (tmp_path / "a.ogg").read_bytes() == (tmp_path / "b.ogg").read_bytes()


def test_a_change_of_rate_or_channels_keeps_the_length():
    blocks = [(np.ones((800, 2), np.float32), 8000), (np.ones((1600, 1), np.float32), 16000)]
    assert np.concatenate(list(conformed(iter(blocks), 8000, 2))).shape == (1600, 2)


def test_what_cannot_be_written_leaves_no_file(tmp_path):
    with pytest.raises(ConfigError, match=r"must end in \.wav"):
        write_audio(tmp_path / "a.txt", np.zeros(10), 8000)
    with pytest.raises(OutputError, match="9 channels"):
        write_audio(tmp_path / "a.flac", np.zeros((10, 9)), 8000)
    assert not list(tmp_path.iterdir())
