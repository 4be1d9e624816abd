"""Long tables with key columns and named numeric columns, such as panels of net migration."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.adding import dash_value
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.layout.age_rows import GAPS, sort_rows
from rcbayes_core.reading.layout.locate import find_table
from rcbayes_core.reading.layout.selection import apply_where, require_one_each, split_rows, spread_measures
from rcbayes_core.reading.layout.table import Column, Table, gather
from rcbayes_core.reading.measures.roles import named_columns, numeric_columns
from rcbayes_core.reading.measures.units import in_persons
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.schedules import start
from rcbayes_core.reading.vocabulary import fold, role_of, row_meaning
from rcbayes_core.types import Array

_SYNONYMS = {
    "in_migrants": r"in|ins|in ?(migra\w+|flows?)|immigra\w+|arrivals",
    "out_migrants": r"out|outs|out ?(migra\w+|flows?)|emigra\w+|departures",
    "sex": r"sex|gender|geschlecht|sexe|sexo|sesso|kon|kjonn|kyn",
    "trajectory": r"trajector\w+|sim|simulation|draw|scenario|path",
}
_ROLES = {"area": "area", "period": "period", "net_migrants": "net", "population": "population"}
_MOST_NOTICES = 12


@dataclass(frozen=True, eq=False)
class LongTable:
    """``frame`` holds the keys (text), age_from, age_to, the values (floats) and each row's ``row`` in the file."""

    frame: pd.DataFrame
    name: str = ""
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Shape:
    """The columns that a caller of `read_long` wants."""

    keys: tuple[str, ...]
    values: tuple[str, ...]
    optional: tuple[str, ...] = ()
    by_age: bool = True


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


def understand_long(document: Document, dialogue: Dialogue, shape: Shape, named: Mapping[str, str]) -> LongTable:
    """`read_long`, with every decision left in the ``dialogue``."""
    if isinstance(dialogue.options.population, str):
        named = {"population": dialogue.options.population, **named}
    named = {role: name for role, name in named.items() if name}
    whole = find_table(document, dialogue, shape.by_age)
    table, filtered = apply_where(whole, dialogue)
    if shape.by_age:
        if "period" in shape.keys and "period" not in named:
            table = _gather_periods(table)
        table = spread_measures(table, filtered, list(named.values()))
    elif "period" in shape.keys and named.keys().isdisjoint(("period", shape.values[0])):
        table = _gather_periods(table, shape.values[0], least=1)
    found = _find_columns(table, shape, named, dialogue)
    keys = [found[role] for role in shape.keys if role in found]
    numbers = {role: read_values(found[role], whole, dialogue) for role in shape.values if role in found}
    numbers = dict(zip(numbers, in_persons(table, list(numbers.values()), dialogue), strict=True))
    dialogue.rows = np.unique(table.age.sheet_rows()).tolist()
    rows = np.arange(len(table))
    ages: dict[str, Array] = {}
    if shape.by_age:
        require_one_each(table, keys, dialogue)
        lead = next(iter(numbers.values())).numbers if numbers else np.zeros(len(table))
        rows, ages = _age_rows(table, keys, lead, dialogue)
    frame = {
        role: np.array(found[role].factor[1], dtype=object)[found[role].factor[0][rows]]
        for role in shape.keys
        if role in found
    }
    frame |= ages
    for role, column in numbers.items():
        column.check(rows[column.bad[rows]])
        frame[role] = column.numbers[rows]
        if column.dashes[rows].any():
            frame[role][column.dashes[rows]] = dash_value(table, column, False, dialogue)
    frame["row"] = np.maximum.reduce([each.sheet_rows()[rows] for each in (table.age, *[*found.values()][-1:])]) + 1
    return LongTable(pd.DataFrame(frame), document.name, tuple(dialogue.notices[:_MOST_NOTICES]))


def _gather_periods(table: Table, name: str = "Value", least: int = 2) -> Table:
    """Years as columns become a key, and their values a column of this ``name``."""
    years = [column for column in numeric_columns(table) if re.match(r"(?:19|20)\d\d\b", column.name)]
    if (
        len(years) < least
        or len(years) < len(numeric_columns(table))
        or any(key.role == "period" for key in table.keys)
    ):
        return table
    return gather(table, "period", {name: years})


def _find_columns(table: Table, shape: Shape, named: Mapping[str, str], dialogue: Dialogue) -> dict[str, Column]:
    roles = [*shape.keys, *shape.values]
    found = {role: named_columns(table, role, named[role], dialogue)[0] for role in roles if role in named}
    for role in roles:
        exact = [
            column for column in table.columns if fold(column.name).replace(" ", "") == fold(role).replace(" ", "")
        ]
        if role not in found and exact and exact[0] not in found.values():
            found[role] = exact[0]
    for role in roles:
        free = [
            column for column in (table.keys if role in shape.keys else table.values) if column not in found.values()
        ]
        if role not in found:
            likely = [column for column in free if _means(column, role)]
            if len(likely) == 1:
                found[role] = likely[0]
                if fold(likely[0].name) != "year":
                    dialogue.say(f"Column {likely[0].name} was read as the {role.replace('_', ' ')}.")
            elif role not in shape.optional or len(likely) > 1:
                if not (choices := [column.name for column in likely or free]):
                    raise InputError(
                        f"The table has no column for the {role.replace('_', ' ')}. Add one headed {role}."
                    )
                raise dialogue.ask(f"Which column holds the {role.replace('_', ' ')}?", role, choices)
        dialogue.offer(role, [column.name for column in table.columns], found[role].name if role in found else None)
    return found


def _means(column: Column, role: str) -> bool:
    if role in _SYNONYMS:
        return bool(re.fullmatch(_SYNONYMS[role], fold(column.name)))
    if role == "area" and fold(column.name) == "name":
        return True
    if role == "period" and not column.role:
        return all(re.match(r"(?:19|20)\d\d\b", label) for label in column.factor[1])
    return role in _ROLES and column.role == _ROLES[role] and not (role == "net_migrants" and _is_rate(column))


def _is_rate(column: Column) -> bool:
    return "rate" in map(role_of, fold(column.name).split())


def _age_rows(table: Table, keys: list[Column], lead: Array, dialogue: Dialogue) -> tuple[Array, dict[str, Array]]:
    """The rows that are age groups, group by group, and their ages."""
    rows, groups = [], []
    for labels, its_rows in split_rows(table, keys):
        texts = (as_text(table.age.cell(row)) for row in its_rows)
        if all(not text or row_meaning(text) for text in texts):
            dialogue.say(f"Set aside: {' / '.join(labels)}, which is not split by age.")
            continue
        own = replace(dialogue, notices=[])
        for group, same in sort_rows(table, its_rows, lead, own).groups.items():
            rows += same
            groups += [group] * len(same)
        for notice in own.notices[: max(_MOST_NOTICES - len(dialogue.notices), 0)]:
            if not notice.startswith(GAPS):  # the caller knows which ages it needs, and can name the area
                dialogue.say(notice)
    if not groups:
        raise InputError("These rows hold only totals. Choose rows that are split by age.")
    starts, ends = np.array(groups, dtype=float).T
    return np.array(rows), {"age_from": starts, "age_to": np.where(np.isinf(ends), np.nan, ends)}
