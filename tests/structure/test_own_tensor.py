"""A user's own frames under the published method, and the figure of the factors."""

import numpy as np
import pytest

import msa_cli
from msa_cli.audio.encode import write_audio

BARS = np.arange(24.0)
TIMES = np.arange(0.05, 24, 0.1)
QUICK = {"ntd.max_iter": 10, "ntd.ranks": [8, 4, 4], "features.frames_per_bar": 8, "segmentation.weight": 0}


@pytest.fixture
def noise(tmp_path):
    write_audio(tmp_path / "noise.wav", np.random.default_rng(0).uniform(-0.3, 0.3, 24 * 8000), 8000)
    return tmp_path / "noise.wav"


def save_frames(path, changes, offset=0.0):
    np.savez(path, times=TIMES, values=np.eye(5)[np.searchsorted(changes, TIMES)] + offset)


def analyze(audio, preset="paper"):
    frames = {"segmentation.features": audio.with_name("{name}.npz")}
    return msa_cli.analyze(audio, preset, bars=BARS, overrides=QUICK | frames)


@pytest.mark.parametrize(("preset", "offset"), [("paper", 0), ("paper", -40), ("cbm", 0)])
def test_the_frames_and_not_the_sound_decide(noise, preset, offset):
    for changes in ([7, 13, 18], [5, 11, 17]):  # the second time, the cache holds the fit of the first
        save_frames(noise.with_suffix(".npz"), changes, offset)
        analysis = analyze(noise, preset)
        assert [section.start for section in analysis.sections if section.bars][1:] == changes
        assert analysis.tensor.shape == (5, 8, 24)
        assert "segmentation.features" not in str(analysis.warnings)


def test_frames_that_never_change_are_refused(noise):
    save_frames(noise.with_suffix(".npz"), [])
    with pytest.raises(msa_cli.InputError, match=r"noise\.npz: its values never change"):
        analyze(noise)


def test_a_folder_is_redone_when_the_frames_change_and_the_factors_are_drawn(msa, noise, tmp_path):
    (tmp_path / "bars.txt").write_text("".join(f"{time}\n" for time in BARS))
    settings = [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]
    command = ("segment", noise, "-c", "paper", "--bars", "bars.txt", "--features", "f.npz", *settings, "-o", "out/")
    for changes in ([7, 13, 18], [5, 11, 17]):
        save_frames(tmp_path / "f.npz", changes)
        msa(*command, "--plot-factors", "factors.svg")
        assert msa_cli.load(tmp_path / "out/noise.json").sections[1].start == changes[0]
    assert "Dimension of your frames" in (tmp_path / "factors.svg").read_text()


def test_the_figure_shows_the_factors_and_the_core_in_one_order(noise):
    save_frames(noise.with_suffix(".npz"), [7, 13, 18])
    analysis = analyze(noise)
    fit = analysis.fits[0]
    w_axes, h_axes, _, q_axes, core_axes, _ = analysis.plot_factors().axes
    w, h, q = (axes.images[0].get_array() for axes in (w_axes, h_axes, q_axes))
    q = q[:, ((BARS + 0.5) / 24 * q.shape[1]).astype(int)]
    orders = [
        np.abs((factor / factor.max(axis=0))[:, None] - drawn[..., None]).sum(axis=0).argmin(axis=1)
        for factor, drawn in zip(fit.factors, (w, h.T, q.T), strict=True)
    ]
    core = fit.core[np.ix_(*orders)]
    slices = np.dstack([axes.images[0].get_array() for axes in core_axes.child_axes])
    np.testing.assert_allclose(slices, core / core.max(axis=(0, 1)), atol=1e-5)
