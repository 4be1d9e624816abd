"""From some rows of a table to a `Schedule`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from rcbayes_core.data.groups import group_ages
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading import checks
from rcbayes_core.reading.adding import by_group, check_double_count, counted_once, with_the_rest
from rcbayes_core.reading.ages.groups import Group, name
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.layout.age_rows import AgeRows, settle_repeats, sort_rows
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.roles import Measures
from rcbayes_core.reading.measures.shares import holds_shares
from rcbayes_core.reading.measures.survey import Survey, rate_weights, weights
from rcbayes_core.reading.measures.units import read_as_rates
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.population import in_common_groups
from rcbayes_core.types import Array

Population = Callable[[Dialogue], Mapping[Group, float]]
"""The population of a second table, in that table's own age groups."""


@dataclass(frozen=True, eq=False)
class Plan:
    """How to read any group of a table's rows. Rows of one age that differ in the ``added`` keys are added up."""

    table: Table
    measures: Measures
    added: Sequence[Column]
    survey: Survey | None


def assemble(plan: Plan, rows: Array, title: str, outside: Population | None, dialogue: Dialogue) -> Schedule:
    """The schedule in ``rows``."""
    table, measures, flow = plan.table, plan.measures, plan.measures.flows[0]
    ages = settle_repeats(table, sort_rows(table, rows, flow.numbers, dialogue), plan.added, dialogue)
    flows, given = _flows(plan, ages, dialogue), None
    if measures.per and holds_shares(table, flow, ages, measures.per):
        shares = _shares(plan, ages, flows, bool(outside or measures.population), dialogue)
        return Schedule(*_bounds(ages), **shares, name=title, notices=tuple(dialogue.notices))
    if outside:
        ages, flows, given = in_common_groups(ages, flows, not measures.per, outside(dialogue), dialogue)
    flows[checks.chosen_missing(groups := list(ages.groups), dialogue)] = np.nan
    _refuse_empty(flow, flows)
    population = _population(plan, ages, flows, given, dialogue)
    _refuse_empty(flow, flows)
    checks.remark(groups, flows, population, bool(measures.per), dialogue)
    if measures.per:
        checks.remark_sum(flows, dialogue, not np.isnan(population).all())
    if flow.column.role == "net":
        dialogue.say(f"Column {flow.column.name} seems to be net migration, which belongs on the Net migration page.")
    columns = {"rate" if measures.per else "migrants": flows, "population": population}
    if plan.survey:
        columns = _with_precision(plan, plan.survey, ages, flows, population, dialogue)
    return Schedule(*_bounds(ages), **columns, name=title, notices=tuple(dialogue.notices))


def _bounds(ages: AgeRows) -> tuple[Array, Array]:
    starts, ends = np.array(list(ages.groups), dtype=float).T
    return starts, np.where(np.isinf(ends), np.nan, ends)


def _flows(plan: Plan, ages: AgeRows, dialogue: Dialogue) -> Array:
    """Each age group's migrants, or its rate per person."""
    table, measures, flow = plan.table, plan.measures, plan.measures.flows[0]
    if measures.per and len(ages.rows) > len(ages.groups):
        raise InputError(f"Column {flow.column.name} holds rates, which cannot be added. Choose one row for each age.")
    for values in measures.flows + measures.population:
        checks.refuse_negative(values, ages.rows, values in measures.flows)
        if not (measures.per or dialogue.options.decimal or table.is_own_format):
            checks.refuse_lost_thousands(values, ages.rows)
    flows = by_group(table, measures.flows, ages, not measures.per, dialogue) / (measures.per or 1)
    if not measures.per:
        flows = with_the_rest(flows, measures.flows, ages, plan.added, dialogue)
    _refuse_empty(flow, flows)
    checks.refuse_flat(flow, ages, flows, dialogue)
    check_double_count(measures.flows, ages, plan.added, dialogue)
    if (gaps := np.isnan(flows)).any():
        rows = np.array(ages.rows)[gaps[ages.places]]
        marks = {as_text(flow.column.cell(row)) for row in rows if np.isnan(flow.numbers[row])} - {""}
        marked = f" (marked {listing(map(repr, sorted(marks)))})" if marks else ""
        names = listing(map(name, compress(ages.groups, gaps)))
        dialogue.say(f"No value{marked} at age {names}: taken as missing, not as zero, and estimated by the fit.")
    return flows


