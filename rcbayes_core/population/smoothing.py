"""Small areas' birth and death rates, smoothed towards the whole's by amounts that are learned from all of them.

It is empirical Bayes for Poisson counts (Clayton and Kaldor 1987, doi:10.2307/2532003), with a broken line in age for
each area's log ratio to the whole, as in TOPALS (de Beer 2012, doi:10.4054/DemRes.2012.27.20).
"""

from dataclasses import dataclass

import numpy as np

from rcbayes_core.net.ages import ratio
from rcbayes_core.types import Array

_USUAL_SD, _USUAL_WORTH = 0.1, 1.0
"""Of each term of an area's log ratio, and how many areas that guess counts as."""
_MODEL_EVENTS = 5
"""How many births or deaths the smooth curve counts as, in each of the whole's cells."""
_LAG, _USUAL_LAGS = 5, 3


@dataclass(frozen=True, eq=False)
class History:
    """``events`` and the years lived at risk of them, by area, period, sex and age.

    Both are divided by the dispersion, so that the events vary as Poisson counts do.
    """

    events: Array
    exposure: Array
    years: Array
    spans: Array
    ages: Array

    @property
    def middles(self) -> Array:
        """Of the periods."""
        return np.asarray(self.years + self.spans / 2)

    def weights(self, half_life: float) -> Array:
        """For each period, scaled so that a weighted sum of counts still varies as a count does."""
        weights = 0.5 ** ((self.middles[-1] - self.middles) / half_life)
        return np.asarray(weights * (weights @ self.spans) / (weights**2 @ self.spans))


def dispersion(events: Array, exposure: Array) -> float:
    """The variance of rates times people, over a count's. Rates that are already smoothed have almost none."""
    areas, periods = events.shape[:2]
    fitted = exposure + 0.0
    for axes in [(1,), (2, 3), *[(0,)] * (areas > 1)] * 4:
        fitted *= ratio(events.sum(axes, keepdims=True), fitted.sum(axes, keepdims=True))
    if not (is_telling := fitted > 0).any():
        return 1.0
    is_telling &= fitted >= np.median(fitted[is_telling])
    free = (1 - 1 / periods) * (1 - 1 / areas if areas > 1 else 1)
    return float(max(np.mean((events - fitted)[is_telling] ** 2 / fitted[is_telling]) / free, 1e-6))


def smooth_ratios(events: Array, expected: Array, ages: Array, knots: Array) -> Array:
    """By area, sex and age: a level, a gap between the sexes and a broken line, each shrunk by a learned variance."""
    areas, sexes, _ = shape = events.shape
    lines = np.tile([np.interp(ages, knots, row) for row in np.eye(len(knots))], sexes)
    basis = np.vstack([np.ones(lines.shape[1]), np.repeat(np.arange(sexes) - (sexes - 1) / 2, len(ages)), lines])
    kinds, pairs = np.minimum(np.arange(len(basis)), 2), (basis[:, None] * basis).reshape(-1, basis.shape[1])
    events, expected = events.reshape(areas, -1), expected.reshape(areas, -1)
    terms, variances = np.zeros((areas, len(basis))), np.full(len(basis), _USUAL_SD**2)
    for _ in range(25):  # Newton's steps for the terms, and MacKay's for their variances
        fitted = expected * np.exp(terms @ basis)
        covariance = np.linalg.inv((fitted @ pairs.T).reshape(areas, len(basis), -1) + np.diag(1 / variances))
        change = np.einsum("aij,aj->ai", covariance, (events - fitted) @ basis.T - terms / variances)
        terms += change / np.maximum(np.abs(change).max(axis=1, keepdims=True), 1)
        learned = np.bincount(kinds, np.clip(1 - np.einsum("aii->ai", covariance) / variances, 0, 1).sum(axis=0))
        squares = np.bincount(kinds, (terms**2).sum(axis=0))
        variances = np.minimum((squares + _USUAL_WORTH * _USUAL_SD**2) / (learned + _USUAL_WORTH), 4)[kinds]
    return np.asarray(np.exp(terms @ basis).reshape(shape))


def towards(events: Array, expected: Array, worth: float = _MODEL_EVENTS) -> Array:
    """The ratio of the two, drawn to one as by so many more events."""
    return np.asarray((events + worth) / (expected + worth))


def whole_rates(history: History, model: Array, trend: Array, knots: Array, half_life: float) -> tuple[Array, Array]:
    """The whole's rates in each period; and where its ``trend`` (by period, sex and age) is one.

    Where it has few events, they lean on a ``model`` by age that is bent to fit them.
    """
    events, exposure, weights = history.events.sum(axis=0), history.exposure.sum(axis=0), history.weights(half_life)
    seen, lived = np.tensordot(weights, events, 1), np.tensordot(weights, exposure * trend, 1)
    latest = model * towards(seen.sum(), (lived * model).sum())
    latest = latest * smooth_ratios(seen[None], (lived * latest)[None], history.ages, knots)[0]
    latest *= towards(seen, lived * latest)
    return latest * trend * towards(events, exposure * latest * trend), latest


def area_ratios(history: History, whole: Array, knots: Array, half_life: float) -> Array:
    """Each area's rates over the ``whole``'s, by sex and age. Together the areas keep the whole's events."""
    weights = history.weights(half_life)
    seen, expected = (np.einsum("y,aysx->asx", weights, each) for each in (history.events, history.exposure * whole))
    if len(seen) == 1:
        return np.ones(seen.shape)
    ratios = smooth_ratios(seen, expected, history.ages, knots)
    fitted = expected * ratios
    if (excess := ((seen - fitted) ** 2 - fitted).sum()) > 0:  # what the broken line misses
        ratios *= towards(seen, fitted, (fitted**2).sum() / excess)
    return np.asarray(ratios * towards(expected.sum(axis=0), (expected * ratios).sum(axis=0), 1e-9))


def volatility(events: Array, expected: Array, middles: Array, usual: float) -> float:
    """The yearly standard deviation of a random walk in the log ratio of counts (by area and period) to those expected.

    It is learned from changes over five years or more, less their chance, and shrunk towards the ``usual``.
    """
    later = np.searchsorted(middles, middles + _LAG)
    if not len(first := np.flatnonzero(later < len(middles))):
        return usual
    logs, noise, later = np.log(towards(events, expected, 0.5)), 1 / (expected + 1e-9), later[first]
    lags, noise = middles[later] - middles[first], noise[:, later] + noise[:, first]
    weights = (1 + noise / lags / usual**2) ** -2
    learned = max(np.average(((logs[:, later] - logs[:, first]) ** 2 - noise) / lags, weights=weights), 0)
    worth = min(weights.mean(axis=1).sum(), 3) * np.ptp(middles) / lags.mean()
    return float(np.sqrt((worth * learned + _USUAL_LAGS * usual**2) / (worth + _USUAL_LAGS)))
