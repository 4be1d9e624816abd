"""`Observations`: the numbers that a model sees."""

from dataclasses import dataclass

import numpy as np

from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.groups import (
    Grouping,
    are_sampled_rates,
    exposure_of,
    gives_chances,
    gives_shares,
    group_ages,
    grouping_of,
    observed_rates,
)
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.data.transitions import annual, at_the_move, chance_of, people_by_age, years_at_risk
from rcbayes_core.types import Array

_NOBODY, _NEGLIGIBLE = 1e-9, 0.02


@dataclass(frozen=True, eq=False)
class Observations:
    """Each group's ``rate`` (NaN where missing) and ``exposure``: rate times exposure is the number of moves seen.

    The exposure is NaN throughout for rates with neither a population nor a survey's precision. Chances of a
    move within an ``interval`` are held as annual rates, with the years lived before a move as their exposure.
    """

    grouping: Grouping
    rate: Array
    exposure: Array
    interval: int | None = None

    def as_given(self, rates: Array) -> Array:
        """The groups' rates on the scale of the user's table."""
        return chance_of(rates, self.interval) if self.interval else rates

    @property
    def seen(self) -> Array:
        """True for each group that has data."""
        return ~np.isnan(self.rate)

    @property
    def mean_rate(self) -> float:
        """The mean observed rate over the years of age that have data."""
        return float(np.average(self.rate[self.seen], weights=self.grouping.years[self.seen]))


def observations_of(schedule: Schedule, by_population: bool = False) -> Observations:
    """A schedule's observations. A group with no data and no population takes one from its neighbours.

    ``by_population`` weights each group's ages by their people, which matters in wide groups.
    """
    grouping = grouping_of(schedule)
    people = 1 if are_sampled_rates(schedule) else exposure_of(schedule)
    exposure = people / np.where(schedule.weight > 0, schedule.weight, np.nan)
    known = ~np.isnan(exposure)
    if known[schedule.observed].all():
        by_year = np.interp(grouping.midpoints, grouping.midpoints[known], (exposure / grouping.years)[known])
        exposure = np.where(known, exposure, by_year * grouping.years)
    else:
        exposure = np.full(len(schedule), np.nan)
    rate, interval = observed_rates(schedule), schedule.interval
    if by_population and not gives_shares(schedule):
        grouping = _by_population(grouping, schedule)
    if interval:
        grouping = at_the_move(grouping, interval)
    if not (interval and gives_chances(schedule)):
        return Observations(grouping, rate, exposure)
    return Observations(grouping, annual(rate, interval), exposure * years_at_risk(rate, interval), interval)


def _by_population(groups: Grouping, schedule: Schedule) -> Grouping:
    """Each group takes the finer population if that has all its ages, and otherwise the groups' own, graduated."""
    weights = groups.weights
    sources = [people_by_age(schedule)] if np.isfinite(schedule.population).any() else []
    if schedule.finer_population:
        start, end, people = np.array(schedule.finer_population, dtype=float).T
        finer = group_ages(start, end)
        sources.append((finer.ages, graduate(finer, people)))
    for ages, people in sources:
        found = (groups.weights > 0) * (np.nan_to_num(people) @ (ages[:, None] == groups.ages) + _NOBODY)
        is_lacking = ~np.isin(groups.ages, ages[~np.isnan(people)])
        is_known = groups.weights @ is_lacking < _NEGLIGIBLE
        weights = np.where(is_known[:, None], found / found.sum(axis=1, keepdims=True), weights)
    return Grouping(groups.ages, weights, groups)
