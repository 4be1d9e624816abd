"""One worker process, as the server sees it.

It is a plain subprocess because ``multiprocessing`` re-imports ``__main__`` in each child, and under Streamlit that
is whichever page script ran last.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from rcbayes_core.errors import EngineError
from rcbayes_core.types import Progress
from rcbayes_core.workers import wire
from rcbayes_core.workers.job import Task

_MOST_GROWTH = 300 * 2**20
_LOST = "The computation was stopped from outside, perhaps because the server ran short of memory. Try again."


def _environment(folder: str) -> dict[str, str]:
    import_path = [str(Path(__file__).resolve().parents[2]), *filter(None, map(str, sys.path))]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(import_path if import_path[0] not in sys.path else import_path[1:]),
        **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder),
        # Chains are the threads worth having; the matrices are too small to share out.
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    }


class Worker:
    """A process with a temporary folder of its own. `kill` may be called from any thread; the rest from one."""

    def __init__(self, warm_up: str) -> None:
        self._folder = tempfile.mkdtemp(prefix="rcbayes-worker-")
        self._cause = ""
        self._memory_when_ready = 0
        # In a group of its own, a worker does not hear the terminal's Ctrl-C: the server ends it.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        try:
            self._process = psutil.Popen(
                [sys.executable, "-P", "-m", "rcbayes_core.workers.child", self._folder, warm_up],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_environment(self._folder),
                **apart,
            )
        except OSError:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise

    def wait_until_ready(self) -> None:
        """Raises `EOFError` if the process ends first."""
        wire.receive(self._process.stdout)
        self._memory_when_ready = self._memory()

    @property
    def usable(self) -> bool:
        """Whether it is alive, and has not kept so much memory that a fresh one is better."""
        alive = not self._cause and self._process.poll() is None
        return alive and self._memory() - self._memory_when_ready < _MOST_GROWTH

    def _memory(self) -> int:
        """With its children's: in a virtual environment on Windows, the process started is only a launcher."""
        try:
            family = [self._process, *(self._process.children(recursive=True) if sys.platform == "win32" else ())]
            return sum(int(process.memory_info().rss) for process in family)
        except psutil.Error:
            return 0

    def run(self, task: Task, threads: int, progress: Progress) -> Any:
        """The task's result. Raises what the task raised, or `EngineError` if the process ends."""
        try:
            wire.send(self._process.stdin, (task, threads))
            while True:
                kind, value = pickle.loads(wire.receive(self._process.stdout))
                if kind != "progress":
                    break
                progress(*value)
        except (EOFError, OSError):
            self.kill(_LOST)
            raise EngineError(self._cause) from None
        if kind == "error":
            raise value
        return value

    def kill(self, cause: str) -> None:
        """End the process and all that it started. ``cause`` is what its task's user is told."""
        if self._cause:
            return
        self._cause = cause
        if sys.platform != "win32":  # the group also holds the children of a worker that has already died
            with suppress(OSError):
                os.killpg(self._process.pid, 9)
            return
        with suppress(psutil.Error):
            for process in [self._process, *self._process.children(recursive=True)]:
                with suppress(psutil.Error):
                    process.kill()

    def close(self) -> None:
        """End the process and delete its files."""
        self.kill(_LOST)
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)
