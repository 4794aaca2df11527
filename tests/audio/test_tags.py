"""What written audio keeps of its source, as mutagen's raw fields and ffprobe show it."""

import base64
import io
import json
import shutil
import subprocess
import sys
from itertools import product
from unittest.mock import ANY

import mutagen
import numpy as np
import pytest
import soundfile
from mutagen import flac, id3, mp4
from PIL import Image
from support import require

from benchmarks.measuring import read_audio
from msa_cli.audio.encode import SUFFIXES, write_audio, write_blocks
from msa_cli.audio.tags import FileMetadata, read_metadata, read_tags

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning:msa_cli")  # the wheel's check has the newest PyAV

TONE = 0.3 * np.sin(np.arange(4801) / 9)[:, None]
ITUNES = "----:com.apple.iTunes:"
# The values, and their standard fields in ID3, Vorbis and MP4
FIELDS = [
    (["One", "Twö"], "TPE1", "artist", "©ART"),
    (["夜 <b>&"], "TIT2", "title", "©nam"),
    (["Rock", "Pop"], "TCON", "genre", "©gen"),
    (["1999"], "TDRC", "date", "©day"),
    (["la\nla"], "USLT", "lyrics", "©lyr"),
    (["a note"], "COMM", "comment", "©cmt"),
    (["8A"], "TKEY", "initialkey", f"{ITUNES}initialkey"),
    (["190"], "TBPM", "bpm", "tmpo"),
    (["XX0000000001"], "TSRC", "isrc", f"{ITUNES}ISRC"),
    (["calm"], "TXXX:MOOD", "mood", f"{ITUNES}MOOD"),
]


def picture(kind="JPEG"):
    Image.new("RGB", (16, 10), "red").save(content := io.BytesIO(), kind)
    return content.getvalue()


def empty(path):
    write_audio(path, TONE, 48000)
    file = mutagen.File(path)
    if file.tags is None:
        file.add_tags()
    return file


def tagged(path):
    file = empty(path)
    for values, frame, comment, atom in FIELDS:
        if isinstance(file.tags, id3.ID3):
            name, _, description = frame.partition(":")
            file.tags.add(id3.Frames[name](text=values[0] if name == "USLT" else values, desc=description, encoding=3))
        elif path.suffix == ".m4a":
            file[atom] = [190] if atom == "tmpo" else [text.encode() if ITUNES in atom else text for text in values]
        else:
            file[comment] = values
    cover = flac.Picture()
    cover.data = picture()
    if isinstance(file.tags, id3.ID3):
        file.tags.add(id3.POPM(email="x", rating=196))
        file.tags.add(id3.APIC(mime="image/jpeg", data=cover.data))
    elif path.suffix == ".m4a":
        file.update({f"{ITUNES}RATING": [b"80"], "covr": [mp4.MP4Cover(cover.data)]})
    elif path.suffix == ".flac":
        file["rating"] = "80"
        file.add_picture(cover)
    else:
        file.update(rating="80", metadata_block_picture=base64.b64encode(cover.write()).decode())
    file.save()
    return path


def copied(source, target):
    samples, rate = read_audio(source)
    write_blocks(target, [samples], rate, samples.shape[1], subtype="PCM_24", metadata=read_metadata(source))
    return mutagen.File(target)


def ffprobe(path):
    require(shutil.which("ffprobe"), "ffprobe")
    return json.loads(subprocess.check_output(["ffprobe", "-v", "error", "-show_streams", "-of", "json", path]))


def ffmpeg(*arguments):
    require(shutil.which("ffmpeg"), "ffmpeg")
    subprocess.run(["ffmpeg", "-v", "error", *arguments], check=True)


@pytest.mark.parametrize(("before", "after"), list(product(sorted(set(SUFFIXES) - {".aif"}), repeat=2)))
def test_each_tag_reaches_its_standard_field(tmp_path, before, after):
    file = copied(tagged(tmp_path / f"a{before}"), tmp_path / f"b{after}")
    for values, frame, comment, atom in FIELDS:
        if isinstance(file.tags, id3.ID3):
            [found] = file.tags.getall(frame)
            found = [found.text] if frame == "USLT" else found.text
        else:
            found = file[atom if after == ".m4a" else comment]
        assert [text.decode() if isinstance(text, bytes) else str(text) for text in found] == values
    if isinstance(file.tags, id3.ID3):
        assert [frame.rating for frame in file.tags.getall("POPM")] == [196]
        assert [frame.desc for frame in file.tags.getall("TXXX")] == ["MOOD"]
        assert file.tags.getall("APIC")[0].data == picture()
    elif after == ".m4a":
        assert (file[f"{ITUNES}RATING"], file["covr"]) == ([b"80"], [picture()])
    else:
        in_comments = [flac.Picture(base64.b64decode(text)) for text in file.get("metadata_block_picture", [])]
        [cover] = file.pictures if after == ".flac" else in_comments
        assert (file["rating"], cover.data) == (["80"], picture())
    assert read_tags(tmp_path / f"b{after}").title == "夜 <b>&"


