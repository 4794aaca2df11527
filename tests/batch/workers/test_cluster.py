"""A real ``dask scheduler`` and two ``dask worker`` processes, all on loopback."""

import json
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
import stand_in
from stand_in import held, is_running, make, results, tree, until

from msa_cli.audio.encode import write_audio
from msa_cli.batch.workers import Workers
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, networks):
    folder, started = tmp_path_factory.mktemp("dask"), []

    def dask(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", "address.json"]
        quiet = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False", "DASK_TEMPORARY_DIRECTORY": str(folder)}
        started.append(psutil.Popen(command, cwd=folder, env=stand_in.environment() | quiet, stderr=subprocess.DEVNULL))

    def address():
        with suppress(OSError, ValueError):
            return json.loads((folder / "address.json").read_text())["address"]

    try:
        dask("scheduler", "--port", "0")
        until(address)
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny")
        import distributed

        with distributed.Client(address(), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address(), client, started
    finally:
        for process in started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def test_the_same_results_as_on_one_machine(cluster, msa, tmp_path):
    for n in range(2):
        write_audio(tmp_path / f"lib/{n}.flac", demo.song(demo.FORM[n : n + 3]), demo.RATE)
    make(tmp_path, {"lib/notes.mp3": "hello"})
    done = msa("segment", "lib", "-o", "far", "--scheduler", cluster[0], "--no-cache", status=1)
    assert "lib/notes.mp3: is not audio" in done.stderr
    msa("segment", "lib", "-o", "near", "--no-cache", status=1)
    assert results(tmp_path / "far") == ["0.json", "1.json"]
    assert tree(tmp_path / "far") == tree(tmp_path / "near")


def test_work_in_flight_is_bounded_and_a_crash_spares_the_dask_worker(cluster):
    address, client, _ = cluster
    workers, values = set(client.nthreads()), []
    for outcome in Workers(scheduler=address).map(stand_in.act, ["crash", *map(str, range(40))]):
        values.append(outcome.value)
        # Six are in flight, and the scheduler may not yet have forgotten those that were delivered.
        assert client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) <= 4 * 6
    assert set(values) == {None, *map(str, range(40))}
    assert set(client.nthreads()) == workers


def test_a_lost_worker_and_then_a_lost_scheduler(cluster, tmp_path):
    address, _, started = cluster
    make(tmp_path, {f"lib/{n}.wav": "hold" if n == 1 else str(n) for n in range(8)})

    def strike(output, victim):
        command = [*stand_in.COMMAND, "lib", "-o", output, "--scheduler", address]
        with subprocess.Popen(command, cwd=tmp_path, env=stand_in.environment(), stderr=-1, text=True) as run:
            try:
                holder = psutil.Process(until(lambda: held(tmp_path))[0])
                victim(holder)
                return run.communicate(timeout=200)[1], run.returncode
            finally:
                run.kill()

    def lose_the_worker(holder):
        next(process for process in started if process.pid == holder.ppid()).kill()
        until(lambda: not is_running(holder))
        (tmp_path / "go").touch()

    said, status = strike("far", lose_the_worker)
    assert status == 0 and "8 done" in said
    stand_in.run(tmp_path, "lib", "-o", "near")
    assert tree(tmp_path / "far") == tree(tmp_path / "near")

    for path in (tmp_path / "go", *tmp_path.glob("held-*")):
        path.unlink()
    said, status = strike("cut", lambda holder: started[0].kill())
    assert status == 1 and "the scheduler was lost" in said and "Traceback" not in said
