"""One area's future totals, matched with its fit and its population: an `FuturePeriod` for each period."""

import numpy as np
import pandas as pd

from rcbayes_core.data.periods import in_order, years_between
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import YEARS, AgeGroups
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.future_period import Choices, FuturePeriod
from rcbayes_core.net.futures import People, Populations, check_totals
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.spreading import Spreader, check_losses

WITHOUT_HISTORY = "model schedule"
"""The method of an area that has no fit."""


def future_periods_of(
    name: str, fitted: str, rows: pd.DataFrame, fit: PanelFit | None, table: Populations | None, choices: Choices
) -> list[FuturePeriod]:
    """``rows`` are the area's totals, and ``fitted`` is its label in the fit."""
    check_totals(name, rows)
    area = fitted_area(fitted, fit, has_population=table is not None or "population" in rows)
    trajectories, periods = list(rows["trajectory"].unique()), in_order(rows["period"])
    by_period = dict(iter(rows.set_index("trajectory").groupby("period")))
    if area and fit:
        rule, method = area.rule(fit.settings), fit.settings.method
        last = People.of(rule.pattern.groups, [each.history.population[-1] for each in area.sexes.values() or [area]])
        horizons = _horizons(area.history.periods, fit.settings.hold_out_last, rule.spacing, periods, choices.years)
        # A few trajectories are each used several times, so that the intervals rest on every draw.
        count = len(trajectories) * -(-rule.draws // len(trajectories))
    else:
        fit, method, count, horizons = None, WITHOUT_HISTORY, len(trajectories), [choices.years] * len(periods)
    found, spreaders = [], {}
    for period, horizon in zip(periods, horizons, strict=True):
        totals = by_period[period].loc[trajectories]
        net = totals["net_migrants"].to_numpy()
        if table is not None:
            people = table.people(name, period, trajectories)
        elif area:
            people = last.scaled_to(totals["population"].to_numpy()) if "population" in totals else last
        else:
            people = People.without_ages(totals["population"].to_numpy() if "population" in totals else np.zeros(1))
        if area:
            area.split.flows(
                net, people.by_year.sum(axis=(1, 2)), choices.years, name
            )  # refuses an m that is too small
        elif not people.has_ages and "population" in totals:
            check_losses(name, net, totals["population"].to_numpy())
        groups = _groups(name, area.pattern.groups if area else people.groups, people.groups, choices.width)
        ages, single = _single_years(people.groups)
        if (span := (ages.start, ages.stop)) not in spreaders:
            spreaders[span] = Spreader(
                fit or people.groups, area.history.name if area else name, single, count, choices.seed
            )
        labels = {"area": name, "period": period, "method": method, "converged": area is None or area.converged}
        found.append(FuturePeriod(labels, spreaders[span], ages, horizon, net, trajectories, people, groups, choices))
    return found


def fitted_area(name: str, fit: PanelFit | None, has_population: bool = True) -> AreaFit | None:
    """None for an area with no history, which gets the model schedule."""
    if fit is None:
        return None
    if name in fit.errors:
        raise InputError(f"{fit.area_names[name]} could not be fitted, so it is not projected. Mend its history first.")
    alike = [known for known in fit.areas if known.casefold() == name.casefold()]
    if name not in fit.areas and not alike and not has_population:
        raise InputError(
            f"{name} is not among the fitted areas ({fit.area_names.listed(fit.areas)}). Correct the name, or give its "
            "population to get the model schedule."
        )
    return fit.areas.get(name) or (fit.areas[alike[0]] if alike else None)


def _horizons(
    past: tuple[str, ...], held_out: bool, spacing: float, future: tuple[str, ...], years: float
) -> list[float]:
    """The years from the end of the fitted periods to the end of each future one.

    Periods follow each other without a gap, unless their labels show one.
    """
    found, start = [], spacing * held_out
    for period in future:
        start = max(start, (years_between(past[-1], period) or 0) - spacing * (not held_out))
        found.append(start := start + years)
    return found


def _single_years(groups: AgeGroups) -> tuple[slice, AgeGroups]:
    """The part of `YEARS` in which these groups can have people; and those years as groups, which end as these do."""
    lived = np.flatnonzero(groups.survival)
    ages = YEARS[lived[0] : lived[-1] + 1].astype(float)
    return slice(lived[0], lived[-1] + 1), AgeGroups(ages, np.r_[ages[:-1], groups.age_to[-1]])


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
