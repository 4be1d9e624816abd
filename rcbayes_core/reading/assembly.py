"""A schedule as a view of the labelled table of some rows."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from rcbayes_core.data.groups import group_ages, kept_whole
from rcbayes_core.data.labelled import AGES, LabelledTable
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading import checks
from rcbayes_core.reading.ages.groups import Group, name
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.intervals import with_interval
from rcbayes_core.reading.joining import with_population
from rcbayes_core.reading.measures.shares import holds_shares
from rcbayes_core.reading.measures.survey import Survey, rate_weights, weights
from rcbayes_core.reading.measures.units import read_as_rates
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.tabulating import Selection, tabulate, without_missing_ages
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to make a schedule of any group of rows. ``per`` is None if the migrants are counts, else the rates' base."""

    selection: Selection
    per: float | None
    survey: Survey | None
    interval: int | None = None


def assemble(
    recipe: Recipe, rows: Array, title: str, outside: Callable[[Dialogue], LabelledTable] | None, dialogue: Dialogue
) -> Schedule:
    """The schedule in ``rows``. ``outside`` gives the population of a second table."""
    selection, per, flow = recipe.selection, recipe.per, recipe.selection.values["migrants"][0]
    table, ages = tabulate(selection, rows, True, dialogue)
    for measure in ("migrants", "population"):
        for values in selection.values.get(measure, ()):
            checks.refuse_negative(values, ages.rows, measure == "migrants")
            if not (per or dialogue.options.decimal or selection.table.is_own_format):
                checks.refuse_lost_thousands(values, ages.rows)
    _refuse_empty(flow, flows := table.frame["migrants"].to_numpy())
    checks.refuse_flat(flow, ages, flows, dialogue)
    if (gaps := np.isnan(flows)).any():
        empty = ages.rows[np.isnan(flow.numbers[ages.rows])]
        marks = {as_text(flow.column.cell(row)) for row in empty} - {""}
        marked = f" (marked {listing(map(repr, sorted(marks)))})" if marks else ""
        names = listing(map(name, compress(_groups(table), gaps)))
        dialogue.say(f"No value{marked} at age {names}: taken as missing, not as zero, and estimated by the fit.")
    given, table = flows, without_missing_ages(table, dialogue)
    are_shares = bool(per and holds_shares(selection.table, flow, ages, per))
    finer: Any = ()
    if outside and not are_shares:
        table = with_population(table, people := outside(dialogue), dialogue)
        finer = _finer(people, len(table.frame))
    bounds = [table.frame[each].to_numpy() for each in AGES]
    _refuse_empty(flow, flows := table.frame["migrants"].to_numpy() / (per or 1))
    precision = table.frame["precision"].to_numpy() if "precision" in table.frame else np.full(len(flows), np.nan)
    columns: dict[str, Any]
    if are_shares:
        columns = _shares(recipe, table, flows, precision, bool(outside or "population" in table.frame), dialogue)
    else:
        population = _population(recipe, table, flows, dialogue)
        _refuse_empty(flow, flows)
        flows = kept_whole(given / (per or 1), flows) if np.isnan(population).all() else flows
        checks.remark(_groups(table), flows, population, bool(per), dialogue)
        if per:
            checks.remark_sum(flows, dialogue, not np.isnan(population).all())
        if flow.column.role == "net":
            dialogue.say(
                f"Column {flow.column.name} seems to be net migration, which belongs on the Net migration page."
            )
        columns = {"rate" if per else "migrants": flows, "population": population}
        if recipe.survey:
            years = group_ages(*bounds).years
            columns = _with_precision(recipe.survey, per, precision, years, flows, population, dialogue)
    return with_interval(Schedule(*bounds, **columns, name=title, finer_population=finer), recipe.interval, dialogue)


def _finer(people: LabelledTable, groups: int) -> tuple[tuple[float, ...], ...]:
    """The population's own rows, if they are more than the migrants' ``groups`` and none overlaps another."""
    rows = people.frame.groupby(list(AGES), dropna=False)["population"].sum(min_count=1).reset_index().to_numpy(float)
    is_usable = len(rows) > groups and (rows[1:, 0] > rows[:-1, 1]).all() and (rows[:, 2] >= 0).all()
    return tuple(map(tuple, rows)) if is_usable else ()


