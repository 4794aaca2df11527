"""Voices and functions."""

import numpy as np
import pytest

import msa_cli
from models.sections.stability import altered, kept_share
from msa_cli.audio import mono
from msa_cli.evaluation import datasets, song_scores
from msa_cli.structure.learned import song, song_network, voice
from msa_cli.structure.learned.model import Thresholds, load_model

pytestmark = pytest.mark.slow


def test_words_that_return_are_found():
    cepstra = np.random.default_rng(0).normal(size=(round(90 * voice.FRAME_RATE), 9))
    cepstra[1300:1600] = cepstra[200:500] + 0.5 * cepstra[1300:1600]  # from 9 s to 23 s, and again from 60 s
    cepstra[900:1000] = cepstra[800:900]  # a line sung twice, from 37 s
    later, at_once = song.repeated_words(cepstra, 90)
    assert min(later[12:20].min(), later[63:71].min()) > 0.8 > 0.3 > later[28:55].max()
    assert at_once[39] > 0.7 > 0.3 > at_once[12:20].max()


def test_a_brief_doubtful_voice_is_no_singer():
    def heard(log_odds):
        return voice.Voice(log_odds, np.zeros((len(log_odds), voice.CEPSTRA)), log_odds * 0, log_odds * 0)

    log_odds = np.full(round(100 * voice.FRAME_RATE), -4.0)
    log_odds[400:500] = 1.5
    assert voice.sung_spans(heard(log_odds), Thresholds(voice=0.5)) == []
    log_odds[1000:1800] = 4
    assert voice.has_singer(heard(log_odds), Thresholds())
    spans = np.array(voice.sung_spans(heard(log_odds), Thresholds(voice=0.5))) * voice.FRAME_RATE
    np.testing.assert_allclose(spans, [[400, 500], [1000, 1800]], atol=5)


def test_harmony_is_the_same_in_every_key_and_at_every_level():
    chroma = np.repeat(np.random.default_rng(0).random((20, 2, 12)) ** 3, 4, axis=0)[np.arange(200) % 80]
    first, second = (song_network.describe_harmony(values) for values in (chroma, 7 * np.roll(chroma, 5, axis=2)))
    np.testing.assert_allclose(first.features, second.features, atol=1e-3)
    assert first.links[1, 60].argmax() == 20  # the earlier repeat, 40 s before


def test_a_rendering_has_no_voice(demo_analysis):
    assert demo_analysis.vocals == []
    assert {section.vocal for section in demo_analysis.sections} == {0}
    assert demo_analysis.provenance["model"] == {"name": "default", "sha256": load_model().sha256}


def test_the_published_method_does_not_listen_for_a_voice(demo_wav, networks):
    document = msa_cli.analyze(demo_wav, "cbm").to_dict()
    assert not {"vocals", "model", "vocal"} & {*document, *document["provenance"], *document["sections"][0]}


@pytest.mark.parametrize("name", ["on-the-run", "not-about-you", "de-bonne-humeur"])
def test_real_songs_get_their_voices_and_functions(shared, networks, name):
    """The model has seen these songs, so this guards the code and measures nothing. The stanzas are model-labelled."""
    track = next(t for t in datasets.find(datasets.DATASETS["folder"], shared / "sung").tracks if t.id == name)
    truth, found = track.reference(), msa_cli.analyze(track.audio)
    scores = song_scores.function_scores(truth, found) | song_scores.voice_scores(truth, found)
    del scores[song_scores.PRE_CHORUS]  # it has a test of its own
    assert min(scores.values()) > 0.75
    choruses = [section for section in found.sections if section.function == "chorus"]
    assert len({section.label for section in choruses}) == 1
    assert found.sections[0].vocal < 0.3 < min(section.vocal for section in choruses)


def test_a_song_that_no_model_has_seen_is_named_alike_at_half_the_tempo(shared, networks):
    path = shared / "songs/lets-go-fishin.ogg"
    usual, slow = msa_cli.analyze(path), msa_cli.analyze(path, overrides={"bars.bpm": 88})
    assert {"verse", "chorus"} <= {section.function for section in usual.sections}
    assert kept_share(usual, slow, 0) > 0.85


def test_a_song_keeps_its_functions_when_the_recording_is_altered(shared, networks):
    path = shared / "songs/not-about-you.m4a"
    own = msa_cli.analyze(path)
    shares = {
        title: kept_share(own, msa_cli.analyze(samples, sample_rate=44100), delay)
        for title, samples, delay in altered(path)
    }
    assert len(shares) == 5
    assert min(shares.values()) > 0.9, shares


@pytest.mark.parametrize("name, times", [("drum-bass", 1), ("vibe-ace", 1), ("speech", 5)])
def test_a_groove_a_jazz_tune_and_speech_have_no_chorus(shared, name, times):
    samples = np.tile(mono.from_file(shared / f"clips/{name}.ogg").samples, times)
    assert not {"verse", "chorus"} & {s.function for s in msa_cli.analyze(samples, sample_rate=mono.RATE).sections}


def test_a_pre_chorus_is_named_and_has_a_letter_of_its_own(shared):
    sections = msa_cli.analyze(shared / "sung/i-feel-fantastic.mp3").sections
    (letter,) = {section.label[0] for section in sections if section.function == "pre-chorus"}
    assert [section.function for section in sections if section.label[0] == letter] == ["pre-chorus"] * 3


def test_a_name_for_the_end_of_a_section_leaves_the_rest_of_it(shared):
    found = msa_cli.analyze(shared / "sung/not-about-you.mp3", names={125.3: "outro"})
    assert [section.function for section in found.sections if section.start > 105][:2] == ["chorus", "outro"]


def test_lyrics_show_that_a_song_is_strophic(shared):
    found = msa_cli.analyze(
        shared / "sung/a-talk-with-george.mp3", lyrics=shared / "sung/lyrics/a-talk-with-george.lrc"
    )
    assert "chorus" not in {section.function for section in found.sections}
    assert any("all verses" in warning for warning in found.warnings)
