"""A job: the tasks that one press of a button asks for, and how far they have got."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

Task = Callable[..., Any]
"""Picklable, and called with ``progress=`` alone: in practice a ``functools.partial`` of a module's function."""


@dataclass(frozen=True)
class Visitor:
    """Whose job it is. Turns are shared out by ``name``; ``present`` says whether anyone still waits for it."""

    name: str
    present: Callable[[], bool] = field(default=lambda: True, compare=False)


@dataclass(frozen=True)
class Status:
    """A job at one moment. ``place`` is its place in the queue from 1, and 0 once it has started."""

    place: int
    finished: int
    total: int
    share: float
    step: str


class Job:
    """Made by ``Pool.submit``, and changed only by its pool. Read ``results`` and ``errors`` once it is `over`."""

    def __init__(self, tasks: Mapping[Any, Task], visitor: Visitor, long: bool, turn: int) -> None:
        self.names = tuple(tasks)
        self.visitor, self.long, self.turn = visitor, long, turn
        self.waiting = deque(tasks.items())
        self.running: dict[Hashable, tuple[float, str]] = {}
        self.results: dict[Any, Any] = {}
        self.errors: dict[Any, Exception] = {}
        self.cancelled = ""
        """Why it was stopped early; empty if it was not."""
        self.last_seen = time.monotonic()
        self.ended = threading.Event()

    @property
    def started(self) -> bool:
        return len(self.waiting) < len(self.names)

    @property
    def over(self) -> bool:
        return self.ended.is_set()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until it is over, and say whether it is."""
        return self.ended.wait(timeout)
