import librosa
import numpy as np
import pytest

from msa_cli.features.tensor import bar_tensor
from msa_cli.tasks.segment import demo

EDGES = np.array([0.0, 1.234, 2.5, 4.0])


@pytest.fixture(scope="module")
def samples():
    return demo.song(["chorus"])[: 4 * 44100]


def on_the_grid(spectrogram):
    lines = [round(time * 44100 / 32) for time in EDGES]
    frames = [[round(a + k * (b - a) / 96) for a, b in zip(lines, lines[1:], strict=False)] for k in range(96)]  # noqa: RUF007
    return spectrogram[:, frames]


def test_mel_kinds_equal_librosa(samples):
    mel = on_the_grid(librosa.feature.melspectrogram(y=samples, sr=44100, hop_length=32, n_mels=80, fmin=80, fmax=16e3))
    np.testing.assert_allclose(bar_tensor(samples, 44100, EDGES, kind="mel"), mel, rtol=1e-3, atol=1e-7)
    np.testing.assert_allclose(bar_tensor(samples, 44100, EDGES, kind="nnlms"), np.log1p(mel), atol=1e-5)
    np.testing.assert_allclose(bar_tensor(samples, 44100, EDGES, kind="log-mel"), librosa.power_to_db(mel), atol=0.01)


def test_chroma_equals_librosa(samples):
    settings = {"fmin": 98, "n_octaves": 6, "bins_per_octave": 36, "win_len_smooth": 82, "norm": np.inf}
    expected = on_the_grid(librosa.feature.chroma_cens(y=samples, sr=44100, hop_length=32, **settings))
    errors = np.abs(bar_tensor(samples, 44100, EDGES, kind="chroma") - expected)
    assert np.quantile(errors, 0.99) < 1e-5
    assert errors.max() < 0.03  # rounding may tip one frame over a quantisation step


@pytest.mark.parametrize("kind", ["mel", "chroma"])
def test_frames_past_the_end_are_silent(samples, kind):
    tensor = bar_tensor(samples, 44100, np.array([3.0, 5.0]), kind=kind)
    assert tensor[:, :40].any(axis=0).all()
    assert not tensor[:, 60:].any()
