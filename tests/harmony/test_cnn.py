import subprocess

import numpy as np
import pytest
import soundfile
from support import require

import msa_cli
from environment import python_of
from msa_cli.bars.madmom.pickles import CHORDS
from msa_cli.config import load_config
from msa_cli.harmony import cnn
from msa_cli.harmony.chroma import FRAME_SECONDS
from msa_cli.harmony.stage import choose_chord_network
from msa_cli.tasks.segment import demo

MADMOM = """
import collections, collections.abc, sys, numpy as np
collections.MutableSequence, np.float, np.int = collections.abc.MutableSequence, float, int
from madmom.features.chords import CNNChordFeatureProcessor, CRFChordRecognitionProcessor
crf = CRFChordRecognitionProcessor().processors[0]
np.save(sys.argv[2], CNNChordFeatureProcessor()(sys.argv[1]) @ crf.W + crf.c)
"""


@pytest.fixture(scope="module")
def weights():
    found, problem = choose_chord_network(load_config("paper").bars)
    require(found is not None, problem)
    return found


def test_the_network_agrees_with_madmom(weights, peers, tmp_path):
    samples = demo.song(["chorus"])[3 * demo.RATE : 5 * demo.RATE]
    soundfile.write(tmp_path / "a.wav", samples, demo.RATE)
    subprocess.run([python_of(peers.FOLDER), "-c", MADMOM, tmp_path / "a.wav", tmp_path / "a.npy"], check=True)
    ours = cnn.triad_scores(samples, demo.RATE, 0.0, weights)[:18]
    theirs = np.load(tmp_path / "a.npy")[np.round(np.arange(18) * FRAME_SECONDS * cnn.FRAME_RATE).astype(int)]
    assert ours.argmax(axis=1)[[3, 16]].tolist() == [2 * 7, 2 * 9 + 1]  # G major, then A minor
    from_c = np.roll(theirs[:, :24].reshape(-1, 2, 12), 9, axis=2).transpose(0, 2, 1).reshape(-1, 24)
    assert np.abs(ours[:, :24] - from_c).mean() < 0.1 * from_c.std()  # we run the last layer on fewer frames


def test_the_default_needs_no_network_and_a_missing_one_is_a_warning(tmp_path):
    assert choose_chord_network(load_config("default").bars) == (None, None)
    (tmp_path / CHORDS.file_name).write_bytes(b"damaged")
    overrides = {"bars.models": str(tmp_path)}
    chart = msa_cli.chart(demo.song(["chorus"]), sample_rate=demo.RATE, bars=range(0, 17, 2), overrides=overrides)
    assert chart.key == "C major"
    assert any("chord network cannot be had" in warning for warning in chart.warnings)
    assert chart.provenance["fallback"]
