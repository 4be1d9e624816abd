"""The fitting method, for any program in ``stan/``: scattered starts, a dense metric, the checks and the ladder."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core import limits
from rcbayes_core.engines import get_engine
from rcbayes_core.engines.base import METRIC_WARMUP, Draws, Run, Target
from rcbayes_core.engines.embedded import Density
from rcbayes_core.fitting.diagnostics import Attempt, Diagnostics, convergence_checks
from rcbayes_core.fitting.metric import refined_metric
from rcbayes_core.fitting.modes import Mode, mass_shares
from rcbayes_core.fitting.settings import LARGEST_SEED, Sampler
from rcbayes_core.types import Array, Progress, silent

LADDER = ((0.99, 1.5), (0.998, 2), (0.9995, 3))
"""After the first attempt: ``adapt_delta``, and the length of the run as a multiple of the first."""

RIVAL_SHARE = 0.01
"""A mode with this share of the posterior gets chains of its own."""

Report = Callable[[Array], Mapping[str, Array]]
"""From ``z`` by chain, draw and coordinate, to the parameters whose convergence is checked."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """The last attempt's ``z`` (by chain, draw and coordinate) and sampler statistics, and every attempt's checks."""

    z: Array
    statistics: Mapping[str, Array]
    diagnostics: Diagnostics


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
) -> Posterior:
    """Sample until the checks pass or the ladder ends.

    ``modes`` come from `find_modes`, or are any centres with covariances. With none, the starts and the tuning are
    Stan's defaults. ``starts``, a row for each chain, replaces the starts that would be chosen.
    """
    rng = np.random.default_rng(seed)
    density, sample = Density(target), get_engine(engine)
    history: list[Attempt] = []
    metric = modes[0].covariance if modes else None
    if starts is None:
        starts = _scatter(density, modes, sampler.chains, rng)

    def advance(rung: Sampler, warmup: int, draws: int, step: str) -> Draws:
        assert starts is not None
        chain_seed = int(rng.integers(LARGEST_SEED))
        threads = sampler.threads or limits.threads()
        run = Run(starts, warmup, draws, chain_seed, rung.adapt_delta, rung.max_treedepth, metric, 0.2, threads)
        progress(0, step)
        return sample(target, run, None if progress is silent else lambda share: progress(share, step))

    for number, rung in enumerate(_rungs(sampler), start=1):
        step = "Sampling" if number == 1 else f"Sampling more carefully (attempt {number})"
        warmup = rung.warmup
        if metric is not None:
            warmup = min(max(rung.warmup // 3, 10), METRIC_WARMUP - 1)
            if number == 1 and (length := rung.warmup - warmup) >= 40:
                tuning = min(length // 4, METRIC_WARMUP - 1)
                pilot = advance(replace(rung, adapt_delta=0.85), tuning, length - tuning, "Warming up")
                starts, metric = pilot.z[:, -1], refined_metric(density, pilot.z, metric)
        draws = advance(rung, warmup, rung.draws, step)
        progress(1, "Checking convergence")
        history.append(judge(report(draws.z), draws.statistics, rung))
        if not history[-1].failures:
            break
        starts = draws.z[:, -1]
        metric = None if metric is None else refined_metric(density, draws.z, metric)
    return Posterior(draws.z, draws.statistics, Diagnostics(tuple(history)))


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


def _rungs(first: Sampler) -> Iterator[Sampler]:
    yield first
    for adapt_delta, longer in LADDER if first.ladder else ():
        draws = min(round(first.draws * longer), max(first.draws, 100_000))
        yield replace(first, adapt_delta=max(adapt_delta, first.adapt_delta), draws=draws)


def _scatter(density: Density, modes: Sequence[Mode], chains: int, rng: np.random.Generator) -> Array:
    """A start for each chain, drawn around the modes that hold real mass; without modes, at random as Stan does."""
    homes = (
        [mode for mode, share in zip(modes, mass_shares(modes), strict=True) if share >= RIVAL_SHARE] if modes else []
    )
    starts = []
    for chain in range(chains):
        for shrink in 0.7 ** np.arange(40):
            if homes:
                home = homes[chain % len(homes)]
                z = home.z + 1.5 * shrink * np.linalg.cholesky(home.covariance) @ rng.standard_normal(density.size)
                lowest = home.log_density - 5 * density.size
            else:
                z, lowest = rng.uniform(-2, 2, density.size), -np.inf
            if density(z)[0] > lowest:
                break
        starts.append(z)
    return np.array(starts)
