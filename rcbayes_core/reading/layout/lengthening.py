"""From a wide table to a long one: the years, sexes and areas in its headings become keys."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.layout.headings import HEADING, MEASURE, SEX, YEAR, Dimensions, split_names
from rcbayes_core.reading.layout.packed import SERIES
from rcbayes_core.reading.layout.selection import dimensions, spread
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, gather
from rcbayes_core.reading.options import EACH_COLUMN, several
from rcbayes_core.reading.vocabulary import fold, role_of

VALUE, AREA = "Value", "Area"


def lengthened(
    table: Table,
    keys: Sequence[str],
    values: Sequence[str],
    named: Mapping[str, str],
    fixed: Sequence[str],
    by_age: bool,
) -> Table:
    """With one column for each measure. ``keys`` and ``values`` are those wanted, and ``named`` their headings."""
    for key in table.keys:
        if (
            key.name == SERIES
            and not key.letter
            and key.name not in (*fixed, *named.values())
            and key in dimensions(table)
        ):
            table = spread(table, key)
    columns = table.numeric
    names = [column.name for column in columns]
    chosen = {fold(str(name)) for name in several(named.get(values[0]))}
    if "period" not in keys or not columns or chosen & set(filter(None, map(fold, names))):
        return table
    found = split_names(names, [key.name for key in table.keys])
    has_period = any(key.role == "period" or key.name == named.get("period") for key in table.keys)
    if len(columns) == 1 and re.fullmatch(rf"{vocabulary.YEAR}(?:\W.*)?", names[0]) and not has_period:
        found = {YEAR: names}
    elif len(columns) == 1 and names[0].isalpha() and vocabulary.sex_of(names[0]) and len(names[0]) > 1:
        found = {SEX: names}
    kinds = {YEAR} if not has_period else set()
    if "sex" in keys and not any(fold(name) in values for name in names):
        kinds.add(SEX)
    taken = {name: labels for name, labels in found.items() if name.partition(" ")[0] in kinds}
    others = {name: labels for name, labels in found.items() if name.startswith(HEADING) and by_age}
    if len(others) > 1 or any(name.startswith(MEASURE) for name in found):
        wanted = {fold(str(name)) for name in named.values()}
        measures = [name for name in found if name.startswith(MEASURE)]
        measures += [name for name, labels in others.items() if not wanted.isdisjoint(map(fold, labels))]
        measures += [name for name, labels in others.items() if not labels[0].isdigit()]
        taken |= {name: labels for name, labels in others.items() if name not in measures[:1]}
    elif others and "area" in keys and _are_areas(table, names, named):
        taken[AREA] = others.popitem()[1]
        found = {name: labels for name, labels in found.items() if not name.startswith(HEADING)}
    if not taken:
        return table
    left = [labels for name, labels in found.items() if name not in taken]
    above = [text for text in columns[0].headings if role_of(text) and all(text in each.headings for each in columns)]
    lone = VALUE if by_age else above[-1] if above and len(columns) > 1 else values[0]
    measures = [" ".join(filter(None, own)) or lone for own in zip(*left, [""] * len(names), strict=True)]
    return _gathered(table, columns, taken, measures)


def _are_areas(table: Table, names: Sequence[str], named: Mapping[str, str]) -> bool:
    """Whether columns with unfamiliar names are one measure in several areas, and not several measures."""
    if "area" in named:
        return named["area"] == EACH_COLUMN
    is_unfamiliar = not any(role_of(name) not in ("", "area") for name in names) and "population" not in named
    return (
        is_unfamiliar
        and (len(names) > 3 or any("population" in map(role_of, key.factor[1][:30]) for key in table.keys))
        and not any(key.role in ("area", "code") or fold(key.name) == "name" for key in table.keys)
    )


def _gathered(table: Table, columns: Sequence[Column], keys: Dimensions, measures: Sequence[str]) -> Table:
    """A measure that names no year, such as one population beside the moves of several years, holds for them all."""
    by_measure: dict[str, dict[tuple[str, ...], Column]] = {}
    for column, cell, measure in zip(columns, zip(*keys.values(), strict=True), measures, strict=True):
        if by_measure.setdefault(measure, {}).setdefault(cell, column) is not column:
            return table
    years = [name.startswith(YEAR) for name in keys]

    def undated(cell: tuple[str, ...]) -> tuple[str, ...]:
        return tuple("" if is_year else label for label, is_year in zip(cell, years, strict=True))

    cells = [cell for own in by_measure.values() for cell in own]
    if len(columns) > 1 and len(cells) == len(by_measure):
        return table
    blocks = list(dict.fromkeys(cell for cell in cells if not any(years) or cell != undated(cell)))
    parts = {
        name: [
            own.get(block) or own.get(undated(block)) or next(iter(own.values())).take(np.full(len(table), -1))
            for block in blocks
        ]
        for name, own in by_measure.items()
    }
    labels = {
        name: [block[at] or ("Total" if name == SEX else EMPTY) for block in blocks] for at, name in enumerate(keys)
    }
    return gather(table, labels, parts)
