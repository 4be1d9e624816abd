"""The age groups that a user asks for results in."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from rcbayes_core.data.groups import Grouping, group_ages, grouping_of
from rcbayes_core.data.schedule import MAX_AGE, Schedule, age_label
from rcbayes_core.errors import InputError
from rcbayes_core.types import Array

_GROUP = re.compile(r"(\d{1,9})(?:-(\d{1,9})|(\+))?")
_EXAMPLE = "such as 0-14, 15-64, 65+"


@dataclass(frozen=True, eq=False)
class AgeGrid:
    """Rising age groups that do not overlap, with bounds as in a `Schedule`."""

    age_from: Array
    age_to: Array

    def __len__(self) -> int:
        return len(self.age_from)

    @property
    def grouping(self) -> Grouping:
        """How single ages are averaged into these groups."""
        return group_ages(self.age_from, self.age_to)

    @property
    def labels(self) -> list[str]:
        """The groups as text."""
        return [age_label(*bounds) for bounds in zip(self.age_from, self.age_to, strict=True)]

    def holds(self, ages: Array) -> Array:
        """By group and age, whether the age lies in the group."""
        return (ages >= self.age_from[:, None]) & ~(ages > self.age_to[:, None])

    def to_frame(self) -> pd.DataFrame:
        """age_from and age_to, which is missing for an open group."""
        return pd.DataFrame({"age_from": self.age_from.astype(int), "age_to": pd.array(self.age_to, dtype="Int64")})


AgeGroupsLike = AgeGrid | int | str | Iterable[int | str] | None
"""A width in years; labels, listed or in one text; first ages; or None for the data's own groups."""


def age_grid(groups: AgeGroupsLike, schedule: Schedule) -> AgeGrid:
    """The groups that the user means. A width covers the schedule's ages, and ends as the schedule ends.

    Transitions also cover the younger ages at which their first group could have moved.
    """
    if isinstance(groups, AgeGrid):
        return groups
    start, end, first = schedule.age_from, schedule.age_to, schedule.first_age_at_move
    if groups is None:
        return AgeGrid(np.r_[first, start], np.r_[start[0] - 1, end]) if schedule.interval else AgeGrid(start, end)
    if isinstance(groups, Iterable):
        return parse_groups(groups)
    return even_groups(groups, first, int(grouping_of(schedule).ages[-1]), bool(np.isnan(end[-1])))


def has_data(schedule: Schedule, ages: Array) -> Array:
    """For each age, whether it lies in a group that was observed."""
    groups = AgeGrid(schedule.age_from, schedule.age_to)
    return np.asarray(groups.holds(np.floor(ages))[schedule.observed].any(axis=0))


def even_groups(width: int, first: int, last: int, open_end: bool = False) -> AgeGrid:
    """Groups that start at multiples of ``width``, cut to the ages from ``first`` to ``last``."""
    if isinstance(width, bool) or not isinstance(width, Real) or not 1 <= width <= MAX_AGE or width % 1:
        raise InputError(f"The width of the age groups is {width!r}. Give a whole number of years, such as 1 or 5.")
    if not 0 <= first <= last <= MAX_AGE:
        raise InputError(f"The ages run from {first} to {last}. Give a rising range between 0 and {MAX_AGE}.")
    starts = np.arange(first - first % width, last + 1, width, dtype=float)
    return AgeGrid(np.maximum(starts, first), np.r_[starts[1:] - 1, np.nan if open_end else last])


def parse_groups(groups: str | Iterable[int | str]) -> AgeGrid:
    """Groups from labels, where a bare age starts a group that runs up to the next one.

    Examples
    --------
    >>> parse_groups("0, 1, 5-14, 15, 65+").labels
    ['0', '1-4', '5-14', '15-64', '65+']
    >>> parse_groups(range(0, 15, 5)).labels
    ['0-4', '5-9', '10-14']
    """
    text = groups if isinstance(groups, str) else ",".join(f"{g:g}" if isinstance(g, Real) else str(g) for g in groups)
    text = re.sub(r" ?(?:[-–—]|\bto\b) ?", "-", re.sub(r"[^\S\n]+", " ", text)).replace(" +", "+")
    labels = [label for label in re.split(r"[,;\s]+", text) if label]
    if not labels:
        raise InputError(f"No age group is given. List them, {_EXAMPLE}.")
    found = []
    for label in labels:
        if not (match := _GROUP.fullmatch(label)):
            raise InputError(f"{label[:40]!r} is not an age group. Give whole years, {_EXAMPLE}.")
        found.append(match)
    starts = np.array([float(match[1]) for match in found])
    steps = np.diff(starts)
    ends = np.r_[starts[1:] - 1, starts[-1] + (steps[-1] - 1 if len(steps) else 0)]
    for row, match in enumerate(found):
        ends[row] = np.nan if match[3] else float(match[2] or ends[row])
    last = np.nan_to_num(ends, nan=MAX_AGE)
    if (overlaps := np.flatnonzero((steps <= 0) | (starts[1:] <= last[:-1]))).size:
        one, two = labels[overlaps[0] : overlaps[0] + 2]
        raise InputError(f"Age group {two} does not come after {one}. List each age once, in rising order, {_EXAMPLE}.")
    if labels[-1].isdecimal() and len(set(steps)) > 1:
        raise InputError(f"It is not clear where the last age group ends. Write {labels[-1]}+, or give its last age.")
    if (bad := np.flatnonzero((last < starts) | (last > MAX_AGE))).size:
        raise InputError(f"Age group {labels[bad[0]]} does not run upward between 0 and {MAX_AGE}. Correct it.")
    return AgeGrid(starts, ends)
