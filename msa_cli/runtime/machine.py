"""The machine: its shell, and the part of it that a container or a cluster's job may use."""

import math
import os
import re
import shlex
import sys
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
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        limits += [limit for folder in _groups(controller) for limit in _numbers(folder / name)]
    return min(limits)


def shell_word(text: object) -> str:
    """``text`` as one word of a command that the user can paste. Neither of Windows' shells has POSIX's quotes."""
    if sys.platform != "win32":
        return shlex.quote(str(text))
    return str(text) if re.fullmatch(r"[\w.:/\\-]+", str(text)) else '"' + re.sub(r"(\\+)$", r"\1\1", str(text)) + '"'


@cache
def _quota() -> float:
    """In cores."""
    pairs = [_numbers(folder / "cpu.max") for folder in _groups("")]
    pairs += [_numbers(f / "cpu.cfs_quota_us") + _numbers(f / "cpu.cfs_period_us") for f in _groups("cpu")]
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of our control group and of those above it.

    In cgroup v1 each ``controller`` has a tree of its own. The one tree of v2 goes by the empty name.
    """
    own = Path()
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(group.lstrip("/"))
    return (_GROUPS / controller / group for group in (own, *own.parents))


def _numbers(path: Path) -> list[int]:
    """The positive numbers in a file. No limit is written as ``max`` or -1."""
    with suppress(OSError):
        return [int(word) for word in path.read_text().split() if word.isdigit() and int(word)]
    return []
