"""What an engine is given, and what it gives back.

Every program in ``stan/`` has one parameter, an unconstrained ``vector z``, and does its own transforms. Starts,
metrics and draws therefore mean the same on both engines.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from rcbayes_core.types import Array

STATISTICS = {
    "lp": "lp__",
    "acceptance_rate": "accept_stat__",
    "step_size": "stepsize__",
    "tree_depth": "treedepth__",
    "n_steps": "n_leapfrog__",
    "diverging": "divergent__",
    "energy": "energy__",
}
"""ArviZ's name for each of Stan's sampler columns."""

NO_WARP = {"n_warped": 0, "centres": [], "roots": [], "whiteners": [], "log_sizes": []}
"""The data for ``stan/blocks/warp.stan`` that leaves a posterior as it is."""


@dataclass(frozen=True, eq=False)
class Target:
    """A posterior: the name of a program in ``stan/``, without its ending, and its data."""

    program: str
    data: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Run:
    """One run of NUTS.

    ``starts`` has a row for each chain. ``inverse_metric`` is a matrix (dense), a vector (diagonal), or None for
    Stan's default. Stan re-estimates the metric only with `METRIC_WARMUP` warm-up iterations or more; with fewer it
    tunes the step size alone.
    """

    starts: Array
    warmup: int
    draws: int
    seed: int
    adapt_delta: float = 0.8
    max_treedepth: int = 10
    inverse_metric: Array | None = None
    step_size: float = 1.0
    threads: int = 1


METRIC_WARMUP = 150


@dataclass(frozen=True, eq=False)
class Draws:
    """``z`` by chain, draw and coordinate; and each of `STATISTICS` by chain and draw."""

    z: Array
    statistics: Mapping[str, Array]


class Engine(Protocol):
    """Samples a target, calling ``progress`` with the share done. Raises `EngineError` when Stan fails."""

    def __call__(self, target: Target, run: Run, progress: Callable[[float], None] | None = None) -> Draws: ...
