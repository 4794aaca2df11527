import numpy as np
import pytest
import soundfile

from msa_cli.cli import run
from msa_cli.formats.write.sonified import with_clicks
from msa_cli.results import without_slivers


def onsets(difference, rate):
    changed = np.flatnonzero(difference)
    return changed[np.diff(changed, prepend=-rate) > rate / 10] / rate


def test_clicks_cross_blocks_and_never_clip():
    loud = np.sign(np.random.default_rng(0).standard_normal((24000, 2))).astype(np.float32)
    whole, cut = (
        np.concatenate(list(with_clicks(np.array_split(loud, n), 8000, [1.0, 2.99, 7.0], [0.0, 1.0, 2.0])))
        for n in (1, 77)
    )
    assert np.array_equal(whole, cut)
    assert np.abs(whole).max() == 1
    assert onsets((whole - loud)[:, 1], 8000).tolist() == [0, 1, 2, 2.99]


@pytest.mark.parametrize("downbeats", [False, True])
def test_sonify_changes_the_song_only_at_the_clicks(tmp_path, demo_wav, demo_analysis, downbeats):
    options = ["--sonify", str(tmp_path / "clicks.flac"), *["--sonify-downbeats"] * downbeats]
    assert run(["segment", str(demo_wav), *options]) == 0
    (heard, rate), (song, _) = soundfile.read(tmp_path / "clicks.flac"), soundfile.read(demo_wav)
    found = onsets(heard - song, rate)
    clicks = [s.start for s in without_slivers(demo_analysis.sections)[1:]] + demo_analysis.downbeats * downbeats
    apart = np.abs(np.subtract.outer(found, clicks))
    assert apart.min(axis=1).max() < 0.001
    assert apart.min(axis=0).max() < (0.35 if downbeats else 0.001)  # clicks this near to each other sound as one


def test_sonify_refuses_before_it_analyses(tmp_path, capfd):
    (song := tmp_path / "a.wav").write_text("never read")
    for options in (["--sonify", str(song)], ["--sonify", "a.txt"], ["--sonify-downbeats"]):
        assert run(["segment", str(song), *options]) == 2
    assert "is an input" in capfd.readouterr().err
