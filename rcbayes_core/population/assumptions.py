"""What a projection assumed, in sentences that travel with it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population.controls import Control
from rcbayes_core.population.flow_table import FlowCube
from rcbayes_core.population.moves import Migration
from rcbayes_core.population.settings import (
    COHORT_CHANGE,
    FLOWS,
    GIVEN,
    IMPLIED,
    IMPLIED_AND_NET,
    MODEL_SCHEDULE,
    NO_MIGRATION,
)
from rcbayes_core.population.step import Scenario
from rcbayes_core.population.supply import Supply
from rcbayes_core.population.variants import MAIN, Change
from rcbayes_core.text import counted, listed, plural
from rcbayes_core.types import Array


def notices(
    supply: Supply,
    method: str,
    variant: str,
    scenario: Scenario,
    controls: Sequence[Control],
    unused: Sequence[str],
    errors: Mapping[str, str],
) -> tuple[str, ...]:
    """The method first, then each part's assumptions, then what was assumed in reading."""
    inputs, calendar = supply.inputs, supply.people.calendar
    found = [*_method(supply, method), *_variant(supply, variant, scenario), *_vital(supply, scenario)]
    found += _migration(supply, method, scenario)
    if controls:
        found.append(
            f"The control totals of {listed(sorted({each.year for each in controls}))} are met in every trajectory, by "
            "an adjustment at migrants' ages that is spread over the years before. The bands take them as certain."
        )
    found += unused
    if errors:
        found.append(f"The sums leave out {inputs.population.table.area_names.listed(errors)}.")
    if rare := sorted(set((frame := inputs.population.frame)["year"].unique()) - set(inputs.years)):
        found.append(f"The population of {listed(rare)} is not used, because fewer than half of the areas have it.")
    if frame["age_to"].notna().all():
        found.append(f"The last age group is taken to hold everyone aged {inputs.population.oldest_age:g} and over.")
    if calendar.is_graduated:
        found.append("The population's age groups are split by a smooth curve, so the ages within them are estimates.")
    if calendar.skipped:
        found.append(f"The population of {listed(calendar.skipped)} lies between steps. To use it, choose steps of 1.")
    if inputs.quarters:
        found.append("People in group quarters stay at the same number and ages.")
        if method not in (IMPLIED, COHORT_CHANGE, NO_MIGRATION):
            found.append("The migration must leave out those in group quarters, or they are counted twice.")
    if calendar.hides_later:
        checked = (
            f"It is checked against {listed(calendar.later)}."
            if calendar.later
            else "No later population falls on its steps."
        )
        but = ", apart from the control totals" * bool(controls)
        found.append(f"The projection uses nothing after {calendar.base}{but}. {checked}")
    for table in inputs:
        if table is not inputs.population and (
            extra := sorted(table.areas.keys() - inputs.population.areas.keys() - inputs.population.table.sums.keys())
        ):
            shown = table.table.area_names.listed(extra)
            found.append(f"{shown}: in the {table.what} and not in the population, so not projected.")
    return tuple(dict.fromkeys([*found, *(text for table in inputs for text in table.table.notices)]))


def _method(supply: Supply, method: str) -> Iterator[str]:
    calendar = supply.people.calendar
    span, steps = f"from {calendar.earlier} to {calendar.base}", f"in steps of {counted(calendar.step, 'year')}"
    if method == COHORT_CHANGE:
        yield (
            f"The method is cohort change (Hamilton-Perry): each cohort changes as the one before it did {span}, and "
            "children keep their ratio to women. What births and deaths do not explain is counted as net migration."
        )
    elif method == IMPLIED:
        yield (
            f"The method is cohort components, {steps}, with the flows implied by each cohort's change {span}: a loss "
            "is a rate on the cohort, and a gain is a share of all who move."
        )
    elif method == FLOWS:
        yield f"The method is cohort components, {steps}, with arrivals and departures by age."
    elif method == IMPLIED_AND_NET:
        yield (
            f"The method is cohort components, {steps}. Migration is three quarters the flows implied by each cohort's "
            f"change {span}, and one quarter the fit of past net migration."
        )
    else:
        yield f"The method is cohort components, {steps}."
    if not supply.settings.trajectories:
        yield "This is one deterministic run, with no bands."
    elif method in (COHORT_CHANGE, IMPLIED) and len(calendar.past) < 3:
        yield "One period cannot show how far migration may stray, so its bands have a usual size."


