"""The one rule for writing, in every command."""

import errno
import os
import pickle
import shutil
from pathlib import Path

import pytest
from stand_in import make, results, tree

from msa_cli import ConfigError, OutputError
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.outputs import Outputs

_FOLDERS = {
    "bars lib/b.wav -f table -o out/": "b.beats",
    "convert ref.lab -f vtt -o out/": "ref.vtt",
    "score ref.lab ref.lab --quick -o out/": "scores.json",
    "evaluate --dataset folder --data-dir lib --estimates out": "b.json",
    "report lib/b.wav --no-patterns -o out/": "b.html",
    "excerpt lib/b.wav --length 8 -o out/cut.wav": "cut.wav",
    "split lib/b.wav --from ref.lab -o out": "01-A.wav",
    "patterns lib/b.wav --method soft-mask --set ntd.ranks=[4,4,2] -o out": "pattern-01-soft-mask.wav",
    "separate lib/b.wav -k 2 --method dct --iterations 1 -o out": "component-01.wav",
    "segment lib/b.wav --sonify out/clicks.wav": "clicks.wav",
    "demo -o out/demo.wav": "demo.wav",
}


@pytest.mark.parametrize("line", _FOLDERS, ids=lambda line: line.split()[0])
def test_every_command_backs_up_a_users_file_and_writes_its_own(here, tmp_path, line):
    name = _FOLDERS[line]
    make(tmp_path, dict.fromkeys(["ref.lab", "lib/b.lab"], "0 12 A\n12 24 B\n") | {f"out/{name}": "mine"})
    assert f"kept as out/{name}.bak" in here(line)
    written = tree(tmp_path / "out")
    assert written[f"{name}.bak"] == b"mine" and len(written[name]) > 20
    assert "--force" in here(f"{line.split()[0]} --help") + here.out


@pytest.mark.parametrize(
    "line",
    [
        "segment -f json -o lib/x/a.wav lib/b.wav",
        "segment lib/b.wav --save-arrays lib/x/a.wav",
        "metre -f lab -o lib/x/a.wav lib/b.wav",
        "bars -f json -o lib/x/a.wav lib/b.wav",
        "convert ref.lab -f csv -o lib/x/a.wav",
        "score ref.lab ref.lab -f json -o lib/x/a.wav",
        "segment lib/b.wav -c my.yaml -f json -o my.yaml --force",
        "segment lib/b.wav -c my.yaml -f json -o base.yaml",
        "segment lib/b.wav -f json -o link.json --force",
        "bars lib/b.wav --bars ref.lab -f table -o ref.lab",
        "evaluate --dataset folder --data-dir lib -c my.yaml -f json -o base.yaml",
    ],
)
def test_inputs_and_audio_are_refused(here, tmp_path, line):
    make(tmp_path, dict.fromkeys(["ref.lab", "lib/b.lab"], "0 24 A\n") | {"my.yaml": "extend: base.yaml"})
    make(tmp_path, {"base.yaml": "extend: paper"})
    (tmp_path / "link.json").symlink_to("lib/b.wav")
    before = tree(tmp_path)
    assert "would be overwritten" in here(line, status=2).splitlines()[-1]
    assert tree(tmp_path) == before


def test_a_glob_after_sonify_loses_no_song_even_one_that_msa_made(here, tmp_path):
    here("demo -o first.wav")
    song = Path("first.wav").read_bytes()
    here("segment --sonify first.wav lib/b.wav")
    assert Path("first.wav.bak").read_bytes() == song
    assert not here("segment --sonify first.wav lib/b.wav --sonify-downbeats")  # its own by now
    assert "passed over 1: a backup" in here("bars . -f jsonl")


