"""Tables whose ages run down a column: their headers, their rows, and the sections among those."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rcbayes_core.reading.cells.grid import BLANK, DATE, HEADING, MARK, NUMBER, PLAIN, TEXT, Box, Grid, letter
from rcbayes_core.reading.layout.alignment import check_alignment
from rcbayes_core.reading.layout.columns import sort_columns
from rcbayes_core.reading.layout.packed import SERIES
from rcbayes_core.reading.layout.sections import section_key
from rcbayes_core.reading.layout.table import Column, Table, fill_down, with_distinct_names
from rcbayes_core.reading.vocabulary import YEAR, role_of, row_meaning
from rcbayes_core.types import Array

NOTE_LINES = 60
_HEADER_ROWS = 5
_REACH = 15
_PERIOD = re.compile(YEAR + r"(?:[-/]\d\d){0,2}")


@dataclass(frozen=True, eq=False)
class _Sheet:
    """The part of a sheet that belongs to one column of ages."""

    grid: Grid
    box: Box
    age: int
    skipped: frozenset[int]
    numeric: Array
    """The columns that hold numbers beside the ages."""
    first: int
    """The row of the first age."""

    def count(self, row: int, *kinds: int) -> int:
        return sum(int(np.count_nonzero(self.grid.kinds[row, self.numeric] == kind)) for kind in kinds)

    def filled(self, row: int) -> int:
        return int(np.count_nonzero(self.grid.codes[row, self.box.left : self.box.right]))

    def is_sum(self, row: int) -> bool:
        return any(row_meaning(self.grid.text(row, column)) for column in range(self.box.left, self.age + 1))

    def starts_table(self, row: int) -> bool:
        """Whether a heading of ages is a new one. ``Open age group``, with values, straight after others, is not."""
        if self.grid.ages[row, self.age] != HEADING:
            return False
        has_values = self.count(row, NUMBER, MARK) > self.count(row, TEXT) and self.years(row) < 2
        is_known = self.grid.codes[row, self.age] in self.grid.codes[self.box.top : self.first, self.age]
        return is_known or not (has_values and self.count(row - 1, NUMBER, MARK))

    def years(self, row: int) -> int:
        """How many numbers the row has, if all are years."""
        cells = [self.grid.text(row, column) for column in self.numeric if self.grid.kinds[row, column] == NUMBER]
        return len(cells) * all(map(_PERIOD.fullmatch, cells))

    def is_header(self, row: int) -> bool:
        if self.grid.ages[row, self.age] == HEADING:
            return True
        if self.count(row, TEXT, MARK) > self.count(row, NUMBER):
            return bool(self.count(row, TEXT)) or not self.is_sum(row)
        return self.years(row) > 0 and not self.is_sum(row)


def tables_down(grid: Grid, box: Box, age: int, skipped: frozenset[int] = frozenset()) -> list[Table]:
    """One table, and one more for each new header further down."""
    others = np.array([c for c in range(box.left, box.right) if c != age and c not in skipped], dtype=int)
    rows = _age_rows(grid, box, age, others)
    if not len(rows):
        return []
    kinds = grid.kinds[rows][:, others]
    if not (kinds == NUMBER).any():
        kinds = grid.kinds[rows[0] : rows[-1] + 1][:, others]
    numeric = others[(kinds == NUMBER).sum(axis=0) >= np.maximum(1, (kinds == TEXT).sum(axis=0) / 4)]
    sheet = _Sheet(grid, box, age, skipped, numeric if len(numeric) else others[others > age], int(rows[0]))
    breaks = [gap + 1 for gap in np.flatnonzero(np.diff(rows) > 1) if _has_header(sheet, rows[gap], rows[gap + 1])]
    runs = np.split(rows, breaks)
    tables: list[Table] = []
    for run, floor in zip(runs, [*(int(run[0]) for run in runs[1:]), box.bottom], strict=True):
        tables.append(_table(sheet, run, tables[-1].box.bottom if tables else box.top, floor))
    return tables


def _age_rows(grid: Grid, box: Box, age: int, others: Array) -> Array:
    """Without the titles and numbered footnotes that look like ages."""
    rows = box.top + np.flatnonzero(grid.ages[box.top : box.bottom, age] >= PLAIN)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)

    def is_data(run: Array) -> bool:
        kinds = grid.kinds[run][:, others]
        return len(run) > 8 or bool(((kinds == NUMBER) | (kinds == MARK)).any())

    first = next((place for place, run in enumerate(runs) if is_data(run)), None)
    if first is None:
        return rows if len(runs) >= 4 else max(runs, key=len)  # each age may head its own rows
    last = next(place for place in reversed(range(len(runs))) if is_data(runs[place]))
    rows = np.concatenate(runs[first : last + 1])
    is_dateline = grid.ages[rows[0], age] == DATE and not grid.codes[rows[0], others].any()
    return rows[1:] if _is_numbering(grid, box, rows[0]) or is_dateline else rows


def _is_numbering(grid: Grid, box: Box, row: int) -> bool:
    """Yearbooks number their columns under the header."""
    numbers = re.sub(r"[()]|^[A-Z] ", "", grid.line(row, box)).split()
    return len(numbers) >= 3 and numbers == [str(number + 1) for number in range(len(numbers))]


def _has_header(sheet: _Sheet, before: int, after: int) -> bool:
    for row in range(max(before + 1, after - _REACH), after):
        has_numbers = sheet.count(row, NUMBER)
        if sheet.starts_table(row) and (sheet.filled(row) > 1 or sheet.filled(row - 1) > 1):
            return True
        if (sheet.count(row - 1, NUMBER) if has_numbers else not sheet.count(row, TEXT)) or sheet.filled(row) < 2:
            continue
        titled = sheet.grid.codes[row, sheet.age] or sheet.count(row, TEXT, NUMBER) > 1
        if titled and sheet.is_header(row) and not sheet.is_sum(row) and not sheet.count(row, MARK):
            return True
    return False


def _header_rows(sheet: _Sheet, run: Array, ceiling: int) -> list[int]:
    grid, first = sheet.grid, int(run[0])
    between = first + np.flatnonzero(np.bincount(run - first) == 0)
    kinds = grid.kinds[between][:, sheet.numeric]
    has_sections = bool(((kinds == TEXT).any(axis=1) & ~(kinds == NUMBER).any(axis=1)).any())
    while first > ceiling and row_meaning(grid.text(first - 1, sheet.age)):  # a file sorted by age may open with totals
        first -= 1
    above = range(first - 1, max(ceiling, first - _REACH) - 1, -1)
    heads = [row for row in above if sheet.is_header(row)]
    if has_sections:
        heads = [row for row in heads if sheet.filled(row) > 1 or grid.ages[row, sheet.age] == HEADING] or heads[1:]
    if not heads or (heads[0] < first - 1 and not sheet.filled(heads[0] + 1) and sheet.count(first - 1, NUMBER) > 1):
        # A header of codes, such as areas' numbers.
        coded = [row for row in above[:2] if sheet.count(row, NUMBER) > 1 and not sheet.is_sum(row)]
        heads = [row for row in coded if not re.search(r"\d", grid.text(row, sheet.age))][-1:] or heads
    rows = heads[:1]
    for row in range(rows[0] - 1, max(ceiling, rows[0] - _HEADER_ROWS + 1) - 1, -1) if rows else ():
        further = range(max(ceiling, rows[-1] - _HEADER_ROWS + 1), row + 1)
        is_inside = not grid.codes[rows, sheet.age].any() and any(
            grid.ages[each, sheet.age] == HEADING and sheet.filled(each) > 1 for each in further
        )
        is_heading = grid.ages[row, sheet.age] == HEADING
        if not (is_inside or is_heading or grid.codes[row, sheet.age + 1 : sheet.box.right].any()):
            break
        if sheet.filled(rows[-1]) > 1 or sheet.is_header(row) or not sheet.count(row, NUMBER):  # else it is a total
            rows.insert(0, row)
    return rows


def _last_row(sheet: _Sheet, last: int, floor: int) -> int:
    """Totals, and rows whose label was not understood, follow the last age; notes do not count."""
    for row in range(last + 1, floor):
        if row > last + 3 or sheet.starts_table(row):
            break
        has_values = sheet.count(row, NUMBER, MARK) > sheet.count(row, TEXT)
        if has_values and (row == last + 1 or sheet.is_sum(row) or sheet.count(row, NUMBER) == len(sheet.numeric) > 1):
            if floor < sheet.box.bottom and row > last + 1 and sheet.is_header(row):
                break
            last = row
        elif sheet.filled(row):
            break
    return last


def _table(sheet: _Sheet, run: Array, ceiling: int, floor: int) -> Table:
    grid, box = sheet.grid, sheet.box
    header = _header_rows(sheet, run, ceiling)
    start, last = header[-1] + 1 if header else int(run[0]), _last_row(sheet, int(run[-1]), floor)
    while not header and start > ceiling and sheet.count(start - 1, NUMBER):
        start -= 1
    span = np.arange(start, last + 1)
    kinds = grid.kinds[start : last + 1][:, sheet.numeric]
    has_values = (kinds == NUMBER).any(axis=1) | ((kinds == MARK).any(axis=1) & ~(kinds == TEXT).any(axis=1))
    is_data = has_values | np.isin(span, run)
    is_data[0] &= start == run[0] or not _is_numbering(grid, box, start)
    used = grid.codes[start : last + 1][is_data].any(axis=0)
    if box.right == grid.codes.shape[1]:
        check_alignment(grid, sheet.age, header, span[is_data])
    places = [c for c in range(box.left, box.right) if c not in sheet.skipped and (used[c] or _last(grid, header, c))]
    columns = _columns(sheet, header, places, span)
    age = columns.pop(places.index(sheet.age))
    labels_beside = any(not column.is_numeric or column.role == "period" for column in columns)
    under = _labels_under_ages(age, has_values)
    inner = [Column.of_labels(SERIES, ["Total", *age.factor[1]], (age.factor[0] + 1) * under)] if under.any() else []
    if inner or (np.mean(age.kinds[is_data] == BLANK) > 0.4 and labels_beside):
        if not has_values[age.ages >= PLAIN].any():
            is_data = has_values
        age = fill_down([age.take(np.where(under, -1, np.arange(len(span))))])[0]
    keys, values, bound = sort_columns(age, columns, is_data)
    keys += inner
    rows, top = np.flatnonzero(is_data), header[0] if header else start
    if sections := section_key(grid, box, span, is_data, age, has_keys=bool(keys)):
        keys.append(sections)
    titles = grid.lines([*range(max(ceiling, top - NOTE_LINES), top)], box)
    notes = grid.lines(range(last + 1, min(floor, last + NOTE_LINES)), box)
    extent = Box(top, places[0], last + 1, places[-1] + 1)
    table = Table(age, tuple(keys), tuple(values), extent, titles, notes, bound, bool(header)).take(rows)
    return table if sections else replace(table, titles=titles + grid.lines(span[: rows[0]], box))


def _labels_under_ages(age: Column, has_values: Array) -> Array:
    """The rows, such as Men and Women, that stand in the column of ages and recur under nearly every age."""
    is_age = age.ages >= PLAIN
    worded = has_values & (age.kinds == TEXT) & ~is_age
    codes, counts = np.unique(age.codes[worded], return_counts=True)
    return np.asarray(worded & np.isin(age.codes, codes[counts >= max(4, 0.8 * is_age.sum())]))


def columns_under(grid: Grid, box: Box, header: list[int], rows: Array) -> list[Column]:
    """For a table with no ages: the columns under several rows of headings."""
    places = [c for c in range(box.left, box.right) if grid.codes[[*header, *rows], c].any()]
    numeric = np.flatnonzero((grid.kinds[rows] == NUMBER).any(axis=0))
    return _columns(_Sheet(grid, box, box.left - 1, frozenset(), numeric, int(rows[0])), header, places, rows)


def _columns(sheet: _Sheet, header: list[int], places: list[int], rows: Array) -> list[Column]:
    grid, numeric = sheet.grid, [place in sheet.numeric for place in places]
    headings = _headings(sheet, header, places)
    names = _names(headings, numeric)
    coded = [
        name for name, is_numeric in zip(names, numeric, strict=True) if is_numeric and re.fullmatch("[A-Z]{2}", name)
    ]
    if len(coded) >= max(2, 0.7 * len(sheet.numeric)):  # among countries' codes, SE is no standard error, nor MX a rate
        headings = [above[:-1] if name in coded else above for name, above in zip(names, headings, strict=True)]
    return with_distinct_names(
        [
            Column(name or letter(place), above, grid, rows * grid.codes.shape[1] + place, letter(place))
            for place, name, above in zip(places, names, headings, strict=True)
        ]
    )


def _last(grid: Grid, header: list[int], column: int) -> str:
    return grid.text(header[-1], column) if header else ""


def _headings(sheet: _Sheet, header: list[int], places: list[int]) -> list[tuple[str, ...]]:
    """For each column, its text in each header row. In the upper rows, a heading spans the blanks to its right."""
    grid, levels = sheet.grid, []
    for row in header:
        level, spanning = [], ""
        for before, place in pairwise([places[0] - 1, *places]):
            text = grid.text(row, place)
            for passed in range(before + 1, place):
                spanning = grid.text(row, passed)
            if row != header[-1] and place >= sheet.age:
                spanning = "" if grid.ages[row, place] == HEADING else text or spanning
            spanned = row != header[-1] and place > sheet.age and place in sheet.numeric
            level.append(text or (spanning if spanned else ""))
        levels.append(level)
    return [tuple(level[place] for level in levels) for place in range(len(places))]


def _names(headings: Sequence[tuple[str, ...]], numeric: Sequence[bool]) -> list[str]:
    """The lowest heading, with those above it that tell the columns of numbers apart."""
    lowest = [next(filter(None, reversed(above)), "") for above in headings]
    own = [name for name, is_numeric in zip(lowest, numeric, strict=True) if is_numeric]
    if len(set(own)) == len(own) and all(map(role_of, own)):
        return lowest
    levels = zip(*(above for above, is_numeric in zip(headings, numeric, strict=True) if is_numeric), strict=True)
    telling = [level for level, texts in enumerate(levels) if len(set(texts)) > 1]
    return [
        (is_numeric and " / ".join(dict.fromkeys(filter(None, (above[level] for level in telling))))) or name
        for above, name, is_numeric in zip(headings, lowest, numeric, strict=True)
    ]
