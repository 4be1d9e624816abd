"""Given the whole, each area is a small problem of its own, which Newton's method solves.

The posterior is taken as normal. A cell's expected count allows for the variance of its log rate, as in a variational
Gaussian approximation (Ormerod and Wand 2012, doi:10.1198/jcgs.2011.09118), so thin areas' rates are not too high.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from rcbayes_core.rates.basis import Basis
from rcbayes_core.rates.covariance import Covariance, Timing, add_precision, inverse, times_precision
from rcbayes_core.rates.evidence import Evidence, information, next_shocks, rescaled
from rcbayes_core.rates.flow import Flow
from rcbayes_core.types import Array

FIXED, MOVING, NOISE = range(3)
_SCALE_WEIGHTS = np.array([10.0, 6.0, 8.0])
"""Each is the degrees of freedom of a prior that holds an area's own variance near the common one."""
_LARGEST_STEP = 2.0
_LARGEST_VARIANCE = 1.0


@dataclass(frozen=True, eq=False)
class Shared:
    """What the areas have in common: the ``whole``'s coefficients, and the ``covariance`` of theirs around those.

    A count with mean m has the variance ``m * (1 + clustering + noise * m)``.
    """

    basis: Basis
    years: Array
    whole: Array
    covariance: Covariance
    noise: float
    clustering: float

    @cached_property
    def rotated(self) -> Basis:
        """The basis along the covariance's axes, with the whole's log rates in every year for its offset."""
        fixed, moving, _ = self.covariance.axes
        offset = self.basis.offset + self.basis.at(self.whole)
        return Basis(offset, self.basis.fixed @ fixed, self.basis.moving @ moving)

    @cached_property
    def timing(self) -> Timing:
        """The covariance's, over the fitted years."""
        return self.covariance.timing(self.years)

    @cached_property
    def unrotation(self) -> Array:
        """From the basis's coefficients to those along the axes."""
        return np.linalg.inv(self.covariance.rotation(len(self.years)))


@dataclass(frozen=True, eq=False)
class Areas:
    """By area: the mean and variance of the smooth log rates, by year and then by sex and age; the ``scales`` of its
    own variances (`FIXED`, `MOVING`, `NOISE`); and by year, those of its passing ``shocks``."""

    log_rates: Array
    variances: Array
    scales: Array
    shocks: Array

    def take(self, areas: Array | slice) -> Areas:
        """Only these."""
        return Areas(*(getattr(self, field.name)[areas] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Areas]) -> Areas:
        """One after another."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def by_year(cells: Array) -> Array:
    """From (..., sex, year, age) to (..., year, sex and age)."""
    return np.swapaxes(cells, -3, -2).reshape(*cells.shape[:-3], cells.shape[-2], -1)


def by_sex(cells: Array, sexes: int) -> Array:
    """The reverse of `by_year`."""
    return np.swapaxes(cells.reshape(*cells.shape[:-1], sexes, -1), -3, -2)


class AreaProblem:
    """One area's normal approximation, made at its present log rates. Coefficients are along the axes."""

    def __init__(self, shared: Shared, counts: Array, exposure: Array, areas: Areas, area: int) -> None:
        basis, scales, start = shared.rotated, areas.scales[area], areas.log_rates[area]
        self.expected = exposure * np.exp(start + areas.variances[area] / 2)
        noise = shared.noise * scales[NOISE]
        spread = 1 + shared.clustering + noise * self.expected
        stiffness = (1 + shared.clustering + noise * counts) / spread
        self.weights = self.expected / spread * stiffness
        self.pushes = (counts - self.expected) / spread + self.weights * (start - basis.offset)
        self.kernels = shared.timing.kernels(scales[MOVING], areas.shocks[area])
        self.prior = 1 / scales[FIXED], shared.timing.precisions(self.kernels)
        self.covariance = inverse(add_precision(*self.prior, basis.information(self.weights)))
        self.mean = self.covariance @ basis.project(self.pushes)

    @cached_property
    def following(self) -> Array:
        """The prior precision times the covariance. Its transpose is how far the area follows a change in the whole."""
        return times_precision(*self.prior, self.covariance)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One Newton step in some areas. ``pull`` and ``marginal`` are what they say of the whole: a gradient and a
    precision. The rest is what they say of the variances; ``moved`` is each area's step in standard deviations."""

    areas: Areas
    pull: Array
    marginal: Array
    moved: Array
    evidence: Evidence | None
    curvature: Array
    noise: Array
    """For ``noise`` and ``clustering``: the squared residuals as found and as expected, then the information."""


def sweep(shared: Shared, flow: Flow, areas: Areas, adapts: bool = True, stacks: list[Array] | None = None) -> Sweep:
    """If it ``adapts``, each area's own scales take a step too. The terms' ``stacks`` are needed to learn from it."""
    basis, size, shares = shared.rotated, len(shared.whole), shared.covariance.axes[2]
    new = Areas(*(getattr(areas, field.name).copy() for field in fields(areas)))
    pulls, marginals, moved = np.zeros(size), np.zeros((size, size)), np.zeros(len(flow.counts))
    evidence, curvature, noise = None, np.zeros(()), np.zeros((4, 2))
    for area, (counts, exposure) in enumerate(zip(*map(by_year, flow.observed()), strict=True)):
        problem, scales, shocks = (
            AreaProblem(shared, counts, exposure, areas, area),
            areas.scales[area],
            areas.shocks[area],
        )
        pull = times_precision(*problem.prior, problem.mean[:, None])[:, 0]
        marginal = add_precision(
            *problem.prior, times_precision(-problem.prior[0], -problem.prior[1], problem.following.T)
        )
        pulls += pull
        marginals += marginal
        fitted, variances = basis.at(problem.mean), basis.variances(problem.covariance)
        step = basis.offset + fitted - areas.log_rates[area]
        new.log_rates[area] += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        new.variances[area] = np.minimum(variances, _LARGEST_VARIANCE)
        moved[area] = np.sqrt(np.mean(problem.weights * step**2))
        if not adapts:
            continue
        said = Evidence.of(pull, marginal, scales[FIXED], problem.kernels, len(shares))
        residuals = (problem.pushes - problem.weights * fitted) ** 2
        room = problem.weights * np.maximum(1 - problem.weights * variances, 0)
        sizes = np.array(
            [np.full(room.shape, shared.noise * scales[NOISE]), shared.clustering / (problem.expected + 1)]
        )
        sizes = sizes.reshape(2, -1)
        cells = np.array([residuals.ravel(), room.ravel()]) @ sizes.T
        totals = np.array([
            [np.trace(fixed), lasting.diagonal() @ shares + passing.diagonal() @ (1 - shares), cell]
            for (fixed, lasting, passing), cell in zip((said.found, said.expected), cells[:, 0], strict=True)
        ])  # fmt: skip
        new.scales[area] = rescaled(scales, totals, _SCALE_WEIGHTS)
        new.shocks[area] = next_shocks(shared.timing, pull, marginal, scales[MOVING], shocks)
        if stacks is not None:
            evidence = said if evidence is None else evidence.plus(said)
            curvature = curvature + information(stacks, pull, marginal, scales[FIXED], problem.kernels)
            noise += np.vstack([cells, (sizes * room.ravel() ** 2) @ sizes.T])
    return Sweep(new, pulls, marginals, moved, evidence, curvature, noise)
