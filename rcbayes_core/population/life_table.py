"""From death rates to the ratios by which cohorts survive a step, as bayesPop computes them.

``ratios[0]`` is for the step's births, ``ratios[x]`` for those who reach group ``x``, and the last is for the last two
groups together.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from rcbayes_core.net.ages import YEARS, AgeGroups, ratio
from rcbayes_core.types import Array

_LEAST_RATE = 1e-7
"""A small area's death rate may be zero, and Greville's formula takes its logarithm."""
_INFANT_YEARS = (
    ((0, 0.01724, 0.06891), (0.14903, 0.11360, 0.31411)),
    ((0, 0.02300, 0.08307), (0.14929, 0.10340, 0.29915)),
)
"""The years lived by girls and boys who die at 0, as a broken line in the death rate (Andreev and Kingkade 2015,
doi:10.4054/DemRes.2015.33.13)."""
_EARLY_CHILD_YEARS, _UNDER_FIVE_YEARS = 1.5, 0.7
_GOMPERTZ_SLOPE = 0.1
SINGLE_AGES = AgeGroups(YEARS.astype(float), np.r_[YEARS[:-1], np.nan])


def person_years(groups: AgeGroups, rates: Array, sex: int) -> Array:
    """The life table's L, for one birth. The last group is taken to be open."""
    m, n = np.maximum(rates, _LEAST_RATE), groups.widths
    lived = _years_lived(groups, m, sex)
    qx = np.minimum(n * m / (1 + (n - lived) * m), 1)
    alive = np.r_[1, np.cumprod(1 - qx)]
    years = n * alive[1:] + lived * -np.diff(alive)
    years[-1] = alive[-2] / max(m[-1], 1 / len(YEARS))
    return np.asarray(years)


def _years_lived(groups: AgeGroups, m: Array, sex: int) -> Array:
    """The life table's a: the years that those who die in a group have lived in it."""
    start, n = groups.age_from, groups.widths
    slope = np.gradient(np.log(m)) / n
    slope[-2] = slope[max(len(m) - 3, 0)]  # the open group's rate is of no one age
    greville = np.clip(n / 2 - n**2 / 12 * (m - slope), 0.97, n - 0.5)
    lived = np.where((n > 1) & (start >= 15), greville, n / 2)
    lived[(start == 1) & (n == 4)] = _EARLY_CHILD_YEARS
    lived[0] = np.interp(m[0], *_INFANT_YEARS[sex]) if n[0] == 1 else _UNDER_FIVE_YEARS * n[0] / 5
    return np.asarray(lived)


def survival_ratios(given: AgeGroups, rates: Array, sex: int, groups: AgeGroups) -> Array:
    """For a step as long as ``groups`` are wide, from annual death ``rates`` in the ``given`` groups."""
    if not np.isin(groups.age_from, given.age_from).all():
        given, rates = SINGLE_AGES, _by_single_age(given, rates)
    years = np.add.reduceat(person_years(given, rates, sex), np.searchsorted(given.age_from, groups.age_from))
    before = np.r_[groups.widths[0], years[:-2], years[-2:].sum()]
    return np.clip(ratio(years, before), 1e-12, 1)


def _by_single_age(given: AgeGroups, rates: Array) -> Array:
    """Log-linear between the groups' middles. In the open group a logistic curve rises through its rate."""
    rates = np.maximum(rates, _LEAST_RATE)
    middles = given.middles
    middles[-1] = given.age_from[-1] + min(0.75 / rates[-1], 15)
    single = np.exp(np.interp(YEARS, middles, np.log(np.maximum(rates, 1e-5))))
    closed = given.members[:-1]
    single[closed.any(axis=0)] *= (rates[:-1] / (closed @ single / closed.sum(axis=1)) @ closed)[closed.any(axis=0)]
    odds = rates[-1] * np.exp(_GOMPERTZ_SLOPE * (YEARS - middles[-1]))
    return np.where(middles[-1] < YEARS, odds / (1 + odds - rates[-1]), single)


def rates_of_probabilities(given: AgeGroups, qx: Array, sex: int) -> Array:
    """The death rates of a life table's q. The open group's, which q does not show, continues the rise before it."""
    n, qx = given.widths, np.clip(qx, _LEAST_RATE, 0.999)
    rates = -np.log1p(-qx) / n
    for _ in range(3):
        rates[-1] = rates[-2] * np.exp(_GOMPERTZ_SLOPE * (n[-2] / 2 + min(0.5 / rates[-2], 8)))
        rates[:-1] = (qx / (n - (n - _years_lived(given, rates, sex)) * qx))[:-1]
    return rates


def life_expectancy(ratios: Array, step: int) -> Array:
    """At birth, from survival ratios on the last axis."""
    years = step * np.cumprod(ratios[..., :-1], axis=-1)
    return np.asarray(years.sum(axis=-1) + years[..., -1] * ratios[..., -1] / np.maximum(1 - ratios[..., -1], 1e-3))


def factors_for(log_ratios: Array, expectancy: Array, step: int) -> Array:
    """What to multiply the logs of survival ratios by, to give this life expectancy."""
    logs = np.zeros(np.broadcast_shapes(log_ratios.shape[:-1], np.shape(expectancy)))
    for _ in range(20):
        here, near = (life_expectancy(np.exp(log_ratios * np.exp(logs + by)[..., None]), step) for by in (0, 1e-4))
        if np.abs(here - expectancy).max() < 1e-7:
            break
        logs += np.clip(1e-4 * ratio(here - expectancy, here - near), -1, 1)
    return np.exp(logs)


def model_rates(expectancy: float, sex: int) -> Array:
    """Death rates by single age that give this life expectancy.

    It is Siler's (1979) sum of a falling, a level and a rising hazard. As in real populations, the young gain most as
    mortality falls.
    """

    def rates(level: float) -> Array:
        childhood = np.where(YEARS == 0, 0.004, 0.0003 * np.exp(-0.6 * (YEARS - 1.0))) * np.exp(2 * level)
        accidents = np.where(YEARS < 15, 0.0001, 0.0003) * np.exp(1.5 * level)
        ageing = 8e-6 * np.exp(0.108 * YEARS + level * (1.6 - 0.014 * YEARS))
        return np.asarray(childhood + accidents + ageing / (1 + ageing))

    return rates(brentq(lambda level: person_years(SINGLE_AGES, rates(level), sex).sum() - expectancy, -4, 3))


@cache
def model_exposure() -> Array:
    """The years lived at each age where life expectancy is 80: weights that make death rates comparable."""
    return person_years(SINGLE_AGES, model_rates(80, 0), 0)
