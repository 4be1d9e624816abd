"""A total of migrants spread over age, in parts that sum to it exactly."""

import math
import os
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.grids import AgeGrid, AgeGroupsLike, age_grid
from rcbayes_core.data.groups import gives_shares
from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.data.transitions import people_by_age
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.summary import interval
from rcbayes_core.reading import View, read_table
from rcbayes_core.types import Array

LARGEST_TOTAL = 10**12
POPULATION = View("population", (), ("population",), needed=("population",))


def spread_total(
    fit: Estimate, total: float, groups: AgeGroupsLike = None, population: Any = None, whole: bool = False
) -> pd.DataFrame:
    """See `Fit.spread`."""
    check_total(total, whole)
    grid = age_grid(groups, fit.schedule)
    bands, people = _population(fit.schedule, grid, population)
    within = bands.grouping
    exposure = grid.holds(within.ages) * (people @ within.weights if population is None else graduate(within, people))
    if not exposure.any():
        raise InputError("The population is zero at all of these ages. Give a population, or other ages.")
    moves = fit.rates.at(within.ages) @ exposure.T
    with np.errstate(all="ignore"):
        shares = moves / moves.sum(axis=1, keepdims=True)
    if not np.isfinite(shares).all():
        raise InputError("The fitted curve is zero or infinite at these ages. Choose ages that the data cover.")
    mean, bounds = shares.mean(axis=0), interval(shares * total)
    lower, upper = bounds["lower"], bounds["upper"]
    if whole:
        lower, upper = np.floor(lower).astype(np.int64), np.ceil(upper).astype(np.int64)
    table = grid.to_frame() if population is None else grid.to_frame().assign(population=exposure.sum(axis=1).round(6))
    return table.assign(share=mean, migrants=apportion(total, mean, whole), lower=lower, upper=upper)


def apportion(total: float, shares: Array, whole: bool = False) -> Array:
    """Parts of ``total`` in proportion to ``shares``. They sum to it exactly, in whatever order they are added.

    Whole parts are rounded by largest remainder. Others are multiples of the total's last binary digit, and so add
    without rounding.

    Examples
    --------
    >>> apportion(10, np.array([1, 1, 1.1]), whole=True).tolist()
    [3, 3, 4]
    """
    if whole:
        exact = total * shares / shares.sum()
        parts = np.floor(exact).astype(np.int64)
        parts[np.argsort(parts - exact, kind="stable")[: int(total) - parts.sum()]] += 1
        return np.asarray(parts)
    unit, running = math.ulp(total), np.cumsum(shares)
    return np.asarray(np.diff(np.round(running / running[-1] * (total / unit)), prepend=0) * unit)


def check_total(total: Any, whole: bool) -> None:
    if isinstance(total, bool) or not isinstance(total, Real) or not abs(float(total)) <= LARGEST_TOTAL:
        raise InputError(f"The total is {total!r}. Give a number of migrants up to {LARGEST_TOTAL:,}.")
    if total < 0:
        raise InputError(f"The total is {total:,}, and a flow cannot be negative. Use the net migration methods.")
    if whole and total % 1:
        raise InputError(f"The total is {total:,}, which whole numbers cannot sum to. Round it, or allow fractions.")


def _population(schedule: Schedule, grid: AgeGrid, population: Any) -> tuple[AgeGrid, Array]:
    """The people at risk, in groups of their own. With no population there is one in each year of age."""
    if population is None:
        return grid, grid.grouping.years
    if gives_shares(schedule):
        raise InputError(
            "This fit is an age profile of migrants, which already reflects how many people there are at each age. "
            "Spread the total without a population."
        )
    if isinstance(population, str) and population == "data":
        population = schedule
    if isinstance(population, Schedule):
        if np.isnan(population.population).all():
            raise InputError("The data have no population. Give one, or spread the total without one.")
        bands, people = age_grid(None, population), population.population
        if population.interval:
            people = np.r_[people_by_age(population)[1][: population.interval].sum(), people]
    elif isinstance(population, str | os.PathLike | pd.DataFrame | LabelledTable) or hasattr(population, "read"):
        bands, people = _read_population(population)
    else:
        bands, people = grid, _listed_population(population, grid)
    if (bad := np.flatnonzero((people < 0) | np.isinf(people))).size:
        raise InputError(f"The population at age {bands.labels[bad[0]]} is {people[bad[0]]:g}. Give 0 or more.")
    check_coverage(grid, bands, ~np.isnan(people))
    return bands, np.nan_to_num(people)


def _read_population(source: Any) -> tuple[AgeGrid, Array]:
    rows = read_table(source, POPULATION).frame.sort_values("age_from", kind="stable")
    start, end, people = (rows[name].to_numpy(float, na_value=np.nan) for name in ("age_from", "age_to", "population"))
    bands = AgeGrid(start, end)
    if (repeats := np.flatnonzero(~(start[1:] > end[:-1]))).size:
        raise InputError(
            f"Row {rows['row'].iloc[repeats[0] + 1]} of the population table repeats or overlaps age "
            f"{bands.labels[repeats[0]]}. Give one population, with each age once."
        )
    return bands, people


def _listed_population(population: Any, grid: AgeGrid) -> Array:
    try:
        people = np.array(population, dtype=float)
    except (TypeError, ValueError):
        raise InputError("The population is not a list of numbers. Give one for each age group, or a table.") from None
    if people.shape != (len(grid),):
        raise InputError(f"The population has {people.size} values for {len(grid)} age groups. Give one for each.")
    return people


def check_coverage(grid: AgeGrid, bands: AgeGrid, known: Array) -> None:
    """An open group takes whoever the population has from its first age; a closed one needs every one of its ages."""
    last = np.where(np.isnan(grid.age_to), np.maximum(grid.age_from, bands.age_from[-1]), grid.age_to)
    ages = AgeGrid(grid.age_from, last).grouping.ages
    if (lacking := ages[~bands.holds(ages)[known].any(axis=0)]).size:
        raise InputError(
            f"The population has no figure for {name_ages(lacking, lacking)}. "
            "Give a population that covers every age asked for, or choose other ages."
        )
