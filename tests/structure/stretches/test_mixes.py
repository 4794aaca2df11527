import json
import re

import jsonschema
import numpy as np
import pytest
from support import ROOT, assert_covers

import msa_cli
from benchmarks.mixes import found_changes
from benchmarks.mixing import Record, count_found, make_mix
from msa_cli.audio import mono
from msa_cli.audio.encode import write_audio
from msa_cli.config import load_config
from msa_cli.recording import Recording
from msa_cli.results import AudioInfo, MixTrack, Result, Section
from msa_cli.storage.cache import Cache
from msa_cli.structure.stretches.long_audio import sounds_like_a_mix
from msa_cli.structure.stretches.stage import find_stretches

pytestmark = pytest.mark.slow

RATE = 44100


@pytest.fixture(scope="module")
def songs(shared):
    names = "not-about-you.m4a", "de-bonne-humeur.mp3", "code-monkey.ogg"
    return [mono.from_file(shared / "songs" / name).samples[20 * RATE : 90 * RATE] for name in names]


def test_a_mix_has_tracks_with_their_own_tempi(msa, tmp_path, songs, networks):
    samples, fades = make_mix([Record(song, 120, np.zeros(1)) for song in songs], 3, matched=False, excerpts=False)
    write_audio(tmp_path / "mix.wav", samples, RATE)
    msa("segment", "mix.wav", "--mix", "-o", "out/", "-f", "json", "-f", "cue", "-f", "table")
    document = json.loads((tmp_path / "out/mix.json").read_text())
    jsonschema.validate(document, json.loads((ROOT / "msa_cli/result.schema.json").read_text()))
    result = msa_cli.load(tmp_path / "out/mix.json")
    assert_covers(result)
    assert (len(result.tracks), count_found([track.start for track in result.tracks], fades)) == (3, 2)
    assert {track.start for track in result.tracks} <= {section.start for section in result.sections}
    tempi = sorted(track.tempo for track in result.tracks)
    assert min(np.diff(tempi)) > 1
    assert min(abs(tempo - 124) for tempo in tempi) < 0.2  # de-bonne-humeur
    assert (tmp_path / "out/mix.cue").read_text().count("TRACK") == 3
    assert "3 tracks" in (tmp_path / "out/mix.txt").read_text()
    bars = json.loads(msa("bars", "mix.wav", "--mix", "-f", "json").stdout)
    assert (bars["downbeats"], bars["tracks"]) == (document["downbeats"], document["tracks"])


def test_an_albums_tracks_start_after_its_gaps(songs):
    gap = np.zeros(2 * RATE, np.float32)
    assert found_changes(np.concatenate([songs[0], gap, songs[1], gap, songs[2]])) == pytest.approx([72, 144], abs=0.1)


def test_one_song_is_one_track(shared):
    assert found_changes(mono.from_file(shared / "songs/lets-go-fishin.ogg").samples) == []


def test_a_long_symphony_is_no_mix_though_its_coda_is_new(shared):
    movement = mono.from_file(shared / "recordings/schumann-symphony.mp3").samples
    samples = np.tile(movement, 3)[-750 * RATE :]
    recording = Recording.from_samples(samples, RATE, rms=None, cache=Cache(enabled=False))
    assert {stretch.track for stretch in find_stretches(recording, load_config("default"))} == {None}


def test_unrelated_movements_are_no_mix(shared):
    names = "haydn-symphony", "schumann-symphony", "tchaikovsky-march"
    movements = [mono.from_file(shared / f"recordings/{name}.mp3").samples[: 70 * RATE] for name in names]
    assert not sounds_like_a_mix(movements, RATE)


def test_a_mix_has_three_tracks_that_share_no_music(songs):
    assert sounds_like_a_mix(songs, RATE)
    assert not sounds_like_a_mix([songs[0], songs[1], songs[0][5 * RATE :]], RATE)


def test_track_lists_hold_the_tracks_and_other_exports_the_sections(msa, tmp_path):
    sections = [Section(start, start + 50, label=label) for start, label in zip((0, 50, 100), "ABC", strict=True)]
    tracks = [MixTrack(0.3, 88.0, 124.0), MixTrack(100.0, 149.0, None)]
    Result(audio=AudioInfo("mix.wav", 150.0), sections=sections, tracks=tracks).save(tmp_path / "mix.json")
    assert msa_cli.load(tmp_path / "mix.json").tracks == tracks

    def exported(name, *options):
        return msa("convert", "mix.json", "-f", name, *options).stdout

    chapters = re.findall(r"START=(\d+)\nEND=(\d+)\ntitle=(.*)", exported("ffmetadata"))
    assert chapters == [("0", "100000", "Track 1 (124 BPM)"), ("100000", "150000", "Track 2")]
    assert re.findall(r"INDEX 01 (.*)", exported("cue", "--offset", "2s")) == ["00:02:22", "01:42:00"]
    assert exported("vtt").count("Track") == 2
    assert len(exported("audacity").splitlines()) == 3
