"""From death rates to the ratios by which cohorts survive a step, as bayesPop computes them.

``ratios[0]`` is for the step's births, ``ratios[x]`` for those who reach group ``x``, and the last is for the last two
groups together.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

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
OLD_AGE_SLOPE = 0.115
"""The usual yearly rise of the logit of the death rate."""
SINGLE_AGES = AgeGroups(YEARS.astype(float), np.r_[YEARS[:-1], np.nan])


def person_years(groups: AgeGroups, rates: Array, sex: int) -> Array:
    """The life table's L, for one birth. Age is the last axis, and the last group is taken to be open."""
    m, n = np.maximum(rates, _LEAST_RATE), groups.widths
    qx, lived = _probabilities(groups, m, sex)
    alive = _survivors(qx)
    years = alive * (n - (n - lived) * qx)
    years[..., -1] = alive[..., -1] / np.maximum(m[..., -1], 1 / len(YEARS))
    return np.asarray(years)


def _probabilities(groups: AgeGroups, m: Array, sex: int) -> tuple[Array, Array]:
    """The life table's q; and its a, the years that those who die in a group have lived in it."""
    start, n = groups.age_from, groups.widths
    slope = np.gradient(np.log(m), axis=-1) / n
    slope[..., -2] = slope[..., max(len(n) - 3, 0)]  # the open group's rate is of no one age
    greville = np.clip(n / 2 - n**2 / 12 * (m - slope), 0.97, n - 0.5)
    lived = np.where((n > 1) & (start >= 15), greville, n / 2)
    lived[..., (start == 1) & (n == 4)] = _EARLY_CHILD_YEARS
    lived[..., 0] = np.interp(m[..., 0], *_INFANT_YEARS[sex]) if n[0] == 1 else _UNDER_FIVE_YEARS * n[0] / 5
    return np.minimum(n * m / (1 + (n - lived) * m), 1), lived


def _survivors(qx: Array) -> Array:
    return np.concatenate([np.ones_like(qx[..., :1]), np.cumprod(1 - qx[..., :-1], axis=-1)], axis=-1)


def survival_ratios(given: AgeGroups, rates: Array, sex: int, groups: AgeGroups) -> Array:
    """For a step as long as ``groups`` are wide, from annual death ``rates`` in the ``given`` groups."""
    if not np.isin(groups.age_from, given.age_from).all():
        given, rates = SINGLE_AGES, _by_single_age(given, np.maximum(rates, _LEAST_RATE), sex)
    return _ratios(given, person_years(given, rates, sex), groups)


def cohort_ratios(hazards: Array, groups: AgeGroups) -> Array:
    """`survival_ratios` from the hazards of the cohorts that reach each single age by a year's end."""
    hazards = np.maximum(hazards[..., np.minimum(YEARS, hazards.shape[-1] - 1)], _LEAST_RATE)
    years = np.exp(-np.cumsum(hazards, axis=-1))
    years[..., -1] /= -np.expm1(-hazards[..., -1])
    return _ratios(SINGLE_AGES, years, groups)


def _ratios(given: AgeGroups, years: Array, groups: AgeGroups) -> Array:
    years = np.add.reduceat(years, np.searchsorted(given.age_from, groups.age_from), axis=-1)
    before = np.roll(years, 1, axis=-1)
    before[..., 0], before[..., -1] = groups.widths[0], years[..., -2:].sum(axis=-1)
    return np.clip(ratio(years, before), 1e-12, 1)


def _by_single_age(given: AgeGroups, rates: Array, sex: int) -> Array:
    """The model's shape, bent to keep the survivors through each group. In the open one a logistic curve rises."""
    closed, model = given.members[:-1].astype(float), model_rates(80, 0)
    hazards = -np.log1p(-np.minimum(_probabilities(given, rates, sex)[0][..., :-1], 0.9999))
    lines = np.array([np.interp(YEARS, given.middles[:-1], row) for row in np.eye(len(closed))])
    single = model * np.exp(np.log(np.maximum(hazards / (closed @ model), 0.1)) @ lines)
    single *= hazards / (single @ closed.T) @ closed
    single = 2 * np.tanh(single / 2)  # the rate that gives this hazard's q
    since, last = np.arange(len(YEARS) - int(given.age_from[-1])) + 0.5, np.clip(rates[..., -1:], 0.01, 0.9)
    level = logit(last)
    for _ in range(10):
        level = level + logit(last) - logit(open_rate(expit(level + OLD_AGE_SLOPE * since)))[..., None]
    single[..., -len(since) :] = expit(level + OLD_AGE_SLOPE * since)
    return np.asarray(single)


def open_rate(by_single_age: Array) -> Array:
    """The death rate of all these ages together, in a stationary population."""
    m = np.maximum(by_single_age, _LEAST_RATE)
    alive = np.exp(m - np.cumsum(m, axis=-1))
    return np.asarray(1 / ((alive * -np.expm1(-m) / m)[..., :-1].sum(axis=-1) + alive[..., -1] / m[..., -1]))


def rates_of_probabilities(given: AgeGroups, qx: Array, sex: int) -> Array:
    """The death rates of a life table's q. The last group's is zero, since q does not show an open group's."""
    n, qx = given.widths, np.clip(qx, 0, 0.999)
    rates = -np.log1p(-qx) / n
    for _ in range(3):
        rates = qx / (n - (n - _probabilities(given, np.maximum(rates, _LEAST_RATE), sex)[1]) * qx)
    rates[..., -1] = 0
    return rates


def probabilities_of_survivors(lx: Array) -> Array:
    """The life table's q; zero where no one is left."""
    return ratio(lx - np.roll(lx, -1, axis=-1), lx)


def rates_of_person_years(given: AgeGroups, years: Array, sex: int) -> Array:
    """The death rates that give this L, for one birth: the survivors are moved until they do."""
    n, years = given.widths, np.maximum(years, 1e-12)
    lines = np.array([np.interp(given.age_from, (given.age_from + n / 2)[:-1], row) for row in np.eye(len(n) - 1)])
    lines[:, 0] = 0
    logs = np.log(years / n)[..., :-1] @ lines
    logs[..., -1] = 2 * logs[..., -1] - logs[..., -2]
    for _ in range(30):
        logs = np.minimum.accumulate(logs, axis=-1)
        rates = rates_of_probabilities(given, probabilities_of_survivors(np.exp(logs)), sex)
        logs = (
            logs + np.clip(np.log(years / np.maximum(person_years(given, rates, sex), 1e-12)), -1, 1)[..., :-1] @ lines
        )
    if np.isnan(given.age_to[-1]):
        rates[..., -1] = np.exp(logs[..., -1]) / years[..., -1]
    else:  # L shows neither the last rate nor a zigzag in the others, which would mislead an extension
        logs, old = np.log(np.maximum(rates, _LEAST_RATE)), np.flatnonzero(given.age_from[:-2] >= 35)
        logs[..., old] = (logs[..., old - 1] + 2 * logs[..., old] + logs[..., old + 1]) / 4
        for at in (-2, -1):
            logs[..., at] = 2 * logs[..., at - 1] - logs[..., at - 2]
        rates = np.exp(logs)
    return np.where(years > 1e-12, rates, 0)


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
