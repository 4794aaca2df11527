import io
import json
import struct
import subprocess
from fractions import Fraction
from importlib import resources
from pathlib import Path

import av
import jsonschema
import numpy as np
import opentimelineio as otio
import pytest
import soundfile
from export_readers import HOSTILE, song
from PIL import Image
from support import require

import msa_cli
from benchmarks.measuring import read_audio
from msa_cli.audio import decode
from msa_cli.audio.encode import write_audio, write_blocks
from msa_cli.audio.tags import FileMetadata, read_metadata
from msa_cli.cli import run
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.write.sonified import save_sonified
from msa_cli.tasks.editing.writing import MARKER_FORMATS

RATE = 11025
TAGS = {"title": "夜 <b>&", "artist": "Nÿme", "album": "One\nTwo", "composer": "C", "track": "3"}
FIELDS = TAGS | {"artist": ["Nÿme"], "track": 3, "bpm": 120}
FPS = {"23.976": Fraction(24000, 1001), "25": Fraction(25), "29.97": Fraction(30000, 1001)}


@pytest.fixture
def command(compose, tmp_path, monkeypatch, capfd):
    """Run a command on ``song.wav``, which has 24 bits and tags, and give what it printed and what it said."""
    monkeypatch.chdir(tmp_path)
    samples, result = compose()
    write_blocks(Path("song.wav"), [samples], RATE, 2, subtype="PCM_24", metadata=FileMetadata(FIELDS))
    result.save("song.json")

    def call(line, status=0):
        name, *rest = line.split()
        given = (
            ["song.wav", "--from", "song.json"] if name in ("fit", "loop", "excerpt") and "--from" not in rest else []
        )
        code = run([name, *given, *rest])
        said = capfd.readouterr()
        assert code == status, said.err
        return said

    return call


def tags_of(path):
    with av.open(str(path)) as container:
        return {key.lower(): value for key, value in (container.metadata | container.streams.audio[0].metadata).items()}


def test_a_fit_is_written_as_its_plan_says_with_the_depth_and_the_tags(command, compose):
    printed = command("fit --length 0:42 -o out.flac --plan plan.json --plot plan.png --alternatives 1").out
    plan, info = json.loads(Path("plan.json").read_bytes()), soundfile.info("out.flac")
    assert (info.samplerate, info.channels, info.subtype, info.frames) == (RATE, 2, "PCM_24", round(42 * RATE))
    assert TAGS.items() <= tags_of("out.flac").items()
    assert sum(piece["end"] - piece["start"] for piece in plan["pieces"]) == pytest.approx(42, abs=1 / RATE)
    first = round(plan["pieces"][0]["start"] * RATE)
    assert np.array_equal(read_audio(Path("out.flac"))[0][RATE : 3 * RATE], compose()[0][first + RATE :][: 2 * RATE])
    assert "fitted to 0:42.00" in printed and "good" in printed and "I intro" in printed and "Alternative 1" in printed
    assert len(plan["alternatives"]) == 1 and soundfile.info("out-alt1.flac").frames == info.frames
    assert Image.open("plan.png").width > 1000
    assert json.loads(command("fit --length 42 -f json").out)["pieces"] == plan["pieces"]


