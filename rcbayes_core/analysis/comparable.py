"""What two fits must share to be compared: the kind of number, the ages, and the length of the period."""

import re

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.groups import Measure, measure_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError

_HOLDS = {"rate": "rates", "count": "counts of migrants with no population", "share": "shares of the migrants"}
_SEPARATOR = re.compile(r"(?:: |, | / )(?![^()]*\))")
_YEAR = r"(?:1[89]|2[01])\d\d"
_DATES = re.compile(rf"({_YEAR})(?: ?(?:[-–/]|to) ?({_YEAR}|\d\d))?")
_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "ten": 10, "a": 1, "per": 1, "each": 1}
_LENGTH = re.compile(rf"\b(\d{{1,2}}(?:\.\d+)?|{'|'.join(_NUMBERS)})[ -]?(year|month)s?\b")


def shared_measure(schedules: tuple[Schedule, Schedule], names: tuple[str, str]) -> Measure:
    """The measure of both, or an `InputError`. Counts give shares too."""
    first, second = map(measure_of, schedules)
    if first == second:
        return first
    if {first, second} == {"count", "share"}:
        return "share"
    raise InputError(
        f"The fit of {names[0]} has {_HOLDS[first]}, and that of {names[1]} has {_HOLDS[second]}. A rate allows for "
        "how many people there are at each age and the other does not, so they cannot be compared. "
        "Give both a population, or neither."
    )


def shared_groups(schedules: tuple[Schedule, Schedule], names: tuple[str, str]) -> AgeGrid:
    """The age groups of the coarser table, as far as both have data. Where both end in an open group, so do these."""
    first = max(one.age_from[one.observed][0] for one in schedules)
    starts, ends = (
        np.array([getattr(one, end)[one.observed][-1] for one in schedules]) for end in ("age_from", "age_to")
    )
    last = np.where(np.isnan(ends), starts - 1, ends).min()
    options = []
    for one in schedules:
        if (rows := (one.age_from >= first) & (one.age_to <= last)).any():
            options.append(AgeGrid(one.age_from[rows], one.age_to[rows]))
    if not options:
        spans = [f"{name} ({one.labels[0]} to {one.labels[-1]})" for name, one in zip(names, schedules, strict=True)]
        raise InputError(f"{spans[0]} and {spans[1]} have no age in common. Choose another pair.")
    grid = max(options, key=lambda grid: (np.mean(grid.age_to - grid.age_from), len(grid), *grid.age_from))
    if np.isnan(ends).all():
        return AgeGrid(np.r_[grid.age_from, grid.age_to[-1] + 1], np.r_[grid.age_to, np.nan])
    return grid


def name_parts(name: str) -> list[str]:
    """A schedule's name, split where the reader joined the file's name and the choices made within it."""
    return [part for part in _SEPARATOR.split(" ".join(name.split())) if part]


def period_in(name: str) -> str:
    """The year or years that were chosen from a table, as they stand in the schedule's name; often nothing."""
    return ", ".join(part for part in name_parts(name) if _DATES.fullmatch(part))


def stated_years(period: str) -> float | None:
    """The length of a period that states one.

    Examples
    --------
    >>> [stated_years(text) for text in ("five years", "2015-20, per year", "6 months", "annual", "2015-20")]
    [5.0, 1.0, 0.5, 1.0, None]
    """
    if re.search(r"\b(?:annual|yearly|per year|a year|each year)", text := period.lower()):
        return 1.0
    if not (found := _LENGTH.search(text)):
        return None
    return float(_NUMBERS.get(found[1], found[1])) / (12 if found[2] == "month" else 1)


def _lengths(period: str) -> set[float]:
    """The years that a period may cover: 2015-19 may count its last. Empty if it names neither a length nor a date."""
    if stated := stated_years(period):
        return {stated}
    if not (dates := _DATES.findall(period)):
        return set()
    span = (int(dates[-1][1] or dates[-1][0]) - int(dates[0][0])) % 100
    return {span, span + 1} if span > 1 else {1}


def may_differ_in_length(periods: tuple[str, str]) -> bool:
    """Whether two periods are given that are not known to be equally long."""
    first, second = map(_lengths, periods)
    if not all(periods) or periods[0].lower() == periods[1].lower():
        return False
    return not (first and second and (first <= second or second <= first))


def check_periods(periods: tuple[str, str], names: tuple[str, str]) -> None:
    """Refuse two periods that are stated to be of different lengths."""
    first, second = map(stated_years, periods)
    if first and second and first != second:
        raise InputError(
            f"The period is “{periods[0]}” for {names[0]}, and “{periods[1]}” for {names[1]}. Migration over periods "
            "of different lengths cannot be compared, even by dividing, because people move again and move back. "
            "Choose two periods of the same length."
        )
