"""The age groups of a projection's steps, and counts moved into them and out of them."""

import re
from collections.abc import Iterable

import numpy as np

from rcbayes_core.data.grids import AgeGrid, AgeGroupsLike, even_groups, parse_groups
from rcbayes_core.data.schedule import age_label
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import YEARS, AgeGroups
from rcbayes_core.population.tables import ByYear
from rcbayes_core.types import Array

LEAST_OPEN_AGE = 60
BROAD = {"total": (0, np.inf), "school": (5, 20), "working": (20, 65), "older": (65, np.inf)}
"""The first age of each broad group, and the first age past it."""


def step_groups(step: int, open_age: float) -> AgeGroups:
    """Groups of ``step`` years, of which the last is open and starts no later than ``open_age``."""
    grid = even_groups(step, 0, int(open_age), open_end=True)
    return AgeGroups(grid.age_from, grid.age_to)


def lifelong_groups(where: str, cube: ByYear) -> AgeGroups:
    """A table's groups, which must run from birth to old age. The last is taken to be open."""
    start, end = cube.age_from, np.r_[cube.age_to[:-1], np.nan]
    for gap in np.flatnonzero(start != np.r_[0, end[:-1] + 1]):
        after = end[gap - 1] + 1 if gap else 0
        if after < start[gap]:
            raise InputError(f"{where}: age {age_label(after, start[gap] - 1)} is missing. Add its rows.")
        raise InputError(f"{where}: the age groups overlap at {start[gap]:g}. Give the same groups throughout.")
    if start[-1] < LEAST_OPEN_AGE:
        raise InputError(
            f"{where}: the last age group starts at {start[-1]:g}. Give groups up to {LEAST_OPEN_AGE}+ at least."
        )
    return AgeGroups(start, end)


def regrouped(given: AgeGroups, counts: Array, groups: AgeGroups) -> Array:
    """People by sex in ``groups``. Where a given group has to be split, it is graduated."""
    if np.isin(groups.age_from, given.age_from).all():
        return np.add.reduceat(counts, np.searchsorted(given.age_from, groups.age_from), axis=-1)
    return groups.gather(np.array([given.graduated(each) for each in counts]))


def shared_out(given: AgeGroups, counts: Array, groups: AgeGroups) -> Array:
    """Counts of any sign in ``groups``, each shared evenly over its single ages."""
    weights = given.members * np.where(np.isnan(given.age_to)[:, None], np.exp(-0.2 * YEARS), 1)
    return np.asarray(counts @ groups.gather(weights / weights.sum(axis=1, keepdims=True)))


def result_groups(wanted: AgeGroupsLike, groups: AgeGroups) -> AgeGrid:
    """The groups that the user asks for, each made of whole groups of the step."""
    if wanted is None:
        return groups
    if isinstance(wanted, int):
        wanted = even_groups(wanted, 0, int(groups.age_from[-1]), open_end=True)
    grid = wanted if isinstance(wanted, AgeGrid) else _bands(wanted)
    for start, end, label in zip(grid.age_from, grid.age_to, grid.labels, strict=True):
        if start not in groups.age_from or not (np.isnan(end) or end in groups.age_to):
            raise InputError(
                f"Age group {label} cuts through the projection's own: {', '.join(groups.labels[:2])} and so on to "
                f"{groups.labels[-1]}. Choose groups made of these, or a shorter step."
            )
    return grid


def _bands(wanted: str | Iterable[int | str]) -> AgeGrid:
    """Groups that state both their ends may overlap, as 5-17, 16-64 and 18+ do."""
    labels = [each.strip() for each in re.split("[,;]", wanted)] if isinstance(wanted, str) else list(wanted)
    if not labels or not all(re.fullmatch(r"\d+ ?(\+|([-–]|to) ?\d+)", str(label)) for label in labels):
        return parse_groups(wanted if isinstance(wanted, str) else labels)
    each = [parse_groups([label]) for label in dict.fromkeys(labels)]
    return AgeGrid(np.concatenate([one.age_from for one in each]), np.concatenate([one.age_to for one in each]))


def broad_groups(groups: AgeGroups) -> AgeGrid:
    """`BROAD`, with each bound moved down to one that the step's groups have."""
    bounds = np.array(list(BROAD.values()))
    start, past = groups.age_from[np.searchsorted(groups.age_from, bounds, side="right") - 1].T
    return AgeGrid(start, np.where(np.isinf(bounds[:, 1]), np.nan, past - 1))


def validation_groups(groups: AgeGroups) -> AgeGroups:
    """Five-year groups to 85+, or as near as the step allows."""
    return step_groups(max(int(groups.widths[0]), 5), min(groups.age_from[-1], 85))
