"""The embedded engine: Stan's compiler, math library and NUTS from the stanli wheel."""

import math
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import stanli

from rcbayes_core.engines.base import STATISTICS, Draws, Run, Target
from rcbayes_core.errors import EngineError
from rcbayes_core.resources import STAN_FOLDER
from rcbayes_core.types import Array

_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+)")
_REPORTS_PER_CHAIN = 20
_STDOUT_LOCK = threading.Lock()
_COMPILER_LOCK = threading.Lock()
_BUILT: WeakKeyDictionary[Target, Any] = WeakKeyDictionary()


@cache
def _compiled(program: str) -> str:
    source = (STAN_FOLDER / f"{program}.stan").read_text(encoding="utf-8")
    return str(stanli.stan_to_mir(source, include_paths=[str(STAN_FOLDER)]))


def _build(target: Target) -> Any:
    """One model for as long as the target lasts: the search and every run of a fit share it."""
    if target in _BUILT:
        return _BUILT[target]
    try:
        with _COMPILER_LOCK:
            program = _compiled(target.program)
        return _BUILT.setdefault(target, stanli.Model(mir=program, data=dict(target.data)))
    except RuntimeError as error:
        raise EngineError(f"Stan could not build the {target.program} model: {error}") from error


class Density:
    """A target's log density, for the search for modes. Use a target from one thread at a time."""

    def __init__(self, target: Target) -> None:
        self._model = _build(target)
        self.size: int = self._model.n_unconstrained

    def __call__(self, z: Array) -> tuple[float, Array]:
        """The log density and its gradient; minus infinity where either cannot be computed."""
        try:
            value, gradient = self._model.log_prob_grad(z)
        except RuntimeError:
            return -np.inf, np.zeros(self.size)
        if not math.isfinite(sum(gradient.tolist(), value)):
            return -np.inf, np.zeros(self.size)
        return value, gradient


class _ProgressReader:
    """Stands in for ``sys.stdout``: reads this thread's progress lines, and passes on what other threads print."""

    def __init__(self, total: int, progress: Callable[[float], None]) -> None:
        self.stream, self._thread = sys.stdout, threading.get_ident()
        self._total, self._progress = total, progress
        self._done: dict[str, int] = {}
        self._reporting = False

    def write(self, text: str) -> int:
        if self._reporting or threading.get_ident() != self._thread:
            return self.stream.write(text) if self.stream else len(text)
        if match := _ITERATION.search(text):
            self._done[match[1]] = int(match[2])
            self._reporting = True  # what the callback prints is the caller's own output
            try:
                self._progress(sum(self._done.values()) / self._total)
            finally:
                self._reporting = False
        return len(text)

    def flush(self) -> None:
        if self.stream:
            self.stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def _reporting(run: Run, progress: Callable[[float], None] | None) -> Iterator[int]:
    """Yield stanli's ``refresh``. It reports only on ``sys.stdout``, so one run in a process can report at a time."""
    if progress is None or not _STDOUT_LOCK.acquire(blocking=False):
        yield 0
        return
    iterations = run.warmup + run.draws
    reader = _ProgressReader(iterations * len(run.starts), progress)
    sys.stdout = reader
    try:
        yield max(iterations // _REPORTS_PER_CHAIN, 1)
    finally:
        sys.stdout = reader.stream
        _STDOUT_LOCK.release()


def sample(target: Target, run: Run, progress: Callable[[float], None] | None = None) -> Draws:
    """Run NUTS in this process, one thread for each chain up to ``run.threads``."""
    model = _build(target)
    dense = run.inverse_metric is not None and run.inverse_metric.ndim == 2
    try:
        with _reporting(run, progress) as refresh:
            result = model.sample(
                chains=len(run.starts),
                seed=run.seed,
                warmup=run.warmup,
                samples=run.draws,
                delta=run.adapt_delta,
                max_depth=run.max_treedepth,
                inits=run.starts,
                metric="dense_e" if dense else "diag_e",
                inv_metric=run.inverse_metric,
                step_size=run.step_size,
                parallel_chains=min(run.threads, len(run.starts)),
                refresh=refresh,
            )
    except RuntimeError as error:
        raise EngineError(f"Stan could not sample the {target.program} model: {error}") from error
    shape = (len(run.starts), run.draws)
    statistics = {name: np.array(result[column]).reshape(shape) for name, column in STATISTICS.items()}
    return Draws(np.ascontiguousarray(result.draws("z")).reshape(*shape, -1), statistics)
