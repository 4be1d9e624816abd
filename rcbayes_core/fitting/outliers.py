"""Age groups that are out of line with all the others, as after a slip of the pen.

A fit cannot show them: its noise widens, or its departures follow the slip. So each group is compared with what the
other groups alone predict. The log rates are taken as normal, with the mean and covariance of Rogers-Castro curves
drawn from the priors, plus departures and noise of unknown sizes. Leaving a group out is then exact, for the sizes too
(Sundararajan and Keerthi 2001, doi:10.1162/08997660151134343). Nothing here depends on a fit or on its settings.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.special import exprel, ndtr, ndtri, softmax

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.groups import MODAL_AGE_AT_DEATH, SENESCENCE, gives_shares
from rcbayes_core.data.observations import Observations, observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.remarks import INFANT_HINT, Remark
from rcbayes_core.model import departures
from rcbayes_core.model.components import COMPONENTS, OPTIONAL
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

LEAST_FACTOR = 1.55
"""A group is named only if it is this many times as high, or as low, as the others suggest."""
_LEAST_FACTOR_OF_ONE_YEAR = 1.7
"""Single years of age have real steps, as at leaving school and at the pension age, that groups average out."""
_FEW_MOVES, _SMALL_SHARE = 30, 0.01
"""A miss below both is not named. Rounding for confidentiality, or a few households, can make one."""
_INFANTS = 1
FALSE_ALARMS = 0.12
"""The chance that a table drawn from the priors here has a group named. Real tables are far smoother."""
_FEWEST_GROUPS, _MOST_NAMED = 8, 4
_CURVES = 500
_USUAL_CURVES = {
    "alpha1": Prior("lognormal", 0.1, 0.3),
    "peak2": Prior("normal", 24, 2.5),
    "lambda2": Prior("lognormal", 0.38, 0.3),
    "height4": Prior("gamma", 0.6, 2),
    "lambda4": Prior("lognormal", 0.13, 0.4),
}
"""A fit's priors have rare shapes that would excuse any value at ages 10 to 14, and lack the steep rise of moves into
care homes."""
_BROAD = Prior("lognormal", 0.07, 0.55), (-1, 0.3, 1.6, 2.9)
_LOCAL = Prior("lognormal", 0.03, 0.6), (-0.5, 1.5, 3)
_WHITE = departures.WHITE_NOISE, (-0.5, 0.8, 1.5, 2.1)
_RATE_NOISE = departures.RATE_NOISE, (-2, -1, -0.3, 0.4, 1.1, 1.8)
"""Each size's prior, and the normal scores at which it is tried."""
_LATE_GROWTH, _LATE_TREND = 0.3, 1.0
_SMALLEST_RATE = 0.02
"""Added to rates without counts, as a share of their mean, so that a zero has a logarithm."""


@dataclass(frozen=True)
class Outlier:
    """A schedule's ``row``, which is ``factor`` times what the other ages suggest."""

    row: int
    factor: float
    is_infant_dip: bool
    """A low value in infancy is common, and no slip."""


@lru_cache(maxsize=4)
@one_blas_thread()
def find_outliers(schedule: Schedule) -> tuple[Outlier, ...]:
    """The clearest first. Each is left out before the next is sought, since it makes its neighbours look odd too."""
    data = observations_of(schedule)
    rows = np.flatnonzero(data.seen)
    found: list[Outlier] = []
    if len(rows) < _FEWEST_GROUPS or not data.mean_rate > 0:
        return ()
    mean, covariances, log_prior = _prior(data, gives_shares(schedule))
    has_counts, years = not np.isnan(data.exposure).any(), data.grouping.years
    floor = 0.5 / data.exposure if has_counts else _SMALLEST_RATE * data.mean_rate
    relative = (data.rate + floor) / data.mean_rate
    sizes, log_mass = _sizes(_WHITE if has_counts else _RATE_NOISE)
    chance = 1 / (relative * data.mean_rate * data.exposure) if has_counts else np.zeros(len(years))
    noise = chance + sizes[:, None] ** 2 / (years if has_counts else relative)
    covariances = (covariances[:, None] + noise[:, :, None] * np.eye(len(years))).reshape(-1, len(years), len(years))
    log_prior, centred = np.add.outer(log_prior, log_mass).ravel(), np.log(relative) - mean
    least = np.log(np.where(years > 1, LEAST_FACTOR, _LEAST_FACTOR_OF_ONE_YEAR))
    moves = relative * data.mean_rate * data.exposure
    few = min(_FEW_MOVES, _SMALL_SHARE * np.nansum(moves))
    while len(found) < _MOST_NAMED and len(rows) >= _FEWEST_GROUPS:
        miss, spread, score = _left_out(centred[rows], covariances[:, rows[:, None], rows], log_prior, chance[rows])
        is_odd = (np.abs(miss) > least[rows]) & (score > _limit(least[rows] / spread))
        is_odd &= ~(moves[rows] * np.abs(np.expm1(-miss)) < few)
        if not is_odd.any():
            break
        # The likeliest slip: of two neighbours that are equally far out, the one whose value is the less certain.
        place = int(np.where(is_odd, score**2 / 2 + np.log(spread), -np.inf).argmax())
        row = int(rows[place])
        factor = float(data.rate[row] / data.mean_rate / relative[row] * np.exp(miss[place]))
        found.append(Outlier(row, factor, bool(factor < 1 and schedule.age_to[row] <= _INFANTS)))
        rows = np.delete(rows, place)
    return tuple(found)


