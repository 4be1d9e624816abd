"""One area's future totals, matched with its fit and its population: an `FuturePeriod` for each period."""

from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.future_period import FuturePeriod
from rcbayes_core.net.futures import People, Populations, check_totals
from rcbayes_core.net.patterns import model_pattern
from rcbayes_core.net.periods import in_order
from rcbayes_core.net.result import NetFit
from rcbayes_core.net.split import DEFAULT_M, Split
from rcbayes_core.text import listed

WITHOUT_HISTORY = "model schedule"
"""The method of an area that has no fit."""


def future_periods_of(
    name: str, rows: pd.DataFrame, fit: NetFit | None, table: Populations | None, width: int | None, common: Any
) -> list[FuturePeriod]:
    """``rows`` are the area's totals, and ``common`` holds the arguments of `FuturePeriod` that every area shares."""
    check_totals(name, rows)
    area = _fitted_area(name, fit, has_population=table is not None or "population" in rows)
    if area and fit:
        pattern, split, region, method = area.pattern, area.split, area.history.region[-1], fit.settings.method
        last = People.halved(pattern.groups, area.history.population[-1])
    else:
        pattern, split = model_pattern(AgeGroups.regular(5)), Split(DEFAULT_M, 0.5, 0)
        region, method = None, WITHOUT_HISTORY
    trajectories = list(rows["trajectory"].unique())
    found = []
    by_period = dict(iter(rows.set_index("trajectory").groupby("period")))
    for period in in_order(rows["period"]):
        totals = by_period[period].loc[trajectories]
        if table is not None:
            people = table.people(name, period, trajectories)
        elif area:
            people = last.scaled_to(totals["population"].to_numpy()) if "population" in totals else last
        else:
            people = People.without_ages(totals["population"].to_numpy() if "population" in totals else np.zeros(1))
        if not area and table is not None:
            pattern = model_pattern(AgeGroups.regular(5, people.groups.age_from[0], people.groups.age_to[-1]))
        groups = _groups(name, pattern.groups, people.groups, width)
        labels = {"area": name, "period": period, "method": method, "converged": area is None or area.converged}
        net = totals["net_migrants"].to_numpy()
        found.append(
            FuturePeriod(
                labels,
                pattern,
                split,
                totals=net,
                trajectories=trajectories,
                people=people,
                region=region,
                groups=groups,
                **common,
            )
        )
    return found


def _fitted_area(name: str, fit: NetFit | None, has_population: bool) -> AreaFit | None:
    """None for an area with no history, which gets the model schedule."""
    if fit is None:
        return None
    if name in fit.errors:
        raise InputError(f"{name} could not be fitted, so it is not projected. Mend its history first.")
    alike = [known for known in fit.areas if known.casefold() == name.casefold()]
    if name not in fit.areas and not alike and not has_population:
        raise InputError(
            f"{name} is not among the fitted areas ({listed(fit.areas)}). Correct the name, or give its population to "
            "get the model schedule."
        )
    return fit.areas.get(name) or (fit.areas[alike[0]] if alike else None)


def _groups(name: str, fitted: AgeGroups, people: AgeGroups, width: int | None) -> AgeGroups:
    """The groups of the result, which take in every fitted age."""
    if (fitted.survival > 0)[~people.members.any(axis=0)].any():
        raise InputError(
            f"{name}: the future population runs from age {people.labels[0]} to {people.labels[-1]}, and the fit from "
            f"{fitted.labels[0]} to {fitted.labels[-1]}. Give the population at every fitted age, with an open last "
            "group such as 85+."
        )
    if width is None:
        return people
    return AgeGroups.regular(width, people.age_from[0], people.age_to[-1])
