"""A command with all the machinery of a batch and none of its arithmetic: each input's text says what to do."""

import hashlib
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import click

from msa_cli import InputError, cli
from msa_cli.batch.destination import Destination
from msa_cli.batch.job import AnalysisJob
from msa_cli.cli import options
from msa_cli.cli.batching import batch_options
from msa_cli.formats import FORMATS
from msa_cli.results import AudioInfo, Result, Section

COMMAND = [sys.executable, "-c", "import stand_in; stand_in.main()", "try"]


def environment():
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def act(word):
    if word == "bad":
        raise InputError("is not audio")
    if word == "fault":
        return {}[word]
    if word == "crash":
        os.kill(os.getpid(), signal.SIGSEGV)
    if word == "exit":
        os._exit(3)
    if word == "freeze":
        os.kill(os.getpid(), signal.SIGSTOP)
    while word == "spin":
        pass
    if word == "print":
        print("noise on stdout", flush=True)
    if word == "hold" and not Path("go").exists():  # until the test has struck
        Path(f"held-{os.getpid()}").touch()
        while not Path("go").exists():
            time.sleep(0.02)
    return word


def surroundings(_item):
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    from msa_cli.runtime import threads

    return os.getpid(), threads._limit, {library["num_threads"] for library in threadpool_info()}


def analyse(audio, config, cache):
    word = act(audio.read_text())
    with Path("calls").open("a") as calls:
        print(audio, file=calls)
    return Result(
        audio=AudioInfo(str(audio), 9.0, hashlib.sha256(word.encode()).hexdigest()),
        sections=[Section(0.0, 9.0, label=word)],
        provenance={"config": config.for_task("separation"), "fallback": Path("offline").exists()},
    )


@click.command("try")
@options.output(FORMATS)
@options.settings("separation")
@batch_options
def command(batch, output, formats, config, cache):
    destination = Destination.choose(output, formats, batch.outputs, several=batch.several)
    return batch.run(AnalysisJob(analyse, "separation", config, destination))


def main():
    cli.msa.add_command(command)
    cli.main()


def run(folder, *arguments, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *arguments], cwd=folder, env=environment(), capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def make(folder, files):
    for name, word in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(word)


def tree(folder):
    """Every file, hidden ones too, with its content."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def results(folder):
    return sorted(name for name in tree(folder) if not name.startswith(".msa/"))


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def held(folder):
    """The processes that are waiting in ``hold``."""
    return [int(path.name.removeprefix("held-")) for path in folder.glob("held-*")]


def is_running(process):
    import psutil

    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
