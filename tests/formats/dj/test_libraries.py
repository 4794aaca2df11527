import base64
import struct
from pathlib import Path

import mutagen
import numpy as np
import pytest
from export_readers import dj_song, traktor_entries
from mediafile import MediaFile
from serato_tools.track_beatgrid import TrackBeatgrid
from serato_tools.track_cues_v2 import TrackCuesV2

import msa_cli
from msa_cli.audio import mono
from msa_cli.audio.encode import write_audio
from msa_cli.audio.tags import read_tags

FORM = [("intro", 8), ("build", 8), ("drop", 16), ("outro", 8)]
CUES = [(0, 1000, "A intro", "00cc00"), (1, 17000, "B build", "cc8800"), (2, 33000, "C drop", "cc0000")]
CUES += [(3, 65000, "D outro", "cccc00")]
MP3_CUES = [(pad, time + 51, *rest) for pad, time, *rest in CUES]  # where Mixxx 2.3.3 puts them on the same sound


def track(path):
    """A result for a short file: no writer compares their lengths."""
    path.parent.mkdir(exist_ok=True)
    write_audio(path, 0.1 * np.sin(np.arange(8000) / 9), 44100)
    return dj_song(FORM, path, key="F# minor")


def serato_tag(path, name, comment, atom):
    """As ID3 holds it, which is what serato-tools reads."""
    tags = mutagen.File(path).tags
    if path.suffix not in (".flac", ".m4a"):
        return tags[f"GEOB:{name}"].data
    text = tags[comment][0].encode() if path.suffix == ".flac" else bytes(tags[f"----:com.serato.dj:{atom}"][0])
    head, _, content = base64.b64decode(text[:-1] + b"==").partition(name.encode() + b"\0")
    assert head == b"application/octet-stream\0\0"
    return content


def serato_cues(path):
    entries = TrackCuesV2(serato_tag(path, "Serato Markers2", "SERATO_MARKERS_V2", "markersv2")).entries
    return [(cue.index, cue.position, cue.name, cue.color.hex()) for cue in entries if cue.NAME == "CUE"]


@pytest.mark.parametrize("suffix", [".mp3", ".aiff", ".wav", ".flac", ".m4a"])
def test_a_copy_has_the_cues_the_grid_and_the_same_sound(tmp_path, suffix):
    original, copy = tmp_path / f"a{suffix}", tmp_path / f"copy{suffix}"
    result, before = track(original), original.read_bytes()
    result.save(copy, format="serato")
    assert serato_cues(copy) == (MP3_CUES if suffix == ".mp3" else CUES)
    grid = TrackBeatgrid(serato_tag(copy, "Serato BeatGrid", "SERATO_BEATGRID", "beatgrid"))
    delay = 0.0512 * (suffix == ".mp3")
    assert grid.entries[0] == pytest.approx((1 + delay, 156), abs=1e-4)  # with the beats until the next marker
    assert grid.entries[1] == pytest.approx((79 + delay, 120), abs=1e-4)  # with the tempo
    assert original.read_bytes() == before
    assert np.array_equal(mono.from_file(copy).samples, mono.from_file(original).samples)


def test_a_copy_keeps_other_tags_and_loses_older_markers(tmp_path):
    from mutagen.id3 import GEOB, TIT2

    result, file = track(tmp_path / "a.mp3"), mutagen.File(tmp_path / "a.mp3")
    if file.tags is None:
        file.add_tags()
    for frame in (
        TIT2(text="夜"),
        GEOB(desc="Serato Markers_", data=b"old"),
        GEOB(desc="Serato Markers2", data=b"old"),
    ):
        file.tags.add(frame)
    file.save()
    result.save(tmp_path / "b.mp3", format="serato")
    tags = mutagen.File(tmp_path / "b.mp3").tags
    assert (read_tags(tmp_path / "b.mp3").title, tags["TKEY"], tags["TBPM"]) == ("夜", "F#m", "120")
    assert "GEOB:Serato Markers_" not in tags
    assert serato_cues(tmp_path / "b.mp3") == MP3_CUES


