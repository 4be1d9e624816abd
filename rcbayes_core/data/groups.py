"""How a curve on single ages becomes a value for an age group."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.text import years_before
from rcbayes_core.types import Array

# The open group is weighted by a Gompertz survival curve typical of a low-mortality population.
MODAL_AGE_AT_DEATH = 85.0
SENESCENCE = 0.1
LAST_AGE = 100
OPEN_YEARS = 5
_SUM_TOLERANCE = 0.002

Measure = Literal["rate", "count", "share"]


@dataclass(frozen=True, eq=False)
class Grouping:
    """Single ``ages``, and ``weights`` (groups by ages, each row summing to 1) that average them into groups.

    Where the weights follow cohorts or a population, ``labelled`` has the groups as the table names them.
    """

    ages: Array
    weights: Array
    labelled: Grouping | None = None

    @cached_property
    def years(self) -> Array:
        """Each group's width in years; for an open group, the years that a person entering it can expect in it."""
        return self.labelled.years if self.labelled else 1 / self.weights.max(axis=1)

    @property
    def starts(self) -> Array:
        """Each group's first age."""
        return self.labelled.starts if self.labelled else self.ages[(self.weights > 0).argmax(axis=1)]

    @property
    def midpoints(self) -> Array:
        """Each group's mean single age, where charts draw it."""
        return self.weights @ self.ages

    def average(self, values: Array) -> Array:
        """Average the last axis of ``values``, one entry for each single age, into the groups."""
        return values if self.weights.shape[0] == len(self.ages) else values @ self.weights.T

    def select(self, rows: Array) -> Grouping:
        """Only the groups in ``rows``, and only the ages that they need."""
        used = self.weights[rows].any(axis=0)
        return Grouping(self.ages[used], self.weights[rows][:, used], self.labelled and self.labelled.select(rows))


def group_ages(age_from: Array, age_to: Array) -> Grouping:
    """Equal weights within a closed group; survival weights up to age 100 (at least five years) in an open one."""
    ends = np.where(np.isnan(age_to), np.maximum(LAST_AGE, age_from + OPEN_YEARS - 1), age_to)
    ages = np.arange(np.min(age_from), ends.max() + 1, dtype=float)
    inside = (ages >= np.asarray(age_from)[:, None]) & (ages <= ends[:, None])
    survival = np.exp(-np.exp(SENESCENCE * (ages - MODAL_AGE_AT_DEATH)))
    weights = inside * np.where(np.isnan(age_to)[:, None], survival, 1.0)
    return Grouping(ages, weights / weights.sum(axis=1, keepdims=True)).select(np.arange(len(ends)))


def grouping_of(schedule: Schedule) -> Grouping:
    """The schedule's own age groups."""
    return group_ages(schedule.age_from, schedule.age_to)


def are_sampled_rates(schedule: Schedule) -> bool:
    """True for rates without a population whose weights give the size of the sample behind each."""
    is_alone = schedule.kind == "rates" and np.isnan(schedule.population).all()
    return bool(is_alone and (schedule.weight[schedule.observed] < 1).any())


def make_a_whole(values: Array) -> bool:
    """Whether the values add up to 1, or as decimals to 100."""
    gap = min(abs(np.nansum(values) / whole - 1) for whole in (1, 100))
    return bool((values % 1 > 0).any() and round(gap, 9) <= _SUM_TOLERANCE)


def _are_yearly_shares(schedule: Schedule) -> bool:
    """The reader stores a distribution as each year of age's share, in the place of a rate."""
    return bool(abs(np.nansum(schedule.rate * grouping_of(schedule).years) - 1) < 1e-9)


def measure_of(schedule: Schedule) -> Measure:
    """What the table's numbers are. Those that have no population and `make_a_whole` are shares of the migrants."""
    if not np.isnan(schedule.population).all():
        return "rate"
    if schedule.kind == "rates":
        return "share" if _are_yearly_shares(schedule) or make_a_whole(schedule.rate) else "rate"
    return "share" if make_a_whole(schedule.migrants) else "count"