@pytest.mark.parametrize(
    "line",
    [
        "fit --length 42 --at C=9 --alternatives 1",
        "fit --length 70 --stretch 5",
        "loop --repeat 2 --alternatives 1",
        "excerpt",
    ],
)
def test_a_plan_follows_its_schema_and_has_no_other_field(command, line):
    schema = json.loads((resources.files("msa_cli") / "plan.schema.json").read_bytes())
    plan = json.loads(command(f"{line} -f json").out)
    jsonschema.validate(plan, schema | {"unevaluatedProperties": False})
    assert sum(p["end"] - p["start"] for p in plan["pieces"]) / plan["speed"] == pytest.approx(plan["duration"])
    for wrong in ({"schema": 2}, {"pieces": [{"start": 0}]}, {"alternatives": [{}]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(plan | wrong, schema)


def test_a_plan_is_not_taken_for_a_result(command):
    command("loop --plan plan.json")
    assert "plan.json: holds no sections" in command("loop song.wav --from plan.json", status=1).err


def test_loop_points_are_those_of_the_loop_and_leave_the_piece_alone(command, compose):
    for name in ("out.wav", "out.flac", "out.ogg", "out.aiff"):
        command(f"loop --points -o {name} --plan plan.json")
    [piece] = json.loads(Path("plan.json").read_bytes())["pieces"]
    start, stop = round(piece["start"] * RATE), round(piece["end"] * RATE)
    content = Path("out.wav").read_bytes()
    assert struct.unpack_from("<I", content, 4)[0] == len(content) - 8
    assert struct.unpack_from("<2I", content, content.rindex(b"smpl") + 52) == (start, stop - 1)
    assert f"Position : {stop}" in soundfile.info("out.aiff").extra_info
    for name in ("out.flac", "out.ogg"):
        assert (tags_of(name)["loopstart"], tags_of(name)["looplength"]) == (str(start), str(stop - start))
        assert (soundfile.info(name).samplerate, soundfile.info(name).frames) == (RATE, len(compose()[0]))
    assert np.array_equal(soundfile.read("out.wav")[0], compose()[0])
    command("excerpt out.flac --from song.json --length 5 -o part.flac")
    assert "loopstart" not in tags_of("part.flac")


@pytest.mark.parametrize("suffix", [".wav", ".aiff", ".flac", ".mp3", ".m4a", ".ogg", ".opus"])
@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
def test_every_format_holds_tags_and_a_cover(tmp_path, suffix, kind):
    Image.new("RGB", (16, 10), "red").save(picture := io.BytesIO(), kind)
    metadata, path = FileMetadata(FIELDS, cover=picture.getvalue()), tmp_path / f"a{suffix}"
    write_blocks(path, [np.zeros((4801, 1))], 48000, 1, subtype="PCM_24", metadata=metadata)
    assert TAGS.items() <= tags_of(path).items()
    assert read_metadata(path).cover == metadata.cover
    with av.open(str(path)) as container:
        assert bytes(next(container.demux(video=0))) == metadata.cover


def test_a_stretched_edit_has_its_new_tempo(command):
    command("fit --length 70 --stretch 5 -o out.flac --plan plan.json")
    plan = json.loads(Path("plan.json").read_bytes())
    assert plan["speed"] != 1
    assert float(tags_of("out.flac")["bpm"]) == pytest.approx(120 * plan["speed"], abs=0.01)


@pytest.mark.parametrize(
    ("line", "decibels"),
    [
        ("split hot.wav --from song.json -o out --audio-format flac", 9.6),
        ("split hot.wav --from song.json -o out", 0),
        ("loop hot.wav --from song.json --points -o out/a.aiff", 9.6),
        ("loop hot.wav --from song.json --points -o out/a.mp3", 10.6),
    ],
)
def test_audio_beyond_full_scale_is_lowered_as_a_whole(command, compose, line, decibels):
    hot = 3 * compose()[0] / np.abs(compose()[0]).max()
    write_audio(Path("hot.wav"), hot, RATE, subtype="FLOAT")
    said = command(line).err
    assert said.count(f"lowered by {decibels} dB" if decibels else "lowered") == bool(decibels)
    written = np.concatenate([read_audio(path)[0] for path in sorted(Path("out").glob("[!.]*"))])
    if line.endswith(".mp3"):
        assert 0.7 < np.abs(written).max() < 1
    else:
        assert np.abs(written - hot * 10 ** (-decibels / 20)).max() < 1e-6


def test_clicks_and_the_page_do_not_clip_a_loud_song(command, compose):
    write_audio(Path("hot.wav"), 3 * compose()[0] / np.abs(compose()[0]).max(), RATE, subtype="FLOAT")
    save_sonified(Path("clicks.wav"), compose()[1], Path("hot.wav"), downbeats=False)
    assert 0.9 < np.abs(read_audio(Path("clicks.wav"))[0]).max() < 0.999
    assert "lowered by 10.6 dB" in command("report hot.wav --from song.json -o page.html").err


@pytest.mark.parametrize(("form", "subtype"), [("s16p", "PCM_16"), ("s32p", "PCM_24")])
def test_split_keeps_the_tags_and_the_depth_of_alac(command, form, subtype):
    alac = ["-c", "alac", "-sample_fmt", form, "-metadata", "composer=C"]
    subprocess.run(["ffmpeg", "-v", "error", "-i", "song.wav", *alac, "a.m4a"], check=True)
    [part] = command("split a.m4a --from song.json --only bridge -o parts").out.splitlines()
    assert soundfile.info(part).subtype == subtype
    assert TAGS.items() <= tags_of(part).items()


@pytest.mark.parametrize("kind", ["wav", "flac", "ogg"])
def test_a_full_disk_is_named(command, kind):
    require(Path("/dev/full").exists(), "/dev/full")
    Path("parts").mkdir()
    Path(f"parts/01-I-intro.{kind}").symlink_to("/dev/full")
    said = command(f"split song.wav --from song.json -o parts --audio-format {kind}", status=1).err
    assert said == f"error: parts/01-I-intro.{kind}: cannot write: No space left on device\n"


def test_folders_are_mirrored_and_one_bad_file_stops_nothing(command, compose):
    for name in ("a", "deep/b"):
        write_audio(Path(f"in/{name}.wav"), compose()[0], RATE)
        compose()[1].save(f"forms/{name}.json")
    Path("in/bad.wav").write_text("not audio")
    said = command("excerpt in --from forms/{name}.json --length 5 -o out -f flac -f json -j 1", status=1)
    assert "2 done, 0 skipped, 1 failed" in said.err
    written = sorted(path.as_posix() for path in Path("out").rglob("*.excerpt.*"))
    assert written == [f"out/{name}.excerpt.{kind}" for name in ("a", "deep/b") for kind in ("flac", "json")]
    parts = command("split in/a.wav in/deep --from forms/a.json -o parts", status=2)
    assert "put {name} in it" in parts.err
    parts = command("split in --from forms/{name}.json --only B -o parts -j 1", status=1)
    assert parts.out.split() == ["parts/a/07-B-bridge.wav", "parts/deep/b/07-B-bridge.wav"]


def test_no_file_of_the_users_is_lost(command):
    before = Path("song.wav").read_bytes()
    for line in ("loop -o song.wav", "loop --plan song.json", "loop --plan song.wav"):
        assert "is an input" in command(line, status=2).err
    Path("mine.wav").write_bytes(before)
    assert "it is kept as mine.wav.bak" in command("excerpt -o mine.wav").err
    assert not command("excerpt --length 5 -o mine.wav").err
    assert Path("mine.wav.bak").read_bytes() == Path("song.wav").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("fit -o a.wav", 2, "a length or a form"),
        ("fit --length 0 -o a.wav", 2, "--length must be from"),
        ("fit --length 40 -o a.doc", 2, "end the name in"),
        ("fit --length 40 -o a.wav -f mp3", 2, "must end in .mp3"),
        ("fit --length 40 -o a.edl --fps 17", 2, "23.976"),
        ("fit --length 40 -o a.wav --fps 25", 2, "is for a timeline"),
        ("fit --length 40 -o a.edl --stretch 2", 2, "cannot hold a stretch"),
        ("fit --length 40 -o a.json --plan a.json", 2, "two outputs"),
        ("fit --length 4 --keep bridge -o a.wav", 1, "song.wav: cannot be made to last 0:04.00"),
        ("fit --length 40 -o a.wav --at C=5 --at B=20", 2, "only once"),
        ("fit --length 40 -o a.wav --at C=50", 2, "ends at 0:40"),
        ("loop --points -o a.vtt", 2, "the whole piece"),
        ("loop --points -o a.m4a", 2, "no place for loop points"),
        ("loop --points --repeat 2 -o a.wav", 2, "leave out --repeat"),
        ("excerpt --length 10m -o a.wav", 1, "song.wav: lasts only"),
        ("convert song.json -o a.lab --fps 25", 2, "is for video editors"),
    ],
)
def test_a_wrong_request_gets_one_line_and_no_file(command, line, status, words):
    [said] = command(line, status).err.splitlines()
    assert words in said and not list(Path().glob("a.*"))


