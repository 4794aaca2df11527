"""What this process may use of the machine: a container or a cluster's job gets only a part."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def usable_cores() -> int:
    """The cores that this process may run on, or its quota of processor time if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _quota())))


def usable_memory() -> float:
    """In bytes; infinite if unknown."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in _groups():
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory/memory.limit_in_bytes")
    return min(limits)


@cache
def _quota() -> float:
    quotas = [math.inf]
    for folder in _groups():
        older = _numbers(folder / "cpu/cpu.cfs_quota_us") + _numbers(folder / "cpu/cpu.cfs_period_us")
        quotas += [pair[0] / pair[1] for pair in (_numbers(folder / "cpu.max"), older) if len(pair) == 2]
    return min(quotas)


def _groups() -> Iterator[Path]:
    """The folders of our control group and of those above it."""
    own = Path()
    with suppress(OSError):
        own = Path(_MEMBERSHIP.read_text().partition("0::/")[2].strip())
    return (_GROUPS / group for group in (own, *own.parents))


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a file. No limit is written as ``max`` or -1."""
    with suppress(OSError):
        return [int(word) for word in path.read_text().split() if word.isdigit() and int(word)]
    return []
