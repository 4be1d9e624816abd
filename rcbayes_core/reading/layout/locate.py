"""Find the table: its sheet, its place on the sheet, and which way its ages run."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import HEADING, NUMBER, PLAIN, TEXT, Box, Grid, column_number, letter
from rcbayes_core.reading.cells.numbers import UNCALCULATED, UNCALCULATED_REMEDY
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.layout.across import table_across
from rcbayes_core.reading.layout.axes import SURE, Axis, age_columns, age_rows
from rcbayes_core.reading.layout.down import tables_down
from rcbayes_core.reading.layout.flat import coded_table, flat_table
from rcbayes_core.reading.layout.leftovers import name_leftovers
from rcbayes_core.reading.layout.multipliers import multiplied_out
from rcbayes_core.reading.layout.packed import unpack
from rcbayes_core.reading.layout.sections import with_repeated_blocks
from rcbayes_core.reading.layout.table import Table, as_label, stack
from rcbayes_core.reading.options import SKIP, Dialogue, listing, shorten
from rcbayes_core.reading.vocabulary import fold

_TOP_ROWS = 60
_MOST_LABELS = 500
_CELLS_SEARCHED = 2_000_000


class NoAgesError(InputError):
    """The columns may be codes for ages, which only the user can list."""

    problem = ""


def find_sheet(
    document: Document, dialogue: Dialogue, by_age: bool = True, has_numbers: bool = True
) -> tuple[Grid, Box]:
    """The cells that the options point to."""
    if document.notice:
        dialogue.say(document.notice)
    grid = document.grid(_choose_sheet(document, dialogue, by_age, has_numbers))
    if grid.nested:
        dialogue.say(f"Not read, because their cells hold lists and not single values: {listing(grid.nested)}.")
    box = grid.box(dialogue.options.range)
    if not grid.codes[box.top : box.bottom, box.left : box.right].any():
        raise InputError("There are no cells to read. Give a table with a column of ages, or correct the range.")
    return grid, box


def find_table(document: Document, dialogue: Dialogue, by_age: bool = True) -> Table:
    """The one table that the options point to. Tables with the same columns count as one."""
    grid, box = find_sheet(document, dialogue, by_age)
    if dialogue.options.ages or not by_age:
        table = coded_table(grid, box, dialogue) if by_age else flat_table(grid, box)
        name_leftovers(grid, box, [table], dialogue, has_ages=False)
        return multiplied_out(table, dialogue)
    alike: dict[object, list[Table]] = {}
    tables = _tables(_relabelled(grid, box, dialogue), box, dialogue)
    for table in [table for table in tables if table.values and len(table) > 2] or tables:
        alike.setdefault(tuple((column.name, column in table.keys) for column in table.columns), []).append(table)
    if len(alike) > 1:
        parts = [table for same in alike.values() for table in same]
        titles = (f"{table.box} ({listing(column.name for column in table.values[:3])})" for table in parts)
        question = f"There are several tables: {listing(titles)}. Which one is it?"
        raise dialogue.ask(question, "range", [str(table.box) for table in parts])
    if not alike:
        raise InputError("The ages have no numbers beside them. Add a column of migrants or rates, or widen the range.")
    parts = next(iter(alike.values()))
    if short := [str(table.box) for table in tables if table not in parts and table.values]:
        dialogue.say(f"Not read, because they hold fewer than three ages: {listing(short)}.")
    table = stack(parts) if dialogue.options.repeated else with_repeated_blocks(stack(parts))
    dialogue.labels = table.age.factor[1][:_MOST_LABELS]
    if dialogue.options.range and not table.titles:
        above = grid.lines(range(max(box.top - 2, 0), box.top), box)
        table = replace(table, titles=above)
    return multiplied_out(table, dialogue)


def _relabelled(grid: Grid, box: Box, dialogue: Dialogue) -> Grid:
    """Where the sheet has no ages of its own, with those that the user gave for its labels."""
    ages = {as_label(old): as_label(new) for old, new in dialogue.options.relabel.items() if new != SKIP}
    if not ages or any(axis.strength >= SURE for axis in age_columns(grid, box) + age_rows(grid, box)):
        return grid
    places = np.argwhere(np.isin(grid.codes, [code for code, cell in enumerate(grid.cells) if cell in ages]))
    return grid.edited({(r, c): ages[grid.text(r, c)] for r, c in places.tolist() if grid.kinds[r, c] == TEXT})


def _choose_sheet(document: Document, dialogue: Dialogue, by_age: bool, has_numbers: bool) -> str:
    sheets, wanted = document.sheets, dialogue.options.sheet
    if sheets == ("",):
        return ""
    if wanted is not None:
        found = [name for name in sheets if name == str(wanted)] or [s for s in sheets if fold(s) == fold(str(wanted))]
        if not found:
            raise dialogue.ask(f"The file has no sheet {shorten(wanted)!r}. Which sheet is it?", "sheet", sheets)
    else:
        found = list(sheets) if len(sheets) == 1 or not has_numbers else _with_tables(document, by_age)
        if len(found) != 1:
            raise dialogue.ask("The file has several sheets or tables. Which one is it?", "sheet", found or sheets)
        if len(sheets) > 1:
            dialogue.say(f"The sheet {found[0]!r} was read: no other seems to hold such a table.")
    dialogue.offer("sheet", sheets, found[0])
    return found[0]


def _with_tables(document: Document, by_age: bool) -> list[str]:
    """The sheets that may hold the table. Past a number of cells, the rest are not opened to find out."""
    found, cells = [], 0
    for name in document.sheets:
        try:
            grid = document.grid(name) if cells < _CELLS_SEARCHED else None
        except InputError:
            grid = None
        cells += grid.codes.size + 1000 if grid else _CELLS_SEARCHED // 10
        if grid is None or _has_table(grid, by_age):
            found.append(name)
    return found


def _has_table(grid: Grid, by_age: bool) -> bool:
    if not by_age or not grid.codes.size:
        return bool((grid.kinds == NUMBER).any())
    figures = (grid.kinds == NUMBER) | (grid.ages >= PLAIN)
    if (
        np.count_nonzero(figures.sum(axis=1) >= 2) < 2 and figures.sum(axis=1).max() < 8
    ):  # a numbered list of contents has one figure on a line
        return False
    axes = age_columns(grid, grid.box()) + age_rows(grid, grid.box())
    if not axes and unpack(grid, grid.box(), None, None):
        return True
    return any(3 <= axis.distinct <= 1.1 * np.count_nonzero(grid.kinds == NUMBER) for axis in axes)


def _tables(grid: Grid, box: Box, dialogue: Dialogue) -> list[Table]:
    """With any packed labels split. Where a line is surely the ages, no other line's labels are."""
    columns, rows = age_columns(grid, box), age_rows(grid, box)
    before = max((axis.strength for axis in columns + rows), default=0)
    is_heading = grid.ages[box.top : box.bottom, box.left : box.right] == HEADING
    sure = [  # in a line of many labels such as "Men aged 0-4", each passes for a heading of ages
        [*(axis.index for axis in axes if axis.strength >= SURE), *(start + np.flatnonzero(is_heading.sum(along) > 4))]
        if before >= SURE
        else None
        for axes, start, along in ((rows, box.top, 1), (columns, box.left, 0))
    ]
    if packed := unpack(grid, box, *sure):
        axes = age_columns(packed.ages, box), age_rows(packed.ages, box)
        if before >= SURE or max((axis.strength for axis in axes[0] + axes[1]), default=0) > max(before, 0.9):
            grid, (columns, rows) = packed.ages, axes
    tables = _along(grid, box, columns, rows, dialogue)
    name_leftovers(grid, box, [table for table in tables if table.values], dialogue)
    return [packed.with_series(table, dialogue) for table in tables] if packed and grid is packed.ages else tables


