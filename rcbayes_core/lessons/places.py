"""The lessons' schedules: the bundled ones, and a teacher's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.groups import LAST_AGE, gives_shares, grouping_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples import overseas
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

AGES = np.arange(LAST_AGE + 1.0)
OLDEST = 74
"""Every place has rates from birth to this age."""
YEAR = 2016
ABS = "Data: Australian Bureau of Statistics (CC BY)."
STATES = ("New South Wales", "Western Australia", "Northern Territory", "Australian Capital Territory")
"""Those with both a year's moves and a census."""
_FEWEST_GROUPS = 8


@dataclass(frozen=True, eq=False)
class Place:
    """One flow of one place, as annual rates, with the ``credit`` for it."""

    name: str
    schedule: Schedule
    credit: str

    @cached_property
    def smooth(self) -> Array:
        """The rate at each of `AGES`, on straight lines between the groups' middles."""
        return np.asarray(np.interp(AGES, grouping_of(self.schedule).midpoints, self.schedule.rate))

    @cached_property
    def steps(self) -> Array:
        """At each of `AGES`, the rate of its group."""
        return np.asarray(self.schedule.rate[np.searchsorted(self.schedule.age_from, AGES, "right") - 1])

    @cached_property
    def people(self) -> Array:
        """The population at each of `AGES`. The last takes in any who are older."""
        groups = grouping_of(self.schedule)
        ages = groups.ages.clip(max=AGES[-1]).astype(int)
        return np.bincount(ages, graduate(groups, self.schedule.population), len(AGES))

    @property
    def has_people(self) -> bool:
        """Whether every group has a population."""
        return bool(np.isfinite(self.schedule.population).all())

    @property
    def peak_age(self) -> float:
        """The age from 15 to 44 with the highest rate."""
        return float(15 + self.smooth[15:45].argmax())

    def shifted(self, years: float) -> Array:
        """`smooth`, with its peak so many years later. Children and the old stay as they were."""
        peak = self.peak_age
        knots = [0, 8, peak + years, 60, AGES[-1]]
        return np.asarray(np.interp(np.interp(AGES, knots, [0, 8, peak, 60, AGES[-1]]), AGES, self.smooth))


def credit(places: Sequence[Place]) -> str:
    """What the data are, and then each of their sources once."""
    parts = [place.credit.partition(" Data: ") for place in places]
    sources = dict.fromkeys(f"Data: {source}" for _, _, source in parts if source)
    return " ".join([*dict.fromkeys(what for what, _, _ in parts), *sources])


def own_place(name: str, source: Schedule | ScheduleFit) -> Place | None:
    """A table's rates or a converged fit's, if they run without a gap from birth to `OLDEST`."""
    schedule = source if isinstance(source, Schedule) else source.schedule
    if gives_shares(schedule) or schedule.interval:
        return None
    if not isinstance(source, Schedule):
        if not source.converged:
            return None
        rates = source.curve["median"].to_numpy()
        schedule = Schedule(schedule.age_from, schedule.age_to, population=schedule.population, rate=rates)
    is_whole = (schedule.age_from == np.r_[0, schedule.age_to[:-1] + 1]).all() and not schedule.age_to[-1] < OLDEST
    if not (is_whole and len(schedule) >= _FEWEST_GROUPS and schedule.observed.all()):
        return None
    place = Place(name, schedule, f"{name}: from your workspace.")
    return place if place.smooth[15:45].max() > 0 else None


@cache
def bundled(name: str) -> pd.DataFrame:
    """One of the bundled tables. It is shared, so never change it."""
    return pd.read_csv(overseas.PATH.with_name(f"{name}.csv"))


def schedule_of(rows: pd.DataFrame, column: str, name: str, interval: int | None = None) -> Schedule:
    """A bundled table's rows, added up by age."""
    sums = rows.groupby("age", sort=False)[[column, "population"]].sum()
    bounds = sums.index.str.extract(r"(\d+)-?(\d+)?").astype(float).to_numpy()
    return Schedule(bounds[:, 0], bounds[:, 1], sums[column], sums["population"], name=name, interval=interval)


@cache
def interstate(area: str) -> Place:
    """The moves from a state to the others."""
    table = bundled("australia-moves-2017")
    schedule = schedule_of(table[table["area"] == area], "migrants", area)
    return Place(area, schedule, f"Moves from {area} to other states, 2017. {ABS}")


@cache
def abroad(area: str, flow: str) -> Place:
    """The ``immigrants`` or ``emigrants`` of a state, or of ``Australia``."""
    table = bundled(overseas.PATH.stem)
    rows = table[(table["year"] == YEAR) & ((table["area"] == area) | (area == "Australia"))]
    return Place(area, schedule_of(rows, flow, area), f"Overseas migration, {YEAR}. Data: {overseas.SOURCE}.")


def census(area: str, column: str) -> Schedule:
    """Those who ``left`` a state or ``arrived`` in it in five years, against those who lived there at the start."""
    table = bundled("australia-census-2016")
    return schedule_of(table[table["area"] == area], column, area, interval=5)
