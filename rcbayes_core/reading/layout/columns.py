"""Which of a table's columns are labels, which are values, and which ends the age groups."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.grid import BLANK, NUMBER, PLAIN, TEXT, as_text, column_number
from rcbayes_core.reading.layout.table import Column, fill_labels
from rcbayes_core.reading.options import shorten
from rcbayes_core.reading.vocabulary import MEASURES, YEAR, bound_of, is_age_heading
from rcbayes_core.types import Array


def sort_columns(
    age: Column, columns: Sequence[Column], is_data: Array
) -> tuple[list[Column], list[Column], Column | None]:
    """The keys, with their labels filled down; the values; and the column of ends or widths, if there is one."""
    rows = np.flatnonzero(is_data)
    ages = age.take(rows)
    bound = next((column for column in columns if _is_bound(ages, column.take(rows))), None)
    others = [column for column in columns if column is not bound]
    keys = [column for column in others if _is_key(ages, column.take(rows))]
    if keys and len(keys) == len(others) and others[-1].is_numeric and not others[-1].role:
        keys.pop()
    values = [column for column in others if column not in keys]
    edge = max(column_number(age.letter), min((column_number(value.letter) for value in values), default=0))
    outer = [key for key in keys if column_number(key.letter) < edge]
    inner, outer = keys[len(outer) :], [_at_top_of_blocks(key, age, rows) for key in outer]
    return fill_labels(outer, [age, *inner], rows[ages.ages >= PLAIN]) + inner, values, bound


def _at_top_of_blocks(key: Column, age: Column, rows: Array) -> Column:
    """Cells that were merged may leave a label in the middle or at the foot of its block of ages."""
    labelled = np.flatnonzero(key.kinds != BLANK)
    tops = rows[age.codes[rows] == age.codes[rows[0]]]
    if not 2 <= len(labelled) <= len(tops) or labelled[0] in tops or age.ages[labelled[0]] < PLAIN:
        return key
    blocks = np.searchsorted(tops, labelled, side="right") - 1
    if not np.array_equal(blocks, np.arange(len(tops))):
        if np.ptp(age.codes[labelled]):  # remarks on single rows
            return key
        raise InputError(
            f"{key.place(labelled[0])}: it is not clear which rows {shorten(key.cell(labelled[0]))!r} belongs to. "
            "Put each label in the first of its rows."
        )
    source = np.full(len(key.at), -1)
    source[tops] = labelled
    return key.take(source)


def _is_key(age: Column, column: Column) -> bool:
    if column.grid.key_columns:
        return column_number(column.letter) < column.grid.key_columns
    ages, repeats = len(age.factor[1]), int(np.bincount(age.factor[0]).max())
    numbers, texts = (int(np.count_nonzero(column.kinds == kind)) for kind in (NUMBER, TEXT))
    to_the_left = column_number(column.letter) < column_number(age.letter)
    if column.role in MEASURES and (numbers or not texts or len(column.factor[1]) > max(ages / 2, repeats)):
        return False
    if to_the_left and (column.role == "area" or texts > max(1, numbers / 10)):
        return True
    if not column.is_numeric:
        return bool(texts) or (to_the_left and bool(column.kinds.any()))
    if column.role == "code" or (column.role == "period" and to_the_left) or any(map(is_age_heading, column.headings)):
        return True
    filled = column.kinds != BLANK
    labels, distinct = pd.factorize(column.codes[filled])
    if len(distinct) == len(age.at):
        return to_the_left and _counts_rows(column)
    if repeats == 1:
        return len(distinct) == 1 and (to_the_left or bool(re.fullmatch(YEAR, column.labels[filled][0])))
    if filled.sum() <= repeats and not filled.all():
        return to_the_left
    if len(distinct) > repeats or (len(distinct) == 1 and not to_the_left and _value(column, 0) == 0):
        return False
    # Each of a key's labels recurs with most ages; a count seldom does.
    pairs = np.unique(labels.astype(np.int64) * ages + age.factor[0][filled]) // ages
    return bool(np.bincount(pairs).min() >= max(2, min(ages / 2, 8)))


def _value(column: Column, row: int) -> float:
    text = as_text(column.cell(row))
    return float(text) if text.isascii() and text.isdigit() else np.nan


def _counts_rows(column: Column) -> bool:
    values = np.array([_value(column, row) for row in range(min(len(column.at), 200))])
    return not any(column.headings) and bool((np.diff(values) > 0).all())


def _is_bound(age: Column, column: Column) -> bool:
    heading = next(filter(None, reversed(column.headings)), "")
    if bound_of(heading) == "end":
        return column.is_numeric and np.mean(column.ages == PLAIN) > 0.5
    beside = 1 <= column_number(column.letter) - column_number(age.letter) <= 2
    if not (bound_of(heading) or (beside and not column.role and (not heading or is_age_heading(heading)))):
        return False
    if np.mean(age.ages == PLAIN) < 0.5:
        return bound_of(heading) == "width" and _fits(age, column)
    return _fits(age, column)


def _fits(age: Column, column: Column) -> bool:
    """Whether the column's numbers lead from each age to the next, as ends or as widths."""
    rows = range(min(len(age.at), 300))
    given = {start.low: _value(column, row) for row in rows if (start := parse_age(age.cell(row)))}
    starts = np.array(sorted(given))
    values, following = np.array([given[start] for start in starts[:-1]]), starts[1:]
    if len(values) < 2:
        return False
    return any(np.mean(guess == following) >= 0.75 for guess in (values, values + 1, values + starts[:-1]))
