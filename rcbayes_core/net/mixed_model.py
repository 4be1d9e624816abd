"""A line with a random intercept for each group, by REML (Patterson and Thompson 1971, doi:10.1093/biomet/58.3.545).

The mean intercept, the slope and the residual variance have closed forms, given the ratio of the intercepts' variance
to the residuals'. So only that ratio is searched for.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from rcbayes_core.types import Array

_LOG_RATIOS = np.arange(-25.0, 25.5, 0.5)


class MixedLine(NamedTuple):
    """The mean intercept, the common slope, and each group's own intercept."""

    intercept: float
    slope: float
    intercepts: dict[int, float]


def mixed_line(group: Array, x: Array, y: Array) -> MixedLine | None:
    """None if the data cannot give it. Groups that differ by no more than chance share one intercept."""
    labels, index, sizes = np.unique(group, return_inverse=True, return_counts=True)
    if not 2 <= len(labels) <= len(y) - 3 or np.ptp(x) == 0:
        return None
    mean_x, mean_y = (np.bincount(index, values) / sizes for values in (x, y))
    within_x, within_y = x - mean_x[index], y - mean_y[index]

    def solve(log_ratio: float) -> tuple[float, float, float]:
        """Minus twice the restricted log likelihood, but for a constant; the intercept; and the slope."""
        weights = sizes / (1 + sizes * np.exp(log_ratio))
        centre_x, centre_y = (np.average(means, weights=weights) for means in (mean_x, mean_y))
        dx = np.r_[within_x, np.sqrt(weights) * (mean_x - centre_x)]
        dy = np.r_[within_y, np.sqrt(weights) * (mean_y - centre_y)]
        slope = dx @ dy / (dx @ dx)
        squares = max(np.sum((dy - slope * dx) ** 2), np.finfo(float).tiny)
        cost = (len(y) - 2) * np.log(squares) - np.log(weights).sum() + np.log(weights.sum() * (dx @ dx))
        return float(cost), float(centre_y - slope * centre_x), float(slope)

    near = min(_LOG_RATIOS, key=lambda value: solve(value)[0])  # the likelihood can have more than one peak
    best = minimize_scalar(lambda value: solve(value)[0], bounds=(near - 0.5, near + 0.5), method="bounded").x
    _, intercept, slope = solve(best)
    reliability = sizes / (sizes + np.exp(-best))
    own = intercept + reliability * (mean_y - intercept - slope * mean_x)
    return MixedLine(intercept, slope, dict(zip(labels.tolist(), own.tolist(), strict=True)))