@pytest.mark.parametrize("suffix", [".mp3", ".aiff", ".wav", ".flac", ".m4a"])
@pytest.mark.parametrize(("own", "expected"), [((60, "11A"), (60, "11A")), ((0, ""), (120, "F#m"))])
def test_a_copy_keeps_the_users_tempo_and_key(tmp_path, suffix, own, expected):
    result = track(tmp_path / f"a{suffix}")
    original = MediaFile(tmp_path / f"a{suffix}")
    original.bpm, original.initial_key = own
    original.save()
    result.save(tmp_path / f"b{suffix}", format="serato")
    copy = MediaFile(tmp_path / f"b{suffix}")
    assert (copy.bpm, copy.initial_key) == expected


@pytest.mark.parametrize("suffix", [".mp3", ".aiff", ".wav"])
@pytest.mark.parametrize("version", [3, 4])
def test_a_copy_keeps_its_id3_version_and_that_versions_frames(tmp_path, suffix, version):
    result = track(tmp_path / f"a{suffix}")
    file = MediaFile(tmp_path / f"a{suffix}").mgfile
    year = mutagen.id3.TYER(text="1999") if version == 3 else mutagen.id3.TDRC(text="1999")
    for frame in (year, mutagen.id3.TSOP(text=["One", "Two"])):
        file.tags.add(frame)
    file.save(tmp_path / f"a{suffix}", v2_version=version, v23_sep=None)
    result.save(tmp_path / f"b{suffix}", format="serato")
    tags = type(file)(tmp_path / f"b{suffix}", translate=False).tags
    assert (tags.version, str(tags[year.FrameID]), tags["TSOP"]) == ((2, version, 0), "1999", ["One", "Two"])
    assert len(serato_cues(tmp_path / f"b{suffix}")) == len(CUES)


def test_an_m4a_has_its_first_cues_in_the_markers_atom_too(tmp_path):
    """The layout is the one that Mixxx and triseratops parse; serato-tools reads only that of ID3."""
    track(tmp_path / "a.m4a").save(tmp_path / "b.m4a", format="serato")
    content = serato_tag(tmp_path / "b.m4a", "Serato Markers_", None, "markers")
    assert (content[:6].hex(), content[-4:].hex()) == ("02050000000e", "00ffffff")
    slots = [slot.hex() for [slot] in struct.iter_unpack("19s", content[6:-4])]
    assert slots[:4] == [f"{time:08x}ffffffff00ffffffff00{colour}0100" for _, time, _, colour in CUES]
    assert slots[4:] == [f"ffffffffffffffff00ffffffff00000000{kind}00" for kind in ["00"] + ["03"] * 9]


def test_an_original_is_never_written_and_a_copy_keeps_its_kind(tmp_path):
    result = track(tmp_path / "a.flac")
    (tmp_path / "link.flac").hardlink_to(tmp_path / "a.flac")
    for name, cause in (("a.flac", "is an input"), ("link.flac", "is an input"), ("b.mp3", "must end in .flac")):
        with pytest.raises(msa_cli.ConfigError, match=cause):
            result.save(tmp_path / name, format="serato")


def test_a_library_goes_to_traktor_and_to_serato(msa, tmp_path):
    for name in ("a.flac", "b.mp3", "c.opus", "gone.wav"):
        track(tmp_path / "music" / name).save(tmp_path / "forms" / f"{Path(name).stem}.json")
    (tmp_path / "music/gone.wav").unlink()
    msa("convert", "forms", "-o", "all.nml")
    assert [entry.location.file for entry in traktor_entries(tmp_path / "all.nml")][:3] == ["a.flac", "b.mp3", "c.opus"]
    assert "is an input" in msa("convert", "forms", "-f", "serato", "-o", "music", "--force", status=2).stderr
    (tmp_path / "copies").mkdir()
    (tmp_path / "copies/b.mp3").write_bytes(b"the DJ's own")
    said = msa("convert", "forms", "-f", "serato", "-o", "copies", status=1).stderr
    assert "c.opus: only MP3" in said
    assert "gone.wav: the audio is not at" in said
    assert sorted(path.name for path in (tmp_path / "copies").iterdir()) == ["a.flac", "b.mp3", "b.mp3.bak"]
    assert serato_cues(tmp_path / "copies/a.flac") == CUES