def _sizes(size: tuple[Prior, tuple[float, ...]]) -> tuple[Array, Array]:
    prior, scores = size[0], np.array(size[1])
    return prior.first * np.exp(prior.second * scores), -(scores**2) / 2


def _prior(data: Observations, are_shares: bool) -> tuple[Array, Array, Array]:
    """The mean log of each group's relative rate, its covariance at each size of departure, and their log odds."""
    rng, ages, weights = np.random.default_rng(0), data.grouping.ages, data.grouping.weights
    model = Model(data, tuple(COMPONENTS), "poisson", PRESETS["default"].replace(**_USUAL_CURVES), 1.0)
    drawn = model.prior_draws(_CURVES, rng)
    for name in OPTIONAL:
        drawn[COMPONENTS[name].parameters[0].peak_name] *= rng.integers(2, size=_CURVES)
    rates = model.curves(drawn).at(ages)
    if are_shares:  # they thin out with the population, at an age that varies from place to place
        rates = rates * np.exp(-np.exp(SENESCENCE * (ages - rng.normal(MODAL_AGE_AT_DEATH + 5, 5, (_CURVES, 1)))))
    curves, parts = np.log(data.grouping.average(rates)), departures.departure_prior(ages)
    late = 1 + (1 if are_shares else _LATE_GROWTH) * (np.sqrt(np.diag(parts.broad)) - 1)
    broad = np.outer(late, late) * departures.matern(ages, departures.BROAD_YEARS)
    trend = _LATE_TREND * np.maximum(ages - 60, 0) / 25
    fixed = np.cov(curves.T) + weights @ (1 + parts.infants + np.outer(trend, trend)) @ weights.T
    broad, local = (weights @ part @ weights.T for part in (broad, parts.local))
    (broads, broad_mass), (locals_, local_mass) = _sizes(_BROAD), _sizes(_LOCAL)
    covariances = [fixed + one**2 * broad + other**2 * local for one, other in product(broads, locals_)]
    return curves.mean(axis=0), np.array(covariances), np.add.outer(broad_mass, local_mass).ravel()


def _left_out(values: Array, covariances: Array, log_prior: Array, chance: Array) -> tuple[Array, Array, Array]:
    """Each value's miss from what the others predict, that prediction's standard deviation, and the miss's size as a
    normal score. ``chance`` is the part of each variance that comes from the observed count."""
    roots = np.array([dtrtri(dpotrf(covariance, lower=True)[0], lower=True)[0] for covariance in covariances])
    pull, variance = np.einsum("kji,kj->ki", roots, roots @ values), 1 / np.einsum("kji,kji->ki", roots, roots)
    miss = pull * variance
    log_posterior = log_prior - pull @ values / 2 + np.log(np.einsum("kii->ki", roots)).sum(axis=1)
    odds = softmax(log_posterior[:, None] + (miss * pull + np.log(variance)) / 2, axis=0)
    # A count's variance is taken between the observed and the expected one, as in the Poisson deviance.
    spread = np.sqrt(variance - chance + chance / exprel(-miss))
    tail = np.minimum((odds * ndtr(miss / spread)).sum(axis=0), (odds * ndtr(-miss / spread)).sum(axis=0))
    return (odds * miss).sum(axis=0), (odds * spread).sum(axis=0), -ndtri(np.maximum(tail, 1e-300))


def _limit(least: Array) -> float:
    """The score that keeps to `FALSE_ALARMS`. ``least`` is each group's score at the least factor that is named."""
    limits = np.arange(2, 5, 0.02)
    alarms = 2 * ndtr(-np.maximum(limits[:, None], least)).sum(axis=1)
    return float(limits[np.argmax(alarms <= FALSE_ALARMS)])


def outlier_remarks(schedule: Schedule) -> Iterator[Remark]:
    """A warning for each of `find_outliers`, and one plain note for any dip in infancy."""
    found, labels = find_outliers(schedule), schedule.labels
    for row, factor in ((each.row, each.factor) for each in found if not each.is_infant_dip):
        ages = name_ages(schedule.age_from[[row]], schedule.age_to[[row]])
        side, size = ("above", f"{factor:,.1f} times") if factor > 1 else ("below", f"{factor:.0%} of")
        yield Remark(
            "outlier",
            f"At {ages} the data lie far {side} the pattern of the other ages, at {size} what those suggest. "
            "Check that row. If it is wrong, correct it or set it aside, so that it does not bend the fit.",
            (labels[row],),
        )
    if rows := sorted(each.row for each in found if each.is_infant_dip):
        ages = name_ages(schedule.age_from[rows], schedule.age_to[rows])
        text = f"The data are far lower at {ages} than the other ages suggest. {INFANT_HINT}"
        yield Remark("data", text, tuple(labels[row] for row in rows))
