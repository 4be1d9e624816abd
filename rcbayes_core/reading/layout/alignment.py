"""In text, one separator too many or too few puts numbers under the wrong headings."""

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import HEADING, NUMBER, PLAIN, Grid, letter
from rcbayes_core.types import Array

_SPACES = "With spaces between the columns, it is not clear which is which. Use tabs, commas or semicolons"
_COMMAS = "A comma inside a number splits it in two. Remove such commas, or put the numbers in quotes"
_SHIFTED = "Its numbers seem to have moved to the right. Remove the empty cell"
_SHORT = "It is not clear which one is missing. Put in its separator, or its value"
_HEADER = "Give every column a heading, the ages too"


def check_alignment(grid: Grid, age: int, header: list[int], rows: Array) -> None:
    """Refuse ``rows`` that do not line up with each other or with the ``header``. The ages are in column ``age``."""
    if not grid.separator:
        return
    ends = _ends(grid, rows)
    usual = int(np.median(ends))
    width = int(_ends(grid, np.array(header)).max()) if header else usual
    too_long = (ends > width) & (grid.kinds[rows, ends - 1] == NUMBER)
    if grid.separator in ",;":  # tabs at the end of a line are often trimmed, and never one in the middle
        _refuse(grid, rows, _lacks_a_cell(grid, age, rows, ends, usual), usual, _SHORT)
    if grid.separator == " ":
        _refuse(grid, rows, (ends != usual) & (ends > age + 1) & (grid.ages[rows, age] >= PLAIN), usual, _SPACES)
        if usual > age + 2:  # with one column of numbers, there is nothing to mix up
            names = np.array(header[-1:], dtype=int)
            _refuse(grid, names, ~np.isin(_ends(grid, names), (1, usual)), usual, _SPACES)
    elif width <= age + 1:
        return
    elif grid.separator == ",":
        if header or too_long.mean() < 0.5:
            _refuse(grid, rows, too_long, width, _COMMAS)
    elif too_long.mean() < 0.5:
        is_filled = np.mean(grid.codes[rows, age:width] != 0, axis=0) > 0.5
        has_gap = (grid.codes[rows, age:width][:, is_filled] == 0).any(axis=1)
        _refuse(grid, rows, too_long & has_gap & (grid.ages[rows, age] >= PLAIN), width, _SHIFTED)
    elif len(header) == 1 and grid.codes[header[0], :width].all() and grid.ages[header[0], age] != HEADING:
        _refuse(grid, rows, too_long, width, _HEADER)


def _lacks_a_cell(grid: Grid, age: int, rows: Array, ends: Array, usual: int) -> Array:
    """The odd rows that have some of their numbers, and too few separators to show which."""
    if grid.lengths is None or np.mean(grid.kinds[rows, usual - 1] == NUMBER) < 0.5:
        return np.zeros(len(rows), dtype=bool)
    is_short = (grid.lengths[rows] < usual) & (ends > age + 1) & (grid.ages[rows, age] >= PLAIN)
    return np.asarray(is_short & (grid.kinds[rows, ends - 1] == NUMBER) & (is_short.mean() < 0.2))


def _ends(grid: Grid, rows: Array) -> Array:
    """How many cells each row has, up to its last that is filled."""
    return grid.codes.shape[1] - np.argmax(grid.codes[rows, ::-1] != 0, axis=1)


def _refuse(grid: Grid, rows: Array, wrong: Array, width: int, remedy: str) -> None:
    if wrong.any():
        first = rows[wrong][:1]
        cells = int(_ends(grid, first)[0])
        raise InputError(
            f"Row {grid.row_name(first[0])}, column {letter(min(width, cells))}: the row has {cells} cells, "
            f"and the table has {width} columns. {remedy}."
        )
