"""How far areas stray from a standard: the figures of ``model/straying.py``, by maximum likelihood.

Only Bavaria and Iceland are used, with equal weight. Each log ratio of an area's rate to the standard's is normal.
"""

from collections import defaultdict

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

import rcbayes_core as rc
from benchmarks.harness import data_folder
from benchmarks.regional import TUNED, tables
from rcbayes_core.data.groups import grouping_of
from rcbayes_core.model.standards import bundled_standards
from rcbayes_core.model.straying import KNOTS, Straying
from rcbayes_core.types import Array

_AGES = np.arange(101.0)
_SCORES, _MASSES = np.array([-np.sqrt(3), 0, np.sqrt(3)]), np.log([1 / 6, 2 / 3, 1 / 6])
_SMOOTHING = 1.0
Ratios = tuple[Array, Array, Array]
"""The weights of the age groups; and by area and group, the log ratios and their variances by chance."""


def ratios(areas: list[rc.Schedule], standards: list[Array]) -> Ratios:
    """Against one standard for each area, given in the areas' own groups."""
    moves, people = (np.array([getattr(area, name) for area in areas]) for name in ("migrants", "population"))
    expected = people * np.array(standards)
    expected *= moves.sum(axis=1, keepdims=True) / expected.sum(axis=1, keepdims=True)
    grouping = grouping_of(areas[0])
    weights = grouping.weights @ (grouping.ages[:, None] == _AGES)
    return weights, np.log((moves + 0.5) / (expected + 0.5)), 2 / (moves + expected + 1)


def straying_of(point: Array) -> Straying:
    """From the optimiser's scale."""
    count, positive = len(KNOTS), np.exp(point)
    return Straying(tuple(point[:count]), tuple(positive[count : 2 * count]), *positive[-3:])


def measure(sets: list[Ratios]) -> Straying:
    """The most likely figures, with a slight penalty on steps from knot to knot."""

    def cost(point: Array) -> float:
        straying, total = straying_of(point), 0.0
        covariance, sizes = straying.covariance(_AGES), np.exp(2 * straying.spread * _SCORES)
        for weights, values, noise in sets:
            # Each area's covariance is a multiple of one matrix, plus its noise: one decomposition serves every size.
            scaled = (weights @ (covariance + 1) @ weights.T) / np.sqrt(noise[:, :, None] * noise[:, None, :])
            roots, vectors = np.linalg.eigh(scaled)
            squares = np.einsum("aij,ai->aj", vectors, values / np.sqrt(noise)) ** 2
            variances = 1 + sizes[:, None, None] * roots
            by_size = -0.5 * (np.log(variances) + squares / variances).sum(axis=2)
            total -= 25 * logsumexp(by_size + _MASSES[:, None], axis=0).mean()
        count = len(KNOTS)
        steps = np.r_[np.diff(point[:count]) / 0.15, np.diff(point[count : 2 * count]) / 0.3]
        return float(total + _SMOOTHING * (steps**2).sum() / 2)

    contrast = np.interp(KNOTS, [10, 21, 40], [0, 0.2, 0])
    start = np.r_[contrast, np.log([0.15] * len(KNOTS)), np.log([10, 0.04, 0.3])]
    return straying_of(minimize(cost, start, method="L-BFGS-B", options={"maxiter": 40, "ftol": 1e-5}).x)


def main() -> None:
    found: dict[str, list[Ratios]] = defaultdict(list)
    for _, whole, areas in tables(data_folder(), TUNED):
        found["FROM_THE_WHOLE"].append(ratios(areas, [whole.rate] * len(areas)))
        others = [
            grouping_of(whole).average(standard.rates(grouping_of(whole).ages)) for standard in bundled_standards()
        ]
        found["FROM_ELSEWHERE"].append(ratios(areas, [others[n * 7 % len(others)] for n in range(len(areas))]))
    for name, sets in found.items():
        rounded = [np.round(value, 3).tolist() for value in vars(measure(sets)).values()]
        print(f"{name} = Straying{tuple(tuple(x) if isinstance(x, list) else x for x in rounded)}", flush=True)


if __name__ == "__main__":
    main()
