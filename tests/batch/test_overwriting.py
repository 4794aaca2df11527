"""The one rule for writing, in every command."""

import errno
import os
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from export_readers import song
from stand_in import make, results, tree

import msa_cli
from msa_cli import ConfigError, OutputError
from msa_cli.audio.encode import write_audio
from msa_cli.formats import FORMATS, render
from msa_cli.results import AudioInfo
from msa_cli.storage.atomic import atomic_file
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.stamps import file_digest

pytestmark = pytest.mark.slow

# Each command: its line; one file that it writes in the folder {out}; and other settings.
IN_A_FOLDER = {
    "segment": ("segment {song} -f lab -o {out}/", "01.lab", "--offset 1s"),
    "metre": ("metre {song} -f lab -o {out}/", "01.lab", "--offset 1s"),
    "bars": ("bars {song} -f table -o {out}/", "01.beats", "--bpm 60"),
    "chart": ("chart {song} --from {form} -f chordpro -o {out}/", "01.cho", "--capo 2"),
    "excerpt": ("excerpt {song} --from {form} --length 8 -o {out}/", "01.excerpt.wav", "--length 6"),
    "fit": ("fit {song} --from {form} --length 20 -o {out}/", "01.fit.wav", "--length 18"),
    "loop": ("loop {song} --from {form} -o {out}/", "01.loop.wav", "--repeat 2"),
    "split": ("split {song} --from {form} -o {out}", "01-A.wav", "--only A"),
    "report": ("report {song} --from {form} --no-patterns -o {out}/", "01.html", "--chords"),
    "convert": ("convert {form} -f vtt -o {out}/", "01.vtt", "--offset 1s"),
    "serato": ("convert {form} -f serato -o {out}/", "01.flac", "--offset 1s"),
}
RESUMING = ["segment", "metre", "bars", "chart", "excerpt", "fit", "loop", "split"]
# The same, where the user names the file {out}, or a folder for one song alone.
NAMED = {
    "segment": ("segment {song} -f json -o {out}", "", "--sections 2"),
    "plot": ("segment {song} --plot {out}.svg", ".svg", "--sections 2"),
    "arrays": ("segment {song} --save-arrays {out}", "", "--bpm 60"),
    "sonify": ("segment {song} --sonify {out}.flac", ".flac", "--sonify-downbeats"),
    "bars": ("bars {song} -f table -o {out}", "", "--bpm 60"),
    "chart": ("chart {song} --from {form} -f chordpro -o {out}", "", "--capo 2"),
    "excerpt": ("excerpt {song} --from {form} --length 8 -o {out}.flac", ".flac", "--length 6"),
    "plan": ("loop {song} --from {form} --plan {out}", "", "--repeat 2"),
    "rekordbox": ("convert A -f rekordbox -o {out}.xml", ".xml", "--offset 1s"),
    "serato": ("convert {form} -f serato -o {out}.flac", ".flac", "--offset 1s"),
    "score": ("score {form} {form} --quick -f json -o {out}", "", "--trim"),
    "evaluate": ("evaluate --dataset folder --data-dir A --estimates {out}", "/01.json", "--set ntd.max_iter=3"),
    "patterns": ("patterns {song} --method soft-mask --set ntd.ranks=[4,4,2] -o {out}", "/factors.npz", "--beta 2"),
    "separate": ("separate {song} -k 2 --method dct --iterations 1 -o {out}", "/component-01.wav", "-k 3"),
    "demo": ("demo -o {out}.flac", ".flac", ""),
}
EVERY = {f"{name}-folder": (line, f"/{file}", other) for name, (line, file, other) in IN_A_FOLDER.items()} | NAMED


@pytest.fixture
def command(here, tmp_path):
    """Run a line of the tables above on ``A/01.flac``, or on ``B/01.flac``, which is another song."""
    beats = np.arange(0, 24, 0.5).tolist()
    for album, source in (("A", "lib/b.wav"), ("B", "lib/x/a.wav")):
        write_audio(audio := Path(album, "01.flac"), *soundfile.read(source))
        form = song("ABA", length=8.0, beats=beats, downbeats=beats[::4], beats_per_bar=4, tempo=120.0)
        form = replace(form, audio=AudioInfo(str(audio), 24.0, file_digest(audio)))
        Path(album, "01.json").write_bytes(render(form, FORMATS["json"]))
    make(tmp_path, {"A/01.lab": "0 12 A\n12 24 B\n"})

    def call(line, *, out="out", album="A", status=0):
        return here(line.format(song=f"{album}/01.flac", form=f"{album}/01.json", out=out), status)

    return call


