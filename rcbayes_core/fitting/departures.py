"""The second stage of a fit: from draws of the Rogers-Castro curve to draws of the rates, which may depart from it.

The log rates get a normal prior: the mean and covariance of the log curve's draws, plus `model.departures`. The sizes
of the departures and the data's own noise are integrated over a grid. The curve's draws are left as they are.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rcbayes_core.errors import EngineError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.latent import Axis, Laplace, explore, laplace
from rcbayes_core.model import departures as prior
from rcbayes_core.model.likelihoods import Counts, Rates, growing_noise
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.spec import Model, Sampled
from rcbayes_core.model.standards import AGES, Standard
from rcbayes_core.types import Array

WIDENING = 2.0
"""The curve's draws have seen the data once already, so their spread is widened before they serve as a prior."""
NOISE_POWER = 0.5
"""The noise of rates grows as that of counts does. The first stage's estimate of this is bent by the curve's misfit."""
HIDDEN_NOISE = 1.12
"""Without counts to measure it by, some of the noise of rates is taken for local departures. The draws are spread as
if it were this much larger. That widens the intervals, and leaves the estimates where they are."""
_SIZE_STEPS = np.exp(0.55 * np.arange(-3, 7))
_RATE_NOISES = np.exp(np.arange(-7, 1, 0.2))
_LARGEST_LOG = 25.0
_JITTER = 1e-12
_STRAYING_STEPS = np.exp(0.3 * np.arange(-4, 8))
_LEVEL_SD = 1.0


@dataclass(frozen=True, eq=False)
class Departures:
    """For each draw of the curve: the log of rate over curve at each of `departure_ages`, on a last axis, and the
    ``noise`` of the data around those rates, as `scatter_around` takes it."""

    log_ratio: Array
    noise: Array


def scatter_around(model: Model, rates: Array, noise: Array, rows: Array | slice = slice(None)) -> Counts | Rates:
    """The distribution of the observed rates in ``rows``: the model's own, with ``noise`` for its parameters.

    Extra noise in counts is independent from one single age to the next, so it averages out within a group.
    """
    data = model.observations
    if model.likelihood != "normal":
        dispersion = noise / np.sqrt(data.grouping.years[rows]) if model.noise_names else None
        return Counts(rates, data.exposure[rows], dispersion)
    if model.sigma is not None:
        return Rates(rates, np.full(rates.shape, model.sigma))
    return Rates(rates, model.level * growing_noise(rates / model.level, noise, np.array(NOISE_POWER)))


def noise_axis(model: Model) -> Axis:
    """The values of the noise to try. For counts they are spaced by how much they add to chance."""
    data = model.observations
    if not model.noise_names:
        return Axis(np.zeros(1), np.zeros(1))
    if model.likelihood == "normal":
        return Axis.under(prior.RATE_NOISE, _RATE_NOISES)
    chance = np.mean((data.rate * data.exposure / data.grouping.years)[data.seen]) ** -0.5
    values = 0.6 * min(chance, 1) * np.sinh(0.4 * np.arange(0.25, 60))
    return Axis.under(prior.WHITE_NOISE, values[values < 1])