def _groups(table: LabelledTable) -> list[Group]:
    low, high = (table.frame[each].to_numpy() for each in AGES)
    return list(zip(low.astype(int).tolist(), np.where(np.isnan(high), np.inf, high).tolist(), strict=True))


def _shares(
    recipe: Recipe, table: LabelledTable, flows: Array, precision: Array, has_people: bool, dialogue: Dialogue
) -> dict[str, Array]:
    """A share is spread over its group's years. It takes a rate's place, since it does not say how many moved."""
    flow, per, survey = recipe.selection.values["migrants"][0], recipe.per or 1, recipe.survey
    years, total = group_ages(*(table.frame[each].to_numpy() for each in AGES)).years, np.nansum(flows)
    dialogue.notices[:] = [notice for notice in dialogue.notices if notice != read_as_rates(flow.column, per)]
    dialogue.say(
        f"Column {flow.column.name} was read as shares of all the migrants, not as rates, so the curve gives only the "
        "shape. Each value is now the share for one year of age."
        + " The population was not used: rates need the number of migrants too."
        * has_people
    )
    checks.remark(_groups(table), flows, np.full(len(flows), np.nan), True, dialogue)
    columns = {"rate": flows / total / years}
    if survey and survey.kind == "margin":
        columns["weight"] = rate_weights(survey, precision / per / total / years, columns["rate"], years, dialogue)
    elif survey and (size := np.nansum(precision) if survey.column else survey.size):
        dialogue.say(f"The shares were taken to rest on a sample of {size:,.0f} migrants.")
        columns["weight"] = 1 / (size * total * years)
    return columns


def _population(recipe: Recipe, table: LabelledTable, flows: Array, dialogue: Dialogue) -> Array:
    """Each age group's population, or NaN. Where the table leaves one out, ``flows`` is set to NaN too."""
    if "population" not in table.frame:
        return np.full(len(flows), np.nan)
    values, groups, population = recipe.selection.values, _groups(table), table.frame["population"].to_numpy().copy()
    people = next(iter(values.get("population", ())), None)

    def place(at: int) -> str:
        return people.column.place(table.frame.index[at]) if people else f"Age {name(groups[at])} of the population"

    if not recipe.per:
        checks.refuse_swapped(values["migrants"][0], people, flows, population)
    if (impossible := (population == 0) & (flows > 0)).any():  # otherwise an age without people just has no rate
        raise InputError(
            f"{place(int(np.argmax(impossible)))}: the population is zero, but there are migrants. "
            "Correct it, or set this age as missing to have it estimated."
        )
    population[population == 0] = np.nan
    if np.isnan(population).all():
        raise InputError(
            f"{place(0)}: there is no population at any age. Fill it in, or choose none as the population."
        )
    if (unmatched := np.isnan(population) & ~np.isnan(flows)).any():
        dialogue.say(
            f"{place(int(np.argmax(unmatched)))}: the population is zero or missing, so there is no rate at age "
            f"{listing(map(name, compress(groups, unmatched)))}. The fit will estimate it; or fill in the population."
        )
        flows[unmatched] = np.nan
    checks.remark_population(groups, population, place, dialogue)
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


def _with_precision(
    survey: Survey, per: float | None, given: Array, years: Array, flows: Array, population: Array, dialogue: Dialogue
) -> dict[str, Array]:
    if per:
        given = given / per if survey.kind == "margin" else given
        if survey.kind == "weight":
            return {"rate": flows, "population": population, "weight": weights(survey, given, flows, flows, dialogue)}
        if np.isnan(population).all():
            rates = np.where(given == 0, np.nan, flows) if survey.kind == "sample" else flows
            return {"rate": rates, "weight": rate_weights(survey, given, rates, years, dialogue)}
        flows = flows * population
        given = given * population if survey.kind == "margin" else given
    return {"migrants": flows, "population": population, "weight": weights(survey, given, flows, population, dialogue)}
