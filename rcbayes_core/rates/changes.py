"""Which trends are clear and which areas are unusual, allowing for how many are looked at."""

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from rcbayes_core.types import Array

FEWEST_YEARS, FEWEST_AREAS = 4, 5
RISK = 0.05
"""The chance of calling anything clear in a table where nothing is."""
_MAD_TO_SD = 1.4826


def line_through(years: Array, draws: Array) -> Array:
    """The straight line's start, rise, the rise's standard error and its degrees of freedom, for each series.

    ``draws`` are by series, draw and year. The error allows both for doubt about each year's value and for the
    years' scatter around the line, so a few odd years make no trend.
    """
    if len(years) < FEWEST_YEARS:
        return np.full((4, len(draws)), np.nan)
    times = (years - years.mean()) / np.ptp(years)
    rises = draws @ times / (times @ times)
    residuals = draws - draws.mean(axis=2, keepdims=True) - rises[..., None] * times
    scatter = (residuals**2).sum(axis=2).mean(axis=1) / (len(years) - 2) / (times @ times) + 1e-18
    variance, rise = rises.var(axis=1) + scatter, rises.mean(axis=1)
    freedom = (len(years) - 2) * (variance / scatter) ** 2  # Satterthwaite's
    return np.array([draws.mean(axis=(1, 2)) + rise * times[0], rise, np.sqrt(variance), freedom])


def judged_lines(lines: Array, is_whole: Array) -> dict[str, Array]:
    """The rise's 95% interval, and whether it is clear. Half of the `RISK` goes to the whole, and half to the areas."""
    _, rise, error, freedom = lines
    chance, reach = 2 * stdtr(freedom, -np.abs(rise) / error), stdtrit(freedom, 0.975) * error
    tests = np.where(is_whole, *(np.isfinite(chance[each]).sum() for each in (is_whole, ~is_whole)))
    is_clear = chance * tests * len(np.unique(is_whole)) < RISK
    return {"change": rise, "lower": rise - reach, "upper": rise + reach, "is_clear": is_clear}


def judged_areas(values: Array, errors: Array, whole: Array, whole_errors: Array) -> tuple[Array, Array]:
    """For ``values`` by flow, area and trait: the sign of a clear difference from the ``whole``, or zero; and that of
    one which also lies outside the areas' ordinary variety."""
    tests, areas = max(np.isfinite(values).sum(), 1), values.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        differs = 2 * ndtr(-np.abs(values - whole) / np.hypot(errors, whole_errors)) * tests < RISK
        known = np.ma.masked_invalid(values)
        gaps = known - np.ma.median(known, axis=1, keepdims=True)
        variety = _MAD_TO_SD * np.ma.median(np.abs(gaps), axis=1, keepdims=True)
        usual_error = np.ma.median(np.ma.masked_invalid(errors), axis=1, keepdims=True)
        scores = (gaps / np.sqrt(variety**2 + np.maximum(errors, usual_error) ** 2)).filled(0)
    is_far = 2 * stdtr(max(areas - 1, 1), -np.abs(scores)) * areas < RISK
    signs = np.where(differs, np.sign(values - whole), 0).astype(int)
    return signs, signs * (is_far & (np.sign(scores) == signs) & (areas >= FEWEST_AREAS))