def test_what_is_true_only_of_the_whole_is_left_out(tmp_path):
    file = empty(tmp_path / "a.mp3")
    for frame in (
        id3.TLEN(text="1000"),
        id3.TXXX(desc="replaygain_track_gain", text="-3 dB"),
        id3.COMM(desc="iTunSMPB", lang="eng", text="0"),
        id3.RVA2(desc="track", gain=-3),
        id3.GEOB(desc="Serato Markers2", data=b"cues"),
        id3.PRIV(owner="TRAKTOR4", data=b"grid"),
        id3.CHAP(element_id="one", start_time=0, end_time=9),
        id3.SYLT(text=[("la", 10)]),
        id3.USLT(desc="timed", text="[offset:+20]\n[00:01.50]la <00:02.00>la\n[Chorus]"),
        id3.TMOO(text="calm"),
    ):
        file.tags.add(frame)
    file.save()
    tags = copied(tmp_path / "a.mp3", tmp_path / "b.aiff").tags
    assert {frame.FrameID: str(frame) for frame in tags.values()} == {"USLT": "la la\n[Chorus]", "TMOO": "calm"}
    file = empty(tmp_path / "a.flac")
    whole = ("REPLAYGAIN_TRACK_PEAK", "R128_TRACK_GAIN", "CUESHEET", "SERATO_BEATGRID", "LOOPSTART", "SYNCEDLYRICS")
    file.update(dict.fromkeys(whole, "1") | {"bpm": "127.98"})
    file.save()
    assert copied(tmp_path / "a.flac", tmp_path / "b.ogg").tags.as_dict() == {"bpm": ["127.98"], "encoder": [ANY]}
    assert copied(tmp_path / "a.flac", tmp_path / "b.m4a")["tmpo"] == [128]
    assert read_metadata(tmp_path / "a.flac").at_speed(1.05).fields["bpm"] == pytest.approx(134.379)


@pytest.mark.parametrize("suffix", [".wav", ".mka"])
def test_tags_that_only_ffmpeg_reads_are_kept(tmp_path, suffix):
    write_audio(tmp_path / "bare.wav", TONE, 48000)
    tags = ["-metadata", "artist=One", "-metadata", "comment=a note", "-metadata", "date=1999"]
    ffmpeg("-i", tmp_path / "bare.wav", "-c", "copy", *tags, tmp_path / f"a{suffix}")
    file = copied(tmp_path / f"a{suffix}", tmp_path / "b.flac")
    assert (file["artist"], file["comment"], file["date"]) == (["One"], ["a note"], ["1999"])


def test_odd_names_and_covers_stop_nothing(tmp_path):
    metadata = FileMetadata({"title": "T"}, {"気分=x": ["calm"], "TIPL": ["x"], "": ["y"]}, picture("GIF"))
    for suffix in SUFFIXES:
        write_blocks(tmp_path / f"a{suffix}", [TONE], 48000, 1, subtype="PCM_16", metadata=metadata)
        found = read_metadata(tmp_path / f"a{suffix}")
        assert ["calm"] in found.custom.values()
        assert found.cover == (None if suffix == ".m4a" else metadata.cover)


@pytest.mark.parametrize("layout", ["2.1", "4.0", "quad", "5.1", "5.1(side)", "7.1", "7.1(wide)"])
def test_wav_and_flac_keep_the_channel_layout(tmp_path, layout):
    ffmpeg("-f", "lavfi", "-i", f"aevalsrc=0.1|0.2|0.3:channel_layout={layout}:duration=0.1", tmp_path / "a.wav")
    for before, after in (("a.wav", "b.flac"), ("b.flac", "c.wav")):
        copied(tmp_path / before, tmp_path / after)
        assert ffprobe(tmp_path / after)["streams"][0]["channel_layout"] == layout
    assert np.array_equal(soundfile.read(tmp_path / "c.wav")[0], soundfile.read(tmp_path / "a.wav")[0])


def test_m4a_declares_its_length_to_the_frame(tmp_path):
    write_audio(tmp_path / "a.m4a", TONE, 44100)
    assert ffprobe(tmp_path / "a.m4a")["streams"][0]["duration_ts"] == len(TONE)


def test_mutagen_is_imported_only_to_copy_tags(tmp_path):
    program = (
        "import sys, pathlib, numpy; from msa_cli.audio import encode, tags; path = pathlib.Path(sys.argv[1]);"
        "tags.read_tags(path); encode.encoded(numpy.zeros(99), 8000, '.ogg'); sys.exit('mutagen' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, tagged(tmp_path / "a.mp3")], check=True)
