"""Draws of any rates as a fit of their own: the Rogers-Castro curve that is nearest to each, and its departures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares
from scipy.special import softmax

from rcbayes_core.data.observations import observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.departures import NOISE_POWER, Departures, noise_axis, scatter_around
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model import departures as prior
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.spec import Model
from rcbayes_core.rates.pattern import curve_spreads
from rcbayes_core.types import Array

_STEPS = 3
_NOISE_DRAWS = 50
_TINY, _LARGEST_GAP = 1e-30, 50


def as_estimate(
    whole: Estimate,
    schedule: Schedule,
    ages: Array,
    log_rates: Array,
    remarks: Sequence[Remark] = (),
    model: Model | None = None,
) -> Estimate:
    """``log_rates`` has a row for each of the ``whole``'s draws, at these single ``ages``. They are kept exactly, if
    the whole's settings allow departures. The likelihood is that of ``model``, or else the whole's."""
    shape, rng = whole.statistics["diverging"].shape, np.random.default_rng(whole.settings.seed)
    level = float(np.exp(log_rates).mean() * whole.model.level / whole.rates.at(ages).mean())
    observations = observations_of(schedule)
    model = replace(model or whole.model, observations=observations, components=whole.model.components, level=level)
    sampled = nearest_curves(whole, model, ages, log_rates, rng)
    curves, departures = model.curves(sampled), None
    noise = _noise(model, curves, rng)
    sampled |= dict(zip(model.noise_names, (noise, np.full(len(noise), NOISE_POWER)), strict=False))
    if whole.settings.uses_departures:
        gaps = np.clip(log_rates - np.log(curves.at(ages) + _TINY), -_LARGEST_GAP, _LARGEST_GAP).astype(np.float32)
        gaps = gaps[:, np.abs(prior.departure_ages(observations.grouping.ages[-1])[:, None] - ages).argmin(axis=1)]
        noise = _noise(model, replace(curves, departures=gaps), rng)
        departures = Departures(gaps.reshape(*shape, -1), noise.reshape(shape))
    sampled = {name: draws.reshape(shape) for name, draws in sampled.items()}
    return replace(
        whole, schedule=schedule, model=model, sampled=sampled, departures=departures, remarks=tuple(remarks)
    )


def _noise(model: Model, rates: CurveDraws, rng: np.random.Generator) -> Array:
    """Draws of the data's noise around such rates."""
    data, axis = model.observations, noise_axis(model)
    some = rates.rearranged(lambda draws: draws[:: max(len(draws) // _NOISE_DRAWS, 1)]).over(data.grouping)[
        :, data.seen
    ]
    fits = [scatter_around(model, some, np.array(x), data.seen).log_density(data.rate[data.seen]) for x in axis.values]
    chances = softmax(np.nan_to_num(np.sum(fits, axis=2).T, nan=-np.inf) + axis.log_mass, axis=1).mean(axis=0)
    return rng.choice(axis.values, rates.shape[0], p=chances)


def nearest_curves(
    whole: Estimate, model: Model, ages: Array, log_rates: Array, rng: np.random.Generator
) -> dict[str, Array]:
    """For each draw of the rates, one of the curve's quantities given those rates, by randomised least squares.

    The gap between rates and curve has the usual prior on departures. Without those, the curve is held to
    the rates where they are best known.
    """
    names = [name for name in model.names if name not in model.noise_names]
    own = np.log(np.maximum([whole.sampled[name].ravel() for name in names], 1e-6)).T
    centre, spreads = own.mean(axis=0), curve_spreads(names)
    sizes = prior.departure_prior(ages).covariance(prior.BROAD_SIZE.first, prior.LOCAL_SIZE.first)
    if not whole.settings.uses_departures:
        sizes = np.cov(log_rates.T) + np.diag(0.1 * log_rates.var(axis=0))
    jitter = 1e-3 * np.median(sizes.diagonal()) * np.eye(len(ages))
    whitening = solve_triangular(np.linalg.cholesky(sizes + jitter), np.eye(len(ages)), lower=True)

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
    shifts = rng.standard_normal((len(log_rates), len(best.fun)))
    shifts[:, : len(ages)] *= whole.settings.uses_departures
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
