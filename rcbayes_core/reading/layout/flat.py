"""A header with rows under it, and no line of ages: totals, person records, or columns that are codes for ages."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import list_ages
from rcbayes_core.reading.cells.grid import MARK, NUMBER, TEXT, Box, Grid, check_size, letter
from rcbayes_core.reading.layout.down import columns_under
from rcbayes_core.reading.layout.table import Column, Table, fill_labels, with_distinct_names
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.vocabulary import YEAR, role_of
from rcbayes_core.types import Array


def flat_table(grid: Grid, box: Box) -> Table:
    """Every row has the same ``age``, which is only a stand-in."""
    kinds = grid.kinds[box.top : box.bottom, box.left : box.right]
    lines = box.top + np.flatnonzero(np.count_nonzero(kinds, axis=1) > 1)
    rows = lines[(kinds[lines - box.top] == NUMBER).any(axis=1)]
    heads = lines[lines < rows[0]].tolist() if len(rows) else []
    if years := rows[:1].tolist() * (len(rows) > 1 and _heads_years(grid, box, rows, heads)):
        rows, heads = rows[1:], lines[lines < rows[1]].tolist()
    while len(heads) > 1 and _has_only_marks(grid, heads[-1], rows):
        heads.pop()
    if not heads:
        raise InputError("No table was found. Give a row of column names, and rows of numbers under it.")
    header = heads[-2:] if years and heads[-2:] == [heads[-1] - 1, heads[-1]] else heads[-1:]
    columns = columns_under(grid, box, header, rows) if header[1:] else headed_columns(grid, box, header[0], rows)
    keys = [column for column in columns if not column.is_numeric or role_of(column.name) in ("period", "code")]
    values = tuple(column for column in columns if column not in keys)
    if outer := next((at for at, key in enumerate(keys) if key.role == "period"), 0):  # an area may head its years
        keys[:outer] = fill_labels(keys[:outer], keys[outer:], np.arange(len(rows)))
    age = Column.of_labels("", ["0"], np.zeros(len(rows), dtype=int))
    extent = replace(box, top=header[-1], bottom=int(lines[-1]) + 1)
    return Table(age, tuple(keys), values, extent, grid.lines(range(box.top, header[0]), box))


def headed_columns(grid: Grid, box: Box, header: int, rows: Array) -> list[Column]:
    """Each column of the box that has a heading or a cell in ``rows``."""
    return with_distinct_names(
        [
            Column(name or letter(place), (name,), grid, rows * grid.codes.shape[1] + place, letter(place))
            for place in range(box.left, box.right)
            if (name := grid.text(header, place)) or grid.codes[rows, place].any()
        ]
    )


def _heads_years(grid: Grid, box: Box, rows: Array, above: Sequence[int]) -> bool:
    """Whether the first row with numbers is a header, as in ``County, 2030, 2040``: years that no row above names."""
    first, second = grid.kinds[rows[:2], box.left : box.right]
    places = (box.left + np.flatnonzero(first == NUMBER)).tolist()
    years = [grid.text(rows[0], place) for place in places]
    if not all(re.fullmatch(YEAR, year) for year in years):
        return False
    if not above:
        return len(set(years)) == len(years)
    names = {grid.text(above[-1], place) for place in places}
    if "period" in map(role_of, names):
        return False
    return len(names - {""}) < len(years) or (TEXT in second and TEXT not in first)


def _has_only_marks(grid: Grid, row: int, rows: Array) -> bool:
    """Whether a row has signs for missing values where the ``rows`` have numbers, and so is no header."""
    kinds = grid.kinds[row, grid.kinds[rows[0]] == NUMBER]
    return MARK in kinds and TEXT not in kinds


def coded_table(grid: Grid, box: Box, dialogue: Dialogue) -> Table:
    """The user's ages stand for a run of columns whose headings differ only in a number. Its first names the run."""
    ages, flat = list_ages(dialogue.options.ages or ()), flat_table(grid, box)
    series: dict[str, list[Column]] = {}
    for column in flat.values:
        series.setdefault(re.sub(r"\d+", "0", column.name), []).append(column)
    alike = [columns for columns in series.values() if len(columns) >= len(ages)] or [list(flat.values)]
    runs = [columns[start : start + len(ages)] for columns in alike for start in range(len(columns) - len(ages) + 1)]
    if not runs:
        raise InputError(f"{len(ages)} ages were given, for {len(flat.values)} columns of numbers. List one for each.")
    check_size(len(flat) * len(ages), len(runs))
    labels = [*flat.keys, *(column for column in flat.values if not any(column in columns for columns in alike))]
    by_row = np.repeat(np.arange(len(flat)), len(ages))
    values = [replace(run[0], at=np.column_stack([column.at for column in run]).ravel(), letter="") for run in runs]
    dialogue.say(f"As asked, {len(ages)} columns in a run were read as the ages {ages[0]} to {ages[-1]}.")
    age = Column.of_labels("age", ages, np.tile(np.arange(len(ages)), len(flat)))
    return Table(age, tuple(key.take(by_row) for key in labels), tuple(values), flat.box, flat.titles)
