"""The second stage of a pooled fit: ``log rate = log curve + common departure + the area's own departure``.

Given the common departure, the areas are independent, and each is approximated as in `fitting.departures`. They pass
what they know of it to each other as normal messages, in the manner of Laplace propagation (Smola, Vishwanathan and
Eskin 2003). How far areas usually stray from it is learned in the same way, and any one may still stray further.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import logsumexp, softmax

from rcbayes_core.areas.hierarchy import Hierarchy
from rcbayes_core.errors import EngineError
from rcbayes_core.fitting.departures import Departures, noise_axis, scatter_around
from rcbayes_core.fitting.latent import Axis, Laplace, explore, laplace
from rcbayes_core.model import departures as prior
from rcbayes_core.model.likelihoods import Counts, Rates
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array, Progress, silent

USUAL_SHARE = Prior("lognormal", 0.5, 0.8)
"""Of the size of the areas' own departures, as a share of the size expected in a schedule fitted alone."""
BETWEEN_AREAS = 0.55
"""The standard deviation of the log of one area's size, around the usual one."""
_SHARES = np.r_[0, np.exp(0.55 * np.arange(-5, 6))]
_NONE = np.sqrt(prior.EXACT_ODDS)
"""The prior probability that one part of a departure is absent, and that one area has it when the others do not."""
_SIZES = (prior.BROAD_SIZE, prior.LOCAL_SIZE)
_ROUNDS = 3
_JITTER = 1e-12
_LARGEST_LOG = 25.0

Normal = tuple[Array, Array]
"""A mean and a covariance."""


def _under(size: Prior, none: float = _NONE) -> Axis:
    """`_SHARES` under a lognormal prior, but for the probability of ``none`` at all."""
    log_mass = np.log1p(-none) + Axis.under(size, _SHARES[1:]).log_mass
    return Axis(_SHARES, np.r_[np.log(none), log_mass])


_USUAL = _under(USUAL_SHARE)
_GIVEN_USUAL = np.array(
    [
        _under(USUAL_SHARE, 1 - _NONE).log_mass,
        *(_under(Prior("lognormal", share, BETWEEN_AREAS), _NONE**2).log_mass for share in _SHARES[1:]),
    ]
)
"""The log probability of each share in one area, with a row for each usual share."""


