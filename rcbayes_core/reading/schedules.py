"""One schedule, or one for each group of a long table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rcbayes_core.data.labelled import Measure, Quantity, names_of
from rcbayes_core.data.names import AreaNames
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading.assembly import Recipe, assemble
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.dimensions import is_coded, places_of, typed
from rcbayes_core.reading.intervals import settle_interval
from rcbayes_core.reading.layout.locate import find_sheet, find_table
from rcbayes_core.reading.layout.selection import dimensions, key_column, require_one_each, split_rows
from rcbayes_core.reading.layout.table import Column, Table, gather, matching
from rcbayes_core.reading.measures.roles import Measures, choose_measures, companion, named_columns
from rcbayes_core.reading.measures.survey import Survey, find_survey
from rcbayes_core.reading.measures.units import context, counts_in_persons, people_beside_rates
from rcbayes_core.reading.narrowing import narrow
from rcbayes_core.reading.options import EACH_COLUMN, EVERY, NONE, Dialogue, Question, several
from rcbayes_core.reading.origins_and_destinations import as_one_end
from rcbayes_core.reading.population import Populations
from rcbayes_core.reading.records import find_records, tally_records
from rcbayes_core.reading.selecting import start
from rcbayes_core.reading.tabulating import Selection

NamedSchedules = dict[str, Schedule | InputError]


class NamedGroups(NamedSchedules):
    """With what each group is shown as: by its area's name, where the groups go by a code."""

    def __init__(self, groups: Mapping[str, Schedule | InputError], group_names: AreaNames) -> None:
        super().__init__(groups)
        self.group_names = group_names


_PRECISION: dict[str, Quantity] = {"margin": "margin", "sample": "people", "weight": ""}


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
    interval, total_moves
        For a census question: the numbers are people who lived elsewhere ``interval`` years before, by age now.
        ``"none"`` overrules a heading that says so. The known moves in one year then correct the fit's level.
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


def understand_schedule(document: Document, dialogue: Dialogue) -> Schedule:
    """`read_schedule`, with every decision left in the ``dialogue``."""
    recipe, _, second = _recipe(document, dialogue, None)
    filters = [
        menu
        for menu in dialogue.menus.values()
        if menu.option == "where" and (dialogue.options.where or menu.chosen != (EVERY,))
    ]
    chosen = [f"every {menu.column}" if menu.chosen == (EVERY,) else " + ".join(menu.chosen) for menu in filters]
    if (dialogue.options.migrants or dialogue.options.rate) and ("migrants", "") in dialogue.menus:
        names = (flow.column.name for flow in recipe.selection.values["migrants"])
        chosen += [name for name in names if name not in ("migrants", "rate")]
    title, rows = ": ".join(filter(None, [document.name, ", ".join(chosen)])), np.arange(len(recipe.selection.table))
    schedule = assemble(recipe, rows, title, partial(second.of, {}) if second else None, dialogue)
    dialogue.say_unapplied()
    return replace(schedule, notices=tuple(dialogue.notices))


def understand_groups(document: Document, dialogue: Dialogue, by: Sequence[str]) -> NamedSchedules:
    """`read_groups`, with every decision left in the ``dialogue``. An empty ``by`` is guessed."""
    if dialogue.options.total_moves is not None:
        raise InputError("A total of moves is for one schedule. Leave it out, or fit each group by itself.")
    recipe, keys, second = _recipe(document, dialogue, by)
    shared, groups, shown = list(dialogue.notices), NamedSchedules(), AreaNames()
    names = [_names(recipe.selection.table, key) for key in keys.values()]
    for labels, rows in split_rows(recipe.selection.table, list(keys.values())):
        own, title = replace(dialogue, notices=list(shared)), " / ".join(labels)
        while title in groups:
            title += "'"
        shown[title] = " / ".join(each[label] for each, label in zip(names, labels, strict=True))
        shown[title] += title.removeprefix(" / ".join(labels))
        try:
            people = partial(second.of, dict(zip(keys, labels, strict=True))) if second else None
            groups[title] = assemble(recipe, rows, title, people, own)
        except InputError as error:
            groups[title] = error
        dialogue.suspect_zeros = dialogue.suspect_zeros or own.suspect_zeros
        dialogue.suspect_interval = dialogue.suspect_interval or own.suspect_interval
    errors = [group for group in groups.values() if isinstance(group, InputError)]
    faults = {(error.option, error.column) if isinstance(error, Question) else str(error) for error in errors}
    if len(errors) == len(groups) and len(faults) == 1:
        raise errors[0]
    idle = replace(dialogue, notices=[])
    idle.say_unapplied()  # an option that applied to any group is not idle
    return NamedGroups({name: _said(group, idle.notices) for name, group in groups.items()}, shown)


