"""Long tables with key columns and named numeric columns, such as panels of net migration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading import bayespop
from rcbayes_core.reading.adding import check_total_in_cells, dash_value
from rcbayes_core.reading.ages.groups import Group
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.joining import (
    LongTable,
    joined,
    named_areas,
    sex_in_name,
    with_population,
    with_sex_from_name,
)
from rcbayes_core.reading.layout.age_rows import GAPS, sort_rows
from rcbayes_core.reading.layout.lengthening import lengthened
from rcbayes_core.reading.layout.locate import NoAgesError, find_table
from rcbayes_core.reading.layout.selection import apply_where, require_one_each, split_rows, spread_measures
from rcbayes_core.reading.layout.table import Column, Table, combined, matching
from rcbayes_core.reading.long_columns import Shape, find_columns, measure_labels
from rcbayes_core.reading.measures.units import in_persons
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.narrowing import is_in_headings
from rcbayes_core.reading.net_rates import with_gains_positive, without_rates
from rcbayes_core.reading.options import CHOICES, EACH_COLUMN, Dialogue, Options, Question, listing
from rcbayes_core.reading.schedules import start
from rcbayes_core.reading.vocabulary import row_meaning
from rcbayes_core.types import Array

_MOST_NOTICES = 12
PEOPLE = Shape(("area", "period", "sex"), ("population",), ("area", "period", "sex"))
_PREFIX = "In the population's table: "
_COUNTS = ("net_migrants", "population", "in_migrants", "out_migrants")


def read_long(
    source: Any,
    *,
    keys: Sequence[str] = (),
    values: Sequence[str] = (),
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    by_age: bool = True,
    **options: Any,
) -> LongTable:
    """Read a table as forgivingly as a schedule, but leave the checking of its values to the caller.

    Each of ``keys`` and ``values`` is found by its name, by its meaning, or by the heading that ``columns`` gives for
    it. Those that are ``optional`` may be absent. Values may be negative or NaN, and an age may be repeated.
    """
    shape = Shape(tuple(keys), tuple(values), tuple(optional), by_age)
    return understand_long(*start(source, options), shape, columns or {})


def read_population(sources: Sequence[Any], given: Options, named: Mapping[str, str]) -> LongTable:
    """A panel's population from tables of its own. The first table's filters and names apply where they fit."""
    tables = []
    for source in sources:
        try:
            own = {
                name: getattr(given, name)
                for name in ("encoding", "decimal", "scale", "relabel", "population", "suppressed")
            }
            document, dialogue = start(source, own | {"sheet": given.population_sheet, "range": given.population_range})
            columns = find_table(document, Dialogue(dialogue.options)).columns if given.where or named else ()
            where = {name: value for name, value in given.where.items() if matching(columns, name)}
            dialogue.options = replace(dialogue.options, where={**where, **given.population_where})
            keys = {
                role: named[role]
                for role in PEOPLE.keys
                if role in named and (named[role] == EACH_COLUMN or matching(columns, named[role]))
            }
            tables.append(understand_long(document, dialogue, PEOPLE, keys))
        except Question as error:
            if error.option in (*PEOPLE.keys, "age"):  # its flag would name a column of the first table too
                raise InputError(f"{_PREFIX}{error.question} Head it {error.option}.") from None
            option = f"population_{error.option}" if error.option in ("sheet", "range", "where") else error.option
            raise Question.of(_PREFIX + error.question, option, error.choices, error.column, error.preview) from None
        except NoAgesError:
            raise InputError(f"{_PREFIX}no ages were found. Head their column with the word age.") from None
        except InputError as error:
            raise InputError(f"{_PREFIX}{error}") from None
    return joined(tables)


def understand_long(document: Document, dialogue: Dialogue, shape: Shape, named: Mapping[str, str]) -> LongTable:
    """`read_long`, with every decision left in the ``dialogue``."""
    options = dialogue.options
    by_sex = [sheet for sheet in document.sheets if sex_in_name(sheet)]
    if options.sheet is None and "sex" in shape.keys and sorted(map(sex_in_name, by_sex)) == ["female", "male"]:
        return _of_both_sexes(document, by_sex, dialogue, shape, named)
    own = {"population": options.population if options.population_file is None else None, "rate": options.rate}
    named = {role: name for role, name in {**own, **named}.items() if isinstance(name, str) and name}
    whole = find_table(document, dialogue, shape.by_age)
    if codes := bayespop.code_column(whole):
        whole, named = bayespop.with_usual_headings(whole), {"area": codes.name, **named}
    in_headings = [name for name in options.where if is_in_headings(whole, name)]
    table, filtered = apply_where(whole, dialogue, in_headings)
    table = lengthened(table, shape.keys, shape.values, named, filtered, shape.by_age)
    table, more = apply_where(table, dialogue, options.where.keys() - in_headings)
    filtered += more
    if shape.by_age:
        measures = [name for role, name in named.items() if role not in shape.keys]
        table = spread_measures(table, filtered, [*measures, *measure_labels(table, shape)])
    found = find_columns(table, shape, named, filtered, dialogue)
    table, found = _with_area_marked(table, found)
    frame = _frame(table, whole, shape, found, filtered, dialogue)
    if "net_migrants" in shape.values:
        frame = with_gains_positive(frame, found, table, dialogue)
    if shape.is_panel and "rate" in found:
        frame = without_rates(frame, found["rate"], table, dialogue)
    long = LongTable(frame, document.name, tuple(dialogue.notices))
    if shape.is_panel and "period" in frame and {"net_migrants", "population"} <= set(frame):
        long = _with_periods_matched(long)
    if codes and found.get("area") and found["area"].name == codes.name:
        long = _as_bayespop(long, bayespop.area_names(whole, document.folder), shape.values[0] == "population")
    for notice in long.notices:
        dialogue.say(notice)
    return replace(long, notices=tuple(dialogue.notices))


def _with_area_marked(table: Table, found: dict[str, Column]) -> tuple[Table, dict[str, Column]]:
    """Whatever its heading, the area's column holds names, which are not to be searched for a unit."""
    if (area := found.get("area")) is None:
        return table, found
    marked = replace(area, headings=("area",))
    return replace(table, keys=tuple(marked if key is area else key for key in table.keys)), found | {"area": marked}


