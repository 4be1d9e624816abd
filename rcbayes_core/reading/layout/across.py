"""Tables whose ages run along a row, turned into long form."""

import re
from dataclasses import replace

import numpy as np

from rcbayes_core.reading.cells.grid import BLANK, HEADING, MARK, NUMBER, PLAIN, TEXT, Box, Grid, letter
from rcbayes_core.reading.layout.down import NOTE_LINES
from rcbayes_core.reading.layout.sections import SECTION
from rcbayes_core.reading.layout.table import Column, Table, fill_down, with_distinct_names
from rcbayes_core.reading.vocabulary import YEAR, role_of, row_meaning
from rcbayes_core.types import Array

_LEVELS = 3


def table_across(grid: Grid, box: Box, age_row: int) -> Table | None:
    """The table under a row of ages. ``box`` ends before the next such row."""
    width = grid.codes.shape[1]
    ages = box.left + np.flatnonzero(grid.ages[age_row, box.left : box.right] >= PLAIN)
    if not len(ages):
        return None
    first = int(ages[0])
    while first > box.left and _is_value_column(grid, box, age_row, first - 1):
        first -= 1
    beyond = [c for c in range(int(ages[-1]) + 1, box.right) if _is_label_column(grid, box, age_row, c)]
    within = np.setdiff1d(np.arange(first, box.right), beyond)
    below = np.arange(age_row + 1, box.bottom)
    kinds = grid.kinds[age_row + 1 : box.bottom, within]
    numbers, texts = ((kinds == NUMBER) | (kinds == MARK)).sum(axis=1), (kinds == TEXT).sum(axis=1)
    is_heading, groups = texts >= np.maximum(numbers, len(ages) / 2), len(set(grid.codes[age_row, ages]))
    is_heading[:_LEVELS] |= np.array([_has_years(grid, row, within, groups) for row in below[:_LEVELS]], dtype=bool)
    lower = list(below[: np.argmin(np.append(is_heading, False))])
    rows = below[(numbers > texts) & (numbers >= 2) & ~np.isin(below, lower)]
    if not len(rows):
        return None
    above = grid.codes[max(age_row - 1, box.top)]  # a heading that recurs over the ages is one that they span
    spanned = (above != 0) & np.isin(above, above[ages[0] : ages[-1]]) & (grid.kinds[rows] == NUMBER).any(axis=0)
    places = within[grid.codes[[age_row, *lower]][:, within].any(axis=0) | spanned[within]]
    upper: list[int] = []
    for row in range(age_row - 1, box.top - 1, -1):
        if np.count_nonzero(grid.codes[row, places]) <= (len(upper) >= _LEVELS):  # further up, a lone cell is a title
            break
        upper.insert(0, row)

    by_row, by_place = np.repeat(np.arange(len(rows)), len(places)), np.tile(np.arange(len(places)), len(rows))
    header = {row: Column(f"Row {row + 1}", (), grid, row * width + places) for row in [*upper, age_row, *lower]}
    # An age that spans several columns is outside the headings that tell those apart, whether above or below them.
    outer = [row for row in upper if np.count_nonzero(header[row].codes) < 2 * np.count_nonzero(header[age_row].codes)]
    for part in ([*outer, age_row], sorted(header.keys() - {*outer, age_row})):
        header.update(zip(part, fill_down([header[row] for row in part]), strict=True))
    age, levels = header.pop(age_row), header.values()
    shared = tuple(level.factor[1][0] for level in levels if len(level.factor[1]) == 1)
    keys = [
        key.take(by_row)
        for key in _row_keys(grid, box, [age_row, *lower, *upper[::-1]], [*range(box.left, first), *beyond], rows)
    ]
    keys += [level.take(by_place) for level in levels if 1 < len(level.factor[1]) < len(places)]
    top = upper[0] if upper else age_row
    return Table(
        replace(age.take(by_place), name="age"),
        tuple(with_distinct_names(keys)),
        (Column("Value", shared, grid, (rows[:, None] * width + places).ravel()),),
        Box(top, box.left, int(rows[-1]) + 1, int(places[-1]) + 1),
        grid.lines(range(max(box.top, top - NOTE_LINES), top), box),
        grid.lines(range(rows[-1] + 1, min(box.bottom, rows[-1] + NOTE_LINES)), box),
    )


def _has_years(grid: Grid, row: int, places: Array, groups: int) -> bool:
    """Whether a row has the same few years under each of the age ``groups``."""
    texts = [grid.text(row, place) for place in places if grid.codes[row, place]]
    return 1 < len(set(texts)) <= len(texts) / groups and all(re.fullmatch(YEAR, text) for text in texts)


def _is_value_column(grid: Grid, box: Box, age_row: int, column: int) -> bool:
    """A total, or an age that was not understood, just before the first age."""
    text, kinds = grid.text(age_row, column), grid.kinds[age_row + 1 : box.bottom, column]
    is_numeric = np.count_nonzero(kinds == NUMBER) > np.count_nonzero(kinds == TEXT)
    return bool(is_numeric and (row_meaning(text) or (any(map(str.isdigit, text)) and not role_of(text))))


def _is_label_column(grid: Grid, box: Box, age_row: int, column: int) -> bool:
    """An area's name or code, or a year, after the last age."""
    text, kinds = grid.text(age_row, column), grid.kinds[age_row + 1 : box.bottom, column]
    is_worded = bool(np.count_nonzero(kinds == TEXT) > np.count_nonzero(kinds == NUMBER))
    return (
        bool(text)
        and not row_meaning(text)
        and (is_worded or (text.isalpha() and role_of(text) in ("area", "code", "period")))
    )


def _row_keys(grid: Grid, box: Box, header: list[int], places: list[int], rows: Array) -> list[Column]:
    """The labels beside the numbers, and the headings between the rows."""
    span = np.arange(max(header) + 1, rows[-1] + 1)
    columns = []
    for place in places:
        names = (grid.text(row, place) for row in header if grid.ages[row, place] != HEADING)
        name = next(filter(None, names), letter(place))
        columns.append(Column(name, (name,), grid, span * grid.codes.shape[1] + place, letter(place)))
    keys = [key.take(rows - span[0]) for key in fill_down([each for each in columns if (each.kinds != BLANK).any()])]
    headings = [row for row in np.setdiff1d(span, rows) if grid.line(row, box)]
    if headings:
        labels = ["", *grid.lines(headings, box)]
        keys.insert(0, Column.of_labels(SECTION, labels, np.searchsorted(headings, rows)))
    if len(rows) > 1 and not keys:
        keys.append(Column.of_labels("Row", [grid.row_name(row) for row in rows], np.arange(len(rows))))
    return keys