def gives_shares(schedule: Schedule) -> bool:
    """True where the fitted values are shares of the migrants, and not rates. Counts alone give shares too."""
    return measure_of(schedule) != "rate"


def gives_chances(schedule: Schedule) -> bool:
    """True where the data are each age's chance of having lived elsewhere, and so not on the fitted rates' scale."""
    return bool(schedule.interval) and not gives_shares(schedule)


def kept_whole(before: Array, after: Array) -> Array:
    """The values that are left ``after`` some were set aside. Shares are scaled up, so that they stay shares."""
    is_cut = make_a_whole(before) and 0 < np.nansum(after) < np.nansum(before)
    return after * (np.nansum(before) / np.nansum(after)) if is_cut else after


def set_aside(schedule: Schedule, labels: Sequence[str]) -> Schedule:
    """The schedule with no data for these age groups, as if they had been given as missing when it was read."""
    column, weight = "rate" if schedule.kind == "rates" else "migrants", schedule.weight
    left = np.where(np.isin(schedule.labels, labels), np.nan, getattr(schedule, column))
    if measure_of(schedule) == "share" and _are_yearly_shares(schedule):
        total = np.nansum(left * grouping_of(schedule).years)
        left, weight = left / total, weight / total if are_sampled_rates(schedule) else weight
    elif measure_of(schedule) == "share":
        left = kept_whole(getattr(schedule, column), left)
    notice = f"As asked, these ages are treated as missing, and will be estimated: {', '.join(labels)}."
    changes: dict[str, Any] = {column: left, "weight": weight, "notices": (*schedule.notices, notice)}
    return replace(schedule, **changes)


def share_span(schedule: Schedule) -> str:
    """What one share is for. Shares that were given as rates were not spread over their groups' years."""
    is_grouped = schedule.kind == "rates" and (schedule.age_to > schedule.age_from).any()
    return "age group" if is_grouped and not _are_yearly_shares(schedule) else "year of age"


def exposure_of(schedule: Schedule) -> Array:
    """What a rate is multiplied by to give migrants: the population, or all migrants times the group's years."""
    if schedule.kind == "profile":
        return np.nansum(schedule.migrants) * grouping_of(schedule).years
    return schedule.population


def observed_rates(schedule: Schedule) -> Array:
    """The data as charts show them: rates, or for counts alone each year of age's share of the migrants."""
    if schedule.kind != "profile":
        return schedule.rate
    with np.errstate(invalid="ignore"):
        return schedule.migrants / exposure_of(schedule)


def rate_label(schedule: Schedule) -> str:
    """What the fitted curve measures, for an axis."""
    if gives_chances(schedule):
        return "Annual migration rate"
    return f"Share of migrants per {share_span(schedule)}" if gives_shares(schedule) else "Migration rate"


def rate_unit(schedule: Schedule) -> str:
    """The same, for a table."""
    if gives_chances(schedule):
        return "annual rate per person, by age at the move"
    return f"share of migrants per {share_span(schedule)}" if gives_shares(schedule) else "rate per person"


def data_label(schedule: Schedule) -> str:
    """What `observed_rates` measures, for an axis."""
    if schedule.interval and gives_chances(schedule):
        return f"Share who lived elsewhere {years_before(schedule.interval)}"
    return rate_label(schedule)


def data_unit(schedule: Schedule) -> str:
    """The same, for a table."""
    return f"{data_label(schedule).lower()}, by age now" if gives_chances(schedule) else rate_unit(schedule)


def worded(text: str, schedule: Schedule) -> str:
    """Words about rates, changed to be about shares for an age profile. Never pass it the user's own text."""
    if not gives_shares(schedule):
        return text
    return re.sub(r"\b([Rr])ate(?=s?\b)", lambda found: "Share" if found[1] == "R" else "share", text)
