"""A header with rows under it, and no line of ages: totals, person records, or columns that are codes for ages."""

import re
from dataclasses import replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import list_ages
from rcbayes_core.reading.cells.grid import NUMBER, Box, Grid, check_size, letter
from rcbayes_core.reading.layout.table import Column, Table, with_distinct_names
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.vocabulary import YEAR, role_of


def flat_table(grid: Grid, box: Box) -> Table:
    """Its ``age`` is only a stand-in."""
    kinds = grid.kinds[box.top : box.bottom, box.left : box.right]
    rows = box.top + np.flatnonzero((kinds == NUMBER).any(axis=1) & (np.count_nonzero(kinds, axis=1) > 1))
    if len(rows) > 1 and _heads_years(grid, box, rows[0]):
        rows = rows[1:]
    lines = np.flatnonzero(np.count_nonzero(kinds, axis=1) > 1)
    heads = [box.top + int(line) for line in lines[box.top + lines < (rows[0] if len(rows) else 0)]]
    if not heads:
        raise InputError("No table was found. Give a row of column names, and rows of numbers under it.")
    columns = headed_columns(grid, box, heads[-1], rows)
    keys = tuple(column for column in columns if not column.is_numeric or role_of(column.name) in ("period", "code"))
    values, titles = (
        tuple(column for column in columns if column not in keys),
        grid.lines(range(box.top, heads[-1]), box),
    )
    return Table(columns[0], keys, values, replace(box, top=heads[-1], bottom=box.top + int(lines[-1]) + 1), titles)


def headed_columns(grid: Grid, box: Box, header: int, rows: np.ndarray) -> list[Column]:
    """Each column of the box that has a heading or a cell in ``rows``."""
    return with_distinct_names(
        [
            Column(name or letter(place), (name,), grid, rows * grid.codes.shape[1] + place, letter(place))
            for place in range(box.left, box.right)
            if (name := grid.text(header, place)) or grid.codes[rows, place].any()
        ]
    )


def _heads_years(grid: Grid, box: Box, row: int) -> bool:
    """Whether a row with numbers is a header, as in ``County, 2030, 2040``: distinct years, with no headings above."""
    places = box.left + np.flatnonzero(grid.kinds[row, box.left : box.right] == NUMBER)
    years = [grid.text(row, place) for place in places.tolist()]
    is_headed = (np.count_nonzero(grid.kinds[box.top : row, box.left : box.right], axis=1) > 1).any()
    return not is_headed and len(set(years)) == len(years) and all(re.fullmatch(YEAR, year) for year in years)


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
