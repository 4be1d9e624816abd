"""The peak, the low point and any retirement peak of rates that have departures.

Each draw of such rates turns at many ages by chance. So the first two are the extremes within a range of ages, and a
retirement peak has to show in the draws taken together.
"""

import numpy as np

from rcbayes_core.types import Array

PEAK_AGES = (15, 50)
RETIREMENT_AGES = (55, 75)
FIRST_LOW_AGE = 5
_FIRST_TROUGH_AGE = 40
_SMOOTHING_YEARS = 2
"""A rise to a retirement peak is judged on the mean rate over so many years either side."""
_LEAST_RISE = 1.02
_SURE = {True: 0.5, False: 0.95}
"""The share of the draws that must rise to a retirement peak and fall after it, with and without a hump in the curve.
The ages are picked for showing one, so without a hump to expect it there, only a high share means anything."""


def rough_turning_points(grid: Array, rates: Array, has_hump: bool) -> tuple[Array, Array, Array]:
    """The ages of the high peak, the low point and the retirement peak, for ``rates`` by draw and ``grid`` age."""
    peak = _inner_maximum(grid, rates, (grid >= PEAK_AGES[0]) & (grid <= PEAK_AGES[1]))
    low = _inner_maximum(grid, -rates, (grid >= FIRST_LOW_AGE) & (grid <= peak[:, None]))
    return peak, low, retirement_peak(grid, rates, has_hump)


def retirement_peak(grid: Array, rates: Array, has_hump: bool) -> Array:
    """Its age in each draw that rises to it; NaN in the others, and in all if too few do."""
    near = np.abs(grid[:, None] - grid) <= _SMOOTHING_YEARS
    smooth = rates @ (near / near.sum(axis=0))
    middle, found = np.median(smooth, axis=0), np.full(len(rates), np.nan)
    is_top = np.r_[False, (middle[1:-1] >= middle[:-2]) & (middle[1:-1] > middle[2:]), False][: len(grid)]
    for top in np.flatnonzero(is_top & (grid >= RETIREMENT_AGES[0]) & (grid <= RETIREMENT_AGES[1])):
        before = np.where((grid >= _FIRST_TROUGH_AGE) & (grid < grid[top]), middle, np.inf).argmin()
        after = np.where(grid > grid[top], middle, np.inf).argmin()
        rises = smooth[:, top] > np.maximum(_LEAST_RISE * smooth[:, before], smooth[:, after])
        ages = np.where(rises, _inner_maximum(grid, rates, (grid >= grid[before]) & (grid <= grid[after])), np.nan)
        if np.isfinite(ages).mean() > max(np.isfinite(found).mean(), _SURE[has_hump]):
            found = ages
    return found


def _inner_maximum(grid: Array, rates: Array, window: Array) -> Array:
    """The age of each draw's highest rate within ``window``; NaN if that is at one of its ends."""
    window = np.broadcast_to(window, rates.shape)
    highest, rows = np.where(window, rates, -np.inf).argmax(axis=1), np.arange(len(rates))
    padded = np.pad(window, ((0, 0), (1, 1)))
    return np.where(padded[rows, highest] & padded[rows, highest + 2], grid[highest], np.nan)
