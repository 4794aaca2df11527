"""A song's hints outlive the next run over the library."""

import json
import shutil
from pathlib import Path

import pytest


def saved(name="x/a"):
    return json.loads(Path(f"out/{name}.json").read_text())


def edit(path, **fields):
    document = json.loads(Path(path).read_text()) | fields
    Path(path).write_text(json.dumps({name: value for name, value in document.items() if value != "absent"}))


@pytest.mark.parametrize("place", ["--root lib -o out/", "-o out/", "-o out/x/"])
@pytest.mark.parametrize("written", ["json", "table"])
def test_a_hint_is_kept_wherever_and_however_its_result_was_written(here, place, written):
    here(f"bars lib/x/a.wav --bpm 60 -f {written} {place}")
    assert "kept the hints of 1" in here("bars lib -o out -f jsonl")
    hinted, plain = (json.loads(Path(f"out/{name}.jsonl").read_text()) for name in ("x/a", "b"))
    assert (hinted["hints"], round(hinted["tempo"])) == ({"bpm": 60}, 60)
    assert "hints" not in plain and round(plain["tempo"]) == 120
    assert "2 skipped" in here("bars lib -o out -f jsonl")


@pytest.mark.parametrize(("name", "file"), [("x/a", "out/x/a.beats"), ("b", "out/b.beats"), ("x/a", "out/x/a.json")])
def test_a_hint_is_kept_for_a_file_named_in_the_librarys_folder(here, name, file):
    here("bars lib -o out -f jsonl")
    here(f"bars lib/{name}.wav --bpm 60 -o {file}")
    here("bars lib -o out -f jsonl")
    assert json.loads(Path(f"out/{name}.jsonl").read_text())["hints"] == {"bpm": 60}
    here(f"bars lib/{name}.wav --bpm 60 -o elsewhere.beats")
    assert not Path(".msa").exists()


def test_hints_add_up_outlive_other_settings_and_go_with_force(here):
    here("segment lib -o out")
    here("segment lib/x/a.wav --root lib -o out --bpm 60 -f lab")
    assert "keeps its hints: --bpm 60;" in here("segment lib/x/a.wav --root lib -o out --downbeat 2 -f lab")
    here("metre lib -o out -f csv")
    here("segment lib -o out --detail fine --bpm 118")
    assert saved()["hints"] == {"bpm": 60, "downbeats": [2]} and saved("b")["hints"] == {"bpm": 118}
    here("segment lib -o out")
    assert round(saved()["tempo"]) == 60 and "hints" not in saved("b")  # what was given for all was a setting
    assert "a.wav: --force drops its hints: --bpm 60 --downbeat 2" in here("segment lib -o out --force -f lab")
    assert "hints" not in here("segment lib -o out") and "hints" not in saved()


def test_hints_that_the_page_saved_shape_other_formats(here):
    here("bars lib -o out")
    edit("out/b.json", hints={"bpm": 60})
    here("bars lib -o out -f jsonl")
    assert round(json.loads(Path("out/b.jsonl").read_text())["tempo"]) == 60
    edit("out/b.json", hints={"bpm": "slow"})
    assert "b.wav: the hints of its result cannot be used: bars.bpm" in here("bars lib -o out -f jsonl", status=1)


def test_a_result_from_before_hints_were_stored_keeps_its_own(here):
    here("bars lib/b.wav -o out/ --bpm 60")
    edit("out/b.json", hints="absent")
    edit("out/.msa/b.rec", hints="absent", hints_seen="absent")
    for _ in range(2):
        here("bars lib -o out -f jsonl")
        assert json.loads(Path("out/b.jsonl").read_text())["hints"] == {"bpm": 60}


def test_hints_follow_a_moved_song_and_no_other(here):
    here("bars lib/b.wav -o out/ --bpm 60")
    Path("lib").rename("music")
    here("bars music -o out --beats-per-bar 3")
    assert saved("b")["hints"] == {"bpm": 60, "beats_per_bar": 3}
    shutil.copy("music/x/a.wav", "b.wav")
    here("bars b.wav -o out/")
    assert "hints" not in saved("b.wav") and saved("b")["audio"]["path"] == "music/b.wav"


def test_key_and_energy_are_kept_until_force(here):
    def has_both():
        return "key" in saved("b") and "energy" in saved("b")["sections"][0]

    here("segment lib/b.wav -o out/ --key -f csv")
    here("segment lib/b.wav -o out/ --energy")
    assert has_both() and "up to date" in here("segment lib/b.wav -o out/")
    edit("out/.msa/b.rec", additions="absent", place="absent", source=str(Path("lib/b.wav").absolute()))  # of dbccf10
    assert "up to date" in here("segment lib/b.wav -o out/")
    assert "lib" not in Path("out/.msa/b.rec").read_text()
    here("segment lib -o out --detail fine")
    assert has_both() and "key" not in saved("x/a")
    assert "--force drops its key and energy" in here("segment lib/b.wav -o out/ --force")
    assert "key" not in saved("b")