class _Area:
    """One area's data, the prior on its log curve, and its latest messages.

    ``precision`` and ``information`` are the natural parameters of what it says of the common departure.
    ``votes`` holds its log evidence for each usual size, of the broad part and of the local one. A *point* is those two
    sizes, as shares, and the noise.
    """

    def __init__(self, model: Model, curves: Callable[[], tuple[Array, Array]], parts: prior.DeparturePrior) -> None:
        data, ages, (sampled, unseen) = model.observations, np.arange(len(parts.broad)), curves()
        self._model, self._curves, self._parts, self._noises = model, curves, parts, noise_axis(model)
        self._weights = (data.grouping.weights @ (data.grouping.ages[:, None] == ages))[data.seen]
        self._mean, self._spread = unseen.mean(axis=0), np.cov(unseen.T)
        self._point = np.array([USUAL_SHARE.first, USUAL_SHARE.first, self._noises.values[0]])
        self._mode = sampled.mean(axis=0)
        self._settled = self._weights @ np.exp(self._mode)
        self.precision, self.information = np.zeros((len(ages), len(ages))), np.zeros(len(ages))
        self.votes = np.zeros((len(_SIZES), len(_USUAL.values)))

    def listen(self, common: Normal, sizes: Sequence[Axis]) -> None:
        """Renew the messages, given what the other areas say."""
        for number, axis in reversed(list(enumerate([*sizes, self._noises]))):

            def along(value: Array, start: Array, number: int = number) -> Laplace:
                return self._approximate(common, np.where(np.arange(3) == number, value, self._point), start)

            if axis is self._noises:
                points, results, scores = explore([axis], along, self._mode)
                self._point[number] = points[scores.argmax(), 0]
            else:
                results = [along(value, self._mode) for value in axis.values]
                evidence = np.array([result.log_evidence for result in results])
                self.votes[number], scores = logsumexp(_GIVEN_USUAL + evidence, axis=1), evidence + axis.log_mass
                self._point[number] = np.sqrt(_chances(scores) @ axis.values**2)
            self._mode = results[scores.argmax()].mode
        near = self._given_common(self._approximate(common, self._point, self._mode), self._point)
        self._settled = self._weights @ np.exp(near.mode)
        reach = cho_solve((near.factor, True), near.slopes).T
        self.precision, self.information = reach @ near.slopes, reach @ (near.working - near.slopes @ self._mean)

    def draw(
        self, common: Normal, sizes: Sequence[Axis], shared: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The log of rate over curve, and the noise, for each row of ``shared``: a draw of the common departure."""
        log_curves, unseen = self._curves()
        points, results, scores = explore([*sizes, self._noises], partial(self._approximate, common), self._mode)
        chosen, log_rates = rng.choice(len(points), len(shared), p=_chances(scores)), unseen + shared
        for index in np.unique(chosen):
            rows, own = chosen == index, _own(self._parts, *points[index, :2])
            near = self._given_common(results[index], points[index])
            log_rates[rows] = near.condition(log_rates[rows] + _normal(own, rows.sum(), rng), self._spread + own, rng)
        return np.clip(log_rates - log_curves, -2 * _LARGEST_LOG, 2 * _LARGEST_LOG).astype(np.float32), points[
            chosen, 2
        ]

    def _approximate(self, common: Normal, point: Array, start: Array) -> Laplace:
        data = self._model.observations
        scatter = partial(self._scatter, noise=point[2])
        covariance = self._spread + common[1] + _own(self._parts, *point[:2])
        return laplace(data.rate[data.seen], self._weights, scatter, self._mean + common[0], covariance, start)

    def _scatter(self, rates: Array, noise: Array) -> Counts | Rates:
        """The noise of rates is held at that of the last round's, as in iteratively reweighted least squares.

        If it followed the rates, a departure could gain by chasing low observations, and every area would vote for one.
        """
        around = partial(scatter_around, self._model, noise=noise, rows=self._model.observations.seen)
        return Rates(rates, around(self._settled).sd) if self._model.likelihood == "normal" else around(rates)

    def _given_common(self, near: Laplace, point: Array) -> Laplace:
        """The same normal data, under a prior in which the common departure is known."""
        covariance = near.slopes @ (self._spread + _own(self._parts, *point[:2])) @ near.slopes.T
        return replace(near, factor=np.linalg.cholesky(covariance + np.diag(near.variances)))


def sample_together(
    hierarchy: Hierarchy, shared: Array, positions: Array, seed: int, progress: Progress = silent
) -> tuple[list[Departures], Array, Array]:
    """Each area's departures from its own curve; then, by draw and age, those of the common curve and of a new area.

    ``shared`` and each area's ``positions`` are the first stage's, by chain and draw. The areas' draws belong together.
    """
    models, shape, rng = hierarchy.models, shared.shape[:2], np.random.default_rng([seed, 1])
    own_ages = [prior.departure_ages(model.observations.grouping.ages[-1]) for model in models]
    ages, count = max(own_ages, key=len), shape[0] * shape[1]
    parts = prior.departure_prior(ages)
    areas = [
        _Area(
            model,
            partial(_log_curves, hierarchy, model, shared.reshape(count, -1), own.reshape(count, -1), ages),
            parts,
        )
        for model, own in zip(models, positions, strict=True)
    ]
    covariances, chances = _common_priors(parts, areas)
    for done in range(_ROUNDS):
        for number, area in enumerate(areas):
            progress((done + number / len(areas)) / _ROUNDS, "Finding the common departure")
            area.listen(*_from_others(area, areas, covariances[chances.argmax()]))
        covariances, chances = _common_priors(parts, areas)

    common, chosen = np.empty((count, len(ages))), rng.choice(len(chances), count, p=chances)
    for index in np.unique(chosen):
        mean, covariance = _common(covariances[index], areas)
        common[chosen == index] = mean + _normal(covariance, (chosen == index).sum(), rng)
    found, central = [], np.zeros(common.shape)
    for number, (area, kept) in enumerate(zip(areas, own_ages, strict=True)):
        progress(number / len(areas), "Finding each area's departures")
        log_ratio, noise = area.draw(*_from_others(area, areas, covariances[chances.argmax()]), common, rng)
        found.append(Departures(log_ratio[:, : len(kept)].reshape(*shape, -1), noise.reshape(shape)))
        central += log_ratio / len(areas)  # the levels are free, so ``common`` itself is known only up to a constant

    broad, local = (rng.choice(axis.values, (count, 1), p=softmax(axis.log_mass)) for axis in _sizes(areas))
    stray = broad * _normal(_own(parts, 1, 0), count, rng) + local * _normal(_own(parts, 0, 1), count, rng)
    return found, central, central + stray


def _log_curves(hierarchy: Hierarchy, model: Model, shared: Array, own: Array, ages: Array) -> tuple[Array, Array]:
    """An area's draws of its log curve, and the same draws as they would be if its own data were unseen.

    The second stage would otherwise use those data twice. So the positions are stretched to the distribution of the
    areas, and the log curve follows by its regression on them. Its tangent would cut a notch beside a steep rise.
    """
    with np.errstate(all="ignore"):
        relative = np.nan_to_num(np.log(model.curves(hierarchy.sampled(own)).at(ages) / model.level))
    sampled = np.log(model.level) + np.clip(relative, -_LARGEST_LOG, _LARGEST_LOG)
    common, log_spread = np.split(shared, 2, axis=1)
    spread, middle = np.sqrt(common.var(axis=0) + np.exp(2 * log_spread).mean(axis=0)), own.mean(axis=0)
    left, _, right = np.linalg.svd((own - middle) / spread, full_matrices=False)
    stretched = common.mean(axis=0) + spread * np.sqrt(len(own)) * (left @ right)
    return sampled, sampled + (stretched - own) @ np.linalg.lstsq(own - middle, sampled - sampled.mean(axis=0))[0]


def _own(parts: prior.DeparturePrior, broad: float, local: float) -> Array:
    """The covariance of an area's own departure, for sizes given as shares. Infants go with the local part."""
    smooth = (broad * prior.BROAD_SIZE.first) ** 2 * parts.broad + (local * prior.LOCAL_SIZE.first) ** 2 * parts.local
    return smooth + local**2 * parts.infants


def _from_others(area: _Area, areas: Sequence[_Area], covariance: Array) -> tuple[Normal, list[Axis]]:
    others = [other for other in areas if other is not area]
    return _common(covariance, others), _sizes(others)


def _common(covariance: Array, areas: Sequence[_Area]) -> Normal:
    """The common departure, from its prior ``covariance`` and these areas' messages."""
    within = np.linalg.solve(np.eye(len(covariance)) + covariance @ sum(area.precision for area in areas), covariance)
    return within @ sum(area.information for area in areas), (within + within.T) / 2


def _sizes(areas: Sequence[_Area]) -> list[Axis]:
    """The prior on the two sizes in another area, from these areas' votes."""
    usual = _USUAL.log_mass + np.sum([area.votes for area in areas], axis=0)
    return [Axis(_SHARES, logsumexp(votes[:, None] + _GIVEN_USUAL, axis=0) - logsumexp(votes)) for votes in usual]


def _common_priors(parts: prior.DeparturePrior, areas: Sequence[_Area]) -> tuple[list[Array], Array]:
    """The common departure's covariance at each point of a grid over its sizes, and the probability of each."""
    precision, information = (
        np.sum([area.precision for area in areas], axis=0),
        np.sum([area.information for area in areas], axis=0),
    )
    covariances = [parts.covariance(*sizes) for sizes in product(*(size.first * _SHARES for size in _SIZES))]
    scores = np.add.outer(*(_under(replace(size, first=1.0)).log_mass for size in _SIZES)).ravel()
    for index, covariance in enumerate(covariances):
        system = np.eye(len(information)) + covariance @ precision
        scores[index] += (
            information @ np.linalg.solve(system, covariance @ information) - np.linalg.slogdet(system)[1]
        ) / 2
    return covariances, _chances(scores)


def _chances(scores: Array) -> Array:
    if not np.isfinite(scores).any():
        raise EngineError("A curve lies too far from its area's data to find the departures. Fit with departures off.")
    return np.asarray(softmax(scores))


def _normal(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    root = np.linalg.cholesky(covariance + _JITTER * max(np.trace(covariance), 1) * np.eye(len(covariance)))
    return np.asarray(rng.standard_normal((count, len(covariance))) @ root.T)