def backups(folder):
    return {name: content for name, content in tree(folder).items() if name.endswith(".bak")}


@pytest.mark.parametrize("name", EVERY)
def test_a_users_file_is_never_lost_and_our_own_needs_no_backup(command, tmp_path, name):
    line, end, other = EVERY[name]
    path = Path(f"out{end}")
    make(tmp_path, {path: "mine"})
    said = command(line, out="nosuch/../out")
    if name in ("segment-folder", "metre-folder"):
        assert "left as it is" in said and path.read_text() == "mine"
        return
    assert "kept as" in said and path.stat().st_size > 20 and not Path("nosuch").exists()
    assert "kept as" not in command(f"{line} {other}")
    assert backups(tmp_path) == {f"{path}.bak": b"mine"}
    path.write_bytes(edited := path.read_bytes() + b" ")
    assert f"kept as {path}.2.bak" in command(line)
    assert Path(f"{path}.2.bak").read_bytes() == edited


@pytest.mark.parametrize("name", [name for name in EVERY if name != "demo"])
def test_an_input_is_refused_by_any_name(command, tmp_path, name):
    line, end, _ = EVERY[name]
    read = Path("A/01.json" if name in ("score", "convert-folder") else "A/01.flac")
    Path(f"out{end}").parent.mkdir(exist_ok=True)
    for link, out in ((os.symlink, "out"), (os.link, "out"), (os.link, "nosuch/../out")):
        link(read.absolute(), f"out{end}")
        before = tree(tmp_path)
        assert "is an input" in command(f"{line} --force", out=out, status=2)
        assert tree(tmp_path) == before
        Path(f"out{end}").unlink()


@pytest.mark.parametrize("name", IN_A_FOLDER)
def test_a_song_of_the_same_name_costs_the_first_nothing(command, tmp_path, name):
    line, file, _ = IN_A_FOLDER[name]
    command(line)
    first = Path("out", file).read_bytes()
    said = command(line, album="B")
    if name == "split":  # whose files are named after the sections
        assert "was made from other audio" in said and Path(f"out/{file}.bak").read_bytes() == first
        return
    assert results(tmp_path / "out") == sorted([file, f"01.flac{file[2:]}"])
    before = tree(tmp_path / "out")
    command(line, album="B")
    command(line)
    assert tree(tmp_path / "out") == before and before[file] == first
    assert not any(os.fsencode(tmp_path) in content for name, content in before.items() if name.startswith(".msa"))


@pytest.mark.parametrize("name", RESUMING)
def test_a_library_is_resumed_and_its_outputs_are_no_inputs(command, tmp_path, name):
    line, file, other = IN_A_FOLDER[name]
    line = line.replace("{song}", "A").replace("{form}", "A/{{name}}.json")
    path = Path("A", "01" if name == "split" else "", file)
    Path("A/01.lab").unlink()
    assert "1 done, 0 skipped" in command(line, out="A")
    assert "0 done, 1 skipped" in command(line, out="A")
    path.unlink()
    assert "1 done, 0 skipped" in command(line, out="A")
    assert "1 done, 0 skipped" in command(f"{line} {other}", out="A")
    Path("A").rename("moved")
    line = line.replace(" A/", " moved/").replace(" A ", " moved ")
    assert "0 done, 1 skipped" in command(f"{line} {other}", out="moved")
    Path("moved", *path.parts[1:]).write_text("mine")
    assert "left as it is" in command(line, out="moved")
    assert Path("moved", *path.parts[1:]).read_text() == "mine" and not backups(tmp_path)


@pytest.mark.parametrize(
    "line",
    [
        "segment {song} -f json -o q.png --plot q.png",
        "segment {song} -o out/ --save-arrays nosuch/../out/01.json",
        "segment A B -o out --plot {{name}}.png --save-arrays {{name}}.png",
        "loop {song} -o q.json --alternatives 1 --plan q.json",
        "loop {song} -o q.edl --alternatives 1 --plan q-alt1.edl",
        "evaluate --dataset folder --data-dir A --estimates out -o out/01.json",
    ],
)
def test_two_outputs_with_one_name_are_refused(command, tmp_path, line):
    before = tree(tmp_path)
    assert "two outputs" in command(line, status=2) and tree(tmp_path) == before


