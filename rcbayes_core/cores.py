"""How many of the processor's cores a computation may use."""

import os


def available() -> int:
    """The number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_threads = 0


def threads() -> int:
    """How many threads a fit may use now: one for each core, or in a worker process that worker's share of them."""
    return _threads or available()


def share(threads: int) -> None:
    """Set what `threads` gives in this process."""
    global _threads
    _threads = threads
