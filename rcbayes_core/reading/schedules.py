"""One schedule, or one for each group of a long table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading.adding import check_total_with_stayers
from rcbayes_core.reading.assembly import Plan, assemble
from rcbayes_core.reading.cells.sources import Document, open_source
from rcbayes_core.reading.layout.locate import find_sheet, find_table
from rcbayes_core.reading.layout.origins import without_non_movers, without_stayers
from rcbayes_core.reading.layout.selection import (
    dimensions,
    key_column,
    require_one_each,
    split_rows,
)
from rcbayes_core.reading.layout.table import Column, Table, as_label, gather, matching
from rcbayes_core.reading.measures.roles import Measures, choose_measures, companion, named_columns, numeric_columns
from rcbayes_core.reading.measures.survey import find_survey
from rcbayes_core.reading.measures.units import counts_in_persons, people_beside_rates
from rcbayes_core.reading.narrowing import narrow
from rcbayes_core.reading.options import (
    EACH_COLUMN,
    EVERY,
    NONE,
    Dialogue,
    Options,
    Question,
    listing,
    several,
    shorten,
)
from rcbayes_core.reading.population import SecondTable
from rcbayes_core.reading.records import find_records, plan_records

NamedSchedules = dict[str, Schedule | InputError]
_WITHIN = ("population_sheet", "population_range", "population_where")


def read_schedule(source: Any, **options: Any) -> Schedule:
    """Read migration by age from the table that you already have.

    Whatever is not given is guessed, and what was assumed or set aside is in the schedule's ``notices``.

    Parameters
    ----------
    source
        A path or an open file in any of the formats that the manual lists, the table as text, or a DataFrame.
    sheet, range
        Where the table is, such as ``sheet="2020", range="B6:F24"``.
    age, migrants, population, rate
        Columns, by heading or by letter. A list of migrants' or population columns is added up.
        ``population="none"`` reads the counts alone.
    per
        The base of the rates, such as 100 or 1000; or ``"count"`` if the values are not rates.
    where
        The rows to keep, such as ``{"Region": "Otago"}``. The rows for a list of values are added up.
    population_file
        A second source with the population. ``population_sheet``, ``population_range`` and ``population_where``
        choose within it, or within ``source`` itself. With ``population_ages="merge"``, the migrants' age groups are
        added together where the population's are wider.
    sample_size, margin, confidence
        A survey's precision: the number of people in the sample (or a column of them), or a column of margins of
        error with their confidence in per cent.
    missing_ages
        Ages to treat as missing, such as ``"0-4"``.
    relabel, ages
        Other ages for some labels, such as ``{"0-5": "0-4", "-1": "skip"}``; or the ages of a run of coded columns,
        such as ``"0-4, 5-9, ..., 85+"``.
    moved, moved_value, weight
        For person records: the column that shows who moved, its values that mean so, and the column of weights.
    encoding, separator, decimal, scale, age_style, last_age, dash, repeated, suppressed, stayers
        Corrections to the other guesses; see the manual's page on data formats.

    Raises
    ------
    AmbiguousInputError
        If the table can be read in several ways. Its ``option`` settles that, with one of its ``choices``.
    InputError
        If the table cannot be used. The message names the row, the column and the remedy.

    Examples
    --------
    >>> schedule = read_schedule("Alter;Fortzüge\\nunter 5;1.204\\n5 bis unter 10;987\\n10 und älter;12.450")
    >>> schedule.labels, schedule.migrants.tolist()
    (['0-4', '5-9', '10+'], [1204.0, 987.0, 12450.0])
    """
    return understand_schedule(*start(source, options))


def read_groups(source: Any, by: str | Sequence[str], **options: Any) -> NamedSchedules:
    """Each group's schedule, or the reason why it has none, in the table's order.

    ``by`` names columns of labels. ``"columns"`` makes a group of each column of numbers.
    The options are those of `read_schedule`. A fault that concerns the whole table is raised.
    """
    return understand_groups(*start(source, options), several(by))


def start(source: Any, given: dict[str, Any]) -> tuple[Document, Dialogue]:
    """Check the options and open the source."""
    options = Options.of(given)
    document = open_source(source, options.encoding, options.separator)
    if options.population_file is None and any(map(given.get, _WITHIN)):
        own_place = options.population_sheet or options.population_range
        options = replace(
            options,
            population_file=document,
            population_sheet=options.population_sheet or options.sheet,
            population_range=options.population_range if own_place else options.range,
        )
    return document, Dialogue(options)


def understand_schedule(document: Document, dialogue: Dialogue) -> Schedule:
    """`read_schedule`, with every decision left in the ``dialogue``."""
    plan, _, second = _plan(document, dialogue, None)
    filters = [
        menu
        for menu in dialogue.menus.values()
        if menu.option == "where" and (dialogue.options.where or menu.chosen != (EVERY,))
    ]
    chosen = [f"every {menu.column}" if menu.chosen == (EVERY,) else " + ".join(menu.chosen) for menu in filters]
    if (dialogue.options.migrants or dialogue.options.rate) and ("migrants", "") in dialogue.menus:
        chosen += [flow.column.name for flow in plan.measures.flows if flow.column.name not in ("migrants", "rate")]
    title = ": ".join(filter(None, [document.name, ", ".join(chosen)]))
    return assemble(
        plan, np.arange(len(plan.table)), title, partial(second.population, {}) if second else None, dialogue
    )


def understand_groups(document: Document, dialogue: Dialogue, by: Sequence[str]) -> NamedSchedules:
    """`read_groups`, with every decision left in the ``dialogue``. An empty ``by`` is guessed."""
    plan, keys, second = _plan(document, dialogue, by)
    shared, groups = list(dialogue.notices), NamedSchedules()
    for labels, rows in split_rows(plan.table, keys):
        own, title = Dialogue(dialogue.options, list(shared), dialogue.menus), " / ".join(labels)
        named = {key.name: label for key, label in zip(keys, labels, strict=True)}
        while title in groups:
            title += "'"
        try:
            groups[title] = assemble(plan, rows, title, partial(second.population, named) if second else None, own)
        except InputError as error:
            groups[title] = error
        dialogue.suspect_zeros = dialogue.suspect_zeros or own.suspect_zeros
    errors = [group for group in groups.values() if isinstance(group, InputError)]
    faults = {(error.option, error.column) if isinstance(error, Question) else str(error) for error in errors}
    if len(errors) == len(groups) and len(faults) == 1:
        raise errors[0]
    return groups


def _plan(
    document: Document, dialogue: Dialogue, by: Sequence[str] | None
) -> tuple[Plan, list[Column], SecondTable | None]:
    if records := find_records(*find_sheet(document, dialogue), dialogue):
        plan, keys = plan_records(records, by, dialogue)
    else:
        plan, keys = _plan_table(document, dialogue, by)
    flows = [flow.column for flow in plan.measures.flows]
    return plan, keys, None if dialogue.options.population_file is None else SecondTable.open(flows, dialogue)


def _plan_table(document: Document, dialogue: Dialogue, by: Sequence[str] | None) -> tuple[Plan, list[Column]]:
    options = dialogue.options
    whole = find_table(document, dialogue)
    for old in map(as_label, options.relabel if options.population_file is None else ()):
        if old not in whole.age.factor[1] and as_label(options.relabel.get(old)) not in whole.age.factor[1]:
            dialogue.say(f"No age has the label {shorten(old)!r}, so that was not relabelled.")
    table, filtered = narrow(whole, by, dialogue)
    keys: list[Column] = []
    if by is not None:
        table, keys = _grouping(table, by, dialogue)
    parts = [column for column in table.columns if column.name in filtered and column not in keys]
    require_one_each(table, keys + parts, dialogue)
    everyone, movers = table, without_non_movers(table, parts, dialogue)
    table = without_stayers(whole, movers, [key_column(movers, part.name) for part in parts], dialogue)
    keys, parts = ([key_column(table, key.name) for key in each] for each in (keys, parts))
    dialogue.rows = np.unique(
        np.r_[table.age.sheet_rows(), *(value.sheet_rows() for value in table.values[:1])]
    ).tolist()
    for part in parts:
        if len(labels := part.factor[1]) > 1:
            dialogue.say(f"The rows for {listing(labels)} in column {part.name} were added together.")
    measures = choose_measures(table, whole, dialogue)
    if dialogue.options.migrants != options.migrants or dialogue.options.rate != options.rate:
        del dialogue.menus["migrants", ""]  # the filters chose the column
    survey = find_survey(table, whole, measures, dialogue)
    if not measures.per:
        for fuller in (each for each in dict.fromkeys([everyone, movers]) if each is not table):
            check_total_with_stayers(fuller, whole, measures.flows, parts, dialogue)
        survey = survey and survey.in_unit_of(measures.flows[0].column, table, options)
        measures = Measures(*counts_in_persons(table, measures.flows, measures.population, dialogue), None)
    else:
        measures = replace(measures, population=people_beside_rates(table, measures.population, dialogue))
    return Plan(table, measures, parts, survey), keys


def _grouping(table: Table, by: Sequence[str], dialogue: Dialogue) -> tuple[Table, list[Column]]:
    columns = [column for column in numeric_columns(table) if column.role not in ("population", "margin", "sample")]
    choices = [key.name for key in table.keys if len(key.factor[1]) > 1] + [EACH_COLUMN] * (len(columns) > 1)
    if not by:
        open_keys = dimensions(table)
        by = [key.name for key in open_keys if key.role == "area"][:1] or [key.name for key in open_keys[:1]]
        by = by or [EACH_COLUMN] * (len(columns) > 1)
    if not by:
        raise InputError(
            "The table holds one schedule only. For many, add a column that names each row's area or group."
        )
    if EACH_COLUMN in by and not matching(table.columns, EACH_COLUMN) and columns:
        table = _gather_columns(table, columns, dialogue)
    dialogue.offer("by", dict.fromkeys([*choices, *by]), by)
    return table, [key_column(table, name) for name in by]


def _gather_columns(table: Table, columns: list[Column], dialogue: Dialogue) -> Table:
    """One column of flows, and one of population if each flow has its own or the user named one for all."""
    people = [column for column in numeric_columns(table) if column.role == "population"]
    if dialogue.options.population_file is None and dialogue.options.population not in (None, NONE):
        people = named_columns(table, "population", dialogue.options.population, dialogue)[:1]
        dialogue.options = replace(dialogue.options, population=None)
        columns = [column for column in columns if column not in people]
        partners = people * len(columns)
    else:
        partners = [found for column in columns if len(people) > 1 and (found := companion(column, people))]
    if len(partners) == len(columns):
        return gather(table, EACH_COLUMN, {"Value": columns, "Population": partners})
    if people:
        dialogue.say("Not every column has a population of its own, so none was used.")
    return gather(table, EACH_COLUMN, {"Value": columns})
