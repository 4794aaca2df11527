import json
import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_in import make, results, run

from msa_cli import InputError
from msa_cli.batch import finding, naming


def test_a_folder_is_mirrored_and_its_clutter_passed_over(tmp_path):
    audio = ["a.mp3", "a.flac", "b.WAV", "x/b.wav", "x/y/-v 🎷 é.m4a", "x/1.5 two.ogg"]
    clutter = ["cover.jpg", "x/list.m3u", "._b.WAV", ".DS_Store", "__MACOSX/c.mp3", ".trash/d.mp3"]
    make(tmp_path / "lib", dict.fromkeys(audio + clutter, "fine") | {"bare": "fLaC", "c.flac.part": "fLaC"})
    (tmp_path / "lib/x/loop").symlink_to("..")
    assert "7 done, 0 skipped, 0 failed" in run(tmp_path, "lib", "-o", "lib/out").stderr
    names = ["a.flac", "a.mp3", "b", "bare", "x/1.5 two", "x/b", "x/y/-v 🎷 é"]
    assert results(tmp_path / "lib/out") == [f"{name}.json" for name in names]


def test_only_what_is_hidden_or_no_media_is_passed_over_and_all_is_counted(here, tmp_path):
    names = ["...And Justice for All/01", ".38 Special/.5 a", "x/...Baby"]
    for name in [*names, ".Trash-1000/old", "x/._a"]:
        (tmp_path / "lib" / name).parent.mkdir(exist_ok=True)
        os.link("lib/b.wav", f"lib/{name}.wav")
    subprocess.run(["ffmpeg", "-v", "error", "-i", "lib/b.wav", "-t", "6", "lib/show.ts"], check=True)
    make(tmp_path, {"lib/code.ts": "G" * 999})
    said = here("bars lib -o lib/out")
    assert "6 done" in said and "passed over 2: hidden, such as lib/.Trash-1000" in said
    assert "passed over 1: not audio" in said
    here("convert lib/out -o again")
    assert results(tmp_path / "again") == sorted(f"{name}.json" for name in [*names, "b", "show", "x/a"])


def test_bad_files_are_named_with_their_causes(tmp_path):
    make(tmp_path, {"lib/1.wav": "bad", "lib/2.wav": "crash", "lib/3.wav": "fine"})
    summary = run(tmp_path, "lib", "-o", "out", "-j", "1", status=1).stderr.partition("1 done, 0 skipped, 2 failed")[2]
    assert "lib/1.wav: is not audio" in summary and "lib/2.wav: its worker crashed" in summary
    assert results(tmp_path / "out") == ["3.json"]


def test_a_list_on_stdin_streams_in_its_own_order(tmp_path):
    names = [f"d{n % 2}/{n}.wav" for n in (3, 1, 2, 0)] + ["d0/two\nlines.wav"]
    make(tmp_path, dict.fromkeys(names, "fine"))
    lines = run(tmp_path, "--from-list", "-", "-f", "jsonl", "-j", "2", input="\0".join(names)).stdout
    assert [json.loads(line)["audio"]["path"] for line in lines.splitlines()] == names
    run(tmp_path, *names, "-o", "all.jsonl")
    assert (tmp_path / "all.jsonl").read_text() == lines


def test_shards_of_a_list_agree_on_names_below_a_root(tmp_path):
    make(tmp_path, {"lib/x/1.wav": "a", "lib/y/1.wav": "b"})
    for shard in "xy":
        run(tmp_path, "--from-list", "-", "--root", "lib", "-o", "out", input=f"lib/{shard}/1.wav\n")
    assert results(tmp_path / "out") == ["x/1.json", "y/1.json"]


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        ([], 2, "give an audio file"),
        (["covers"], 1, "covers: holds no audio"),
        (["--from-list", "none.txt"], 1, "none.txt: No such file"),
        (["-", "--from-list", "-"], 2, "only one input"),
        (["a.wav", "--root", "covers"], 2, "a.wav: is not below --root"),
        (["a.wav", "--timeout", "nan"], 2, "not a positive number"),
        (["a.wav", "covers", "-o", "a.wav/out"], 1, "cannot write"),
        (["a.wav", "a.json", "--root", ".", "-o", "a.json", "-f", "jsonl"], 2, "need a folder"),
    ],
)
def test_mistakes_get_one_line(tmp_path, arguments, status, message):
    make(tmp_path, {"covers/front.jpg": "picture", "a.wav": "fine", "a.json": "fine"})
    said = run(tmp_path, *arguments, status=status).stderr
    assert message in said and said.count("\n") == 1


@pytest.mark.parametrize(
    "content",
    [
        "a b.mp3\né.wav".encode(),
        "\ufeffa b.mp3\r\n\r\né.wav \r\n".encode(),
        '"a b.mp3"\r\n"é.wav"\r\n'.encode("utf-16"),
        "a b.mp3\né.wav\n".encode("utf-16-le"),
        "#EXTM3U\ra b.mp3\ré.wav\r".encode("cp1252"),
        "a b.mp3\0é.wav\0".encode(),
    ],
)
def test_lists_as_people_save_them(tmp_path, monkeypatch, content):
    make(tmp_path, {"a b.mp3": "", "é.wav": ""})
    monkeypatch.chdir(tmp_path)
    assert finding.listed_paths(content, "list") == [Path("a b.mp3"), Path("é.wav")]


@given(st.binary(max_size=40))
def test_any_bytes_are_a_list_or_our_error(content):
    try:
        paths = finding.listed_paths(content, "list")
    except InputError:
        return
    assert all(b"\0" not in os.fsencode(path) for path in paths)


_NAMES = st.lists(st.sampled_from(["a", "A", ".mp3", ".wav"]), min_size=1, max_size=3).map("".join)


@given(st.sets(st.builds(Path, st.sampled_from(["/m", "/m/x", "/n/x"]), _NAMES), min_size=1))
def test_different_files_never_share_a_name(paths):
    names = [source.name for source in naming.named([(path, path.parent) for path in sorted(paths) * 2])]
    assert len(set(names)) == len(names) == len(paths)
    assert not any(name.startswith("/") or ".." in Path(name).parts for name in names)
