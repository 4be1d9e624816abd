"""The population table: its base year, its step, and each area's censuses and group quarters in the step's groups."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.population.ages import LEAST_OPEN_AGE, lifelong_groups, regrouped, shared_out, step_groups
from rcbayes_core.population.cohorts import aged
from rcbayes_core.population.settings import MOST_YEARS, STEPS, ProjectionSettings
from rcbayes_core.population.tables import Input, by_year
from rcbayes_core.text import listed
from rcbayes_core.types import Array

_BEST_GAP, _LONGEST_GAP = 10, 20
_WIDEST_GROUP, _MOST_GROWTH = 20, 100
_ODD_RATIO, _ODD_PEOPLE = 4, 200
"""A cohort that changes so many times more than its area is odd, unless students or deaths would explain it."""


@dataclass(frozen=True, eq=False)
class Calendar:
    """The projection's ``years`` and age ``groups``, and the years of the censuses that it uses.

    ``earlier`` is the one that cohort change starts from. ``past`` runs at that interval up to the base year.
    ``skipped`` are those that could have served, had they fallen on a step.
    """

    years: tuple[int, ...]
    groups: AgeGroups
    past: tuple[int, ...]
    later: tuple[int, ...]
    hides_later: bool
    skipped: tuple[int, ...]
    is_graduated: bool

    @property
    def base(self) -> int:
        """The first year."""
        return self.years[0]

    @property
    def step(self) -> int:
        """In years."""
        return self.years[1] - self.years[0]

    @property
    def earlier(self) -> int | None:
        """The census before the base year's."""
        return self.past[-2] if len(self.past) > 1 else None


def census_years(table: Input) -> list[int]:
    """The years that most areas have."""
    counts = table.frame.groupby("year")["area"].nunique()
    return [int(year) for year in counts.index[2 * counts >= counts.max()]]


def calendar_of(table: Input, settings: ProjectionSettings, step: int | None) -> Calendar:
    """From the years and ages that most areas have."""
    frame, known = table.frame, census_years(table)
    base = settings.from_year or known[-1]
    if base not in known:
        raise InputError(f"The population has no year {base}. Start from one of {listed(reversed(known))}.")
    if not 0 < (horizon := settings.to - base) <= MOST_YEARS:
        raise InputError(
            f"The projection starts in {base} and ends in {settings.to}. End it 1 to {MOST_YEARS} years later."
        )
    rows = frame[frame["year"] == base]
    width = (rows["age_to"] - rows["age_from"] + 1).median()
    spans = [base - year for year in known if 0 < base - year <= _LONGEST_GAP]
    step = step or _usual_step(width, spans)
    if horizon % step:
        ends = [year for year in (settings.to - horizon % step, settings.to - horizon % step + step) if year > base]
        raise InputError(
            f"Steps of {step} years do not divide the {horizon} years from {base} to {settings.to}. "
            f"End in {' or '.join(map(str, ends))}, or choose a shorter step."
        )
    gaps = [span for span in spans if span % step == 0]
    past = [base]
    if gap := min(gaps, key=lambda gap: (abs(gap - _BEST_GAP), -gap), default=0):
        while past[0] - gap in known:
            past.insert(0, past[0] - gap)
    years = tuple(range(base, settings.to + 1, step))
    open_age = max(rows.groupby("area")["age_from"].max().median(), LEAST_OPEN_AGE)
    later = tuple(year for year in years[1:] if year in known)
    groups, skipped = step_groups(step, open_age), () if gaps else tuple(base - span for span in spans)
    is_graduated = not np.isin(groups.age_from, rows["age_from"]).all()
    return Calendar(years, groups, tuple(past), later, known[-1] > base, skipped, is_graduated)


def _usual_step(width: float, spans: list[int]) -> int:
    """As long as the age groups are wide, or shorter if only that reaches back to an earlier census."""
    widest = next((step for step in STEPS if step >= width), STEPS[-1])
    return max((step for step in STEPS for span in spans if step <= widest and span % step == 0), default=widest)


