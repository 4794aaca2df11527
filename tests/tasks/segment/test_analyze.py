import numpy as np
import pytest
from support import agreement, assert_covers

import msa_cli
from msa_cli.audio import mono
from msa_cli.results import without_slivers
from msa_cli.runtime.threads import limit_threads
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

RATE = 44100


def sounding(result):
    return [section for section in without_slivers(result.sections) if section.label != "silence"]


def test_the_demo_has_its_form(demo_analysis):
    assert_covers(demo_analysis)
    sections = sounding(demo_analysis)
    assert [section.start for section in sections] == pytest.approx([start for start, _ in demo.form()], abs=0.1)
    assert "".join(section.label for section in sections) == "ABCBCDCE"
    assert demo_analysis.tensor.shape == (80, 96, 56)
    assert demo_analysis.similarity.shape == (56, 56)
    assert demo_analysis.fits[0].reconstruct().shape == (80, 96, 56)


@pytest.mark.parametrize("config", ["default", "paper", "cbm"])
def test_every_real_song_is_divided(shared, networks, config):
    paths = [path for path in (shared / "songs").iterdir() if path.suffix != ".tsv"]
    assert len(paths) == 8
    for path in paths:
        analysis = msa_cli.analyze(path, config)
        assert_covers(analysis)
        # These two can be counted at 155 or 77 BPM, and at 177 or 88.
        in_doubt = config == "default" and path.stem in ("paper-lights", "lets-go-fishin")
        assert not [line for line in analysis.warnings if not (in_doubt and "the tempo is in doubt" in line)]
        assert 5 < analysis.duration / len(sounding(analysis)) < 40


def test_level_cache_and_threads_change_nothing(shared, networks):
    samples = mono.from_file(shared / "songs/not-about-you.m4a").samples
    first, cached = (msa_cli.analyze(samples, sample_rate=RATE) for _ in range(2))
    limit_threads(1)
    try:
        alone = msa_cli.analyze(samples, sample_rate=RATE, cache=False)
    finally:
        limit_threads(None)
    assert first == cached == alone
    assert (first.similarity == alone.similarity).all()
    quiet = msa_cli.analyze(samples / 10, sample_rate=RATE)
    assert agreement(first, quiet, window=0.02) == 1
    assert [section.label for section in quiet.sections] == [section.label for section in first.sections]


@pytest.mark.parametrize("config", ["default", "paper", "cbm"])
@pytest.mark.parametrize("kind", ["silence", "sample", "second", "noise", "tone", "speech", "loop", "odd loop"])
def test_no_sections_are_invented(request, networks, config, kind):
    chorus = demo.song(["chorus"])
    samples = {
        "silence": lambda: np.zeros(20 * RATE),
        "sample": lambda: np.ones(1),
        "second": lambda: chorus[:RATE],
        "noise": lambda: np.random.default_rng(0).normal(0, 0.1, 60 * RATE),
        "tone": lambda: np.sin(np.arange(60 * RATE) * 0.0627),
        "speech": lambda: mono.from_file(request.getfixturevalue("shared") / "clips/speech.ogg").samples,
        "loop": lambda: np.tile(chorus[2 * RATE : 4 * RATE], 40),
        "odd loop": lambda: np.tile(chorus[:101_919], 40),
    }[kind]()
    analysis = msa_cli.analyze(samples, config, sample_rate=RATE)
    assert_covers(analysis)
    assert len(without_slivers(analysis.sections)) == 1
    assert analysis.warnings
    assert (analysis.tempo is None) == ("loop" not in kind)


def test_silence_at_the_ends_is_a_section(networks):
    analysis = msa_cli.analyze(np.pad(demo.song(), 5 * RATE), sample_rate=RATE)
    first, *_, last = analysis.sections
    assert (first.label, first.end) == ("silence", pytest.approx(5, abs=0.02))
    assert (last.label, last.start) == ("silence", pytest.approx(117, abs=1))


@pytest.mark.parametrize("shape", [(20,), (6, 5)])
def test_own_features(shape):
    a, b = np.random.default_rng(0).random((2, 1, *shape)) ** 3
    features = np.repeat([*a, *b, *a, *b], 8, axis=0) + 0.05 * np.random.default_rng(1).random((32, *shape))
    for downbeats in (np.arange(32) * 2.0, np.arange(33) * 2.0):
        sections = msa_cli.segment_bars(features, downbeats).sections
        assert [(s.end, s.label) for s in sections] == [(16, "A"), (32, "B"), (48, "A"), (64, "B")]
    with pytest.raises(msa_cli.InputError, match="32 rows"):
        msa_cli.segment_bars(features, [0, 1, 2])


def test_samples_need_a_rate():
    with pytest.raises(msa_cli.ConfigError, match="sample_rate"):
        msa_cli.analyze(np.zeros(9))


def test_the_rows_of_q_give_the_papers_sections(demo_wav, networks):
    analysis = msa_cli.analyze(demo_wav, "paper")
    again = msa_cli.segment_bars(analysis.fits[0].factors[-1], analysis.bar_edges, "paper")
    assert again.provenance["config"]["similarity"]["kind"] == "cosine"
    within_the_bars = [section.start for section in analysis.sections if section.start < analysis.bar_edges[-1]]
    assert [section.start for section in again.sections] == within_the_bars