def _of_both_sexes(
    document: Document, sheets: Sequence[str], dialogue: Dialogue, shape: Shape, named: Mapping[str, str]
) -> LongTable:
    """From a sheet, or an archive's file, for each."""
    options, tables = dialogue.options, []
    for sheet in sheets:
        dialogue.options = replace(options, sheet=sheet)
        tables.append(understand_long(replace(document, name=sheet), dialogue, shape, named))
    long, dialogue.options = joined(tables), options
    dialogue.offer("sheet", document.sheets, None)
    dialogue.say(f"Both {sheets[0]} and {sheets[1]} were read, one for each sex.")
    return replace(long, name=document.name, notices=tuple(dialogue.notices))


def _frame(
    table: Table, whole: Table, shape: Shape, found: Mapping[str, Column], filtered: Sequence[str], dialogue: Dialogue
) -> pd.DataFrame:
    keys = {role: found[role] for role in shape.keys if role in found}
    numbers = {role: read_values(column, whole, dialogue) for role, column in found.items() if role not in keys}
    counts = [role for role in numbers if not (shape.is_panel and role == "rate")]
    numbers |= dict(zip(counts, in_persons(table, [numbers[role] for role in counts], dialogue), strict=True))
    dialogue.rows = np.unique(table.age.sheet_rows()).tolist()
    added = [key for key in table.keys if key.name in filtered and key not in keys.values() and len(key.factor[1]) > 1]
    rows = np.arange(len(table))
    ages: dict[str, Array] = {}
    if shape.by_age:
        require_one_each(table, [*keys.values(), *added], dialogue)
        lead = next((numbers[role].numbers for role in shape.values if role in numbers), np.zeros(len(table)))
        rows, ages = _age_rows(table, list(keys.values()), lead, dialogue)
    frame = {role: key.labels[rows] for role, key in keys.items()} | ages
    for role in (role for role in dict.fromkeys([*shape.values, "rate"]) if role in numbers):
        column = numbers[role]
        column.check(rows[column.bad[rows]])
        frame[role] = column.numbers[rows]
        if column.dashes[rows].any():
            frame[role][column.dashes[rows]] = dash_value(table, column, False, dialogue)
    places = (table.age, *(each.column for each in numbers.values()))
    frame["row"] = np.maximum.reduce([each.sheet_rows()[rows] for each in places]) + 1
    long = pd.DataFrame(frame)
    return _added(long, [*keys, *ages], [key.take(rows) for key in added], dialogue) if added and ages else long


