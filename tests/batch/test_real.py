"""The real analysis in a batch."""

import io
import json
import os
import shutil
import struct

import numpy as np
import pytest
import soundfile
import soxr
from stand_in import make, results, tree
from support import agreement

import msa_cli
from msa_cli.audio.encode import encoded, write_audio
from msa_cli.runtime import threads
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def short(tmp_path_factory, networks):
    path = tmp_path_factory.mktemp("short") / "short.wav"
    write_audio(path, demo.song(demo.FORM[:3]), demo.RATE)
    return path


def at(rate):
    return lambda x: (soxr.resample(x, demo.RATE, rate), rate, "PCM_16")


def stored(subtype):
    return lambda x: (x, demo.RATE, subtype)


def channels(*gains, offset=0.0):
    return lambda x: (np.outer(x, np.float32(gains)) + offset, demo.RATE, "PCM_16")


ENCODINGS = {
    "8 bit": stored("PCM_U8"),
    "24 bit": stored("PCM_24"),
    "float": stored("FLOAT"),
    "22 kHz": at(22050),
    "192 kHz": at(192000),
    "5.1": channels(0.7, 0.7, 1, 0, 0.3, 0.3),
    "one silent channel": channels(0, 1),
    "opposite phase": channels(1, -1),
    "DC offset": channels(0.6, offset=0.3),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_the_form_does_not_depend_on_the_encoding(name, demo_wav, demo_analysis, tmp_path):
    samples, rate, subtype = ENCODINGS[name](soundfile.read(demo_wav, dtype="float32")[0])
    soundfile.write(tmp_path / "song.wav", samples, rate, subtype)
    analysis = msa_cli.analyze(tmp_path / "song.wav", cache=False)
    assert agreement(demo_analysis, analysis) >= 0.9 and not analysis.warnings


def test_a_library_gives_what_single_runs_give_on_any_number_of_threads(msa, short, tmp_path, monkeypatch):
    names = ["-v 🎷.WAV", "wrong.mp3"]
    make(tmp_path, {"lib/cover.jpg": "picture", "lib/._wrong.mp3": "resource fork", "lib/empty.flac": ""})
    (tmp_path / "lib/gone.mp3").symlink_to("nowhere")
    os.mkfifo(tmp_path / "lib/pipe.wav")
    for name in names:
        shutil.copy(short, tmp_path / "lib" / name)
    arguments = "segment", "lib", "-o", "out", "-j", "2", "--no-cache", "--save-arrays", "arrays/{name}.npz"
    said = msa(*arguments, status=1).stderr
    assert "2 done, 0 skipped, 3 failed" in said
    assert all(cause in said for cause in ("is empty", "gone.mp3: No such file", "not a regular file"))
    assert results(tmp_path / "out") == ["-v 🎷.json", "wrong.json"]
    monkeypatch.chdir(tmp_path)
    for name, count in zip(names, (2, 5), strict=True):
        monkeypatch.setattr(threads, "_limit", count)
        alone = msa_cli.analyze(f"lib/{name}", cache=False)
        assert msa_cli.load(f"out/{name[:-4]}.json").to_dict() == alone.to_dict()
        assert (np.load(f"arrays/{name[:-4]}.npz")["similarity"] == alone.similarity).all()

    before = tree(tmp_path / "out")
    (tmp_path / "arrays/wrong.npz").unlink()
    assert "1 done, 1 skipped, 3 failed" in msa(*arguments, status=1).stderr
    assert (tmp_path / "arrays/wrong.npz").exists() and tree(tmp_path / "out") == before


def test_other_settings_or_bars_make_a_result_due(msa, short, tmp_path):
    shutil.copy(short, tmp_path)
    make(tmp_path, {"beats/short.txt": "\n".join(map(str, range(0, 40, 2)))})

    def redone(*arguments):
        return "skipped" not in msa("segment", "short.wav", "-o", "o/", "--bars", "beats/{name}.txt", *arguments).stderr

    assert [redone(), redone(), redone("-c", "cbm")] == [True, False, True]
    make(tmp_path, {"beats/short.txt": "\n".join(map(str, range(1, 40, 2)))})
    assert redone("-c", "cbm") and msa_cli.load(tmp_path / "o/short.json").downbeats[0] == 1
    assert "put {name} in it" in msa("segment", ".", "-o", "o", "--plot", "form.png", status=2).stderr


def test_audio_on_stdin_under_a_home_that_cannot_be_written(msa, short, tmp_path):
    samples, rate = soundfile.read(short)
    stream = io.BytesIO(encoded(samples, rate, ".wav"))
    for place in (4, 40):  # the lengths of a program that writes to a pipe
        stream.seek(place)
        stream.write(struct.pack("<I", 2**32 - 1))
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "MSA_CACHE_DIR"), str(tmp_path / "file/home"))
    options = {"input": stream.getvalue(), "text": False, "env": nowhere | {"TMPDIR": str(tmp_path)}}
    done = msa("segment", "-", "-f", "json", **options)
    result, expected = json.loads(done.stdout), msa_cli.analyze(short).to_dict()
    assert (result["sections"], result["audio"]["path"], done.stderr) == (expected["sections"], None, b"")
    assert not list(tmp_path.rglob("stdin"))
