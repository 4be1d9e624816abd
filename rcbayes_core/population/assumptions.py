"""What a projection assumed, in sentences that travel with it."""

from collections.abc import Iterator, Mapping

from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population.area import Area
from rcbayes_core.population.censuses import Calendar
from rcbayes_core.population.cohorts import BOYS_PER_GIRL
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.settings import BLEND, COHORT_CHANGE, COMPONENTS, GIVEN, NO_MIGRATION, ProjectionSettings
from rcbayes_core.population.tables import Input
from rcbayes_core.population.vital import MEAN_AGE_OF_MOTHERS, SEX_GAP, leading
from rcbayes_core.text import counted, listed, plural


def notices(
    inputs: Inputs,
    calendar: Calendar,
    areas: Mapping[str, Area],
    method: str,
    settings: ProjectionSettings,
) -> tuple[str, ...]:
    """The method first, then each part's assumptions, then what was assumed in reading."""
    found = [*_method(calendar, method, settings, inputs)]
    if method == BLEND and any(area.growth_adjustment for area in areas.values()):
        found.append("Each area's growth is moved by a third of the gap between its past growth and all the areas'.")
    if method != COHORT_CHANGE:
        found += [*_mortality(inputs.mortality, calendar.base), *_fertility(inputs.fertility, calendar.base)]
        found += _migration(inputs, calendar, areas, method, settings)
    if method == BLEND:
        found.append("Mortality and fertility act on the components' third alone.")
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
        if inputs.net or inputs.net_by_age:
            found.append("The net migration must leave out those in group quarters, or they are counted twice.")
    if calendar.hides_later:
        checked = (
            f"It is checked against {listed(calendar.later)}."
            if calendar.later
            else "No later population falls on its steps."
        )
        found.append(f"The projection uses nothing after {calendar.base}. {checked}")
    for table in inputs:
        if table is not inputs.population and (
            extra := sorted(table.areas.keys() - inputs.population.areas.keys() - inputs.population.table.sums.keys())
        ):
            shown = table.table.area_names.listed(extra)
            found.append(f"{shown}: in the {table.what} and not in the population, so not projected.")
    return tuple(dict.fromkeys([*found, *(text for table in inputs for text in table.table.notices)]))


def _method(calendar: Calendar, method: str, settings: ProjectionSettings, inputs: Inputs) -> Iterator[str]:
    step = calendar.years[1] - calendar.base
    change = f"each cohort changes as the one before it did from {calendar.earlier} to {calendar.base}"
    if method == COHORT_CHANGE:
        yield f"The method is cohort change (Hamilton-Perry): {change}, and children keep their ratio to women."
        if inputs.has_components:
            yield "It does not use the tables of births, deaths or migration."
    elif method == BLEND:
        yield (
            "The method is a blend, which tends to miss by less than its parts: one third cohort components, and two "
            f"thirds cohort change (Hamilton-Perry), in which {change}."
        )
    else:
        yield f"The method is cohort components, in steps of {counted(step, 'year')}."
    if method in (COHORT_CHANGE, BLEND) and calendar.earlier and (gap := calendar.base - calendar.earlier) > step:
        yield f"Cohort change moves {gap} years at a time; the years between are interpolated along each cohort."
    if not settings.trajectories:
        yield "This is one deterministic run, with no bands."
    elif method in (COHORT_CHANGE, BLEND) and len(calendar.past) < 3:
        yield "One period cannot show how far cohort change may miss, so its bands have a usual size."


def _held(table: Input, base: int) -> str:
    if "trajectory" in table.frame and table.frame["trajectory"].nunique() > 1:
        return "follows your trajectories"
    if "year" not in table.frame:
        return "stays as given"
    if (last := table.frame["year"].max()) < base:
        return "stays at the mean of its last five years"
    return f"is as given, and stays as in {last} after that"


def _mortality(tables: Mapping[str, Input], base: int) -> Iterator[str]:
    lead = leading(tables)
    yield f"{'Life expectancy' if lead.kind == 'level' else 'Mortality'} {_held(lead, base)}."
    if set(tables) == {"level"}:
        yield "Death rates by age come from a model life table with that life expectancy."
    if "sex" not in lead.frame:
        yield (
            f"Women are taken to outlive men by {SEX_GAP:g} years."
            if lead.kind == "level"
            else "Both sexes have the same death rates."
        )


def _fertility(tables: Mapping[str, Input], base: int) -> Iterator[str]:
    lead = leading(tables)
    yield f"Fertility {_held(lead, base)}, with {100 * BOYS_PER_GIRL:.0f} boys for 100 girls."
    if "rate" not in tables:
        yield f"Births follow a model pattern by age, in which mothers are {MEAN_AGE_OF_MOTHERS} on average."


def is_new_fertility(inputs: Inputs, settings: ProjectionSettings) -> bool:
    """Whether a fertility of no stated year is a scenario. ``auto`` takes it for the past's too, which forecasts
    better, since the censuses then correct it."""
    return settings.method == COMPONENTS and "year" not in leading(inputs.fertility).frame


def _past_levels(inputs: Inputs, calendar: Calendar, settings: ProjectionSettings) -> Iterator[str]:
    """What the migration between the censuses rests on, where the past's rates were not given."""
    undated = [name for name in ("mortality", "fertility") if "year" not in leading(getattr(inputs, name)).frame]
    if is_new_fertility(inputs, settings):
        undated.remove("fertility")
        yield "Past births are not known, so children are taken to have moved as their mothers did."
    if undated:
        yield (
            f"The same {' and '.join(undated)} must serve for the past too, so changing a level here changes little: "
            f"past migration makes up for it. For a scenario, give a table with a row for {calendar.past[0]} and one "
            f"for {calendar.base}."
        )


def _migration(
    inputs: Inputs, calendar: Calendar, areas: Mapping[str, Area], method: str, settings: ProjectionSettings
) -> Iterator[str]:
    fits = next(iter(areas.values())).fits
    if method == NO_MIGRATION:
        yield "No one moves in or out, and the bands allow for no migration."
        if not (fits or inputs.net_by_age or calendar.skipped):
            yield "To include migration, add past net migration or an earlier population."
        return
    if method == GIVEN and inputs.net_by_age:
        yield f"Net migration by age {_held(inputs.net_by_age, calendar.base)}."
        yield "Its ages are those at each step's end, and the bands allow for no error in it."
        if "sex" not in inputs.net_by_age.frame:
            yield "Half of the net migrants at each age are female."
        return
    if (fit := fits[next(iter(fits)) if method == BLEND else method]) is None:
        yield "With no past to learn from, net migrants have the model schedule's ages, and not the area's own."
    else:
        periods = next(iter(fit.areas.values())).history.periods[fit.settings.seen]
        source = "the net migration" if inputs.net else "the change that births and deaths do not explain"
        ages = "at the move" if inputs.net and settings.net_ages == "move" else "at the period's end"
        years = fit.settings.period_years or 1
        yield (
            f"Migrants' ages follow {source} in {listed(periods)} (method: {NET_METHODS[fit.settings.method]}). "
            f"Each total covers {years:g} {plural('year', years)}, and ages are those {ages}."
        )
        if not inputs.net:
            yield from _past_levels(inputs, calendar, settings)
    totals = [area.totals for area in areas.values()]
    if not any(each.is_given for each in totals):
        yield "The net migration rate stays at its past mean, in which recent years count most."
        return
    rest = "the past mean rate holds" if totals[0].past else "the last of them holds"
    yield f"The net totals are yours; in any year that they leave out, {rest}."
    if len(totals[0].given) == 1 and settings.trajectories:
        yield "The bands take your totals as certain."
