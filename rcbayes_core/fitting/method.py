"""The fitting method, for any program in ``stan/``: scattered starts, a dense metric, the checks and the ladder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core import cores
from rcbayes_core.engines import get_engine
from rcbayes_core.engines.base import METRIC_WARMUP, Draws, Run, Target
from rcbayes_core.engines.embedded import Density
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.diagnostics import Attempt, Diagnostics
from rcbayes_core.fitting.ladder import MOST_ATTEMPTS, affordable, final_warmup, is_hopeless, next_rung
from rcbayes_core.fitting.metric import refined_metric
from rcbayes_core.fitting.mixing import convergence_checks
from rcbayes_core.fitting.modes import Mode, are_joined, find_modes, rivals
from rcbayes_core.fitting.settings import LARGEST_SEED, Sampler
from rcbayes_core.fitting.warp import Warp
from rcbayes_core.types import Array, Progress, silent

_PILOT_ADAPT_DELTA = 0.85
_SHORTEST_PILOT = 40
_APART = 1.03
"""An R-hat that suggests chains in different modes."""

Report = Callable[[Array], Mapping[str, Array]]
"""From ``z`` by chain, draw and coordinate, to the parameters whose convergence is checked."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """The last attempt's ``z`` (by chain, draw and coordinate) and sampler statistics, and every attempt's checks.

    ``modes`` are those with real mass. Where they lie apart, ``assigned`` says which of them each draw belongs to.
    """

    z: Array
    statistics: Mapping[str, Array]
    diagnostics: Diagnostics
    modes: Sequence[Mode] = ()
    assigned: Array | None = None


@one_blas_thread()
def sample_posterior(
    target: Target,
    modes: Sequence[Mode],
    report: Report,
    *,
    sampler: Sampler,
    engine: str,
    seed: int,
    progress: Progress = silent,
    starts: Array | None = None,
    budget: int | None = None,
) -> Posterior:
    """Sample until the checks pass or the ladder ends.

    ``modes`` come from `find_modes`, or are any centres with covariances. With none, the starts and the tuning are
    Stan's defaults. ``starts``, a row for each chain, replaces the starts that would be chosen. Attempts after the
    first keep the whole within about ``budget`` leapfrog steps: a count, unlike a clock, leaves the result repeatable.
    """
    chains = _Chains(target, engine, np.random.default_rng(seed), progress)
    chains.settle(rivals(modes), sampler.chains, starts)
    history: list[Attempt] = []
    rung, most_attempts = sampler, MOST_ATTEMPTS if sampler.ladder else 1
    while True:
        step = f"Sampling more carefully (attempt {len(history) + 1})" if history else "Sampling"
        draws = chains.attempt(rung, step)
        progress(1, "Checking convergence")
        z, statistics, assigned = chains.restore(draws)
        history.append(judge(report(z), statistics, rung))
        posterior = Posterior(z, statistics, Diagnostics(tuple(history)), chains.modes, assigned)
        steps = float(statistics["n_steps"].mean())
        if posterior.diagnostics.converged or is_hopeless(history, steps) or len(history) == most_attempts:
            return posterior
        if modes and chains.can_warp and history[-1].max_rhat > _APART:
            modes = find_modes(
                target, [*(mode.z for mode in modes), *z[:, :: max(rung.draws // 3, 1)].reshape(-1, z.shape[2])]
            )
            chains.settle(rivals(modes), sampler.chains, trust_joins=False)
            steps = float(statistics["n_steps"].mean(axis=1).min())  # the chains that were stuck start afresh
        else:
            chains.learn(draws, z, assigned)
        rung = next_rung(sampler, history[-1])
        if budget:
            if (within := affordable(rung, history[-1], steps, (budget - chains.spent) / chains.pieces)) is None:
                return posterior
            rung = within


def judge(parameters: Mapping[str, Array], statistics: Mapping[str, Array], sampler: Sampler) -> Attempt:
    """The checks of one run."""
    checks = convergence_checks(parameters)
    return Attempt(
        *(sampler.chains, sampler.draws, sampler.warmup, sampler.adapt_delta, sampler.max_treedepth),
        max_rhat=float(np.max(checks["rhat"])),
        min_ess_bulk=float(np.min(checks["ess_bulk"])),
        min_ess_tail=float(np.min(checks["ess_tail"])),
        divergences=int(statistics["diverging"].sum()),
    )


class _Chains:
    """Where the chains stand between runs, and what has been learned of the posterior's shape."""

    def __init__(self, original: Target, engine: str, rng: np.random.Generator, progress: Progress) -> None:
        self._original, self._sample, self._rng, self._progress = original, get_engine(engine), rng, progress
        self.can_warp = "n_warped" in original.data
        self.spent = 0.0

    @property
    def pieces(self) -> int:
        """How many times over a leapfrog step evaluates the model."""
        return len(self._warp.modes) if self._warp else 1

    def settle(self, modes: Sequence[Mode], count: int, starts: Array | None = None, trust_joins: bool = True) -> None:
        """Start afresh around ``modes``, warping them unless the chains can walk from one to the next."""
        self.modes, self._is_tuned = modes, False
        self._warp: Warp | None = None
        self._target, self._density = self._original, Density(self._original)
        if self.can_warp and len(modes) > 1 and not (trust_joins and are_joined(self._density, modes)):
            self._use_warp(Warp(self._original, modes))
            origin = np.zeros(self._density.size)
            starts, modes = None, [Mode(origin, self._density(origin)[0], np.eye(len(origin)))]
        self._metric = modes[0].covariance if modes else None
        self._starts = _scatter(self._density, modes, count, self._rng) if starts is None else starts

    def attempt(self, rung: Sampler, step: str) -> Draws:
        """Warm up and sample. With a metric of our own, Stan tunes the step size alone, and a pilot run the metric."""
        if self._metric is None:
            return self._run(rung, rung.warmup, rung.draws, step)
        warmup = final_warmup(rung)
        if not self._is_tuned and (length := rung.warmup - warmup) >= _SHORTEST_PILOT:
            tuning = min(length // 4, METRIC_WARMUP - 1)
            pilot = self._run(replace(rung, adapt_delta=_PILOT_ADAPT_DELTA), tuning, length - tuning, "Warming up")
            self.learn(pilot, *self.restore(pilot)[::2])
        return self._run(rung, warmup, rung.draws, step)

    def restore(self, draws: Draws) -> tuple[Array, Mapping[str, Array], Array | None]:
        """``z`` and the statistics for the original target; and under a warp, the mode of each draw."""
        if self._warp is None:
            return draws.z, draws.statistics, None
        z, assigned, log_density = self._warp.restore(draws.z, self._rng)
        return z, {**draws.statistics, "lp": log_density}, assigned

    def learn(self, draws: Draws, z: Array, assigned: Array | None) -> None:
        """Go on from where ``draws`` ended, with the shape that they show."""
        points = draws.z
        if self._warp is not None and assigned is not None:
            self._use_warp(self._warp.refitted(z, assigned))
            points = self._warp.fold(z, assigned)
        self._starts, self._is_tuned = points[:, -1], True
        if self._metric is not None:
            self._metric = refined_metric(self._density, points, self._metric)

    def _use_warp(self, warp: Warp) -> None:
        self._warp, self._target, self._density = warp, warp.target, Density(warp.target)

    def _run(self, rung: Sampler, warmup: int, draws: int, step: str) -> Draws:
        run = Run(
            *(self._starts, warmup, draws, int(self._rng.integers(LARGEST_SEED)), rung.adapt_delta, rung.max_treedepth),
            inverse_metric=self._metric,
            step_size=1.0 if self._metric is None else 0.2,
            # With all the chains under way at once, no core is left idle while the slowest ends.
            threads=rung.threads or (rung.chains if 1 < cores.threads() < rung.chains <= 4 else cores.threads()),
        )
        progress = self._progress
        progress(0, step)
        found = self._sample(self._target, run, None if progress is silent else lambda share: progress(share, step))
        self.spent += found.statistics["n_steps"].mean() * len(run.starts) * (warmup + draws) * self.pieces
        return found


def _scatter(density: Density, modes: Sequence[Mode], chains: int, rng: np.random.Generator) -> Array:
    """A start for each chain, drawn widely around the modes in turn; without modes, at random as Stan does."""
    starts = []
    for chain in range(chains):
        for shrink in 0.7 ** np.arange(40):
            if modes:
                mode = modes[chain % len(modes)]
                z = mode.z + 1.5 * shrink * np.linalg.cholesky(mode.covariance) @ rng.standard_normal(density.size)
                lowest = mode.log_density - 5 * density.size
            else:
                z, lowest = rng.uniform(-2, 2, density.size), -np.inf
            if density(z)[0] > lowest:
                break
        starts.append(z)
    return np.array(starts)