def test_convert_tells_edits_from_what_it_and_segment_wrote(here, tmp_path):
    here("segment lib -o forms -f json -f lab")
    make(tmp_path, {"forms/b.lab": "0 24 mine\n", "forms/b.cue": "my sheet"})
    said = here("convert forms -o forms -f lab -f cue --offset 1s")
    assert said.count("kept as") == 2 and Path("forms/b.lab.bak").read_text() == "0 24 mine\n"
    assert not here("convert forms -o forms -f lab -f cue --offset 2s")
    assert Path("forms/b.lab").read_text().startswith("2.0")
    make(tmp_path, {"forms/b.lab": "0 24 again\n"})
    assert not here("convert forms -o forms -f lab --force")
    assert [name for name in results(tmp_path / "forms") if name.endswith(".bak")] == ["b.cue.bak", "b.lab.bak"]


def test_bars_takes_folders_and_leaves_corrections_there(here, tmp_path):
    assert "2 done" in here("bars lib -o out -f table")
    assert results(tmp_path / "out") == ["b.beats", "x/a.beats"]
    make(tmp_path, {"out/b.beats": "0.5 1\n"})
    assert "skipped 1: edited" in here("bars lib -o out -f table") and Path("out/b.beats").read_text() == "0.5 1\n"
    assert "need a folder" in here("bars lib", status=2)


def test_a_new_folder_with_a_files_name_gets_a_warning(here, tmp_path):
    make(tmp_path, {"in/a.lab": "0 9 A\n"})
    assert "all.abc: will be a new folder" in here("convert in -o all.abc")
    assert not here("convert in -o all.abc") + here("convert in -o meant.abc/") + here("convert in -o forms.v2")


@pytest.fixture
def outputs(tmp_path):
    outputs = Outputs("try")
    outputs.folder(tmp_path)
    return outputs


@pytest.mark.parametrize("links", [True, False])
def test_backups_never_replace_each_other_and_are_made_only_for_a_change(outputs, tmp_path, monkeypatch, links):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "no links here")

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    for text in ("first", "second", "new"):
        make(tmp_path, {"a.lab": text})
        outputs.write(tmp_path / "a.lab", b"new")
    assert tree(tmp_path) == {"a.lab": b"new", "a.lab.bak": b"first", "a.lab.2.bak": b"second"}


def test_a_failed_write_leaves_the_users_file_theirs(outputs, tmp_path):
    make(tmp_path, {"a.lab": "mine"})
    with pytest.raises(OutputError), outputs.writing([tmp_path / "a.lab"]), atomic_file(tmp_path / "a.lab"):
        raise OSError(errno.ENOSPC, "full")
    assert tree(tmp_path) == {"a.lab": b"mine"}
    outputs.write(tmp_path / "a.lab", b"new")
    assert tree(tmp_path) == {"a.lab": b"new", "a.lab.bak": b"mine"}


def test_a_named_text_file_is_replaced_but_audio_under_any_name_is_kept(tmp_path, demo_wav):
    make(tmp_path, {"a.lab": "earlier"})
    Outputs("try").write(tmp_path / "a.lab", b"new")
    shutil.copy(demo_wav, tmp_path / "take 1")
    with pytest.raises(ConfigError, match="is audio"):
        Outputs("try").write(tmp_path / "take 1", b"new")
    Outputs("try", force=True).write(tmp_path / "take 1", b"new")
    assert tree(tmp_path) == {"a.lab": b"new", "take 1": b"new", "take 1.bak": demo_wav.read_bytes()}


def test_a_worker_is_sent_only_the_inputs_of_a_library_that_it_could_hit(tmp_path):
    make(tmp_path, {f"lib/{n}.wav": "song" for n in range(1100)} | {"out/a.wav": "song"})
    outputs = Outputs("try")
    outputs.folder(tmp_path / "out")
    outputs.reads(*tmp_path.glob("*/*.wav"))
    sent = pickle.dumps(outputs.for_workers(checked=False))
    assert len(sent) < 2000
    with pytest.raises(ConfigError, match="is an input"):
        pickle.loads(sent).check([tmp_path / "out/a.wav"], audio=True)
