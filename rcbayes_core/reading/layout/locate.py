"""Find the table: its sheet, its place on the sheet, and which way its ages run."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import split_label
from rcbayes_core.reading.cells.grid import (
    HEADING,
    LABEL,
    NUMBER,
    PLAIN,
    TEXT,
    Box,
    Grid,
    as_text,
    column_number,
    letter,
)
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.layout.across import table_across
from rcbayes_core.reading.layout.axes import SURE, Axis, age_columns, age_rows
from rcbayes_core.reading.layout.down import tables_down
from rcbayes_core.reading.layout.table import Column, Table, stack, with_distinct_names
from rcbayes_core.reading.options import Dialogue, listing, shorten
from rcbayes_core.reading.vocabulary import fold, role_of

_TOP_ROWS = 60


def find_table(document: Document, dialogue: Dialogue, by_age: bool = True) -> Table:
    """The one table that the options point to. Tables with the same columns count as one."""
    if document.notice:
        dialogue.say(document.notice)
    grid = document.grid(_choose_sheet(document, dialogue, by_age))
    box = grid.box(dialogue.options.range)
    if not grid.codes[box.top : box.bottom, box.left : box.right].any():
        raise InputError("There are no cells to read. Give a table with a column of ages, or correct the range.")
    if not by_age:
        return _plain_table(grid, box)
    alike: dict[object, list[Table]] = {}
    tables = _qualified_tables(grid, box, dialogue) or _tables(grid, box, dialogue)
    for table in [table for table in tables if table.values and len(table) > 2] or tables:
        alike.setdefault(tuple((column.name, column in table.keys) for column in table.columns), []).append(table)
    if len(alike) > 1:
        parts = [table for same in alike.values() for table in same]
        titles = (f"{table.box} ({listing(column.name for column in table.values[:3])})" for table in parts)
        question = f"There are several tables: {listing(titles)}. Which one is it?"
        raise dialogue.ask(question, "range", [str(table.box) for table in parts])
    if not alike:
        raise InputError("The ages have no numbers beside them. Add a column of migrants or rates, or widen the range.")
    table = stack(next(iter(alike.values())))
    if dialogue.options.range and not table.titles:
        above = grid.lines(range(max(box.top - 2, 0), box.top), box)
        table = replace(table, titles=above)
    return table


def _choose_sheet(document: Document, dialogue: Dialogue, by_age: bool) -> str:
    sheets, wanted = document.sheets, dialogue.options.sheet
    if sheets == ("",):
        return ""
    if wanted is not None:
        found = [name for name in sheets if name == str(wanted)] or [s for s in sheets if fold(s) == fold(str(wanted))]
        if not found:
            raise dialogue.ask(f"The workbook has no sheet {shorten(wanted)!r}. Which sheet is it?", "sheet", sheets)
    else:
        found = [name for name in sheets if len(sheets) == 1 or _has_table(document.grid(name), by_age)]
        if len(found) != 1:
            raise dialogue.ask("The workbook has several sheets. Which one holds the table?", "sheet", found or sheets)
        if len(sheets) > 1:
            dialogue.say(f"The sheet {found[0]!r} was read: no other seems to hold such a table.")
    dialogue.offer("sheet", sheets, found[0])
    return found[0]


def _has_table(grid: Grid, by_age: bool) -> bool:
    if not by_age or not grid.codes.size:
        return bool((grid.kinds == NUMBER).any())
    figures = (grid.kinds == NUMBER) | (grid.ages >= PLAIN)
    if np.count_nonzero(figures.sum(axis=1) >= 2) < 2:  # a numbered list of contents has one figure on a line
        return False
    axes = age_columns(grid, grid.box()) + age_rows(grid, grid.box())
    return any(3 <= axis.distinct <= 1.1 * np.count_nonzero(grid.kinds == NUMBER) for axis in axes)


def _qualified_tables(grid: Grid, box: Box, dialogue: Dialogue) -> list[Table]:
    """If the only ages are within labels such as ``Males 0-4``, the rest of each label becomes a key."""
    if np.count_nonzero(np.isin(grid.ages[box.top : box.bottom, box.left : box.right][:2000], (LABEL, HEADING))) > 8:
        return []
    split = {code: parts for code, cell in enumerate(grid.cells[:5000]) if (parts := split_label(as_text(cell)))}
    if len({age for age, _ in split.values()}) < 8:
        return []
    if (before := _strength(grid, box)) >= SURE:
        return []
    ages = replace(grid, cells=[split[code][0] if code in split else cell for code, cell in enumerate(grid.cells)])
    rests = replace(grid, cells=[split[code][1] if code in split else "" for code in range(len(grid.cells))])
    if _strength(ages, box) <= max(before, 1):
        return []
    return [
        replace(table, keys=(*table.keys, Column("Label", ("Label",), rests, table.age.at)))
        for table in _tables(ages, box, dialogue)
    ]


def _strength(grid: Grid, box: Box) -> float:
    return max((axis.strength for axis in age_columns(grid, box) + age_rows(grid, box)), default=0)


def _tables(grid: Grid, box: Box, dialogue: Dialogue) -> list[Table]:
    columns, rows = age_columns(grid, box), age_rows(grid, box)
    names = _column_names(grid, box)
    if dialogue.options.age is not None:
        chosen = _named_column(grid, box, names, dialogue)
        others = frozenset(axis.index for axis in columns if axis.strength >= SURE) - {chosen}
        if not (tables := tables_down(grid, box, chosen, others)):
            raise dialogue.ask(f"Column {names[chosen]} holds no ages such as 7, 5-9 or 85+.", "age", names.values())
        dialogue.offer("age", names.values(), names[chosen])
        return tables
    down, along = (max((axis.strength for axis in axes), default=0) for axes in (columns, rows))
    longer = max((axis.distinct for axis in rows), default=0) > max((axis.distinct for axis in columns), default=0)
    if along > down or (along == down < SURE and longer):
        lines = [axis.index for axis in rows if axis.strength >= min(along, SURE)]
        found: list[Table] = []
        for line, floor in pairwise([*lines, box.bottom]):
            part = replace(box, top=found[-1].box.bottom if found else box.top, bottom=floor)
            found += filter(None, [table_across(grid, part, line)])
        return found
    if not columns:
        if not (grid.kinds[box.top : box.bottom, box.left : box.right] == NUMBER).any():
            raise InputError("There are no rows of numbers. Give a row for each age, with its migrants or its rate.")
        question = "No column or row of ages, such as 0, 1, 2 or 0-4, 5-9, was found. Which column holds the ages?"
        raise dialogue.ask(question, "age", names.values())
    columns = [axis for axis in columns if axis.strength >= min(down, SURE)]
    if down < SURE and len(columns) > 1:
        ends = len(columns) == 2 and tables_down(grid, box, columns[0].index)[0].bound is not None
        if not ends:
            raise dialogue.ask("Which column holds the ages?", "age", [names[axis.index] for axis in columns])
    leaders, twins = _leaders(grid, box, columns)
    dialogue.offer("age", names.values(), names[leaders[0]])
    inside = slice(box.top, box.bottom)
    filled: Any = grid.codes[inside][(grid.ages[inside, leaders] >= PLAIN).any(axis=1)].any(axis=0)
    edges = [max((c + 1 for c in range(a, b) if not filled[c]), default=b) for a, b in pairwise(leaders)]
    return [
        table
        for age, (left, right) in zip(leaders, pairwise([box.left, *edges, box.right]), strict=True)
        for table in tables_down(grid, replace(box, left=left, right=right), age, twins)
    ]


def _leaders(grid: Grid, box: Box, columns: list[Axis]) -> tuple[list[int], frozenset[int]]:
    """The age column of each table that stands side by side, and the columns that only repeat those ages."""
    leaders, twins = [columns[0]], set()
    for axis in columns[1:]:
        last, inside = leaders[-1], slice(box.top, box.bottom)
        rows = (grid.ages[inside, [last.index, axis.index]] >= PLAIN).any(axis=1)
        between = sorted(set(range(last.index + 1, axis.index)) - {other.index for other in columns})
        kinds = grid.kinds[inside][rows][:, between]
        apart = bool(((kinds == NUMBER).any(axis=0) | ~kinds.any(axis=0)).any())
        if np.array_equal(grid.codes[inside, last.index][rows], grid.codes[inside, axis.index][rows]):
            twins.add(axis.index)
        elif apart:
            leaders.append(axis)
        elif axis.distinct > 1.5 * last.distinct or (
            axis.strength > last.strength + 2 and axis.distinct >= last.distinct
        ):
            leaders[-1] = axis
    return [axis.index for axis in leaders], frozenset(twins)


def _column_names(grid: Grid, box: Box) -> dict[int, str]:
    """What to call each column before the header is known: the text just above its first number or age."""
    names: dict[int, str] = {}
    top = slice(box.top, min(box.bottom, box.top + _TOP_ROWS))
    figures = ((grid.kinds[top] == NUMBER) | (grid.ages[top] >= PLAIN))[:, box.left : box.right]
    first = box.top + max(int(np.argmax(figures.sum(axis=1) >= 2)), 1)
    for column in range(box.left, box.right):
        if grid.codes[box.top : box.bottom, column].any():
            headed = box.top + np.flatnonzero(grid.ages[top, column] == HEADING)
            if len(ages := box.top + np.flatnonzero(grid.ages[top, column] >= PLAIN)):
                headed = headed[headed < ages[len(ages) // 2]]  # a footnote may speak of age too
            above = [row for row in range(box.top, min(first, box.bottom)) if grid.kinds[row, column] == TEXT]
            name = next((grid.text(row, column) for row in [*headed[-1:], *above[-1:]]), "")
            names[column] = name if name and name not in names.values() else letter(column)
    return names


def _named_column(grid: Grid, box: Box, names: dict[int, str], dialogue: Dialogue) -> int:
    wanted = str(dialogue.options.age)
    top = range(box.top, min(box.bottom, box.top + _TOP_ROWS))
    found = [column for column, name in names.items() if name == wanted]
    found += [c for row in top for c in names if grid.kinds[row, c] == TEXT and fold(grid.text(row, c)) == fold(wanted)]
    if wanted.isascii() and wanted.isalpha() and wanted.isupper() and column_number(wanted) in names:
        found.append(column_number(wanted))
    if not found:
        raise dialogue.ask(f"There is no column {shorten(wanted)!r}. Which holds the ages?", "age", names.values())
    return found[0]


def _heads_years(grid: Grid, box: Box, row: int) -> bool:
    """Whether a row with numbers is a header, as in ``County, 2030, 2040``: distinct years, with no headings above."""
    places = box.left + np.flatnonzero(grid.kinds[row, box.left : box.right] == NUMBER)
    years = [grid.text(row, place) for place in places.tolist()]
    is_headed = (np.count_nonzero(grid.kinds[box.top : row, box.left : box.right], axis=1) > 1).any()
    return (
        not is_headed and len(set(years)) == len(years) and all(re.fullmatch(r"(?:19|20)\d\d", year) for year in years)
    )


def _plain_table(grid: Grid, box: Box) -> Table:
    """A table without ages: a header, then rows with numbers. Its ``age`` is only a stand-in."""
    kinds = grid.kinds[box.top : box.bottom, box.left : box.right]
    rows = box.top + np.flatnonzero((kinds == NUMBER).any(axis=1) & (np.count_nonzero(kinds, axis=1) > 1))
    if len(rows) > 1 and _heads_years(grid, box, rows[0]):
        rows = rows[1:]
    heads = [row for row in range(box.top, rows[0] if len(rows) else 0) if np.count_nonzero(kinds[row - box.top]) > 1]
    if not heads:
        raise InputError("No table was found. Give a row of column names, and rows of numbers under it.")
    columns = with_distinct_names(
        [
            Column(name or letter(place), (name,), grid, rows * grid.codes.shape[1] + place, letter(place))
            for place in range(box.left, box.right)
            if (name := grid.text(heads[-1], place)) or grid.codes[rows, place].any()
        ]
    )
    keys = tuple(column for column in columns if not column.is_numeric or role_of(column.name) in ("period", "code"))
    return Table(columns[0], keys, tuple(column for column in columns if column not in keys), box)
