"""`fit_flow`: the joint model of one flow, from arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.rates.basis import design
from rcbayes_core.rates.covariance import Terms, add_precision, inverse, times_precision
from rcbayes_core.rates.evidence import Evidence, along_axes, information, learned, next_shocks, stepped
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.laplace import Areas, Shared, Sweep, by_year, sweep
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.rates.posterior import FlowPosterior, WholePrior
from rcbayes_core.types import Array, Progress, silent

Run: TypeAlias = Callable[[Sequence[Callable[[], Any]]], Iterator[Any]]
"""Gives the results of some picklable tasks, in their order."""

LEARNING_AREAS = 150
"""The variances are learned from at most so many areas, spread evenly over the sizes."""
AREAS_A_TASK = 50
_SIZE_STEPS, _SHAPE_STEPS, _OWN_STEPS, _MOST_STEPS = 6, 5, 4, 25
_FEW_AREAS = 20
"""With so few the evidence is flat, and more steps are needed and cheap."""
_AREA_SD, _WHOLE_SD, _NOISE_SD = 1.6, 1.2, (1.5, 2.0)
"""Of the priors on log variances."""
_NOISE, _NO_NOISE = (0.05**2, 0.05), (1e-12, 1e-12)
"""The centres of the priors on `Shared`'s noise and clustering."""
_SHAPE_WEIGHTS = (20.0, 30.0, 30.0)
_SETTLED = 0.1
"""Newton's method ends after a step of under so many standard errors. The next would be a small part of that."""


