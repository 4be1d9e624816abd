"""A normal approximation of the pooled posterior, which preconditions the sampler.

It alternates two steps. Given the shared vector, each area's log likelihood is replaced by a quadratic around that
area's best position. Given the quadratics, the areas integrate out, which leaves a small problem in the shared vector.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.optimize import approx_fprime, minimize

from rcbayes_core.areas.hierarchy import SPREAD_SHAPE, Hierarchy
from rcbayes_core.areas.program import PooledProgram, Quadratics
from rcbayes_core.engines.embedded import Density
from rcbayes_core.fitting.modes import find_modes
from rcbayes_core.fitting.starts import search_starts
from rcbayes_core.model.links import LINEAR, Link
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.program import Program, program_for
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array, Progress, silent

ROUNDS = 6
_SEARCHES = 3
_OLD_WEIGHT = 50
_FLAT = 1e4
_NUDGE = 1e-6
_REACH = 1.5
"""How many standard deviations either side of an anchor its curvature is measured over."""


class Preconditioner:
    """Makes the programs in which every coordinate is roughly standard normal."""

    def __init__(self, hierarchy: Hierarchy, progress: Progress = silent) -> None:
        self._hierarchy, self._progress = hierarchy, progress
        self._areas = []
        for done, model in enumerate(hierarchy.models):
            progress(done / len(hierarchy.models), "Finding each area's best curve")
            self._areas.append(_Area(hierarchy, model))

    def at_mode(self) -> PooledProgram:
        """From the shape of the posterior at its peak."""
        hierarchy, size = self._hierarchy, len(self._hierarchy.names)
        shared = hierarchy.prior[0] + hierarchy.free * np.repeat([0, np.log(2)], size)
        for done in range(ROUNDS):
            self._progress(done / ROUNDS, "Finding the common curve")
            quadratics = _gather(area.at_mode(shared[:size], hierarchy.precision(shared)) for area in self._areas)
            shared = minimize(_cost, shared, (hierarchy, quadratics), jac=True, method="L-BFGS-B").x
        free, width = hierarchy.free, hierarchy.prior[1][hierarchy.free]
        hessian = approx_fprime(shared, lambda point: _cost(point, hierarchy, quadratics)[1], 1e-5)[free][:, free]
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(width, width))
        root = np.zeros((len(free), len(width)))
        root[free] = width[:, None] * (vectors / np.sqrt(np.maximum(values, 1)) @ vectors.T)
        return PooledProgram(hierarchy, quadratics, shared, root)

    def from_draws(self, program: PooledProgram, z: Array) -> PooledProgram:
        """From draws of an earlier ``program``, which show where a skewed posterior really lies."""
        z = z.reshape(-1, program.size)
        shared, scores = program.shared(z), z[:, : program.root.shape[1]]
        precision = self._hierarchy.precision(shared.mean(axis=0))
        positions = program.positions(z)
        quadratics = _gather(area.from_draws(own, precision) for area, own in zip(self._areas, positions, strict=True))
        covariance = (np.cov(scores.T) * len(z) + _OLD_WEIGHT * np.eye(scores.shape[1])) / (len(z) + _OLD_WEIGHT)
        root = program.root @ np.linalg.cholesky(covariance)
        return PooledProgram(self._hierarchy, quadratics, shared.mean(axis=0), root)


def _gather(found: Iterable[tuple[Array, Array, Array]]) -> Quadratics:
    return Quadratics(*map(np.array, zip(*found, strict=True)))


class _Area:
    """One area's log likelihood, and the best position found so far."""

    def __init__(self, hierarchy: Hierarchy, model: Model) -> None:
        alone = program_for(model)
        modes = find_modes(alone.target, search_starts(alone, _SEARCHES))
        self._starts = [hierarchy.position(alone.sampled(mode.z)) for mode in modes]
        links = {name: Link(LINEAR) for name in hierarchy.names}
        flat = model.priors.replace(**dict.fromkeys(links, Prior("normal", 0, _FLAT)))
        self._hierarchy, self._density = hierarchy, Density(Program(replace(model, priors=flat), links).target)

    def _likelihood(self, position: Array) -> tuple[float, Array]:
        """The log likelihood and its gradient, from the program for one schedule with flat priors."""
        points = position + _NUDGE * np.eye(len(position) + 1, len(position), -1)
        with np.errstate(all="ignore"):
            quantities = np.array(list(self._hierarchy.sampled(points).values())).T
            value, gradient = self._density(quantities[0])
            return value, (quantities[1:] - quantities[0]) @ gradient / _NUDGE

    def at_mode(self, common: Array, precision: Array) -> tuple[Array, Array, Array]:
        """The anchor, slope and curvature, where the area's prior is normal around ``common``."""
        ends = [self._climb(start, common, precision) for start in self._starts]
        _, anchor, curvature = max(ends, key=lambda end: end[0])
        self._starts = [anchor]
        axes = np.linalg.inv(np.linalg.cholesky(precision + curvature))
        curvature = self._curvature(anchor, _REACH * axes, precision)
        return anchor, self._likelihood(anchor)[1], curvature

    def from_draws(self, positions: Array, precision: Array) -> tuple[Array, Array, Array]:
        """The anchor, slope and curvature that best predict the gradients at these positions."""
        gradients = np.array([self._likelihood(position)[1] for position in positions])
        anchor, slope = positions.mean(axis=0), gradients.mean(axis=0)
        curvature = np.linalg.lstsq(positions - anchor, slope - gradients)[0]
        return anchor, slope, _never_negative(curvature, precision)

    def _climb(self, position: Array, common: Array, precision: Array) -> tuple[float, Array, Array]:
        """Newton's method. Gives the log density, the position and the likelihood's curvature there."""

        def density(point: Array) -> tuple[float, Array]:
            value, gradient = self._likelihood(point)
            prior_slope = precision @ (common - point)
            return value - 0.5 * prior_slope @ (common - point), gradient + prior_slope

        value, gradient = density(position)
        for _ in range(50):
            curvature = self._curvature(position, 1e-4 * np.eye(len(position)), precision)
            step = np.linalg.solve(precision + curvature, gradient)
            if step @ gradient < 1e-2:
                break
            for shrink in 0.4 ** np.arange(12):
                if (trial := density(position + shrink * step))[0] > value:
                    position, (value, gradient) = position + shrink * step, trial
                    break
            else:
                break
        return value, position, curvature

    def _curvature(self, position: Array, steps: Array, precision: Array) -> Array:
        """From the change in the gradient across each row of ``steps``."""
        change = np.array([self._likelihood(position - s)[1] - self._likelihood(position + s)[1] for s in steps])
        return _never_negative(np.linalg.solve(2 * steps, change), precision)


