"""Laplace's approximation for normal log rates seen through age groups, and a grid over its few other unknowns.

Together they are the nested approximation of Rue, Martino and Chopin (2009, doi:10.1111/j.1467-9868.2008.00700.x).
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.special import ndtr

from rcbayes_core.model.likelihoods import Counts, Rates
from rcbayes_core.model.priors import Prior
from rcbayes_core.types import Array

_MOST_STEPS = 50
_LONGEST_STEP = 1.0
_DAMPING = 0.7
_TOLERANCE = 0.02
"""Of a step in the log rates. The one that passes is still taken, so the error left is far smaller."""
_NEGLIGIBLE = 3.5
"""A grid point this far below the best log probability has no neighbour worth a visit."""
_MOST_POINTS = 400
_CORRECTIONS = 8

Scatter = Callable[[Array], Counts | Rates]
"""From the groups' true rates to the distribution of their observed ones."""


@dataclass(frozen=True, eq=False)
class Laplace:
    """The log rates' ``mode``, and the log evidence. Around the mode the data act as normal ones, ``working``, of
    ``slopes`` times the log rates, with these ``variances``. ``factor`` is the Cholesky factor of their covariance."""

    mode: Array
    log_evidence: float
    slopes: Array
    working: Array
    variances: Array
    factor: Array

    def condition(self, draws: Array, covariance: Array, rng: np.random.Generator) -> Array:
        """Rows of log rates from a prior of this covariance, moved to be draws of the posterior (Matheron's rule)."""
        noise = np.sqrt(self.variances) * rng.standard_normal((len(draws), len(self.working)))
        misses = self.working - draws @ self.slopes.T - noise
        return np.asarray(draws + dpotrs(self.factor, misses.T, lower=True)[0].T @ self.slopes @ covariance)

    def straightened(self, draws: Array, covariance: Array, weights: Array) -> Array:
        """Draws from `condition`, less the error of taking a group's log rate as linear, which grows with width."""
        gain, moved = dpotrs(self.factor, self.slopes @ covariance, lower=True)[0], draws
        at_mode = np.log(weights @ np.exp(self.mode))
        for _ in range(_CORRECTIONS):
            bend = np.log(np.exp(moved) @ weights.T) - at_mode - (moved - self.mode) @ self.slopes.T
            moved = (moved + draws - bend @ gain) / 2
        return np.asarray(moved)


@np.errstate(all="ignore")  # a point that overflows has no evidence, and is never drawn
def laplace(observed: Array, weights: Array, scatter: Scatter, mean: Array, covariance: Array, start: Array) -> Laplace:
    """Fisher scoring from ``start``. ``weights`` averages the single ages' rates into the ``observed`` groups'."""
    mode, step, damping = start, np.zeros(len(start)), 1.0
    for _ in range(_MOST_STEPS):
        parts = weights * np.exp(mode)
        rates = parts.sum(axis=1)
        slopes, variances = parts / rates[:, None], (scatter(rates).sd / rates) ** 2
        working = slopes @ mode + observed / rates - 1
        reach = slopes @ covariance
        factor, failed = dpotrf(reach @ slopes.T + np.diag(variances), lower=True)
        if failed:
            return Laplace(start, -np.inf, slopes, working, variances, factor)
        coefficients = dpotrs(factor, working - slopes @ mean, lower=True)[0]
        last, step = step, mean + coefficients @ reach - mode
        if (length := np.abs(step).max()) < _TOLERANCE:
            break
        if step @ last < 0:  # scoring overshoots at an outlier
            damping *= _DAMPING
        mode = mode + step * min(damping, _LONGEST_STEP / length)
    mode = mean + coefficients @ reach
    fit = scatter(weights @ np.exp(mode)).log_density(observed).sum() - 0.5 * coefficients @ slopes @ (mode - mean)
    log_evidence = fit - np.log(np.diag(factor)).sum() + 0.5 * np.log(variances).sum()
    if not np.isfinite(log_evidence):
        mode, log_evidence = start, -np.inf
    return Laplace(mode, float(log_evidence), slopes, working, variances, factor)


@dataclass(frozen=True, eq=False)
class Axis:
    """The rising ``values`` that the grid tries for one unknown, and the log of the prior mass that each stands for."""

    values: Array
    log_mass: Array

    @classmethod
    def under(cls, prior: Prior, values: Array) -> "Axis":
        """For a lognormal prior. Each value takes the mass that is nearest to it."""
        scores = np.r_[-np.inf, np.log((values[1:] + values[:-1]) / 2 / prior.first) / prior.second, np.inf]
        below, above = ndtr(scores), ndtr(-scores)  # each keeps its precision in its own tail
        return cls(values, np.log(np.maximum(np.maximum(np.diff(below), -np.diff(above)), 1e-300)))


def explore(
    axes: Sequence[Axis], approximate: Callable[[Array, Array], Laplace], start: Array
) -> tuple[Array, list[Laplace], Array]:
    """The points of the grid that matter, with each one's approximation and its log of prior mass times evidence.

    ``approximate`` takes a point and log rates to start from. The search spreads from the best point so far.
    """
    found: dict[tuple[int, ...], tuple[float, Array, Laplace]] = {}
    frontier: list[tuple[float, tuple[int, ...]]] = []

    def visit(place: tuple[int, ...], near: Array) -> None:
        point = np.array([axis.values[index] for axis, index in zip(axes, place, strict=True)])
        result = approximate(point, near)
        score = result.log_evidence + sum(axis.log_mass[index] for axis, index in zip(axes, place, strict=True))
        found[place] = score, point, result
        heapq.heappush(frontier, (-score, place))

    visit(tuple(int(axis.log_mass.argmax()) for axis in axes), start)
    best = -np.inf
    while frontier and len(found) < _MOST_POINTS and -frontier[0][0] >= best - _NEGLIGIBLE:
        cost, place = heapq.heappop(frontier)
        best = max(best, -cost)
        for number, axis in enumerate(axes):
            for index in (place[number] - 1, place[number] + 1):
                neighbour = (*place[:number], index, *place[number + 1 :])
                if 0 <= index < len(axis.values) and neighbour not in found:
                    visit(neighbour, found[place][2].mode)
    scores, points, results = zip(*found.values(), strict=True)
    return np.array(points), list(results), np.array(scores)
