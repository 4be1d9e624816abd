"""Blocks of ages under one header, such as men's and then women's, as a key."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from rcbayes_core.reading.cells.grid import PLAIN, TEXT, Box, Grid
from rcbayes_core.reading.layout.table import Column, Table, combined
from rcbayes_core.reading.vocabulary import row_meaning
from rcbayes_core.types import Array

SECTION = "Section"


def section_key(grid: Grid, box: Box, span: Array, is_data: Array, age: Column, has_keys: bool) -> Column | None:
    """A block starts where an age comes again after a heading; or, without headings and keys, where the ages restart.

    ``span`` is the sheet's rows, and ``is_data`` is False for those that are blank or hold only text.
    """
    is_age = is_data & (age.ages >= PLAIN)
    places: list[int] = np.flatnonzero(is_age).tolist()
    if len(np.unique(age.codes[places])) == len(places):
        return None
    headings = {}
    for place in np.flatnonzero(~is_age[: places[-1]]).tolist():
        if not is_data[place]:
            headings[place] = grid.line(span[place], box)
        elif age.kinds[place] == TEXT and not has_keys and row_meaning(label := str(age.cell(place))) in ("", "total"):
            headings[place] = label
    headings = {place: text.rstrip(":") for place, text in headings.items() if text}
    if has_keys and not headings:
        return None
    leads = bool(headings) and (min(headings) < places[0] or not is_data[places[-1] + 1 :].any())
    starts, titles = [0], [_title(headings, is_data, -1, places[0], leads)]
    seen = {age.codes[places[0]]}
    for before, place in pairwise(places):
        title = _title(headings, is_data, before, place, leads) if place > before + 1 else []
        restarts = not has_keys and age.codes[place] == age.codes[places[0]] and len(seen) >= 3
        if age.codes[place] in seen and (title or restarts):
            starts.append(title[0] if title else place)
            titles.append(title)
            seen = set()
        seen.add(age.codes[place])
    if len(starts) < 2 or len(seen) < 3:
        return None
    # A block with fewer headings than the one before it is still under the outer ones.
    nested: Iterable[list[int]] = accumulate(titles, lambda outer, inner: outer[: -len(inner)] + inner if inner else [])
    names = [" / ".join(headings[place] for place in title) for title in nested]
    counts = Counter(names)
    extents = [
        f"rows {grid.row_name(span[a])} to {grid.row_name(span[b - 1])}" for a, b in pairwise([*starts, len(span)])
    ]
    names = [
        name if name and counts[name] == 1 else f"{name} ({extent})" if name else extent
        for name, extent in zip(names, extents, strict=True)
    ]
    return Column.of_labels(SECTION, names, np.searchsorted(starts, np.arange(len(span)), side="right") - 1)


def with_repeated_blocks(table: Table) -> Table:
    """A second table under the same header has the first one's labels and ages again. Each becomes a section."""
    rows = np.flatnonzero(table.age.ages >= PLAIN)
    identity = combined([column.factor[0][rows] for column in (table.age, *table.keys)], len(rows))
    occurrence = pd.Series(identity).groupby(identity).cumcount().to_numpy()
    if (np.diff(occurrence) < 0).any() or not len(rows) or np.bincount(occurrence, minlength=2).min() < 4:
        return table
    starts = np.r_[0, rows[np.flatnonzero(np.diff(occurrence)) + 1]]
    lines, name = table.values[0].sheet_rows() if table.values else table.age.sheet_rows(), table.age.grid.row_name
    labels = [f"rows {name(lines[a])} to {name(lines[b - 1])}" for a, b in pairwise([*starts, len(table)])]
    key = Column.of_labels("Table", labels, np.searchsorted(starts, np.arange(len(table)), side="right") - 1)
    return replace(table, keys=(*(other for other in table.keys if other.name != key.name), key))


def _title(headings: dict[int, str], is_data: Array, before: int, place: int, leads: bool) -> list[int]:
    """The headings between two ages. A row with numbers is one only where totals lead their blocks."""
    found = [row for row in range(before + 1, place) if row in headings]
    return [row for row in found if not is_data[row]] or (found[-1:] if leads else [])
