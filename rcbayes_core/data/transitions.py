"""A census question: who lived elsewhere some years before, by age now.

The chance of having moved is ``1 - exp(-H)``, where ``H`` adds the annual rates along the cohort's past years. So
``-log(1 - chance) / years`` is an average of annual rates by age at the move, which a fit treats as it does any age
group. Returns and repeated moves are unseen (Rogers, Raymer and Newbold 2003, doi:10.1007/s001680300128).
"""

import numpy as np

from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.groups import Grouping, grouping_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.types import Array


def along_cohorts(ages: Array, interval: int) -> Grouping:
    """For each of these ages now, the share of the past ``interval`` years that was spent at each age.

    Birthdays fall evenly through the year, so the first and the last age have half a year each.

    Examples
    --------
    >>> past = along_cohorts(np.array([20]), 2)
    >>> past.ages.tolist(), past.weights.tolist()
    ([18.0, 19.0, 20.0], [[0.25, 0.5, 0.25]])
    """
    before = np.arange(ages[0] - interval, ages[-1] + 1, dtype=float)
    ago = ages[:, None] - before
    years = ((ago >= 0) & (ago < interval)) / 2 + ((ago > 0) & (ago <= interval)) / 2
    return Grouping(before, years / interval).select(np.arange(len(ages)))


def at_the_move(groups: Grouping, interval: int) -> Grouping:
    """Groups by age now, as averages over the ages at which their people could have moved."""
    past = along_cohorts(groups.ages, interval)
    return Grouping(past.ages, groups.weights @ past.weights, groups)


def annual(chance: Array, interval: int) -> Array:
    """The constant annual rate that gives this chance of a move within the interval."""
    return np.asarray(-np.log1p(-chance) / interval)


def chance_of(rate: Array, interval: int) -> Array:
    """The reverse of `annual`."""
    return np.asarray(-np.expm1(-rate * interval))


def years_at_risk(chance: Array, interval: int) -> Array:
    """The mean years that a person spends in the interval before any move."""
    with np.errstate(invalid="ignore"):
        return np.where(chance > 0, chance / annual(chance, interval), interval)


def people_by_age(schedule: Schedule) -> tuple[Array, Array]:
    """Single ages, and the people at each. Each age too young to be asked gets as many as the first group's mean."""
    groups, known = grouping_of(schedule), ~np.isnan(schedule.population)
    each_year = np.interp(groups.midpoints, groups.midpoints[known], (schedule.population / groups.years)[known])
    younger = np.arange(schedule.first_age_at_move, groups.ages[0])
    people = graduate(groups, each_year * groups.years)
    return np.r_[younger, groups.ages], np.r_[np.full(len(younger), each_year[0]), people]