def _names(table: Table, key: Column) -> AreaNames:
    return names_of(places_of(table, key)) if is_coded(key) and key.kind not in ("period", "sex") else AreaNames()


def _said(group: Schedule | InputError, notices: Sequence[str]) -> Schedule | InputError:
    return replace(group, notices=(*group.notices, *notices)) if notices and isinstance(group, Schedule) else group


def _recipe(
    document: Document, dialogue: Dialogue, by: Sequence[str] | None
) -> tuple[Recipe, Mapping[str, Column], Populations | None]:
    """How to make each schedule, the keys that tell the groups apart, and the second table."""
    was_chosen = bool(dialogue.options.migrants or dialogue.options.rate)
    keys: Sequence[Column]
    survey: Survey | None
    if records := find_records(*find_sheet(document, dialogue), dialogue):
        table, measures, survey = tally_records(records, by, dialogue)
        whole, keys, added = table, table.keys, []
    else:
        whole = typed(find_table(document, dialogue), dialogue)
        by = as_one_end(whole, by, dialogue)
        table, filtered = narrow(whole, by, dialogue)
        table, keys = _grouping(table, by, dialogue) if by is not None else (table, ())
        added = [column for column in table.columns if column.name in filtered and column not in keys]
        require_one_each(table, [*keys, *added], dialogue)
        measures, survey = _measures(table, whole, was_chosen, dialogue)
    values = {"migrants": measures.flows, "population": measures.population}
    values |= {"precision": [survey.column]} if survey and survey.column else {}
    quantities: list[Quantity] = [
        "rate" if measures.per else "moves",
        "people",
        _PRECISION[survey.kind] if survey else "",
    ]
    kinds = {name: Measure(each) for (name, columns), each in zip(values.items(), quantities, strict=False) if columns}
    named = {f"key {number}": key for number, key in enumerate(keys)}
    selection = Selection(table, named, added, {name: values[name] for name in kinds}, kinds).settled(whole, dialogue)
    if not records:
        selection.say_unused(bool(dialogue.options.migrants or dialogue.options.rate), dialogue)
    second = None if dialogue.options.population_file is None else Populations(selection, dialogue)
    chosen = [key.name for key in whole.keys if key not in keys]
    headings = [heading for flow in measures.flows for heading in flow.column.headings]
    interval = settle_interval([*headings, *context(table), *chosen], dialogue)
    return Recipe(replace(selection, keys={}), measures.per, survey, interval), selection.keys, second


def _measures(table: Table, whole: Table, was_chosen: bool, dialogue: Dialogue) -> tuple[Measures, Survey | None]:
    measures = choose_measures(table, whole, dialogue)
    if not was_chosen and (dialogue.options.migrants or dialogue.options.rate):
        del dialogue.menus["migrants", ""]  # the filters chose the column
    survey = find_survey(table, whole, measures, dialogue)
    if measures.per:
        return replace(measures, population=people_beside_rates(table, measures.population, dialogue)), survey
    survey = survey and survey.in_unit_of(measures.flows[0].column, table, dialogue.options)
    return Measures(*counts_in_persons(table, measures.flows, measures.population, dialogue), None), survey


def _grouping(table: Table, by: Sequence[str], dialogue: Dialogue) -> tuple[Table, Sequence[Column]]:
    columns = [column for column in table.numeric if column.role not in ("population", "margin", "sample")]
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
        table = typed(_gather_columns(table, columns, dialogue), dialogue)
    dialogue.offer("by", dict.fromkeys([*choices, *by]), by)
    return table, [key_column(table, name) for name in by]


def _gather_columns(table: Table, columns: list[Column], dialogue: Dialogue) -> Table:
    """One column of flows, and one of population if each flow has its own or the user named one for all."""
    people = [column for column in table.numeric if column.role == "population"]
    if dialogue.options.population_file is None and dialogue.options.population not in (None, NONE):
        people = named_columns(table, "population", dialogue.options.population, dialogue)[:1]
        dialogue.options = replace(dialogue.options, population=None)
        columns = [column for column in columns if column not in people]
        partners = people * len(columns)
    else:
        partners = [found for column in columns if len(people) > 1 and (found := companion(column, people))]
    keys = {EACH_COLUMN: [column.name for column in columns]}
    if len(partners) == len(columns):
        return gather(table, keys, {"Value": columns, "Population": partners})
    if people:
        dialogue.say("Not every column has a population of its own, so none was used.")
    return gather(table, keys, {"Value": columns})
