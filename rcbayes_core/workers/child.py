"""The program that a worker process runs: warm up, then do one task at a time until the server goes."""

import logging
import os
import pickle
import queue
import shutil
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import IO

import psutil

from rcbayes_core import cores
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.workers import wire

_REPORT_EVERY = 0.1
_log = logging.getLogger(__name__)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off stdin and stdout, so that nothing Stan prints or starts can touch them."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return inbox, outbox


def _leave(folder: str) -> None:
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _listen(inbox: IO[bytes], tasks: queue.SimpleQueue[bytes], folder: str) -> None:
    """The pipe closes however the server ends, even when it is killed: leave at once, in mid-task if need be."""
    try:
        while True:
            tasks.put(wire.receive(inbox))
    finally:
        _leave(folder)


def _give_way() -> None:
    """Let the server have a core first, so that pages stay responsive while every worker is busy."""
    with suppress(psutil.Error, OSError):
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            os.nice(5)


def _warm_up(name: str) -> None:
    module, _, function = name.partition(":")
    try:
        getattr(import_module(module), function)()
    except Exception:  # a task that needs what failed here fails too, and tells its user
        _log.exception("A worker could not warm up")


class _Reporter:
    """A ``Progress`` that any thread may call, as often as it likes, until the task's outcome is sent."""

    def __init__(self, outbox: IO[bytes]) -> None:
        self._outbox, self._lock = outbox, threading.Lock()
        self._step, self._time, self._open = "", 0.0, True

    def __call__(self, share: float, step: str) -> None:
        with self._lock:
            now = time.monotonic()
            if self._open and (step != self._step or now - self._time > _REPORT_EVERY):
                self._step, self._time = step, now
                wire.send(self._outbox, ("progress", (float(share), str(step))))

    def finish(self, kind: str, value: object) -> None:
        with self._lock:
            self._open = False
            wire.send(self._outbox, (kind, value))


def _run(order: bytes, outbox: IO[bytes]) -> None:
    reporter = _Reporter(outbox)
    try:
        task, threads = pickle.loads(order)
        cores.share(threads)
        reporter.finish("result", task(progress=reporter))
    except (InputError, EngineError) as error:
        reporter.finish("error", error)
    except BrokenPipeError:
        raise
    except Exception as error:
        _log.exception("A task failed")
        message = (
            f"The computation met an unexpected fault ({type(error).__name__}: {error}). "
            "Try other settings; the server's log has the details."
        )
        reporter.finish("error", EngineError(message))


def main(folder: str, warm_up: str) -> None:
    """``folder`` is this worker's temporary folder; ``warm_up`` is ``module:function``, or empty."""
    inbox, outbox = _take_pipes()
    _give_way()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, tasks, folder), daemon=True).start()
    if warm_up:
        _warm_up(warm_up)
    try:
        wire.send(outbox, ("ready", None))
        while True:
            _run(tasks.get(), outbox)
    finally:
        _leave(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
