import psutil
import pytest
import stand_in

from msa_cli import InputError
from msa_cli.batch.workers import Workers, in_order, pool
from msa_cli.runtime import machine

pytestmark = pytest.mark.slow


def test_each_kind_of_bad_input_costs_only_itself(capfd):
    words = ["a", "bad", "crash", "print", "fault", "exit", "z"]
    before = set(psutil.Process().children())
    outcomes = list(in_order(Workers(jobs=2).map(stand_in.act, words)))
    assert [outcome.value for outcome in outcomes] == ["a", None, None, "print", None, None, "z"]
    assert isinstance(outcomes[1].error, InputError)
    assert outcomes[2].cause("x") == "x: its worker crashed (Segmentation fault)"
    assert "KeyError" in str(outcomes[4].error) and "status 3" in str(outcomes[5].error)
    assert not capfd.readouterr().out
    assert set(psutil.Process().children()) == before


def test_a_hang_is_ended_whether_it_computes_or_not(monkeypatch):
    monkeypatch.setattr(pool, "STALL", 4)
    frozen, after = Workers(jobs=1).map(stand_in.act, ["freeze", "a"])
    assert "did nothing for 4 s" in str(frozen.error) and after.value == "a"
    (spinning,) = Workers(timeout=6).map(stand_in.act, ["spin"], isolate=False)
    assert "not done after 6 s" in str(spinning.error)


@pytest.mark.parametrize("jobs, threads", [(1, 4), (2, 2)])
def test_workers_are_kept_and_share_the_cores(monkeypatch, jobs, threads):
    monkeypatch.setattr(pool, "usable_cores", lambda: 4)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    seen = [outcome.value for outcome in Workers(jobs).map(stand_in.surroundings, range(12))]
    assert len({pid for pid, _, _ in seen}) <= jobs
    assert all(limit == threads and blas == {1} for _, limit, blas in seen)


def test_closing_early_ends_busy_workers():
    before = set(psutil.Process().children())
    outcomes = Workers(jobs=2).map(stand_in.act, ["a", "spin", "spin", "spin"])
    assert next(outcomes).value == "a"
    outcomes.close()
    assert set(psutil.Process().children()) == before


_CGROUP_V2 = {
    "own": "0::/jobs/7\n",
    "jobs/cpu.max": "250000 100000",
    "jobs/7/cpu.max": "max 100000",
    "jobs/7/memory.max": "1300000000",
    "memory.max": "max",
}
_CGROUP_V1 = {
    "own": "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/other\n0::/\n",
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "memory/slurm/job_7/memory.limit_in_bytes": "1300000000",
    "memory/slurm/job_7/step_0/memory.limit_in_bytes": "9223372036854771712",
    "cpu/other/cpu.cfs_quota_us": "250000",
    "cpu/other/cpu.cfs_period_us": "100000",
    "cpu/cpu.cfs_quota_us": "-1",
    "cpu/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize("files", [_CGROUP_V1, _CGROUP_V2])
def test_the_limits_of_a_container(tmp_path, monkeypatch, files):
    stand_in.make(tmp_path, files)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(machine, "_quota", machine._quota.__wrapped__)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda pid: range(64), raising=False)
    assert (machine.usable_cores(), pool.default_jobs()) == (3, 2)
