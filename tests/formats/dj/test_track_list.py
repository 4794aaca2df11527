"""The table with a row for each track, and what Traktor's grids need."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from export_readers import dj_song

import msa_cli
from msa_cli import cli
from msa_cli.results import AudioInfo, KeySpan, MixTrack


def rated(path="a.mp3", **fields):
    result = dj_song([("intro", 8), ("drop", 24)], path, key="F# minor", **fields)
    parts = zip(result.sections, (0.2, 0.8), (8, 24), strict=True)
    return replace(result, sections=[replace(one, energy=energy, bars=bars) for one, energy, bars in parts])


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_row_for_each_track_in_which_a_users_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tagged = replace(rated(), audio=AudioInfo("b.mp3", 65.0, artist="=1+1", title='夜, "live"\n@home'))
    results = [tagged, dj_song([("verse", 8)], "plain.wav")]
    for name, result in zip("ba", results, strict=True):
        result.save(f"{name}.json")
    assert cli.run(["convert", "b.json", "a.json", "-f", "tracks", "-o", "set.csv"]) == 0
    first, second = read(tmp_path / "set.csv")
    assert first == {
        "artist": "'=1+1",
        "title": '夜, "live" @home',
        "tempo": "120.0",
        "key": "F# minor",
        "camelot": "11A",
        "energy": str(round((17 * 0.2 + 48 * 0.8) / 65, 2)),
        "length": "0:01:05",
        "form": "A B",
        "sections": "intro 8, drop 24",
        "file": "b.mp3",
    }
    assert (second["title"], second["key"], second["energy"]) == ("plain", "", "")
    msa_cli.save_all(results, "python.tracks.csv")
    assert (tmp_path / "python.tracks.csv").read_bytes() == (tmp_path / "set.csv").read_bytes()


def test_a_mix_has_a_row_for_each_of_its_tracks(tmp_path):
    keys = [KeySpan(0, 17, "C major"), KeySpan(17, 65, "A minor")]
    rated(tracks=[MixTrack(0, 17, 120), MixTrack(17, 65, 126)], keys=keys).save(tmp_path / "mix.tracks.csv")
    rows = [
        [row[name] for name in ("tempo", "camelot", "energy", "length")] for row in read(tmp_path / "mix.tracks.csv")
    ]
    assert rows == [["120", "8B", "0.2", "0:00:17"], ["126", "8A", "0.8", "0:00:48"]]


def test_a_table_with_no_keys_says_how_to_get_them(tmp_path, bundled_fonts, caplog):
    msa_cli.save_all([dj_song([("verse", 8)])] * 2, tmp_path / "set.csv", "tracks")
    assert "`msa segment --key --energy`" in caplog.text
    with pytest.raises(msa_cli.ConfigError, match="hold several results"):
        msa_cli.save_all([rated()], tmp_path / "set.lab")


def test_only_a_varying_tempo_is_said_to_need_traktor_4(tmp_path, bundled_fonts, caplog):
    msa_cli.save_all([rated()], tmp_path / "all.nml")
    assert "Traktor 4" not in caplog.text
    beats = np.cumsum([0.5] * 64 + [0.45] * 64).tolist()
    live = [rated(name, beats=beats, downbeats=beats[1::4]) for name in ("live.mp3", "encore.mp3")]
    msa_cli.save_all([rated(), *live], tmp_path / "all.nml")
    assert caplog.text.count("Traktor 4") == 1
    assert "live.mp3 and 1 more" in caplog.text
