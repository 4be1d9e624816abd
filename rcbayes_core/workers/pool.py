"""One bounded pool of workers, shared fairly.

Jobs take turns: after each task a job goes to the back of the queue, and a visitor with nothing running goes before
one who has. Long jobs together may hold ``limits.workers`` processes, and so may short ones; there is one process more
than that, so neither kind can shut the other out. Workers that stand idle are let go, all but one.
"""

import atexit
import itertools
import logging
import threading
import time
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from rcbayes_core import limits
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.workers.job import Job, Status, Task, Visitor
from rcbayes_core.workers.process import Worker

WARM_UP = "rcbayes_core.api.fit:warm_up"
_TICK = 0.5
_MOST_JOBS_A_VISITOR = 6
_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Slot:
    """A place for one worker, kept filled by one thread."""

    worker: Worker | None = None
    job: Job | None = None
    deadline: float = 0.0
    idle_since: float = 0.0


class Pool:
    """Starts one worker at once, and more as they are needed. Every method may be called from any thread."""

    def __init__(self, allowed: limits.Limits, warm_up: str = WARM_UP) -> None:
        self._limits, self._warm_up = allowed, warm_up
        self._changed = threading.Condition()
        self._jobs: list[Job] = []
        self._slots: list[_Slot] = []
        self._threads: list[threading.Thread] = []
        self._turns = itertools.count()
        self._closed = threading.Event()
        with self._changed:
            self._add_slot()
        threading.Thread(target=self._watch, name="rcbayes-watch", daemon=True).start()

    def submit(self, tasks: Mapping[Any, Task], visitor: Visitor, *, long: bool = False) -> Job:
        """Queue named tasks. ``long`` marks a lone task that takes minutes. Raises `InputError` if there is no room."""
        with self._changed:
            if self._closed.is_set():
                raise EngineError("The server is shutting down. Try again once it is back.")
            if sum(job.visitor == visitor for job in self._jobs) >= _MOST_JOBS_A_VISITOR:
                raise InputError("You have several computations under way. Wait for one to end, or cancel one.")
            if sum(not job.started for job in self._jobs) >= self._limits.max_queue:
                raise InputError("The server is busy and its queue is full. Try again in a minute.")
            job = Job(tasks, visitor, long or len(tasks) > 1, next(self._turns))
            self._jobs.append(job)
            self._retire_if_done(job)
            # One more than is needed now, so that the next visitor finds a warm one.
            while len(self._slots) < min(self._load(), self._limits.workers) + 1:
                self._add_slot()
            self._changed.notify_all()
            return job

    def status(self, job: Job) -> Status:
        with self._changed:
            unstarted = [each for each in self._queue() if not each.started]
            place = unstarted.index(job) + 1 if job in unstarted else 0
            finished, reports = len(job.results) + len(job.errors), list(job.running.values())
            # A task's share is of its current step and may fall back, so a batch counts finished tasks alone.
            share = reports[0][0] if reports and len(job.names) == 1 else finished / max(len(job.names), 1)
            return Status(place, finished, len(job.names), share, reports[0][1] if reports else "")

    def cancel(self, job: Job, cause: str = "Cancelled.") -> None:
        """Drop the job's waiting tasks and kill the workers on its running ones. Finished tasks keep their results."""
        with self._changed:
            if job.over:
                return
            job.cancelled = cause
            job.waiting.clear()
            job.running.clear()
            for slot in self._slots:
                if slot.job is job and slot.worker:
                    slot.worker.kill(cause)
            self._retire_if_done(job)

    def close(self) -> None:
        """Stop every job and worker, and delete their files."""
        cause = "The server was shut down."
        with self._changed:
            self._closed.set()
            for job in list(self._jobs):
                self.cancel(job, cause)
            for slot in self._slots:
                if slot.worker:
                    slot.worker.kill(cause)
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(5)

    def _add_slot(self) -> None:
        self._slots.append(slot := _Slot())
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(threading.Thread(target=self._tend, args=(slot,), name="rcbayes-slot", daemon=True))
        self._threads[-1].start()

    def _load(self) -> int:
        return sum(len(job.waiting) + len(job.running) for job in self._jobs)

    def _queue(self) -> list[Job]:
        busy = Counter(slot.job.visitor for slot in self._slots if slot.job)
        return sorted((job for job in self._jobs if job.waiting), key=lambda job: (busy[job.visitor], job.turn))

    def _next_job(self) -> Job | None:
        held = Counter(slot.job.long for slot in self._slots if slot.job)
        return next((job for job in self._queue() if held[job.long] < self._limits.workers), None)

    def _retire_if_done(self, job: Job) -> None:
        if not job.waiting and not job.running and not job.over:
            self._jobs.remove(job)
            job.ended.set()

    def _tend(self, slot: _Slot) -> None:
        """Keep a worker in the slot, and keep it fed, until the slot is given up."""
        while slot in self._slots and not self._closed.is_set():
            worker = None
            try:
                with self._changed:
                    if self._closed.is_set():
                        return
                    slot.worker = worker = Worker(self._warm_up)
                worker.wait_until_ready()
                slot.idle_since = time.monotonic()
                while worker.usable and slot in self._slots and not self._closed.is_set():
                    self._serve(slot, worker)
            except (OSError, EOFError):
                self._could_not_start(slot)
            finally:
                if worker:
                    worker.close()

    def _could_not_start(self, slot: _Slot) -> None:
        """With no other worker to wait for, tell those in the queue rather than leave them there."""
        with self._changed:
            slot.worker = None
            if not self._closed.is_set():
                _log.error("A worker process could not start")
            if not any(other.worker for other in self._slots):
                for job in self._queue():
                    self.cancel(job, "The server could not start a worker process. Its log has the details.")
        self._closed.wait(4 * _TICK)

    def _serve(self, slot: _Slot, worker: Worker) -> None:
        """Run the task whose turn it is, or wait a moment for one."""
        with self._changed:
            if (job := self._next_job()) is None:
                is_spare = len(self._slots) > min(self._load(), self._limits.workers) + 1
                if is_spare and time.monotonic() - slot.idle_since > self._limits.idle_seconds:
                    self._slots.remove(slot)
                else:
                    self._changed.wait(_TICK)
                return
            name, task = job.waiting.popleft()
            job.turn, job.running[name] = next(self._turns), (0.0, "")
            slot.job, slot.deadline = job, time.monotonic() + self._limits.max_seconds
            threads = max(self._limits.workers // self._load(), 1)
        outcomes: dict[Any, Any] = job.results
        try:
            outcome = worker.run(task, threads, partial(self._report, job, name))
        except (InputError, EngineError) as error:
            outcomes, outcome = job.errors, error.with_traceback(None)
        except Exception as error:
            _log.exception("A task or its result could not be passed between processes")
            worker.kill("Its messages are out of step.")
            outcomes, outcome = job.errors, EngineError(f"The computation could not be handed over ({error}).")
        with self._changed:
            slot.job, slot.idle_since = None, time.monotonic()
            if job.running.pop(name, None):
                outcomes[name] = outcome
            self._retire_if_done(job)
            self._changed.notify_all()

    def _report(self, job: Job, name: Hashable, share: float, step: str) -> None:
        with self._changed:
            if name in job.running:
                job.running[name] = (min(max(0.0, share), 1.0), step)

    def _watch(self) -> None:
        while not self._closed.wait(_TICK):
            with self._changed:
                self._stop_overdue(time.monotonic())

    def _stop_overdue(self, now: float) -> None:
        for slot in self._slots:
            if slot.job and slot.worker and now > slot.deadline:
                slot.worker.kill(
                    f"The computation was stopped at this server's time limit of {self._limits.max_seconds:,} seconds. "
                    "Try fewer components, iterations or areas, or use the rcbayes command, which has no limit."
                )
        for job in list(self._jobs):
            if job.visitor.present():
                job.last_seen = now
            elif now - job.last_seen > self._limits.abandon_seconds:
                self.cancel(job, "The computation was stopped because this tab lost its connection. Start it again.")


_shared: Pool | None = None
_shared_lock = threading.Lock()


def shared_pool() -> Pool:
    """This process's one pool: started on first use, and closed at exit."""
    global _shared
    with _shared_lock:
        if _shared is None:
            _shared = Pool(limits.current())
            atexit.register(_shared.close)
        return _shared
