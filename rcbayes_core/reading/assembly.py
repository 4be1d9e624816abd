"""From some rows of a table to a `Schedule`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading import checks
from rcbayes_core.reading.ages.groups import Group, name
from rcbayes_core.reading.ages.rows import AgeRows, settle_repeats, sort_rows
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.layout.table import Table
from rcbayes_core.reading.measures.roles import Measures
from rcbayes_core.reading.measures.survey import Survey, rates_as_counts, weights
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.words import says_dash_is_zero
from rcbayes_core.types import Array

Population = Callable[[Sequence[Group], Dialogue], Array]
"""The population in each age group, from a second table."""


@dataclass(frozen=True, eq=False)
class Plan:
    """How to read any group of a table's rows. Rows of one age but different ``parts`` are added."""

    table: Table
    measures: Measures
    parts: Array
    survey: Survey | None


def by_group(table: Table, columns: Sequence[Values], ages: AgeRows, are_counts: bool, dialogue: Dialogue) -> Array:
    """Each age group's value, added over its rows and the ``columns``. NaN if any of them is missing."""
    rows = [row for its_rows in ages.groups.values() for row in its_rows]
    sizes = np.array([len(its_rows) for its_rows in ages.groups.values()])
    total = np.zeros(len(sizes))
    for values in columns:
        values.check(rows)
        values.mention_flags(rows, dialogue)
        numbers = values.numbers[rows]
        adds_up = are_counts and checks.compare_total(values, ages, float(np.nansum(numbers)), dialogue)
        if (dashes := values.dashes[rows]).any():
            numbers[dashes] = dash_value(table, values, adds_up, dialogue)
        total += np.add.reduceat(numbers, np.cumsum(sizes) - sizes)
    if dialogue.options.repeated or sizes.min() == sizes.max():
        return total
    outcome = "those ages were taken as missing" if ages.overlapped else "the absent rows were counted as zero"
    dialogue.say(f"Not everything that was added has a row for every age: {outcome}.")
    return np.where(ages.overlapped & (sizes < sizes.max()), np.nan, total)


def dash_value(table: Table, values: Values, adds_up: bool, dialogue: Dialogue) -> float:
    """Zero if the table's total or its legend shows that; otherwise missing."""
    in_legend = any(map(says_dash_is_zero, table.notes + table.titles))
    meaning = dialogue.settle("dash", "zero" if adds_up or in_legend else "missing")
    why = "as the table's total shows" if adds_up else "as the table's note says" if in_legend else "not as zero"
    other = "missing" if meaning == "zero" else "zero"
    if not dialogue.options.dash:
        dialogue.say(
            f"A dash in column {values.column.name} was read as {meaning}, {why}. If it means {other}, "
            f"set dash to {other}."
        )
    return 0.0 if meaning == "zero" else math.nan


