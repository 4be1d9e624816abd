"""Whatever the layout, every number that is not among a table's values is named, with the reason."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from rcbayes_core.reading.cells.grid import MARK, NUMBER, PLAIN, TEXT, Box, Grid, letter
from rcbayes_core.reading.layout.axes import age_columns, age_rows
from rcbayes_core.reading.layout.down import NOTE_LINES
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.options import Dialogue, listing, shorten
from rcbayes_core.reading.vocabulary import YEAR, is_age_heading, names_sex
from rcbayes_core.types import Array


def name_leftovers(grid: Grid, box: Box, tables: Sequence[Table], dialogue: Dialogue, has_ages: bool = True) -> None:
    """Without ``has_ages``, the tables have no line of ages on the sheet, and each of their rows counts."""
    if labels := listing({key.name: None for table in tables for key in table.keys if _may_be_values(key)}):
        dialogue.say(f"Read as labels, because they have words, count the rows or do not vary with age: {labels}.")
    if not (unread := _unread(grid, box, tables, has_ages)).any():
        return
    across, down = ({axis.index for axis in find(grid, box)} for find in (age_rows, age_columns))
    found: dict[str, list[str]] = {}
    for rows, columns in ndimage.find_objects(ndimage.label(unread)[0]):
        top, left, (height, width) = rows.start, columns.start, unread[rows, columns].shape
        text, place = grid.text(top, left + np.argmax(unread[top, columns])), f"{letter(left)}{grid.row_name(top)}"
        if height * width > 1:
            place, text = f"{place}:{letter(columns.stop - 1)}{grid.row_name(rows.stop - 1)}", f"{text}, …"
        elif re.fullmatch(r"\W?\d\W?", text) and list(filter(None, grid.kinds[top])) == [NUMBER, TEXT]:
            continue  # a footnote's number
        elif re.fullmatch(YEAR, grid.line(top, box)):
            continue  # the heading of a section
        reason = "stand under or beside no age"
        if not has_ages or (width > 1 and any(row < top and grid.ages[row, left] >= PLAIN for row in across)):
            reason = "are in rows with too few labels or numbers"
        if has_ages and ((height == 1 < width and top in across) or (width == 1 < height and left in down)):
            reason = "are a second line of ages"
        found.setdefault(reason, []).append(f"{place} ({shorten(text, 30)})")
    for reason, places in found.items():
        dialogue.say(f"Not read, because they {reason}: {listing(places)}.")


def _unread(grid: Grid, box: Box, tables: Sequence[Table], has_ages: bool) -> Array:
    """True for the numbers, and the marks among a table's rows, that are in no column, heading or title."""
    unread, inside = np.zeros(grid.codes.shape, dtype=bool), np.s_[box.top : box.bottom, box.left : box.right]
    unread[inside] = grid.kinds[inside] == NUMBER
    firsts = [min(int(column.sheet_rows().min()) for column in table.values or table.keys) for table in tables]
    firsts = firsts if has_ages else [table.box.top + 1 for table in tables]
    for table, first in zip(tables, firsts, strict=True):
        body = np.s_[first : table.box.bottom, table.box.left : table.box.right]
        unread[body] |= grid.kinds[body] == MARK if has_ages else grid.codes[body] != 0
    for column in (each for table in tables for each in (table.age, table.bound, *table.columns)):
        if column and column.grid is grid:
            unread.flat[column.at[column.at >= 0]] = False
    for table, first in zip(tables, firsts, strict=True):
        headings = {text for column in (table.age, *table.columns) for text in column.headings}
        top = max(table.box.top - NOTE_LINES, 0)
        for row, place in (np.argwhere(unread[top:first]) + np.array([top, 0])).tolist():
            text = grid.text(row, place)
            unread[row, place] = text not in headings if row >= table.box.top else not re.fullmatch(YEAR, text)
    return unread


def _may_be_values(key: Column) -> bool:
    is_named = key.role in ("period", "code", "area") or names_sex(key.name) or is_age_heading(key.name)
    if is_named or not key.letter or key.grid.key_columns or np.mean(key.kinds == NUMBER) < 0.25:
        return False
    return not all(re.match(YEAR + r"\b", text) for text in key.factor[1])
