"""Where many tasks run: in local processes, on a Dask cluster, or on any ``concurrent.futures`` executor."""

import logging
import queue
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from rcbayes_core import cores
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.types import Progress, silent
from rcbayes_core.workers.process import Worker

Key = TypeVar("Key")
Result = TypeVar("Result")

CONNECT_SECONDS = 15
_TASKS_A_WORKER = 2
_log = logging.getLogger(__name__)


class LocalProcesses(ThreadPoolExecutor):
    """Processes of one thread each, started when they are first needed.

    Unlike a ``ProcessPoolExecutor`` it needs no ``__main__`` guard in the calling script, a process that dies costs
    only its own task, and none outlives the caller.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers, thread_name_prefix="rcbayes-batch")
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._started: list[Worker] = []
        self._stopped = False

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        """``fn`` must belong to an importable module."""
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With ``cancel_futures``, the tasks at work are stopped too."""
        if cancel_futures:
            self._stopped = True
            for worker in list(self._started):
                worker.kill("Stopped.")
        super().shutdown(wait=True, cancel_futures=cancel_futures)
        while self._started:
            self._started.pop().close()

    def _run(self, task: Callable[[], Result]) -> Result:
        worker = self._free_worker()
        try:
            return worker.run(partial(_without_progress, task), 1, silent)
        finally:
            if worker.usable:
                self._idle.put(worker)
            else:
                self._started.remove(worker)
                worker.close()

    def _free_worker(self) -> Worker:
        try:
            return self._idle.get_nowait()
        except queue.Empty:
            self._started.append(worker := Worker(warm_up=""))
        if self._stopped:
            worker.kill("Stopped.")
        try:
            worker.wait_until_ready()
        except EOFError:
            raise EngineError("A worker process could not start. Use fewer workers, or free some memory.") from None
        return worker


def _without_progress(task: Callable[[], Result], progress: Progress) -> Result:
    return task()


def run_tasks(
    tasks: Iterable[tuple[Key, Callable[[], Result]]],
    *,
    executor: Executor | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Generator[tuple[Key, Result | InputError | EngineError], None, None]:
    """Yield each task's key with its result, or with its error, as it finishes.

    A task is picklable and takes no arguments. It runs on ``executor``, on the Dask cluster at ``scheduler``, or in
    ``workers`` local processes (by default one for each core). Only a few tasks for each worker are under way at a
    time, so memory does not grow with their number. Close the generator to stop early.
    """
    if executor is not None and scheduler is not None:
        raise InputError("Both an executor and a scheduler are given. Give one of them.")
    check_workers(workers)
    waiting = iter(tasks)
    running: dict[Future[Result], Key] = {}
    with opened(executor, scheduler, workers) as (chosen, count_workers):
        try:
            while True:
                room = max(_TASKS_A_WORKER * count_workers() - len(running), 0)
                running.update({_submit(chosen, task): key for key, task in islice(waiting, room)})
                if not running:
                    return
                # The timeout lets Ctrl-C through on Windows, and lets a cluster that has grown be noticed.
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), _outcome(future)
        finally:
            for future in running:
                future.cancel()


def run_counted(
    tasks: Mapping[Key, Callable[[], Result]], progress: Progress, nouns: str, done: int = 0, **where: Any
) -> Generator[tuple[Key, Result | InputError | EngineError], None, None]:
    """`run_tasks`, telling ``progress`` how many have finished. So many were ``done`` before."""
    total = done + len(tasks)
    progress(done / max(total, 1), f"{done:,} of {total:,} {nouns} done")
    if tasks:
        with closing(run_tasks(tasks.items(), **where)) as outcomes:
            for count, outcome in enumerate(outcomes, start=done + 1):
                yield outcome
                progress(count / total, f"{count:,} of {total:,} {nouns} done")


def check_workers(workers: object) -> None:
    """Refuse what is neither None nor a number of workers."""
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r}. Give a whole number above 0.")


def _submit(executor: Executor, task: Callable[[], Result]) -> Future[Result]:
    """A broken executor fails the tasks that are left, and does not take the finished ones with it."""
    try:
        return executor.submit(task)
    except BrokenExecutor as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _outcome(future: Future[Result]) -> Result | InputError | EngineError:
    try:
        return future.result()
    except (InputError, EngineError) as error:
        return error.with_traceback(None)
    except ImportError as error:
        return EngineError(f"A worker lacks a package ({error}). Install the same release of rcbayes on every machine.")
    except Exception as error:
        _log.debug("A task failed", exc_info=True)
        return EngineError(f"The computation was lost ({type(error).__name__}: {error}). Run it again.")


@contextmanager
def opened(
    executor: Executor | None, scheduler: str | None, workers: int | None
) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a function that says how many tasks it can run at once."""
    if executor is not None:
        if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
            executor = executor.get_executor(pure=False)
        if hasattr(client := getattr(executor, "_client", None), "nthreads"):
            yield executor, partial(_cluster_threads, client, workers)
        else:
            yield executor, lambda: workers or getattr(executor, "_max_workers", None) or cores.available()
    elif scheduler is not None:
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False), partial(_cluster_threads, client, workers)
    else:
        local = LocalProcesses(count := workers or cores.processes())
        try:
            yield local, lambda: count
        finally:
            local.shutdown(cancel_futures=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. Install it from the project\'s folder with: pip install ".[cluster]"'
        ) from None
    if not address.strip():
        raise InputError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check that `dask scheduler` is running, and give the "
            "address that it prints."
        ) from None
    if not client.nthreads():
        _log.warning("The cluster has no workers yet. Waiting for one: start it with `dask worker %s`.", address)
    return client


def _cluster_threads(client: Any, workers: int | None) -> int:
    """It is also the check that the scheduler is there: without one, a task that is submitted never ends."""
    try:
        if client.status == "running":
            threads = sum(client.nthreads().values())
            return workers or max(threads, 1)
    except OSError:
        pass
    raise EngineError("The connection to the Dask scheduler was lost. Start it again, then run this again.")