def _shares(plan: Plan, ages: AgeRows, flows: Array, has_people: bool, dialogue: Dialogue) -> dict[str, Array]:
    """A share is spread over its group's years. It takes a rate's place, since it does not say how many moved."""
    flow, per, groups = plan.measures.flows[0], plan.measures.per or 1, list(ages.groups)
    flows[checks.chosen_missing(groups, dialogue)] = np.nan
    _refuse_empty(flow, flows)
    years, total = group_ages(*_bounds(ages)).years, np.nansum(flows)
    dialogue.notices[:] = [notice for notice in dialogue.notices if notice != read_as_rates(flow.column, per)]
    dialogue.say(
        f"Column {flow.column.name} was read as shares of all the migrants, not as rates, so the curve gives only the "
        "shape. Each value is now the share for one year of age."
        + " The population was not used: rates need the number of migrants too."
        * has_people
    )
    checks.remark(groups, flows, np.full(len(flows), np.nan), True, dialogue)
    columns, survey = {"rate": flows / total / years}, plan.survey
    if survey and survey.kind == "margin" and survey.column:
        survey.column.check(ages.rows)
        margins = survey.column.numbers[ages.rows] / per / total / years
        columns["weight"] = rate_weights(survey, margins, columns["rate"], years, dialogue)
    elif survey and (size := np.nansum(survey.column.numbers[ages.rows]) if survey.column else survey.size):
        dialogue.say(f"The shares were taken to rest on a sample of {size:,.0f} migrants.")
        columns["weight"] = 1 / (size * total * years)
    return columns


def _population(plan: Plan, ages: AgeRows, flows: Array, given: Array | None, dialogue: Dialogue) -> Array:
    """Each age group's population, or NaN. Where the table leaves one out, ``flows`` is set to NaN too."""
    measures, groups = plan.measures, list(ages.groups)
    if given is not None:
        people, population = None, given
        places = [f"Age {name(group)} of the population" for group in groups]
    elif measures.population:
        people = measures.population[0]
        once = counted_once(people, ages, plan.added, dialogue)
        population = by_group(plan.table, measures.population, once, False, dialogue)
        places = [people.column.place(rows[0]) for rows in ages.groups.values()]
        if len(once.rows) == len(ages.rows):
            checks.compare_population_total(measures.population, ages, dialogue)
    else:
        return np.full(len(groups), np.nan)
    if not measures.per:
        checks.refuse_swapped(measures.flows[0], people, flows, population)
    _match(groups, flows, population, places, dialogue)
    checks.remark_population(groups, population, places, dialogue)
    return population


def _refuse_empty(flow: Values, flows: Array) -> None:
    if np.isnan(flows).all():
        raise InputError(
            f"Column {flow.column.name} has no value at any age here. Choose another column or other rows."
        )
    if not np.nansum(flows):
        raise InputError(
            f"Column {flow.column.name} is zero in every row, so there is no curve to fit. Choose another column, "
            "or add several years or areas together."
        )


def _match(groups: list[Group], flows: Array, population: Array, places: list[str], dialogue: Dialogue) -> None:
    """An age without people has no rate. It is an error only if people move at that age."""
    if (impossible := (population == 0) & (flows > 0)).any():
        raise InputError(
            f"{places[int(np.argmax(impossible))]}: the population is zero, but there are migrants. "
            "Correct it, or set this age as missing to have it estimated."
        )
    population[population == 0] = np.nan
    if np.isnan(population).all():
        raise InputError(
            f"{places[0]}: there is no population at any age. Fill it in, or choose none as the population."
        )
    if (unmatched := np.isnan(population) & ~np.isnan(flows)).any():
        names = listing(map(name, compress(groups, unmatched)))
        dialogue.say(
            f"{places[int(np.argmax(unmatched))]}: the population is zero or missing, so there is no rate at age "
            f"{names}. The fit will estimate it; or fill in the population."
        )
        flows[unmatched] = np.nan


def _with_precision(
    plan: Plan, survey: Survey, ages: AgeRows, flows: Array, population: Array, dialogue: Dialogue
) -> dict[str, Array]:
    given = np.full(len(flows), np.nan)
    if survey.column:
        survey.column.check(ages.rows)
        power = 2 if survey.kind == "margin" else 1  # margins add in squares
        given = np.array([(survey.column.numbers[rows] ** power).sum() ** (1 / power) for rows in ages.groups.values()])
    if per := plan.measures.per:
        given = given / per if survey.kind == "margin" else given
        if survey.kind == "weight":
            return {"rate": flows, "population": population, "weight": weights(survey, given, flows, flows, dialogue)}
        if np.isnan(population).all():
            rates = np.where(given == 0, np.nan, flows) if survey.kind == "sample" else flows
            years = group_ages(*_bounds(ages)).years
            return {"rate": rates, "weight": rate_weights(survey, given, rates, years, dialogue)}
        flows = flows * population
        given = given * population if survey.kind == "margin" else given
    return {"migrants": flows, "population": population, "weight": weights(survey, given, flows, population, dialogue)}
