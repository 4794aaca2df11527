"""Timelines of files that have a timecode, read back by OpenTimelineIO."""

import re
import shutil
import subprocess
from fractions import Fraction

import opentimelineio as otio
import pytest
from support import require

import msa_cli
from msa_cli.formats.video.timecode import Timebase
from msa_cli.results import AudioInfo, Result, Section

NTSC = Fraction(30000, 1001)


@pytest.mark.parametrize("rate", [NTSC, 2 * NTSC])
@pytest.mark.parametrize("drops_frames", [False, True])
def test_frames_are_numbered_as_opentimelineio_does(rate, drops_frames):
    timebase = Timebase(rate, drops_frames)
    for frame in (timebase.frame_at(60 * minute) + step for minute in (*range(1, 23), 1399) for step in range(-6, 7)):
        expected = otio.opentime.to_timecode(otio.opentime.RationalTime(frame, float(rate)), float(rate), drops_frames)
        hours, minutes, seconds, frames = map(int, re.split("[:;]", expected))
        assert timebase.timecode(frame) == expected
        assert timebase.frame_at(3600 * hours + 60 * minutes + seconds, frames) == frame


def stamped(path, options, picture_rate=None):
    """An excerpt of 12 s of noise that FFmpeg wrote with these options."""
    require(shutil.which("ffmpeg"), "ffmpeg")
    picture = f"-f lavfi -i color=s=16x16:r={picture_rate} -c:v mpeg4" if picture_rate else ""
    line = f"ffmpeg -v error -f lavfi -i anoisesrc=seed=1 {picture} -t 12 -c:a pcm_s16le {options}"
    subprocess.run([*line.split(), path], check=True)
    beats = [n / 2 for n in range(24)]
    sections = [Section(0, 4, label="A", function="verse"), Section(4, 12, label="B", function="chorus")]
    known = {"beats": beats, "downbeats": beats[::4], "beats_per_bar": 4, "tempo": 120.0, "sections": sections}
    return msa_cli.excerpt(path, 4, result=Result(audio=AudioInfo(str(path), 12), **known))


BEXT = "-write_bext 1 -metadata time_reference=172800000"  # an hour at 48 kHz


@pytest.mark.parametrize(
    ("name", "options", "picture_rate", "fps", "start", "channels"),
    [
        ("a.wav", "-ac 2", None, None, "00:00:00:00", "AA"),
        ("a.wav", BEXT, None, None, "01:00:00:00", "A"),
        ("a.wav", f"-ac 2 {BEXT}", None, 25, "01:00:00:00", "AA"),
        ("a.mov", "-ac 2 -timecode 14:23:11:05", 25, None, "14:23:11:05", "AA/V"),
        ("a.mov", "-timecode 14:23:11:05", 25, 50, "14:23:11:10", "B"),
        ("a.mov", "-ac 2 -timecode 10:00:58:12", NTSC, None, "10:00:58:12", "AA/V"),
        ("a.mov", "-ac 2 -timecode 10:00:58;12", NTSC, None, "10:00:58;12", "AA/V"),
        ("a.mkv", "-ac 2 -timecode 10:00:58;12", NTSC, None, "10:00:58;12", "AA/V"),
    ],
)
def test_cuts_count_from_the_timecode_of_their_source(tmp_path, name, options, picture_rate, fps, start, channels):
    edit = stamped(tmp_path / name, options, picture_rate)
    edit.save(tmp_path / "a.edl", fps=fps)
    edit.save(tmp_path / "a.xml", fps=fps)
    rate = float(fps or picture_rate or 24)
    expected = otio.opentime.from_timecode(start, rate).value + round(edit.pieces[0][0] * rate)
    assert edit.pieces[0][0] > 1
    timelines = (
        otio.adapters.read_from_file(str(tmp_path / "a.edl"), rate=rate),
        otio.adapters.read_from_file(str(tmp_path / "a.xml"), "fcp_xml"),
    )
    for timeline in timelines:
        played = timeline.audio_tracks()[0][0].source_range
        assert played.start_time.value == pytest.approx(expected)
        assert played.duration.value == pytest.approx(round(edit.duration * rate))
    _, mode, _, event, *_ = (tmp_path / "a.edl").read_text().splitlines()
    assert mode == ("FCM: DROP FRAME" if ";" in start else "FCM: NON-DROP FRAME")
    assert (event.split()[2], event.split()[6]) == (channels, "01:00:00;00" if ";" in start else "01:00:00:00")


def test_markers_have_the_rate_of_the_picture_and_the_time_of_a_new_timeline(tmp_path):
    stamped(tmp_path / "a.mov", "-timecode 14:23:11:05", 25).result.save(tmp_path / "a.edl")
    assert "* LOC: 01:00:04:00 YELLOW  B chorus" in (content := (tmp_path / "a.edl").read_text())
    assert "|D:200" in content