def _variant(supply: Supply, variant: str, scenario: Scenario) -> Iterator[str]:
    changes, names = supply.inputs.variants.get(variant, ()), supply.inputs.population.table.area_names
    if variant != MAIN and not changes:
        yield f"This is variant {variant} of your tables."
    for change in changes:
        where = f" in {names.listed(change.areas)}" if change.areas else ""
        is_shared = len(change.areas or supply.people.areas) > 1
        yield f"In variant {variant}, {_changed(change, is_shared)}{where}{_when(change)}."
    if any(each.assumption in ("fertility", "life_expectancy") for each in changes):
        yield "The notes that follow give fertility and life expectancy before those changes."
    if scenario.migration.is_closed and any(each.assumption == "in_migration" for each in changes):
        yield "Moves among the areas cancel, so one area's further arrivals from the others are taken from theirs."
    if scenario.totals and any(each.assumption in ("in_migration", "out_migration") for each in changes):
        yield "The change in arrivals or departures comes on top of your net totals."


def _changed(change: Change, is_shared: bool) -> str:
    what = change.assumption.replace("_m", "-m").replace("net-migrants", "net migration").replace("_", " ")
    unit = {"fertility": " children a woman", "life_expectancy": " years"}.get(
        change.assumption, " people a year" + " in all" * (is_shared and bool(change.amount))
    )
    if change.how == "=":
        return f"{what} is {change.amount:,g}{unit}"
    size = f"{abs(change.amount):,g}{'%' if change.how == '%' else unit}"
    return f"{what} is {size} {'lower' if change.amount < 0 else 'higher'}"


def _when(change: Change) -> str:
    if change.end and change.end > (change.start or 0):
        return f", reached gradually {f'from {change.start} to' if change.start else 'by'} {change.end}"
    return f", from {change.start}" if change.start else ""


def _vital(supply: Supply, scenario: Scenario) -> Iterator[str]:
    """What the rates rest on. Those that the censuses set are given here, since only the scenario knows them."""
    calendar, weights = supply.people.calendar, scenario.people.sum(axis=(1, 2)) + 1e-9
    over = ", on average over the areas" * (len(weights) > 1)
    mortality, fertility = supply.rates
    if mortality.is_assumed and calendar.earlier:
        first, last = np.average(supply.still.mortality.levels, axis=0, weights=weights)[[0, -1]]
        ending = f", and {last[0]:.1f} and {last[1]:.1f} at the end" * bool(np.abs(last - first).max() > 0.05)
        yield (
            "No mortality was given, so a model life table is fitted to the old people who survived between the "
            f"censuses. Life expectancy is {first[0]:.1f} for women and {first[1]:.1f} for men at first{ending}."
        )
    else:
        yield from mortality.notices
    if fertility.is_assumed and calendar.earlier:
        yield (
            f"No fertility was given, so each area's is that which gives its young children of {calendar.base}: "
            f"{np.average(supply.still.fertility.levels[:, 0], weights=weights):.2f} children a woman{over}."
        )
    else:
        yield from fertility.notices


