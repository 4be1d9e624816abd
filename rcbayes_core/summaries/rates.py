"""The fitted curve by component and by age group. Each is computed on every draw, then summarised."""

import numpy as np
import pandas as pd

from rcbayes_core.data.grids import AgeGroupsLike, age_grid
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.summary import interval


def group_rates(fit: Estimate, groups: AgeGroupsLike = None) -> pd.DataFrame:
    """age_from, age_to, median, lower, upper, and whether any age of the group is ``estimated`` without data."""
    grid = age_grid(groups, fit.schedule)
    grouping = grid.grouping
    seen = age_grid(None, fit.schedule).holds(grouping.ages)[fit.schedule.observed].any(axis=0)
    rates = fit.rates.over(grouping)
    return grid.to_frame().assign(**interval(rates), estimated=(grouping.weights[:, ~seen] > 0).any(axis=1))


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