def timeline(path, rate):
    if path.endswith(".edl"):
        return otio.adapters.read_from_file(path, rate=float(rate))
    return otio.adapters.read_from_file(path, "fcp_xml")


@pytest.mark.parametrize("fps", FPS)
@pytest.mark.parametrize("name", ["cuts.edl", "cuts.xml"])
def test_a_fit_reads_back_as_cuts_from_the_original(command, name, fps):
    said = command(f"fit --length 10m -o {name} --fps {fps} --plan plan.json").err
    assert ("is Premiere's XML" in said) == name.endswith(".xml")
    pieces, rate = json.loads(Path("plan.json").read_bytes())["pieces"], FPS[fps]
    track = timeline(name, rate).audio_tracks()[0]
    assert len(track) == len(pieces) > 5
    assert track.duration().value == round(600 * rate)
    for clip, piece in zip(track, pieces, strict=True):
        assert clip.source_range.start_time.rate == pytest.approx(float(rate), abs=1e-3)
        assert clip.source_range.start_time.value == pytest.approx(float(piece["start"] * rate), abs=1)
        assert clip.source_range.duration.value == pytest.approx(float((piece["end"] - piece["start"]) * rate), abs=1)
        assert clip.media_reference.target_url.endswith(Path("song.wav").absolute().as_posix())


