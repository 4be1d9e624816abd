"""`People`: every area's censuses as arrays, and the error by which some areas are set aside."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.population.ages import broad_groups
from rcbayes_core.population.censuses import Calendar, census_years, censuses_of, quarters_of
from rcbayes_core.population.tables import Input
from rcbayes_core.types import Array

Value = TypeVar("Value")


class AreasError(InputError):
    """Some areas cannot be projected. The others can, without them."""

    def __init__(self, errors: Mapping[str, str]) -> None:
        super().__init__(next(iter(errors.values())))
        self.errors = dict(errors)


def set_aside(errors: Mapping[str, str]) -> None:
    """Raise `AreasError`, if there are any."""
    if errors:
        raise AreasError(errors)


def tried(areas: Iterable[str], make: Callable[[str], Value]) -> tuple[dict[str, Value], dict[str, str]]:
    """Each area's value, or else its error."""
    found, errors = {}, {}
    for area in areas:
        try:
            found[area] = make(area)
        except InputError as error:
            errors[area] = str(error)
    return found, errors


def for_each(areas: Iterable[str], make: Callable[[str], Value]) -> list[Value]:
    """Each area's value. All those that have none are set aside at once."""
    found, errors = tried(areas, make)
    set_aside(errors)
    return list(found.values())


@dataclass(frozen=True, eq=False)
class People:
    """The ``censuses`` by year, and those in group ``quarters``, who are among them; each by area, sex and age."""

    areas: tuple[str, ...]
    calendar: Calendar
    censuses: Mapping[int, Array]
    quarters: Array

    def households(self, year: int | None = None) -> Array:
        """A census without its group quarters; by default the base year's."""
        return np.asarray((self.censuses[year or self.calendar.base] - self.quarters).clip(0))

    def without(self, areas: Iterable[str]) -> "People":
        """With the other areas alone."""
        kept = ~np.isin(self.areas, list(areas))
        return replace(
            self,
            areas=tuple(area for area, is_kept in zip(self.areas, kept, strict=True) if is_kept),
            censuses={year: each[kept] for year, each in self.censuses.items()},
            quarters=self.quarters[kept],
        )


def people_of(population: Input, quarters: Input | None, calendar: Calendar) -> tuple[People, dict[str, str]]:
    """The areas whose rows can be used, and the errors of the others."""

    def read(area: str) -> tuple[dict[int, Array], Array]:
        own = censuses_of(population, area, calendar)
        return own, quarters_of(quarters, area, calendar, own[calendar.base]) if quarters else 0 * own[calendar.base]

    found, errors = tried(population.areas, read)
    censuses = {year: np.array([own[year] for own, _ in found.values()]) for year in (*calendar.past, *calendar.later)}
    return People(tuple(found), calendar, censuses, np.array([held for _, held in found.values()])), errors


def history_of(population: Input, people: People) -> tuple[tuple[int, ...], Array]:
    """Every year of the table, and the people by area, year and broad group. What its rows do not show is NaN."""
    frame, years, broad = population.frame, census_years(population), broad_groups(people.calendar.groups)
    frame = frame[frame["year"].isin(years) & frame["area"].isin(people.areas)]
    cells = frame["area"].map({area: at for at, area in enumerate(people.areas)}).to_numpy(int) * len(years)
    cells = cells + np.searchsorted(years, frame["year"])
    first, last = (broad.holds(frame[end].fillna(np.inf).to_numpy(float)) for end in ("age_from", "age_to"))
    counted = np.where(first == last, first * frame["value"].to_numpy(), np.nan)
    size = len(people.areas) * len(years)
    found = np.array([np.bincount(cells, each, size) for each in counted]).T
    found[~(found[:, 0] > 0)] = np.nan
    found = found.reshape(len(people.areas), len(years), -1)
    for year, census in people.censuses.items():
        found[:, years.index(year)] = census.sum(axis=1) @ broad.holds(people.calendar.groups.age_from).T
    return tuple(years), found