def test_clicks_and_conversions_are_not_taken_for_inputs(here, tmp_path):
    for done in (2, 0):
        assert f"{done} done, {2 - done} skipped" in here("segment lib -o forms --sonify lib/{name}.flac")
        here("convert forms -o forms/again")
    assert results(tmp_path / "forms/again") == ["b.json", "x/a.json"]
    for _ in range(2):
        here("convert forms/x -o forms/x/all.jsonl")
    assert Path("forms/x/all.jsonl").read_text().count("\n") == 1


@pytest.mark.parametrize("name", ["a.lab", "a.svg", "a.npz", "edit.wav", "edit.json", "parts/separation.json"])
def test_python_saves_by_the_same_rule(here, tmp_path, name):
    if name.startswith("a."):
        made = msa_cli.analyze("lib/b.wav")
    elif name.startswith("edit"):
        made = msa_cli.excerpt("lib/b.wav", 5)
    else:
        made = msa_cli.separate("lib/b.wav", overrides={"separation.max_iter": 1, "separation.method": "dct"})
    target = Path(name).parts[0]
    make(tmp_path, {name: "mine"})
    made.save(target)
    made.save(target)
    assert backups(tmp_path) == {f"{name}.bak": b"mine"}
    Path(name).unlink()
    Path(name).symlink_to(tmp_path / "lib/b.wav")
    with pytest.raises(ConfigError, match="is an input"):
        made.save(f"nosuch/../{target}")


@pytest.mark.parametrize(
    "line",
    [
        "segment -f json -o lib/x/a.wav lib/b.wav",
        "segment lib/b.wav --save-arrays lib/x/a.wav",
        "segment lib/b.wav -f json -o nosuch/../lib/b.wav",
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
def outputs():
    return Outputs("try")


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


def test_audio_under_any_name_is_kept(tmp_path, demo_wav):
    shutil.copy(demo_wav, tmp_path / "take 1")
    with pytest.raises(ConfigError, match="is audio"):
        Outputs("try").write(tmp_path / "take 1", b"new")
    Outputs("try", force=True).write(tmp_path / "take 1", b"new")
    assert tree(tmp_path) == {"take 1": b"new", "take 1.bak": demo_wav.read_bytes()}


def test_a_worker_is_sent_only_the_inputs_of_a_library_that_it_could_hit(tmp_path):
    make(tmp_path, {f"lib/{n}.wav": "song" for n in range(1100)} | {"out/a.wav": "song"})
    outputs = Outputs("try")
    outputs.reads(*tmp_path.glob("*/*.wav"))
    sent = pickle.dumps(outputs.for_workers(tmp_path / "out"))
    assert len(sent) < 2000
    with pytest.raises(ConfigError, match="is an input"):
        pickle.loads(sent).check([tmp_path / "out/a.wav"], audio=True)


@pytest.mark.parametrize("name", ["serato", "rekordbox", "cue"])
def test_convert_takes_retagged_audio_and_refuses_replaced_audio(here, tmp_path, name):
    write_audio(Path("song.flac"), *soundfile.read("lib/b.wav"))
    here("segment song.flac -o song.json")
    here("convert song.json -f serato -o tagged/")
    Path("tagged/song.flac").replace("song.flac")
    assert file_digest(Path("song.flac")) != msa_cli.load("song.json").audio.sha256
    here(line := f"convert song.json -f {name} -o out/")
    before = tree(tmp_path / "out")
    same, rate = soundfile.read("lib/b.wav")
    for samples, cause in ((same[::-1], "it sounds different"), (same[:-rate], "it lasts 0:23.00, not 0:24.00")):
        write_audio(Path("song.flac"), samples, rate)
        assert f"song.flac: is not the audio that was analysed: {cause}" in here(line, status=1)
        with pytest.raises(msa_cli.InputError, match=cause):
            msa_cli.load("song.json").save("saved.flac" if name == "serato" else "saved", name)
    assert tree(tmp_path / "out") == before
    here(f"{line} --force")
