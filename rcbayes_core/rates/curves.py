"""Draws of any rates as a fit of their own: the Rogers-Castro curve that is nearest to each, and its departures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares

from rcbayes_core.data.observations import observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.departures import Departures
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model import departures as prior
from rcbayes_core.model.forms import is_age
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

_AGE_SPREAD, _SPREAD = 0.15, 0.5
"""How far a log parameter may be expected to lie from the whole's: a hump's age, and any other."""
_STEPS = 3
_TINY = 1e-30


def as_estimate(
    whole: Estimate, schedule: Schedule, ages: Array, log_rates: Array, noise: float, remarks: Sequence[Remark]
) -> Estimate:
    """``log_rates`` has a row for each of the ``whole``'s draws, at these single ``ages``. They are kept exactly, if
    the whole's settings allow departures. ``noise`` is that of the ``schedule`` around them."""
    shape, inside = whole.statistics["diverging"].shape, ages.astype(int)
    level = float(np.exp(log_rates).mean() * whole.model.level / whole.rates.at(ages).mean())
    model = replace(whole.model, observations=observations_of(schedule), level=level)
    sampled = nearest_curves(whole, model, ages, log_rates)
    sampled |= {name: np.full(len(log_rates), noise if at == 0 else 0.5) for at, name in enumerate(model.noise_names)}
    departures = None
    if whole.settings.uses_departures:
        gaps = log_rates - np.log(model.curves(sampled).at(ages) + _TINY)
        nearest = np.abs(prior.departure_ages(model.observations.grouping.ages[-1])[:, None] - inside).argmin(axis=1)
        noises = np.full(shape, noise if model.noise_names else 0.0)
        departures = Departures(gaps[:, nearest].astype(np.float32).reshape(*shape, -1), noises)
    sampled = {name: draws.reshape(shape) for name, draws in sampled.items()}
    return replace(
        whole, schedule=schedule, model=model, sampled=sampled, departures=departures, remarks=tuple(remarks)
    )


def nearest_curves(whole: Estimate, model: Model, ages: Array, log_rates: Array) -> dict[str, Array]:
    """For each draw of the rates, one of the curve's quantities given those rates, by randomised least squares.

    The gap between rates and curve has the usual prior on departures.
    """
    names = [name for name in model.names if name not in model.noise_names]
    own = np.log(np.maximum([whole.sampled[name].ravel() for name in names], 1e-6)).T
    centre, spreads = own.mean(axis=0), np.array([_AGE_SPREAD if is_age(name) else _SPREAD for name in names])
    sizes = prior.departure_prior(ages).covariance(prior.BROAD_SIZE.first, prior.LOCAL_SIZE.first)
    whitening = solve_triangular(np.linalg.cholesky(sizes + 1e-4 * np.eye(len(ages))), np.eye(len(ages)), lower=True)

    def misses(points: Array, targets: Array) -> Array:
        with np.errstate(all="ignore"):
            curves = model.curves(dict(zip(names, np.exp(points.T), strict=True))).at(ages)
        gaps = np.log(np.clip(np.nan_to_num(curves), _TINY, 1 / _TINY)) - targets
        return np.hstack([gaps @ whitening.T, (points - centre) / spreads])

    def slopes(point: Array) -> Array:
        found = misses(point + 1e-6 * np.eye(len(point) + 1, len(point), -1), mean)
        return np.asarray((found[1:] - found[0]).T / 1e-6)

    mean = log_rates.mean(axis=0)
    best = least_squares(lambda point: misses(point[None], mean)[0], centre, slopes, x_scale=spreads, ftol=1e-5)
    step = np.linalg.pinv(best.jac).T
    shifts = np.random.default_rng(whole.settings.seed).standard_normal((len(log_rates), len(best.fun)))
    shifts *= whole.settings.uses_departures
    points = np.tile(best.x, (len(log_rates), 1))
    missed = misses(points, log_rates) - shifts
    for length in 0.6 ** np.arange(_STEPS):
        tried = points - length * missed @ step
        now = misses(tried, log_rates) - shifts
        is_better = (now**2).sum(axis=1) < (missed**2).sum(axis=1)
        points[is_better], missed[is_better] = tried[is_better], now[is_better]
    bounds = model.bounded_priors
    return {
        name: np.clip(x, bounds[name].lower, bounds[name].upper)
        for name, x in zip(names, np.exp(points.T), strict=True)
    }
