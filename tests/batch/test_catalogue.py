"""A library as one table or one stream."""

import csv
import json
import subprocess
from pathlib import Path

import pytest
from export_readers import song
from stand_in import make

from msa_cli.formats import FORMATS, render


def test_one_table_with_artists_and_titles(here, tmp_path):
    tags = ["-metadata", "artist==Björk", "-metadata", "title=Jóga, live"]
    subprocess.run(["ffmpeg", "-v", "error", "-i", "lib/b.wav", *tags, "lib/tagged.wav"], check=True)
    here("segment lib -o forms")
    saved = {name: json.loads(Path(f"forms/{name}.json").read_text("utf-8")) for name in ("b", "tagged", "x/a")}
    assert saved["tagged"]["audio"]["title"] == "Jóga, live" and "title" not in saved["b"]["audio"]
    make(tmp_path, {"forms/z.lab": "0 5 mine\n"})
    here("convert forms -o all.csv")
    with Path("all.csv").open(encoding="utf-8", newline="") as file:
        rows = [(row["file"], row["artist"], row["title"], float(row["end"])) for row in csv.DictReader(file)]
    names = {"b": ("", ""), "tagged": ("'=Björk", "Jóga, live"), "x/a": ("", "")}
    expected = [(f"lib/{name}.wav", *names[name], part["end"]) for name in saved for part in saved[name]["sections"]]
    assert rows == [*expected, ("forms/z.lab", "", "", 5)]

    del saved["tagged"]["audio"]["artist"], saved["tagged"]["audio"]["title"]  # as older results are
    make(tmp_path, {"forms/tagged.json": json.dumps(saved["tagged"])})
    here("convert forms -f csv")
    assert here.out.encode() == Path("all.csv").read_bytes()
    assert "-f reaper" in here("convert forms -o all.reaper.csv", status=2)


def test_a_failed_file_has_a_line_when_asked_and_convert_passes_it_over(here, tmp_path):
    make(tmp_path, {"lib/c.mp3": "no music"})
    here("bars lib -o all.jsonl --list-failures", status=1)
    lines = list(map(json.loads, Path("all.jsonl").read_text().splitlines()))
    assert [(line["audio"]["path"], "error" in line) for line in lines] == [
        ("lib/b.wav", False),
        ("lib/c.mp3", True),
        ("lib/x/a.wav", False),
    ]
    assert lines[1]["error"] in here("convert all.jsonl -f jsonl") and here.out.count("\n") == 2
    assert "is for JSON Lines" in here("bars lib -o out --list-failures", status=2)


@pytest.mark.parametrize("name", ["json", "jsonl", "jams", "lab", "csv", "audacity"])
def test_convert_reads_stdin(here, monkeypatch, name):
    Path("piped").write_bytes(render(song(), FORMATS[name]))
    with Path("piped").open() as piped:
        monkeypatch.setattr("sys.stdin", piped)
        here("convert - -f lab")
    assert here.out.encode() == render(song(), FORMATS["lab"])


def test_a_pipe_of_several_results_and_of_nonsense(msa, tmp_path):
    lines = b"".join(render(song(path=path), FORMATS["jsonl"]) for path in ("m/a.wav", "b.mp3")).decode()
    msa("convert", "-", "-o", "out", "-f", "lab", input=lines)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.lab", "b.lab"]
    for content in ("", "{", lines + "{"):
        assert msa("convert", "-", input=content, status=1).stderr.startswith("error: stdin: ")