def _along(grid: Grid, box: Box, columns: list[Axis], rows: list[Axis], dialogue: Dialogue) -> list[Table]:
    names = _column_names(grid, box)
    if dialogue.options.age is not None:
        chosen = _named_column(grid, box, names, dialogue)
        others = frozenset(axis.index for axis in columns if axis.strength >= SURE) - {chosen}
        if not (tables := tables_down(grid, box, chosen, others)):
            problem, choices = (
                f"Column {names[chosen]} holds no ages such as 7, 5-9 or 85+.",
                _with_ages(grid, box, names),
            )
            raise dialogue.ask(problem, "age", choices) if choices else _no_ages(grid, box, names, dialogue)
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
        raise _no_ages(grid, box, names, dialogue)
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
        choices = _with_ages(grid, box, names) or names.values()
        raise dialogue.ask(f"There is no column {shorten(wanted)!r}. Which holds the ages?", "age", choices)
    return found[0]


def _with_ages(grid: Grid, box: Box, names: dict[int, str]) -> list[str]:
    """The names of the columns that could be read as ages."""
    inside = slice(box.top, box.bottom)
    is_age, is_filled = grid.ages[inside] >= PLAIN, (grid.kinds[inside] == NUMBER) | (grid.ages[inside] >= PLAIN)
    enough = is_age.sum(axis=0) >= np.maximum(3, 0.8 * is_filled.sum(axis=0))
    return [name for column, name in names.items() if enough[column]]


def _no_ages(grid: Grid, box: Box, names: dict[int, str], dialogue: Dialogue) -> InputError:
    is_number = grid.kinds[box.top : box.bottom, box.left : box.right] == NUMBER
    if not is_number.any():
        return InputError("There are no rows of numbers. Give a row for each age, with its migrants or its rate.")
    problem = "No column or row of ages, such as 0, 1, 2 or 0-4, 5-9, was found."
    if UNCALCULATED in grid.cells:
        return InputError(f"{problem} The sheet has {UNCALCULATED_REMEDY}")
    if (choices := _with_ages(grid, box, names)) and is_number.any(axis=0).sum() < 8:
        return dialogue.ask(f"{problem} Which column holds the ages?", "age", choices)
    if is_number.any(axis=0).sum() < 4:
        return InputError(f"{problem} Add a column of ages.")
    problem += " If a run of columns stands for the ages, list those in order"
    error = NoAgesError(f'{problem}, as in --ages "0-4,5-9,...,85+".')
    error.problem = f"{problem}."
    return error
