"""Cues in MP3s of each kind of header, against a player that decodes every frame and drops nothing."""

import io
from xml.etree import ElementTree

import av
import numpy as np
import pytest
import soundfile
from export_readers import dj_song

from benchmarks.measuring import read_audio
from msa_cli.audio.encode import write_audio
from msa_cli.audio.joins import after_id3
from msa_cli.cli import run

FORM = [("intro", 8), ("drop", 8)]  # the first cue and the first downbeat are at 1 s
PICKUP = 0.5  # seconds: rekordbox's grid starts on the beat before
TAG = b"ID3\3\0\0\0\0\0\x20" + bytes(32)


def mp3_of(kind, path, rate, channels):
    """The content of an MP3 with a click. libsndfile leaves the header to LAME, and FFmpeg writes its own."""
    click = np.zeros((2 * rate, channels), np.float32)
    click[rate] = 0.9
    if kind == "Lavc":
        write_audio(path, click, rate)
        return path.read_bytes()[after_id3(io.BytesIO(path.read_bytes())) :]
    soundfile.write(path, click, rate)
    content = path.read_bytes()
    xing, lame = content.index(b"Xing"), content.index(b"LAME")
    second_frame = content.index(content[:2], lame + 36)
    vbri = content[:4] + bytes(32) + b"VBRI\0\1\0\0\0\0" + len(content).to_bytes(4) + content[xing + 8 : xing + 12]
    return {
        "LAME": content,
        "no checksum": content[: lame + 34] + bytes(2) + content[lame + 36 :],
        "Xing alone": content[:lame] + bytes(36) + content[lame + 36 :],
        "VBRI": vbri.ljust(second_frame, b"\0") + content[second_frame:],
        "no header": content[second_frame:],
    }[kind]


def click_when_played(content, *, skip_first_frame):
    decoder = av.CodecContext.create("mp3", "r")
    frames = [frame for packet in decoder.parse(content) for frame in decoder.decode(packet)][skip_first_frame:]
    return np.abs(np.concatenate([frame.to_ndarray()[0] for frame in frames])).argmax() / frames[0].sample_rate


def first_marks(folder):
    """The first cue and the grid's first downbeat of each track, in seconds: rekordbox's, and Traktor's."""
    rekordbox = [
        [float(track.find("POSITION_MARK").get("Start")), float(track.find("TEMPO").get("Inizio")) + PICKUP]
        for track in ElementTree.parse(folder / "rekordbox.xml").findall("COLLECTION/TRACK")
    ]
    traktor = [
        [float(entry.find(f"CUE_V2[@TYPE='{kind}']").get("START")) / 1000 for kind in (0, 4)]
        for entry in ElementTree.parse(folder / "traktor.nml").findall("COLLECTION/ENTRY")
    ]
    return np.array(rekordbox), np.array(traktor)


@pytest.mark.parametrize(("rate", "channels"), [(44100, 2), (48000, 1), (22050, 2)])
@pytest.mark.parametrize("kind", ["LAME", "Lavc", "no checksum", "Xing alone", "VBRI", "no header"])
def test_cues_and_grids_move_as_far_as_the_sound_does(tmp_path, kind, rate, channels):
    path = tmp_path / "a.mp3"
    content = mp3_of(kind, path, rate, channels)
    path.write_bytes(TAG + content)
    ours = np.abs(read_audio(path)[0][:, 0]).argmax() / rate
    for name in ("rekordbox.xml", "traktor.nml"):
        dj_song(FORM, path).save(tmp_path / name)
    rekordbox, traktor = first_marks(tmp_path)
    skipped = kind in ("Lavc", "no checksum", "Xing alone")
    assert rekordbox == pytest.approx(1 + click_when_played(content, skip_first_frame=skipped) - ours, abs=6e-4)
    assert traktor == pytest.approx(1 + click_when_played(content, skip_first_frame=False) - ours, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "rekordbox", "traktor"),
    [
        ([], [51, 25, 0, 0], [51, 51, 0, 0]),
        (["--offset", "0"], [0] * 4, [0] * 4),
        (["--offset", "10ms"], [10] * 4, [10] * 4),
    ],
)
def test_each_file_of_a_library_has_its_own_shift_unless_one_is_given(tmp_path, options, rekordbox, traktor):
    for name, kind in (("a.mp3", "LAME"), ("b.mp3", "Lavc"), ("c.mp3", "no header")):
        (tmp_path / name).write_bytes(mp3_of(kind, tmp_path / name, 44100, 2))
    write_audio(tmp_path / "d.flac", np.zeros(8000), 44100)
    for path in list(tmp_path.iterdir()):
        dj_song(FORM, path).save(tmp_path / "forms" / f"{path.stem}.json")
    formats = ["-f", "rekordbox", "-f", "traktor"]
    assert run(["convert", str(tmp_path / "forms"), "-o", str(tmp_path / "out"), *formats, *options]) == 0
    for marks, shifts in zip(first_marks(tmp_path / "out"), (rekordbox, traktor), strict=True):
        assert np.round(1000 * marks - 1000).tolist() == [[shift, shift] for shift in shifts]
