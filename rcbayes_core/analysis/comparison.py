"""Ranking models by PSIS-LOO (Vehtari, Gelman and Gabry 2017): which best predicts an age that it has not seen?"""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.analysis.loo import Score
from rcbayes_core.types import Array

LEAST_DIFFERENCE = 4.0
LEAST_ERRORS = 2.0
"""A difference is clear when it passes both: the standard error of a small one is itself unreliable."""

BEST, CLOSE, WORSE = "highest score", "no clear difference", "clearly worse"
UNCONVERGED, APART = "not converged", "not comparable"
_COLUMNS = ["model", "standing", "elpd", "se", "difference", "difference_se", "p_loo", "max_pareto_k", "high_k"]


def ranking(scores: Mapping[str, Score]) -> tuple[pd.DataFrame, pd.DataFrame, str | None]:
    """The table, the pairs and the suggestion of a `ModelComparison`. The first fit is the one in use."""
    points = _on_one_scale({name: each for name, each in scores.items() if each.fit.converged})
    order = sorted(points, key=lambda name: -points[name].sum())
    pairs = pd.DataFrame(
        [(one, other, *_gap(points[one], points[other])) for one, other in combinations(order, 2)],
        columns=["better", "worse", "difference", "se", "clear"],
    )
    rows: list[tuple[Any, ...]] = []
    for name in order:
        each, (gap, error, clear) = scores[name], _gap(points[name], points[order[0]])
        standing = BEST if name == order[0] else WORSE if clear else CLOSE
        k = each.pareto_k.max(), strained(each).sum()
        rows.append((name, standing, points[name].sum(), _error(points[name]), gap, error, each.p_loo, *k))
    for name, each in scores.items():
        if name not in points:
            rows.append((name, APART if each.fit.converged else UNCONVERGED, *[np.nan] * 6, None))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"high_k": "Int64"})

    beaten = set(pairs["worse"][pairs["clear"].astype(bool)])
    unbeaten, first = [name for name in order if name not in beaten], next(iter(scores))
    own, fits = scores[first].fit, {name: each.fit for name, each in scores.items()}
    cost = {name: (fit.likelihood != own.likelihood, len(fit.model.names)) for name, fit in fits.items()}
    simplest = min(unbeaten, key=cost.__getitem__, default=None)
    return table, pairs, first if first in unbeaten else simplest


def _on_one_scale(scores: Mapping[str, Score]) -> dict[str, Array]:
    """Densities of rates if every model has them, and otherwise probabilities of counts."""
    if all(each.fit.likelihood == "normal" for each in scores.values()):
        return {name: each.own for name, each in scores.items()}
    return {name: each.of_counts for name, each in scores.items() if each.of_counts is not None}


def _error(points: Array) -> float:
    return float(np.sqrt(len(points)) * points.std(ddof=1))


def _gap(one: Array, other: Array) -> tuple[float, float, bool]:
    """A difference, its own standard error from the differences age by age, and whether it is clear."""
    difference, error = float((one - other).sum()), _error(one - other)
    return difference, error, abs(difference) > max(LEAST_DIFFERENCE, LEAST_ERRORS * error)


def strained(each: Score) -> Array:
    """True for each age whose Pareto k is past the limit."""
    return ~(each.pareto_k <= each.k_limit)
