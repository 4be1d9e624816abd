"""The fitted curve by component and by age group. Each is computed on every draw, then summarised."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rcbayes_core.data.grids import Groups, age_grid
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.curve import component_curves, curve

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit


def group_rates(fit: Fit, groups: Groups = None) -> pd.DataFrame:
    """age_from, age_to, median, lower, upper, and whether any age of the group is ``estimated`` without data."""
    grid = age_grid(groups, fit.schedule)
    grouping = grid.grouping
    seen = age_grid(None, fit.schedule).holds(grouping.ages)[fit.schedule.observed].any(axis=0)
    rates = grouping.average(curve(grouping.ages, fit.values))
    return grid.to_frame().assign(**interval(rates), estimated=(grouping.weights[:, ~seen] > 0).any(axis=1))


def component_rates(fit: Fit, groups: Groups = 1) -> pd.DataFrame:
    """component, age_from, age_to, mean, median, lower, upper. The means add up to the mean curve; medians do not."""
    grid = age_grid(groups, fit.schedule)
    grouping, tables = grid.grouping, []
    for name, yearly in component_curves(grouping.ages, fit.values).items():
        rates = grouping.average(yearly)
        tables.append(grid.to_frame().assign(mean=rates.mean(axis=0), **interval(rates)))
        tables[-1].insert(0, "component", name)
    return pd.concat(tables, ignore_index=True)


def component_shares(fit: Fit) -> pd.DataFrame:
    """component, median, lower, upper: each one's share of the area under the curve, over the schedule's ages."""
    first, last = fit.age_range
    curves = component_curves(np.arange(first, last + 1), fit.values)
    areas = np.stack([rates.sum(axis=1) for rates in curves.values()], axis=1)
    return pd.DataFrame({"component": list(curves), **interval(areas / areas.sum(axis=1, keepdims=True))})
