"""Long recordings lie on disk, and are worked through in blocks. Here short ones are made to."""

import errno
import io
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msa_cli
from msa_cli.audio import mono
from msa_cli.audio.encode import write_audio
from msa_cli.bars.metre import metergram, recurrence
from msa_cli.bars.metre import stage as metre
from msa_cli.features import onsets
from msa_cli.harmony import chroma, network
from msa_cli.storage import spool
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

PLACES = st.none() | st.integers(-120, 120)


@pytest.fixture
def on_disk(monkeypatch):
    return lambda: monkeypatch.setattr(spool, "MOST_IN_MEMORY", 100_000)


@given(PLACES, PLACES, PLACES, PLACES)
def test_slices_are_those_of_an_array(a, b, c, d):
    samples = np.arange(100, dtype=np.float32)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spool, "MOST_IN_MEMORY", 30)
        spooled = spool.collected(np.split(samples, [20, 20, 35, 70]))
    assert isinstance(spooled, spool.Spool)
    np.testing.assert_array_equal(np.asarray(spool.rescaled(spooled, 1, 2)[a:b][c:d]), (samples[a:b][c:d] - 1) * 2)


@pytest.mark.parametrize("config", ["default", "paper"])
def test_the_form_is_the_same_from_disk(demo_wav, networks, on_disk, config, tmp_path):
    options = {"cache": False, "energy": True, "overrides": {"audio.mix": True, "ntd.max_iter": 10}}
    expected = msa_cli.analyze(demo_wav, config, **options)
    on_disk()
    assert isinstance(mono.from_file(demo_wav).samples, spool.Spool)
    found = msa_cli.analyze(demo_wav, config, **options)
    assert found.to_dict() == expected.to_dict()
    if config == "default":
        for name in ("form.png", "form.html"):
            found.save(tmp_path / name)


def test_metre_is_the_same_in_blocks(demo_wav, on_disk, monkeypatch):
    expected = msa_cli.analyze_metre(demo_wav, cache=False)
    on_disk()
    for module, name, size in ((onsets, "_BLOCK", 3000), (metergram, "_BLOCK", 100), (recurrence, "AT_ONCE", 50)):
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr(metre, "AT_ONCE", 50)
    found = msa_cli.analyze_metre(demo_wav, cache=False)
    assert found.to_dict() == expected.to_dict()
    np.testing.assert_allclose(found.metergram, expected.metergram, atol=1e-5)
    np.testing.assert_allclose(found.activations, expected.activations, atol=1e-3)


def test_chords_are_the_same_in_blocks(demo_wav, on_disk, monkeypatch):
    expected = msa_cli.chart(demo_wav, "model-free", cache=False)
    on_disk()
    for module in (chroma, network):
        monkeypatch.setattr(module, "_BLOCK", 500)
    found = msa_cli.chart(demo_wav, "model-free", cache=False)
    assert (found.key, found.chords) == (expected.key, expected.chords) and len(found.chords) > 20


def test_a_full_disk_is_one_line(demo_wav, on_disk, monkeypatch, tmp_path):
    class Full(io.BytesIO):
        def write(self, _content):
            raise OSError(errno.ENOSPC, "No space left on device")

    on_disk()
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_options: Full())
    with pytest.raises(msa_cli.OutputError, match=r"cannot hold a long recording .*space.*TMPDIR"):
        msa_cli.analyze(demo_wav, cache=False)


@pytest.mark.parametrize("subtype", ["PCM_16", "DOUBLE"])
def test_edits_are_the_same_from_disk(demo_analysis, on_disk, tmp_path, subtype):
    write_audio(path := tmp_path / "stereo.wav", demo.song().reshape(-1, 1) * [1, 0.5], demo.RATE, subtype=subtype)

    def edits():
        options = {"result": demo_analysis}
        return msa_cli.fit(path, 60, **options), msa_cli.loop(path), msa_cli.excerpt(path, 10, **options)

    expected = edits()
    on_disk()
    for found, usual in zip(edits(), expected, strict=True):
        assert isinstance(found.song.samples, spool.Spool) and found.pieces == usual.pieces
        np.testing.assert_array_equal(found.samples, usual.samples)