def _added(frame: pd.DataFrame, cell: list[str], added: Sequence[Column], dialogue: Dialogue) -> pd.DataFrame:
    """One row for each ``cell``. A population that is the same in all its rows counts once."""
    names = " and ".join(key.name for key in added)
    if uncounted := [name for name in frame if name not in (*cell, *_COUNTS, "row")]:
        raise InputError(f"The values ({uncounted[0]}) may not be counts, so they cannot be added. Choose one {names}.")
    identity = frame.groupby(cell, sort=False, dropna=False).ngroup().to_numpy()
    if (twice := pd.Series(combined([identity, *(key.factor[0] for key in added)], len(frame))).duplicated()).any():
        raise InputError(f"Row {frame['row'][twice].iloc[0]}: its age is repeated. Keep one of the rows.")
    dialogue.say(
        f"The rows for {listing(label for key in added for label in key.factor[1])} in column {names} were added."
    )
    cells, result = frame.groupby(identity), frame[~pd.Series(identity).duplicated()].reset_index(drop=True)
    for name in (name for name in _COUNTS if name in frame):
        own = cells[name]
        for key in added:
            check_total_in_cells(frame[name].to_numpy(), identity, key)
        result[name], is_partial = own.sum(min_count=1), own.count().between(1, own.size() - 1)
        if name == "population" and own.nunique().max() == 1 and own.count().max() > 1:
            result[name] = own.first()
            dialogue.say(
                f"The rows that were added in column {names} have the same population, so it was counted once."
            )
        elif is_partial.any():
            gap = f"row {frame['row'][frame[name].isna() & is_partial.to_numpy()[identity]].iloc[0]}"
            what = f"{is_partial.sum():,} sums of {name.replace('_', ' ')} lack a part, as in {gap}."
            if not dialogue.options.suppressed:
                raise dialogue.ask(
                    f"{what} Add the rest, or take them as missing?", "suppressed", CHOICES["suppressed"]
                )
            if dialogue.settle("suppressed", "") == "missing":
                result[name] = result[name].mask(is_partial)
            else:
                dialogue.say(f"{what} The rest was added.")
    return result


def _with_periods_matched(long: LongTable) -> LongTable:
    """Net migrants for periods such as 2010-2020 may stand beside populations for single years."""
    frame = long.frame
    has_net, has_people = (frame[name].notna().groupby(frame["period"]).transform("any") for name in _COUNTS[:2])
    if (has_net & has_people).any() or not (has_net.any() and has_people.any()):
        return long
    return with_population(replace(long, frame=frame[has_net].reset_index(drop=True)), LongTable(frame[has_people]))


def _as_bayespop(long: LongTable, names: Mapping[str, str], is_census: bool) -> LongTable:
    frame, notices = named_areas(long.frame, names), long.notices
    if "period" in frame and not is_census and not (steps := bayespop.steps(frame["period"])).equals(frame["period"]):
        notice = (
            f"{long.name or 'The table'} is in bayesPop's layout, where a year stands for the step that ends in it."
        )
        frame, notices = frame.assign(period=steps), (*notices, notice)
    return with_sex_from_name(LongTable(frame, long.name, notices, names))


def _age_rows(table: Table, keys: list[Column], lead: Array, dialogue: Dialogue) -> tuple[Array, dict[str, Array]]:
    """The rows that are age groups, group by group, and their ages."""
    rows, groups = list[int](), list[Group]()
    seen: dict[bytes, tuple[Array, list[Group]]] = {}
    for labels, its_rows in split_rows(table, keys):
        if (pattern := table.age.codes[its_rows].tobytes() + np.isnan(lead[its_rows]).tobytes()) in seen:
            rows += its_rows[seen[pattern][0]].tolist()
            groups += seen[pattern][1]
            continue
        texts = (as_text(table.age.cell(row)) for row in its_rows)
        is_sum = len(its_rows) == 1 and "total" in map(row_meaning, labels) and not table.age.ages[its_rows[0]]
        if is_sum or all(not text or row_meaning(text) for text in texts):
            dialogue.say(f"Set aside: {' / '.join(labels)}, which is not split by age.")
            continue
        own = replace(dialogue, notices=[])
        ages = sort_rows(table, its_rows, lead, own)
        rows += ages.rows
        groups += (its_groups := [group for group, same in ages.groups.items() for _ in same])
        if not table.bound and all(row_meaning(as_text(table.age.cell(row))) for row in ages.totals):
            seen[pattern] = np.searchsorted(its_rows, ages.rows), its_groups  # most groups have the same labels
        for notice in own.notices[: max(_MOST_NOTICES - len(dialogue.notices), 0)]:
            if not notice.startswith(GAPS):  # the caller knows which ages it needs, and can name the area
                dialogue.say(notice)
    if not groups:
        raise InputError("These rows hold only totals. Choose rows that are split by age.")
    starts, ends = np.array(groups, dtype=float).T
    return np.array(rows), {"age_from": starts, "age_to": np.where(np.isinf(ends), np.nan, ends)}
