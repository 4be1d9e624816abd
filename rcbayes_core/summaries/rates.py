"""The fitted curve by component and by age group. Each is computed on every draw, then summarised."""

import numpy as np
import pandas as pd

from rcbayes_core.data.grids import AgeGrid, AgeGroupsLike, age_grid, has_data
from rcbayes_core.data.groups import gives_shares
from rcbayes_core.data.schedule import LONGEST_INTERVAL
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.summary import interval


def group_rates(fit: Estimate, groups: AgeGroupsLike = None) -> pd.DataFrame:
    """age_from, age_to, median, lower, upper, and whether any age of the group is ``estimated`` without data."""
    grid = age_grid(groups, fit.schedule)
    grouping = grid.grouping
    seen = has_data(fit.schedule, grouping.ages)
    rates = fit.rates.over(grouping)
    return grid.to_frame().assign(**interval(rates), estimated=(grouping.weights[:, ~seen] > 0).any(axis=1))


def transitions(fit: Estimate, years: int, groups: AgeGroupsLike = None) -> pd.DataFrame:
    """See `Fit.transitions`."""
    if isinstance(years, bool) or years not in range(1, LONGEST_INTERVAL + 1):
        raise InputError(f"The interval is {years!r}. Give whole years from 1 to {LONGEST_INTERVAL}, such as 1 or 5.")
    if gives_shares(fit.schedule):
        raise InputError("With no population this fit has no rates, and so no chance of a move. Give a population.")
    grid = age_grid(groups, fit.schedule)
    if not (asked := ~(grid.age_to < years)).any():
        raise InputError(f"Nobody under {years} can be asked. Choose older ages.")
    grid = AgeGrid(np.maximum(grid.age_from[asked], years), grid.age_to[asked])
    rates = (fit.as_sampled if fit.schedule.interval == years else fit.rates).transitions(grid.grouping, int(years))
    return grid.to_frame().assign(**interval(rates.reshape(-1, len(grid))))


def component_rates(fit: Estimate, groups: AgeGroupsLike = 1) -> pd.DataFrame:
    """component, age_from, age_to, mean, median, lower, upper. The means add up to the mean curve; medians do not."""
    grid = age_grid(groups, fit.schedule)
    grouping, tables = grid.grouping, []
    for name, yearly in fit.rates.by_component(grouping.ages).items():
        rates = grouping.average(yearly)
        tables.append(grid.to_frame().assign(mean=rates.mean(axis=0), **interval(rates)))
        tables[-1].insert(0, "component", name)
    return pd.concat(tables, ignore_index=True)


def component_shares(fit: Estimate) -> pd.DataFrame:
    """component, median, lower, upper: each one's share of the area under the curve, over the schedule's ages."""
    first, last = fit.age_range
    curves = fit.rates.by_component(np.arange(first, last + 1))
    areas = np.stack([rates.sum(axis=1) for rates in curves.values()], axis=1)
    return pd.DataFrame({"component": list(curves), **interval(areas / areas.sum(axis=1, keepdims=True))})
