import json
from itertools import pairwise

import numpy as np
import pytest
import soxr
from support import assert_covers

import msa_cli
from msa_cli.audio import mono
from msa_cli.evaluation.scores import boundary_scores
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.structure.learned import labels as kinds
from msa_cli.structure.learned import model
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

RATE = 44100


def sounding(result):
    return [section for section in result.sections if section.label != "silence"]


def test_the_demo_has_its_functions_and_phrases(demo_analysis):
    sections = sounding(demo_analysis)
    assert [n for n, s in enumerate(sections) if s.function == "chorus"] == [2, 4, 6]
    assert (sections[0].function, sections[1].function, sections[-1].function) == ("intro", "verse", "outro")
    assert sections[0].confidence is None
    assert all(0.45 <= section.confidence <= 1 for section in sections[1:])
    phrases = demo_analysis.phrases
    assert len(phrases) > len(demo_analysis.sections)
    assert {s.start for s in demo_analysis.sections} <= {p.start for p in phrases}
    assert all(a.end == b.start and a.label.islower() for a, b in pairwise(phrases))


@pytest.mark.parametrize("count", [1, 2, 5, 8, 13, 25])
def test_a_number_of_sections_is_met(demo_wav, networks, count):
    analysis = msa_cli.analyze(demo_wav, overrides={"segmentation.sections": count})
    assert_covers(analysis)
    assert (len(sounding(analysis)), analysis.warnings) == (count, [])
    if count <= 8:
        assert all(min(abs(s.start - t) for t, _ in demo.form()) < 0.1 for s in sounding(analysis))


def test_coarse_sections_are_whole_normal_ones_however_long(shared, networks):
    path = shared / "recordings/haydn-symphony.mp3"
    normal = {section.start for section in msa_cli.analyze(path).sections}
    for setting in ({"segmentation.detail": "coarse"}, {"segmentation.sections": 3}):
        assert {section.start for section in msa_cli.analyze(path, overrides=setting).sections} < normal


def test_detail_and_an_impossible_number(msa, demo_wav, networks):
    def sections(*options):
        return json.loads(msa("segment", demo_wav, "-f", "json", *options).stdout)["sections"]

    assert len(sections("--detail", "coarse")) < len(sections()) < len(sections("--detail", "fine"))
    assert "cannot be divided into 500" in msa("segment", demo_wav, "--sections", 500).stderr
    assert "learned" in msa("segment", demo_wav, "-c", "paper", "--sections", 5, status=2).stderr


@pytest.mark.parametrize("downbeats", [np.arange(0.5, 112, 2), np.arange(20, 70, 2.0), np.arange(0, 130, 4.0)])
def test_boundaries_keep_to_given_bars(demo_wav, downbeats):
    analysis = msa_cli.analyze(demo_wav, bars=downbeats)
    assert analysis.downbeats == downbeats[downbeats <= analysis.duration].tolist()
    assert len(sounding(analysis)) > 2
    assert {section.start for section in sounding(analysis)[1:]} <= set(downbeats)


def test_sections_after_a_two_beat_bar_are_found_on_downbeats(networks):
    song = demo.song()
    analysis = msa_cli.analyze(np.delete(song, slice(39 * RATE, 40 * RATE), axis=0), sample_rate=RATE)
    starts = [section.start for section in sounding(analysis)]
    assert starts == pytest.approx([time - (time > 39) for time, _ in demo.form()], abs=0.1)
    assert set(starts[1:]) <= set(analysis.downbeats)


def test_music_without_a_beat_is_divided(networks):
    random, time = np.random.default_rng(0), np.arange(30 * RATE) / RATE

    def drone(*pitches):
        partials = (440 * 2 ** ((pitch - 69) / 12) * n for pitch in pitches for n in (1, 2, 3))
        return sum(np.sin(2 * np.pi * hertz * time) for hertz in partials) + random.normal(0, 0.1, len(time))

    analysis = msa_cli.analyze(np.concatenate([drone(48, 55), drone(74, 78), drone(48, 55)]) / 9, sample_rate=RATE)
    assert (analysis.tempo, analysis.warnings) == (None, ["no steady beat was found"])
    assert [section.start for section in sounding(analysis)] == pytest.approx([0, 30, 60], abs=1)
    assert {section.function for section in sounding(analysis)} == {None}


def test_a_group_that_is_a_little_like_another_is_its_variant():
    alike = np.array([[1, 0, 0.9, 0.45], [0, 1, 0, 0], [0.9, 0, 1, 0.45], [0.45, 0, 0.45, 1]])
    assert kinds.kinds_and_variants(alike, model.Thresholds()) == [(0, 0), (1, 0), (0, 0), (0, 1)]


def test_real_recordings_beat_the_baseline_and_a_minuet_has_no_chorus(shared, networks):
    gains = []
    for path in sorted((shared / "recordings").glob("*.mp3")):
        truth, ours = read_annotation(path.with_suffix(".lab")), msa_cli.analyze(path)
        first, second = (boundary_scores(truth, found) for found in (ours, msa_cli.analyze(path, "cbm")))
        gains.append([first[name] - second[name] for name in ("F-measure@0.5", "F-measure@3.0")])
        if path.stem.split("-")[0] in ("petzold", "haydn", "schumann", "tchaikovsky", "joplin"):
            assert {section.function for section in sounding(ours)} == {None}
    assert len(gains) == 11
    assert (np.mean(gains, axis=0) > [0.10, 0.05]).all()


@pytest.mark.parametrize("name", ["on-the-run.ogg", "de-bonne-humeur.mp3"])
def test_a_real_song_keeps_its_form_at_22_khz(shared, networks, name):
    path = shared / "songs" / name
    lower = msa_cli.analyze(soxr.resample(mono.from_file(path).samples, 2, 1), sample_rate=22050)
    assert boundary_scores(msa_cli.analyze(path), lower)["F-measure@0.5"] >= 0.9