def censuses_of(table: Input, area: str, calendar: Calendar) -> dict[int, Array]:
    """By year, the people by sex and age."""
    where, rows, found = f"{area}, in the population", table.of(area), {}
    for year in (*calendar.past, *calendar.later):
        if (own := rows[rows["year"] == year]).empty:
            raise InputError(f"{where}: year {year} is missing. Add its rows, or remove that year from every area.")
        cube = by_year(where, own)
        if cube.values.shape[1] > 1:
            raise InputError(f"{where}: it has trajectories. Give one population for each year.")
        if cube.values.max() < 1:
            raise InputError(f"{where}: no age has a whole person in {year}. Give numbers of people, and not shares.")
        if (cube.values % 1).any() and _are_per_cents(cube.values[0, 0]):
            raise InputError(f"{where}: {year} adds up to 100. Give numbers of people, and not per cents.")
        given = lifelong_groups(f"{where} of {year}", cube)
        if (widths := np.diff(given.age_from)).max() > _WIDEST_GROUP:
            raise InputError(
                f"{where}: age group {given.labels[widths.argmax()]} is too wide to follow its cohorts. Give groups of "
                f"{_WIDEST_GROUP} years at most."
            )
        if (last := cube.age_to[-1]) < 84 or last < min(table.oldest_age, 99):
            raise InputError(
                f"{where}: {year} stops at {last:g}. Add the older ages, or write {cube.age_from[-1]:g}+ if that "
                "group holds them."
            )
        found[year] = regrouped(given, cube.values[0, 0], calendar.groups)
    least, most = (choose(found, key=lambda year: found[year].sum()) for choose in (min, max))
    if found[most].sum() > _MOST_GROWTH * found[least].sum():
        raise InputError(
            f"{where}: it has {found[least].sum():,.0f} people in {least}, and {found[most].sum():,.0f} in {most}. "
            "Give every year in persons, and none in thousands."
        )
    return found


def _are_per_cents(by_sex: Array) -> bool:
    return bool(abs(by_sex.sum() - 100) < 0.3 or (np.abs(by_sex.sum(axis=1) - 100) < 0.3).all())


def odd_cohort(censuses: Mapping[int, Array], calendar: Calendar) -> str:
    """The cohort whose change since the earlier census most looks like a slip, as a phrase; empty if none does."""
    if calendar.earlier is None:
        return ""
    groups, years = calendar.groups, calendar.base - calendar.earlier
    before, after = aged(censuses[calendar.earlier], years // int(groups.widths[0])), censuses[calendar.base]
    change, ages = np.log((after + 1) / (before + 1) * before.sum() / after.sum()), groups.age_from
    is_usual = (ages >= 15) & np.where(change > 0, ages < 30, (ages < 40) | (ages >= 80))
    sizes = np.abs(change) * (~is_usual & (ages >= years) & (np.maximum(before, after) >= _ODD_PEOPLE))
    if sizes.max() < np.log(_ODD_RATIO):
        return ""
    sex, age = np.unravel_index(sizes.argmax(), sizes.shape)
    return (
        f"{after[sex, age]:,.0f} {SEXES[sex]}s were aged {groups.labels[age]} in {calendar.base}, and their cohort had "
        f"{before[sex, age]:,.0f} in {calendar.earlier}"
    )


def with_single_ages(table: Input) -> Input:
    """Group quarters list only the ages that have any, so a gap after a single age does not make a group of it."""
    frame = table.frame
    if (frame["age_from"] == frame["age_to"]).mean() < 0.5:
        return table
    notices = tuple(text for text in table.table.notices if "first ages of groups" not in text)
    return replace(table, table=replace(table.table, frame=frame.assign(age_to=frame["age_from"]), notices=notices))


def quarters_of(table: Input, area: str, calendar: Calendar, people: Array) -> Array:
    """By sex and age; none for an area or an age that the table leaves out."""
    found = np.zeros(people.shape)
    if table.areas and area not in table.areas:
        return found
    where, rows = f"{area}, in the group quarters", table.of(area)
    if "year" in rows:
        rows = rows[rows["year"] == max(rows["year"][rows["year"] <= calendar.base], default=rows["year"].min())]
    cube = by_year(where, rows, is_sparse=True)
    found += shared_out(AgeGroups(cube.age_from, cube.age_to), cube.values[0, 0], calendar.groups) / (
        3 - cube.values.shape[2]
    )
    if found.sum() > people.sum():
        raise InputError(f"{where}: they hold more people than the area has. Check both tables.")
    return np.minimum(found, people)
