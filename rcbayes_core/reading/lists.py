"""A short list with one statement in each row, such as an area's region. Its cells stay text, and may be blank."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import LabelledTable, Measure
from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.layout.flat import headed_columns
from rcbayes_core.reading.layout.locate import find_sheet
from rcbayes_core.reading.layout.selection import apply_where
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.units import in_persons
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.views import View
from rcbayes_core.reading.vocabulary import fold, names_sex
from rcbayes_core.text import join_words

_REMARKS = re.compile(r"(note|comment|remark|source|description)s?")
_TOP_ROWS = 20


def read_list(document: Document, dialogue: Dialogue, view: View) -> LabelledTable | None:
    """The view's ``texts``, and any measure. None if the view has measures and the table is laid out otherwise."""
    grid, box = find_sheet(document, dialogue, by_age=False, has_numbers=bool(view.measures))
    filled = box.top + np.flatnonzero(grid.codes[box.top : box.bottom, box.left : box.right].any(axis=1))
    widths = np.count_nonzero(grid.codes[filled, box.left : box.right], axis=1)
    for header in filled[widths > 1][:_TOP_ROWS].tolist():
        columns = headed_columns(grid, box, header, filled[filled > header])
        if set(view.needed) <= (found := _named(columns, (*view.texts, *view.measures))).keys() and len(found) > 1:
            break
    else:
        if view.measures:
            return None
        raise InputError(f"No row has the headings {join_words(view.needed)}. Head the columns so.")
    keys = tuple(column for column in columns if column not in map(found.get, view.measures))
    titles = grid.lines(range(box.top, header), box)
    blank = Column.of_labels("", ["0"], np.zeros(len(columns[0].at), dtype=int))
    whole = Table(blank, keys, tuple(found[name] for name in view.measures), box, titles)
    others = [each.name for each in columns if each not in found.values() and not _REMARKS.fullmatch(fold(each.name))]
    if view.measures and set(map(fold, others)) - set(map(fold, dialogue.options.where)):
        return None
    table, filtered = apply_where(whole, dialogue)
    if (others := [name for name in others if name not in filtered]) and set(view.texts) > set(view.needed):
        raise InputError(f"Column {others[0]} is not known. Remove it, or head it as one of {', '.join(view.texts)}.")
    if not len(table):
        raise InputError("There are no rows under the headings. Add them.")
    dialogue.say(*(f"Column {name} was not used." for name in others))
    return replace(_labelled(table, whole, found, view, dialogue), name=document.name)


def _named(columns: list[Column], names: tuple[str, ...]) -> dict[str, Column]:
    """By its name; or else the one column that is left whose heading means it."""
    found = {name: each for name in names for each in columns[::-1] if fold(each.name) in (name, f"{name}s")}
    for name in (name for name in names if name not in found):
        likely = [
            each
            for each in columns
            if each not in found.values()
            and (names_sex(fold(each.name)) if name == "sex" else each.role == name.replace("year", "period"))
        ]
        found |= {name: likely[0]} if len(likely) == 1 else {}
    return found


def _labelled(table: Table, whole: Table, found: dict[str, Column], view: View, dialogue: Dialogue) -> LabelledTable:
    kept = dict(zip(whole.columns, table.columns, strict=True))
    frame = pd.DataFrame({"row": table.columns[0].sheet_rows() + 1})
    for name, column in ((name, kept[each]) for name, each in found.items()):
        if name in view.measures:
            (values := read_values(column, whole, dialogue)).check(np.arange(len(table)))
            frame[name] = in_persons(table, [values], dialogue)[0].numbers
        else:
            codes, cells = pd.factorize(column.codes)
            if name == "change" and not column.grid.separator:
                _refuse_fractions(column)
            frame[name] = np.array([as_text(column.grid.cells[cell]) for cell in cells], dtype=object)[codes]
    return LabelledTable(frame, {name: Measure("people", found[name].name) for name in view.measures})


def _refuse_fractions(column: Column) -> None:
    """A workbook holds -15% as -0.15."""
    for row in (
        row for row in range(len(column.at)) if not isinstance(cell := column.cell(row), str) and -1 < cell < 0
    ):
        fall = -float(column.cell(row))
        raise InputError(
            f"{column.place(row)}: {-fall:g} may be a share. Write down {100 * fall:g}%, or down {fall:g}."
        )
