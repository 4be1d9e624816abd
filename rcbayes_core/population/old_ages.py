"""Death rates at the oldest ages, where a table has ended or has no deaths.

They follow Kannisto's logistic law (Thatcher, Kannisto and Vaupel 1998, *The force of mortality at ages 80 to 120*).
"""

import numpy as np
from scipy.special import expit, logit

from rcbayes_core.net.ages import YEARS, AgeGroups, ratio
from rcbayes_core.population.life_table import OLD_AGE_SLOPE, open_rate
from rcbayes_core.types import Array

LAW = "Kannisto's logistic law"
OPEN_AGE, _OLD = 100, 80
_YEARS_FITTED, _SLOPES, _SLOPE_WEIGHT = 25, (0.08, 0.15), 20


def completed(given: AgeGroups, rates: Array) -> tuple[AgeGroups, Array, Array]:
    """The groups, up to an open one; their rates; and which of the given rates were replaced.

    Those are a zero from age 80, and an open group's rate that is under half of the law's at its first age.
    """
    groups, count = given, len(given)
    if np.isfinite(last := given.age_to[-1]):
        width = 1 if given.widths[-1] == 1 else 5
        starts = np.r_[given.age_from, np.arange(last + 1, max(OPEN_AGE, last + 1) + 1, width)]
        groups = AgeGroups(starts, np.r_[starts[1:] - 1, np.nan])
    level, slope = _fitted(given, rates)
    first, law = groups.age_from[-1], expit(level + slope * _mean_ages(groups, np.zeros(1)))
    law = expit(level + slope * _mean_ages(groups, law))
    law[..., -1] = open_rate(expit(level + slope * (YEARS[int(first) :] + 0.5)))
    is_odd = (rates <= 0) & (given.age_from >= _OLD)
    if groups is given:
        is_odd[..., -1] = rates[..., -1] <= expit(level + slope * first)[..., 0] / 2
    law[..., :count] = np.where(is_odd, law[..., :count], rates)
    return groups, law, is_odd


def _mean_ages(groups: AgeGroups, rates: Array) -> Array:
    """Of those alive in each group. Where many die, it is below the middle."""
    return np.asarray(
        groups.age_from + groups.widths / 2 - np.minimum(rates, 0.6) * np.minimum(groups.widths, 5) ** 2 / 12
    )


def _fitted(given: AgeGroups, rates: Array) -> tuple[Array, Array]:
    """A line in the logit through the last closed groups that have deaths. The oldest count most."""
    ages = _mean_ages(given, rates)
    is_known = (rates > 0) & (rates < 0.9) & np.isfinite(given.age_to)
    oldest = (ages * is_known).max(axis=-1, keepdims=True)
    weights = is_known * given.widths * np.clip(1 - (oldest - ages) / _YEARS_FITTED, 0, 1) ** 2
    logits, shares = logit(np.clip(rates, 1e-9, 0.9)), ratio(weights, weights.sum(axis=-1, keepdims=True))
    age, level = ((shares * each).sum(axis=-1, keepdims=True) for each in (ages, logits))
    rise, spread = ((weights * (ages - age) * each).sum(axis=-1, keepdims=True) for each in (logits, ages))
    slope = np.clip((rise + _SLOPE_WEIGHT * OLD_AGE_SLOPE) / (spread + _SLOPE_WEIGHT), *_SLOPES)
    return np.where(oldest > 0, level - slope * age, -50), slope
