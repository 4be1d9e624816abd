"""How many cores and worker processes a computation may use, within any container's limits."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_PROCESS_BYTES = 300 * 2**20
"""What the server, the command or a worker holds once it has fitted and exported."""


def available() -> int:
    """The number of processor cores that this process may use."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([count, *(math.ceil(quota / period) for quota, period in quotas)])


def processes(spare: int = 0) -> int:
    """One for each core, or as many as the memory holds beside this process and ``spare`` others. At least 1."""
    import psutil

    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    memory = min([psutil.virtual_memory().total, *(size for (size,) in limits)])
    return max(min(available(), memory // _PROCESS_BYTES - 1 - spare), 1)


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for this process's control group and each above it that sets a limit.

    ``controller`` is empty for version 2 of Linux's control groups.
    """
    places = {Path()}
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                places |= {own, *own.parents}
    for place in places:
        with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
            numbers = [
                int(word) for name in names for word in (CGROUPS / controller / place / name).read_bytes().split()
            ]
            if min(numbers) > 0:
                yield numbers


_threads = 0


def threads() -> int:
    """How many threads a fit may use now: one for each core, or in a worker process that worker's share of them."""
    return _threads or available()


def share(threads: int) -> None:
    """Set what `threads` gives in this process."""
    global _threads
    _threads = threads