def here(tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    """A `Run` in this process."""
    return (task() for task in tasks)


@one_blas_thread()
def fit_flow(
    flow: Flow,
    pattern: AgePattern,
    progress: Progress = silent,
    run: Run = here,
    *,
    own_levels: bool = False,
    is_poisson: bool = False,
) -> FlowPosterior:
    """The posterior of every cell's rate. The areas of a large table are dealt out by ``run``.

    With ``own_levels`` the areas borrow only their shape. If it ``is_poisson``, the counts have no further noise.
    """
    if not flow.observed()[0].sum() > 0:
        raise InputError("Every count is zero or missing, so there are no rates to estimate. Choose another column.")
    basis, whole_terms, area_terms = design(flow, pattern, own_levels)
    size = basis.fixed.shape[1] + basis.moving.shape[1] * len(flow.years)
    shared = Shared(basis, flow.years, np.zeros(size), area_terms.total(), *(_NO_NOISE if is_poisson else _NOISE))
    sample = learning_sample(flow)
    shared, prior, areas = _learn(shared, flow.of_areas(sample), whole_terms, area_terms, progress)
    if len(sample) < len(flow.counts):
        tasks = [partial(_adapted, shared, flow.of_areas(part)) for part in chunks(len(flow.counts))]
        areas = Areas.joined(list(_counted(run(tasks), len(tasks), progress, "Fitting each area")))
    return settle(shared, prior, flow, areas, pattern, progress, run)


def learning_sample(flow: Flow) -> Array:
    """The areas that the variances are learned from."""
    sizes = flow.observed()[1].sum(axis=(1, 2, 3))
    if len(sizes) <= LEARNING_AREAS:
        return np.arange(len(sizes))
    order = np.argsort(sizes, kind="stable")[(sizes == 0).sum() :]
    return np.unique(order[np.linspace(0, len(order) - 1, LEARNING_AREAS).round().astype(int)])


def chunks(areas: int, size: int | None = None) -> list[slice]:
    """The same for any number of workers, so that sums are too."""
    return [slice(start, start + (size or AREAS_A_TASK)) for start in range(0, areas, size or AREAS_A_TASK)]


def _counted(results: Iterator[Any], total: int, progress: Progress, words: str) -> Iterator[Any]:
    for done, result in enumerate(results, start=1):
        progress(done / total, words)
        yield result


def _start(shared: Shared, flow: Flow) -> Areas:
    """Half-way between each cell's count and the whole's pattern at the area's level."""
    counts, exposure = map(by_year, flow.observed())
    expected = exposure * np.exp(shared.rotated.offset)
    levels = (counts.sum(axis=(1, 2), keepdims=True) + 1) / (expected.sum(axis=(1, 2), keepdims=True) + 1)
    log_rates = shared.rotated.offset + np.log(levels * (counts + 5) / (levels * expected + 5))
    return Areas(log_rates, np.zeros(counts.shape), np.ones((len(counts), 3)), np.ones(counts.shape[:2]))


@one_blas_thread()
def _adapted(shared: Shared, flow: Flow) -> Areas:
    areas = _start(shared, flow)
    for _ in range(_OWN_STEPS):
        areas = sweep(shared, flow, areas).areas
    return areas


class _Whole:
    """The whole's normal posterior under a ``prior``, given what a sweep of the areas says of it."""

    def __init__(self, shared: Shared, pull: Array, marginal: Array, prior: WholePrior) -> None:
        self.prior, self.timing = prior, prior.covariance.timing(shared.years)
        self.rotation, self.kernels = prior.covariance.rotation(len(shared.years)), self.timing.kernels(1, prior.shocks)
        self.turn, self.precisions = shared.unrotation @ self.rotation, self.timing.precisions(self.kernels)
        self.covariance = inverse(add_precision(1.0, self.precisions, self.turn.T @ marginal @ self.turn))
        self.along = self.covariance @ (self.turn.T @ (pull + marginal @ (shared.unrotation @ shared.whole)))
        self.mean = self.rotation @ self.along

    def resized(self, terms: Terms, log_sizes: Array) -> tuple[Array, Array]:
        """The next sizes of the prior's terms, and of its shocks."""
        pull = times_precision(1.0, self.precisions, self.along[:, None])[:, 0]
        following = times_precision(1.0, self.precisions, self.covariance)
        marginal = add_precision(1.0, self.precisions, -times_precision(1.0, self.precisions, following.T))
        stacks = along_axes(terms.sized(log_sizes), self.prior.covariance)
        gradient = Evidence.of(pull, marginal, 1, self.kernels, len(self.precisions)).gradient(stacks)
        is_fixed = np.arange(len(log_sizes)) < len(terms.fixed)  # a few calm years do not rule out a shock
        return (
            stepped(log_sizes, gradient, information(stacks, pull, marginal, 1, self.kernels), _WHOLE_SD, is_fixed),
            next_shocks(self.timing, pull, marginal, 1, self.prior.shocks),
        )


def _learn(
    shared: Shared, flow: Flow, whole_terms: Terms, area_terms: Terms, progress: Progress
) -> tuple[Shared, WholePrior, Areas]:
    """First the size of each term of the priors, and then the shapes in which the areas really differ."""
    size_steps = _SIZE_STEPS * (2 if len(flow.counts) <= _FEW_AREAS else 1)
    areas, steps, years = _start(shared, flow), 1 + size_steps + _SHAPE_STEPS, flow.years
    whole_sizes, sizes = (np.zeros(sum(map(len, terms.stacks))) for terms in (whole_terms, area_terms))
    noises, count = np.zeros(2), max(int(flow.seen.any(axis=(1, 2, 3)).sum()), 1)
    prior, usual = WholePrior(whole_terms.total(), np.ones(len(years))), (shared.noise, shared.clustering)
    for step in range(steps):
        progress(step / steps, "Learning how the areas, sexes and years differ")
        stacks, covariance = along_axes(area_terms.sized(sizes), shared.covariance), shared.covariance
        swept = sweep(shared, flow, areas, step > 0, stacks)
        whole = _Whole(shared, swept.pull, swept.marginal, prior)
        (whole_sizes, shocks), areas = whole.resized(whole_terms, whole_sizes), swept.areas
        prior = WholePrior(whole_terms.sized(whole_sizes).total(), shocks)
        if swept.evidence is not None:
            # The whole takes up a share of the areas' freedom. This allowance is exact for areas of one size.
            taken = swept.marginal @ whole.turn
            freedom = np.sum((taken @ whole.covariance) * whole.turn)
            kernels = shared.timing.kernels(1, np.ones(len(years)))
            taken = taken @ whole.covariance @ taken.T / count
            evidence = swept.evidence.plus(Evidence.of(0 * swept.pull, taken, 1, kernels, len(covariance.lasting)), -1)
            if step <= size_steps:
                sizes = stepped(sizes, evidence.gradient(stacks), swept.curvature, _AREA_SD)
                covariance = area_terms.sized(sizes).total()
            else:
                covariance = learned(covariance, evidence, area_terms.sized(sizes).total(), _SHAPE_WEIGHTS)
            gradient = (swept.noise[0] - swept.noise[1] * (1 - freedom / flow.seen.sum())) / 2
            noises = stepped(noises, gradient, swept.noise[2:] / 2, np.array(_NOISE_SD))
        noise, clustering = np.exp(noises) * usual
        shared = Shared(shared.basis, years, whole.mean, covariance, float(noise), float(clustering))
    return shared, prior, areas


@one_blas_thread()
def _swept(shared: Shared, flow: Flow, areas: Areas) -> Sweep:
    return sweep(shared, flow, areas, adapts=False)


def settle(
    shared: Shared,
    prior: WholePrior,
    flow: Flow,
    areas: Areas,
    pattern: AgePattern,
    progress: Progress = silent,
    run: Run = here,
) -> FlowPosterior:
    """Newton's method for the whole and all the areas together, with the variances held."""
    for _ in range(_MOST_STEPS):
        tasks = [partial(_swept, shared, flow.of_areas(part), areas.take(part)) for part in chunks(len(flow.counts))]
        parts, pull, marginal, moved = [], np.zeros(()), np.zeros(()), 0.0
        for swept in _counted(run(tasks), len(tasks), progress, "Fitting the areas together"):
            parts.append(swept.areas)
            pull, marginal, moved = pull + swept.pull, marginal + swept.marginal, max(moved, swept.moved.max())
        whole = _Whole(shared, pull, marginal, prior)
        shared, areas = replace(shared, whole=whole.mean), Areas.joined(parts)
        if moved < _SETTLED:
            break
    root = whole.rotation @ np.linalg.cholesky(whole.covariance)
    return FlowPosterior(flow, pattern, shared, root, prior, areas, float(areas.shocks.mean()), bool(moved < _SETTLED))
