import errno
import os
import shutil
import signal
import subprocess

import psutil
import pytest
import stand_in
from stand_in import held, is_running, make, results, run, tree, until

from msa_cli import OutputError
from msa_cli.batch import resuming
from msa_cli.batch.job import JobResult
from msa_cli.batch.naming import InputFile
from msa_cli.storage import record
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.stamps import file_digest, stamp_of

pytestmark = pytest.mark.slow


def redone(folder, *arguments, status=0):
    """The inputs that a run works on."""
    (folder / "calls").write_text("")
    run(folder, "lib", "-o", "out", "-j", "1", *arguments, status=status)
    return "".join(line[4] for line in (folder / "calls").read_text().splitlines())


def test_a_rerun_does_only_what_is_missing_failed_or_out_of_date(tmp_path):
    make(tmp_path, {"lib/a.wav": "one", "lib/b.wav": "two", "lib/c.wav": "bad", "lib/d.wav": "four", "offline": ""})
    assert redone(tmp_path, status=1) == "abd"
    (tmp_path / "offline").unlink()
    assert redone(tmp_path, status=1) == "abd"  # a fallback made them
    before = (tmp_path / "lib/b.wav").stat()
    make(tmp_path, {"lib/b.wav": "TWO", "lib/c.wav": "three", "lib/d.wav": "four"})
    os.utime(tmp_path / "lib/b.wav", ns=(before.st_atime_ns, before.st_mtime_ns))  # as a tag editor does
    (tmp_path / "out/a.json").unlink()
    assert redone(tmp_path) == "abc"
    assert redone(tmp_path, "--set", "ntd.beta=0") == ""  # not a setting of this task
    assert redone(tmp_path, "-f", "lab") == "abcd"
    assert redone(tmp_path, "-f", "lab", "-f", "json") == ""
    assert redone(tmp_path, "--force") == "abcd"


def test_edited_and_foreign_files_are_overwritten_only_by_force(tmp_path):
    make(tmp_path, {"lib/a.wav": "one", "lib/b.wav": "two", "out/b.lab": "my own labels"})
    redone(tmp_path, "-f", "lab")
    make(tmp_path, {"out/a.lab": "corrected", "lib/a.wav": "remastered"})
    assert "skipped 2: edited" in run(tmp_path, "lib", "-o", "out", "-f", "lab").stderr
    assert redone(tmp_path, "-f", "lab", "-f", "csv") == "ab"
    assert [tree(tmp_path / "out")[name] for name in ("a.lab", "b.lab")] == [b"corrected", b"my own labels"]
    redone(tmp_path, "-f", "lab", "--force")
    assert b"remastered" in tree(tmp_path / "out")["a.lab"] and b"two" in tree(tmp_path / "out")["b.lab"]


def test_a_moved_library_and_lost_records(tmp_path):
    make(tmp_path, {"old/a.wav": "one"})
    run(tmp_path, "old", "-o", "out", "-f", "lab")
    (tmp_path / "old").rename(tmp_path / "lib")
    assert redone(tmp_path, "-f", "lab") == ""
    (tmp_path / "out/.msa/a.rec").write_text("{")
    assert [redone(tmp_path, "-f", "lab") for _ in range(2)] == ["a", ""]


def test_separate_runs_do_not_take_each_others_names(tmp_path):
    make(tmp_path, {"x/a.mp3": "one", "x/a.flac": "two", "y/a.mp3": "three", "y/a.flac": "four"})
    command = [*stand_in.COMMAND, "-o", "out/"]
    runs = [
        subprocess.Popen([*command, f"x/a.{end}"], cwd=tmp_path, env=stand_in.environment()) for end in ("mp3", "flac")
    ]
    assert [process.wait() for process in runs] == [0, 0]
    before = tree(tmp_path / "out")
    assert results(tmp_path / "out") in (["a.flac.json", "a.json"], ["a.json", "a.mp3.json"])
    assert "2 skipped" in run(tmp_path, "x", "-o", "out").stderr
    said = run(tmp_path, "y/a.mp3" if "a.mp3.json" in before else "y/a.flac", "-o", "out", status=1).stderr
    assert "would replace that of" in said and tree(tmp_path / "out") == before