def _never_negative(curvature: Array, precision: Array) -> Array:
    """The nearest symmetric matrix with no negative direction, in units of the spreads."""
    unit = np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 / unit)
    clipped = unit * (vectors * np.maximum(values, 0) @ vectors.T)
    return np.asarray((clipped + clipped.T) / 2)


def _cost(shared: Array, hierarchy: Hierarchy, near: Quadratics) -> tuple[float, Array]:
    """Minus the log posterior of the shared vector with the areas integrated out, and its gradient."""
    areas, size = near.anchor.shape
    precision = hierarchy.precision(shared)
    covariance = np.linalg.inv(precision)
    within = np.linalg.inv(precision + near.curvature)
    offset = shared[:size] - near.anchor
    information = near.slope + offset @ precision
    move = np.einsum("aij,aj->ai", within, information)
    value = (move * information).sum() - (offset @ precision * offset).sum()
    value += np.linalg.slogdet(within)[1].sum() - areas * np.linalg.slogdet(covariance)[1]
    gap = move - offset
    excess = precision @ (gap.T @ gap + within.sum(axis=0) - areas * covariance) @ precision
    gradient = np.r_[precision @ gap.sum(axis=0), np.exp(2 * shared[size:]) * np.diag(excess)]
    centre, width = hierarchy.prior
    score, log_ratio = ((shared - centre) / width)[:size], (shared - centre)[size:]
    log_prior = SPREAD_SHAPE * (log_ratio - np.exp(log_ratio)).sum() - score @ score / 2
    gradient -= np.r_[score / width[:size], SPREAD_SHAPE * np.expm1(log_ratio)]
    return -float(value / 2 + log_prior), -gradient * hierarchy.free