def _migration(supply: Supply, method: str, scenario: Scenario) -> Iterator[str]:
    inputs, settings, calendar = supply.inputs, supply.settings, supply.people.calendar
    if method == NO_MIGRATION:
        yield "No one moves in or out, and the bands allow for no migration."
        if not (inputs.net or inputs.net_by_age or inputs.flows or calendar.earlier or calendar.skipped):
            yield "To include migration, add past migration or an earlier population."
    elif method == GIVEN and (table := inputs.net_by_age):
        last = table.frame["year"].max() if "year" in table.frame else None
        if last is not None and last < calendar.base:
            yield "Net migration by age stays at the mean of its last five years."
        else:
            yield f"Net migration by age is as given{f', and stays as in {last} after that' if last else ''}."
        yield "Its ages are those at each step's end, and the bands allow for no error in it."
        if "sex" not in table.frame:
            yield "Half of the net migrants at each age are female."
    elif method == FLOWS:
        yield from _flows(supply.flows, scenario.migration, bool(settings.trajectories))
    elif method == MODEL_SCHEDULE:
        yield "With no past to learn from, net migrants have the model schedule's ages, and not the area's own."
    elif method == IMPLIED:
        yield "Small cohorts borrow from near ages and from the whole, and a spell of growth or decline is damped."
    elif fit := supply.fit_of(method):
        periods, years = (
            next(iter(fit.areas.values())).history.periods[fit.settings.seen],
            fit.settings.period_years or 1,
        )
        ages = "move" if settings.net_ages == "move" else "period's end"
        yield (
            f"The net migration of {listed(periods)} is fitted by age ({NET_METHODS[fit.settings.method]}). "
            f"Each total covers {years:g} {plural('year', years)}, and ages are those at the {ages}."
        )
        if not scenario.totals:
            yield "Its total stays at its past mean rate, in which recent years count most."
    if method in (IMPLIED, COHORT_CHANGE) and (inputs.net or inputs.net_by_age or inputs.flows):
        yield f"This method does not use the table of {'flows' if inputs.flows else 'net migration'}."
    if scenario.totals:
        rest = "the method's own migration holds" if scenario.totals[0].past else "the last of them holds"
        yield f"The net totals are yours; in any year that they leave out, {rest}."
        if len(scenario.totals[0].given) == 1 and settings.trajectories:
            yield "The bands take your totals as certain."
    elif inputs.totals and method not in (MODEL_SCHEDULE, NO_MIGRATION):
        yield f"The net totals have no year from {calendar.base} on, so they are not used."


def _flows(cube: FlowCube, migration: Migration, has_bands: bool) -> Iterator[str]:
    def worded(names: Iterable[str]) -> str:
        return listed(name.replace("_", "-") for name in names)

    def spanned(is_used: Array) -> str:
        first, last = cube.years[is_used][0], (cube.years + cube.spans)[is_used][-1] - 1
        return f"{first} to {last}" if last > first else str(first)

    base = cube.calendar.base
    if cube.fitted:
        yield (
            f"The {worded(cube.fitted)} of {spanned(cube.is_past)} are smoothed and carried on by the joint model of "
            "rates. Departures are rates on each area's own people."
        )
        if migration.is_closed:
            yield "In-migrants are shares of all who leave the other areas, so moves among the areas cancel."
        elif "in_migrants" in migration.rates:
            yield (
                "In-migrants and out-migrants do not balance, so some are taken to cross the outer border. Half of "
                "the in-migrants follow the areas' own departures, and half are a number."
            )
    for name, column in cube.given.items():
        known = np.isfinite(cube.values[column]).any(axis=(0, 1, 3))
        if (ahead := known & (cube.years + cube.spans > base)).any():
            yield f"The {worded([name])} are as given for {spanned(ahead)}. A year with no rows repeats the one before."
            if (first := cube.years[known][0]) > base:
                yield f"The {worded([name])} of {first} serve from {base} too, since there are none earlier."
        else:
            yield f"The {worded([name])} stay at the mean of the last five years of {column}."
        if blank := int(np.isnan(cube.values[column][:, :, ahead if ahead.any() else known]).sum()):
            yield f"Column {column} has no value in {counted(blank, 'cell')}, where no one is taken to move."
    if cube.given and has_bands:
        yield f"The bands take the {worded(cube.given)} as certain."
    ages = "at the end of its period" if cube.at_end else "at the move"
    each = f"{counted(int(cube.spans.min()), 'year')}" if np.ptp(cube.spans) == 0 else "the span in its label"
    yield f"Each row of the flows covers {each}, and its ages are those {ages}."
    if next(iter(cube.values.values())).shape[1] == 1:
        yield "The flows are not by sex, so both sexes have the same rates, and half of the arrivals are female."