@one_blas_thread()
def sample_departures(model: Model, sampled: Sampled, seed: int) -> Departures:
    """A departure for each draw in ``sampled``."""
    data, rng = model.observations, np.random.default_rng([seed, 1])
    ages, curves = prior.departure_ages(data.grouping.ages[-1]), model.curves(sampled)
    with np.errstate(all="ignore"):
        relative = np.nan_to_num(np.log(curves.at(ages) / model.level)).reshape(-1, len(ages))
    log_curves = np.log(model.level) + np.clip(relative, -_LARGEST_LOG, _LARGEST_LOG)
    if model.standard:
        return _departures_of(*_bent(model, model.standard, ages, len(log_curves), rng), log_curves, curves.shape)
    mean = log_curves.mean(axis=0)
    widened = mean + WIDENING * (log_curves - mean)
    spread, parts = np.cov(widened.T), prior.departure_prior(ages)
    observed, weights = data.rate[data.seen], (data.grouping.weights @ (data.grouping.ages[:, None] == ages))[data.seen]

    def approximate(point: Array, start: Array) -> Laplace:
        broad, local, noise = point
        scatter = partial(scatter_around, model, noise=noise, rows=data.seen)
        return laplace(observed, weights, scatter, mean, spread + parts.covariance(broad, local), start)

    noises, zero = noise_axis(model), Axis(np.zeros(1), np.log([prior.EXACT_ODDS]) / 2)
    sizes = [Axis.under(size, size.first * _SIZE_STEPS) for size in (prior.BROAD_SIZE, prior.LOCAL_SIZE)]
    rough, exact = (explore([*axes, noises], approximate, mean) for axes in (sizes, [zero, zero]))
    points, results, scores = np.r_[rough[0], exact[0]], rough[1] + exact[1], np.r_[rough[2], exact[2]]
    if not np.isfinite(scores).any():
        raise EngineError("The curve lies too far from the data to find its departures. Fit with departures off.")

    chosen = rng.choice(len(points), len(log_curves), p=np.exp(scores - np.logaddexp.reduce(scores)))
    log_rates = np.empty(log_curves.shape)
    hidden = HIDDEN_NOISE if model.likelihood == "normal" and model.sigma is None else 1
    for index in np.unique(chosen):
        rows, own = chosen == index, parts.covariance(*points[index, :2])
        root = np.linalg.cholesky(own + _JITTER * np.eye(len(ages)))
        draws = widened[rows] + rng.standard_normal((rows.sum(), len(ages))) @ root.T
        noisier = replace(results[index], variances=hidden**2 * results[index].variances)
        log_rates[rows] = noisier.condition(draws, spread + own, rng)
    return _departures_of(log_rates, points[chosen, 2], log_curves, curves.shape)


def _departures_of(log_rates: Array, noise: Array, log_curves: Array, shape: tuple[int, ...]) -> Departures:
    log_ratio = np.clip(log_rates - log_curves, -2 * _LARGEST_LOG, 2 * _LARGEST_LOG).astype(np.float32)
    return Departures(log_ratio.reshape(*shape, -1), noise.reshape(shape))


def _bent(model: Model, standard: Standard, ages: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draws of the log rates and the noise, under a prior around the standard. The curve's draws play no part."""
    data = model.observations
    weights = (data.grouping.weights @ (data.grouping.ages[:, None] == ages))[data.seen]
    mean = np.log(model.level * standard.rates(ages) / standard.rates(AGES).mean())
    covariance = cache(lambda size: standard.covariance(ages, size) + _LEVEL_SD**2)

    def approximate(point: Array, start: Array) -> Laplace:
        scatter = partial(scatter_around, model, noise=point[1], rows=data.seen)
        return laplace(data.rate[data.seen], weights, scatter, mean, covariance(point[0]), start)

    sizes = Axis.under(Prior("lognormal", 1, standard.straying.spread), _STRAYING_STEPS)
    points, results, scores = explore([sizes, noise_axis(model)], approximate, mean)
    if not np.isfinite(scores).any():
        raise EngineError("The data lie too far from this standard to bend it. Check them, or choose another.")
    chosen = rng.choice(len(points), count, p=np.exp(scores - np.logaddexp.reduce(scores)))
    log_rates = rng.standard_normal((count, len(ages)))
    for index in np.unique(chosen):
        rows, own = chosen == index, covariance(points[index, 0])
        draws = mean + log_rates[rows] @ np.linalg.cholesky(own + _JITTER * np.eye(len(ages))).T
        log_rates[rows] = results[index].straightened(results[index].condition(draws, own, rng), own, weights)
    return log_rates, points[chosen, 1]