@pytest.mark.parametrize("writes", range(4))
def test_a_disk_that_fills_at_any_write_is_not_taken_for_an_edit(tmp_path, monkeypatch, writes):
    make(tmp_path, {"a.wav": "audio"})
    source = InputFile(tmp_path / "a.wav", "a", "a.wav")
    folder = resuming.ResultFolder(tmp_path / "out", Outputs("try"), keep_edits=True)

    def store(recipe):
        made = JobResult(stamp_of(source.path), file_digest(source.path))
        assert folder.store(source, recipe, made, dict.fromkeys((".x", ".y"), recipe.encode())) == []

    def is_current(recipe):
        targets = [tmp_path / "out/a.x", tmp_path / "out/a.y"]
        current, edited = folder.check(folder.recalled(source), recipe, targets, open_ended=False)
        assert not edited
        return current is not None

    def filling(path, content, room=iter(range(writes)), write=record.write_atomically):  # noqa: B008
        if next(room, None) is None:
            raise OutputError("full") from OSError(errno.ENOSPC, "full")
        write(path, content)

    store("old")
    with monkeypatch.context() as patch, pytest.raises(OutputError):
        for module in (record, resuming):
            patch.setattr(module, "write_atomically", filling)
        store("new")
    assert is_current("new") == (writes == 3)
    store("newer")
    assert is_current("newer") and (tmp_path / "out/a.y").read_text() == "newer"


@pytest.mark.parametrize(
    "victim, number, status",
    [("group", signal.SIGINT, 130), ("command", signal.SIGTERM, 143), ("command", 9, -9), ("worker", 9, 1)],
)
def test_a_signal_leaves_no_part_and_no_orphan(tmp_path, victim, number, status):
    make(tmp_path, {f"lib/{n}.wav": "hold" if n in (2, 3) else str(n) for n in range(6)})
    command = [*stand_in.COMMAND, "lib", "-o", "out", "-j", "2"]
    options = {"cwd": tmp_path, "env": stand_in.environment(), "stderr": subprocess.PIPE, "start_new_session": True}
    with psutil.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options) as batch:
        try:
            until(lambda: len(held(tmp_path)) == 2 and (tmp_path / "out/1.json").exists())
            workers = batch.children(recursive=True)
            os.kill({"group": -batch.pid, "command": batch.pid, "worker": workers[0].pid}[victim], number)
            if victim == "worker":
                (tmp_path / "go").touch()
            assert b"Traceback" not in batch.communicate(timeout=120)[1] and batch.returncode == status
        finally:
            if batch.poll() is None:
                batch.kill()
    until(lambda: not any(map(is_running, workers)), 20)
    (tmp_path / "go").touch()
    run(tmp_path, "lib", "-o", "clean")
    assert tree(tmp_path / "out").items() < tree(tmp_path / "clean").items()
    run(tmp_path, "lib", "-o", "out")
    assert tree(tmp_path / "out") == tree(tmp_path / "clean")


def test_writes_that_fail_halfway(tmp_path):
    resource = pytest.importorskip("resource")
    make(tmp_path, {"lib/a.wav": "short", "lib/b.wav": "long" * 9000})
    small = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))}
    assert "out/b.json: cannot write" in run(tmp_path, "lib", "-o", "out", status=1, **small).stderr
    assert results(tmp_path / "out") == ["a.json"]
    run(tmp_path, "lib", "-o", "out")
    resumed = tree(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    run(tmp_path, "lib", "-o", "out")
    assert resumed == tree(tmp_path / "out")


def test_a_closed_pipe_ends_the_batch_quietly(tmp_path):
    make(tmp_path, {"lib/a.wav": "fine", "lib/b.wav": "spin"})
    reader, writer = os.pipe()
    os.close(reader)
    command = [*stand_in.COMMAND, "lib", "-f", "jsonl"]
    done = subprocess.run(command, cwd=tmp_path, env=stand_in.environment(), stdout=writer, stderr=-1, timeout=120)
    os.close(writer)
    assert done.returncode == 1 and not done.stderr