def assemble(plan: Plan, rows: Array, title: str, outside: Population | None, dialogue: Dialogue) -> Schedule:
    """The schedule in ``rows``."""
    table, measures, flow = plan.table, plan.measures, plan.measures.flows[0]
    ages = settle_repeats(table, sort_rows(table, rows, flow.numbers, dialogue), plan.parts, dialogue)
    groups, firsts = list(ages.groups), [its_rows[0] for its_rows in ages.groups.values()]
    used = [row for its_rows in ages.groups.values() for row in its_rows]
    if measures.per and len(used) > len(groups):
        raise InputError(f"Column {flow.column.name} holds rates, which cannot be added. Choose one row for each age.")
    for values in measures.flows + measures.population:
        checks.refuse_negative(values, used, values in measures.flows)
        if not (measures.per or dialogue.options.decimal or table.is_own_format):
            checks.refuse_lost_thousands(values, used)
    flows = by_group(table, measures.flows, ages, not measures.per, dialogue) / (measures.per or 1)
    _refuse_empty(flow, flows)
    checks.refuse_double_count(measures.flows, used, plan.parts)
    if gaps := [index for index in range(len(groups)) if np.isnan(flows[index])]:
        marks = {as_text(flow.column.cell(firsts[index])) for index in gaps if np.isnan(flow.numbers[firsts[index]])}
        marked = f" (marked {listing(map(repr, sorted(marks - {''})))})" if marks - {""} else ""
        names = listing(name(groups[index]) for index in gaps)
        dialogue.say(f"No value{marked} at age {names}: taken as missing, not as zero, and estimated by the fit.")
    population = np.full(len(groups), np.nan)
    if outside or measures.population:
        population = outside(groups, dialogue) if outside else _population(plan, ages, dialogue)
        people = measures.population[0] if measures.population else None
        if not measures.per:
            checks.refuse_swapped(flow, people, flows, population)
        _match(groups, flows, population, [people.column.place(row) for row in firsts] if people else [], dialogue)
    flows[checks.chosen_missing(groups, dialogue)] = np.nan
    _refuse_empty(flow, flows)
    checks.remark(groups, flows, population, bool(measures.per), dialogue)
    if flow.column.role == "net":
        dialogue.say(f"Column {flow.column.name} seems to be net migration, which belongs on the Net migration page.")
    columns = {"rate" if measures.per else "migrants": flows, "population": population}
    if plan.survey:
        columns = _with_precision(plan, plan.survey, ages, flows, population, dialogue)
    starts, ends = np.array(groups, dtype=float).T
    return Schedule(
        starts, np.where(np.isinf(ends), np.nan, ends), **columns, name=title, notices=tuple(dialogue.notices)
    )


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


def _population(plan: Plan, ages: AgeRows, dialogue: Dialogue) -> Array:
    """Flows that are added may share one population, as the moves to several destinations do."""
    numbers, several = plan.measures.population[0].numbers, [rows for rows in ages.groups.values() if len(rows) > 1]
    if several and all(np.ptp(numbers[rows]) == 0 for rows in several) and not dialogue.options.repeated:
        dialogue.say("The rows that were added have the same population, so it was counted once.")
        ages = AgeRows({group: rows[:1] for group, rows in ages.groups.items()}, [], [])
    return by_group(plan.table, plan.measures.population, replace(ages, totals=[]), False, dialogue)


def _match(groups: list[Group], flows: Array, population: Array, places: list[str], dialogue: Dialogue) -> None:
    """An age without people has no rate. It is an error only if people move at that age."""
    places = places or [f"Age {name(group)} of the population" for group in groups]
    if (impossible := (population == 0) & (flows > 0)).any():
        raise InputError(
            f"{places[int(np.argmax(impossible))]}: the population is zero, but there are migrants. "
            "Correct it, or leave the cell empty to have this age estimated."
        )
    population[population == 0] = np.nan
    if np.isnan(population).all():
        raise InputError(
            f"{places[0]}: there is no population at any age. Fill it in, or choose none as the population."
        )
    if (unmatched := np.isnan(population) & ~np.isnan(flows)).any():
        names = listing(name(group) for group, out in zip(groups, unmatched, strict=True) if out)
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
        survey.column.check(row for rows in ages.groups.values() for row in rows)
        power = 2 if survey.kind == "margin" else 1  # margins add in squares
        given = np.array([(survey.column.numbers[rows] ** power).sum() ** (1 / power) for rows in ages.groups.values()])
    if per := plan.measures.per:
        given = given / per if survey.kind == "margin" else given
        had_population = not np.isnan(population).all()
        population = rates_as_counts(survey, given, flows, population)
        flows = flows * population
        if not had_population:
            dialogue.say(
                f"The rates were turned into counts in a sample that is as precise: {np.nansum(flows):,.0f} observed "
                "moves in all. The fit gives the less precise ages less weight."
            )
            return {"migrants": flows, "population": population}
        given = given * population if survey.kind == "margin" else given
    return {"migrants": flows, "population": population, "weight": weights(survey, given, flows, population, dialogue)}