@pytest.mark.parametrize("fps", FPS)
def test_a_placed_section_is_on_its_frame_in_the_cuts_and_in_the_markers(command, fps):
    formats = "-f premiere-markers -f edl-markers -f edl -f premiere -f json -f flac"
    command(f"fit --length 50 --at chorus=0:13.37 -o out {formats} --fps {fps}")
    frame, at = round(13.37 * FPS[fps]), json.loads(Path("out/song.fit.json").read_bytes())["at"]
    for name in ("out/song.fit.edl", "out/song.fit.premiere.xml"):
        track = timeline(name, FPS[fps]).audio_tracks()[0]
        clip = [clip for clip in track if clip.range_in_parent().start_time.value <= frame][-1]
        played = clip.source_range.start_time.value + frame - clip.range_in_parent().start_time.value
        assert played == round(at["source"] * FPS[fps])
    marked = timeline("out/song.fit.markers.xml", FPS[fps])
    assert marked.audio_tracks()[0][0].media_reference.target_url.endswith("out/song.fit.flac")
    assert ("C chorus", frame) in [(m.name, m.marked_range.start_time.value) for m in marked.tracks.markers]
    markers = [m for clip in timeline("out/song.fit.markers.edl", FPS[fps]).find_clips() for m in clip.markers]
    assert frame + 3600 * round(FPS[fps]) in [marker.marked_range.start_time.value for marker in markers]


def test_an_edit_has_chapters_and_markers_in_its_own_time(command):
    line = "fit --length 50 --at chorus=13.37"
    command(f"{line} -o out " + " ".join(f"-f {name}" for name in (*MARKER_FORMATS, "wav")))
    assert len(list(Path("out").glob("song.fit.*"))) == len(MARKER_FORMATS) + 1
    assert 'FILE "song.fit.wav"' in Path("out/song.fit.cue").read_text()
    assert "\n00:00:13.370 --> " in command(f"{line} -f vtt").out
    for suffix in (".lab", ".audacity.txt", ".jams"):
        read = read_annotation(Path(f"out/song.fit{suffix}"))
        assert read.duration == pytest.approx(50) and 13.37 in [round(s.start, 3) for s in read.sections]
    muxing = ["-i", "out/song.fit.wav", "-i", "out/song.fit.ffmetadata", "-map_chapters", "1", "-c", "copy", "a.mka"]
    subprocess.run(["ffmpeg", "-v", "error", *muxing], check=True)
    probed = subprocess.run(["ffprobe", "-v", "error", "-show_chapters", "a.mka"], check=True, capture_output=True)
    assert b"start_time=13.370000" in probed.stdout


def test_markers_never_point_to_the_source_for_the_edit(command):
    assert "points to the edit's audio" in command("fit --length 50 -o song.cue", status=2).err
    command("fit --length 50 -o short.flac")
    command("fit --length 50 -o short.cue")
    assert 'FILE "short.flac"' in Path("short.cue").read_text()


@pytest.mark.parametrize("fps", FPS)
def test_sections_read_back_as_markers(command, fps):
    result, rate = song([*HOSTILE, "A"], length=400.37), FPS[fps]
    result.save("long.json")
    command(f"convert long.json -o out -f edl -f premiere --fps {fps}")
    expected = [round(section.start * rate) for section in result.sections]
    markers = timeline("out/long.premiere.xml", rate).tracks.markers
    assert [marker.marked_range.start_time.value for marker in markers] == expected
    assert [markers[n].name for n in (0, 5)] == [HOSTILE[0], HOSTILE[5]]
    markers = [marker for clip in timeline("out/long.edl", rate).find_clips() for marker in clip.markers]
    assert [marker.marked_range.start_time.value - 3600 * round(rate) for marker in markers] == expected
    assert [markers[n].name for n in (0, 5)] == [HOSTILE[0], HOSTILE[5]]


def test_xml_stays_rekordbox_and_says_so(command):
    assert "premiere.xml: is rekordbox's XML" in command("convert song.json -o premiere.xml").err
    assert b"<DJ_PLAYLISTS" in Path("premiere.xml").read_bytes()
    assert not command("convert song.json -o song.premiere.xml").err


def test_python_takes_bytes_and_does_not_overwrite_its_source(command):
    made = msa_cli.excerpt(Path("song.wav").read_bytes(), 5, result="song.json")
    made.save("part.wav")
    assert TAGS.items() <= tags_of("part.wav").items()
    with pytest.raises(msa_cli.ConfigError, match="would be overwritten"):
        msa_cli.excerpt("song.wav", 5, result="song.json").save("song.wav")


@pytest.mark.parametrize("name", ["a.flac", "a.mp3"])
def test_a_file_is_decoded_once_and_analysed_as_segment_does(command, compose, monkeypatch, name):
    write_audio(Path(name), compose()[0][: 35 * RATE], RATE)
    options = {"bars": compose()[1].downbeats[:17], "cache": False}
    expected, decoded, blocks = msa_cli.analyze(name, **options), [], decode.blocks
    monkeypatch.setattr(decode, "blocks", lambda *given, **named: decoded.append(given) or blocks(*given, **named))
    found = msa_cli.loop(name, **options).result
    assert len(decoded) == 1
    assert (found.audio, found.sections, found.vocals) == (expected.audio, expected.sections, expected.vocals)
