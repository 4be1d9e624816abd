"""A table in long form, one row for each age. Its columns point at the cells of the sheet that they came from."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import combined as combined
from rcbayes_core.reading.cells.grid import BLANK, NUMBER, PLAIN, TEXT, Box, Grid, as_text, letter
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.reading.options import is_cut_from
from rcbayes_core.reading.vocabulary import MULTIPLES, count_unit, counts_losses, fold, rate_unit, role_of
from rcbayes_core.types import Array

EMPTY = "(blank)"


@dataclass(frozen=True, eq=False)
class Column:
    """``at`` is each row's place in the flattened ``grid``, or -1 where it has no cell."""

    name: str
    headings: tuple[str, ...]
    grid: Grid
    at: Array
    letter: str = ""
    """Empty if the cells do not lie in one column of the sheet."""
    kind: str = ""
    """A key's type of dimension, or ``other``, once that is known."""
    is_exact: bool = False
    """Whether labels that differ only in case are kept apart."""

    @classmethod
    def of_labels(cls, name: str, labels: Sequence[Cell], chosen: Array) -> Column:
        """A column that is not on the sheet."""
        return cls(name, (name,), Grid.of([label] for label in labels), chosen)

    def _pick(self, sheet: Array) -> Array:
        return np.where(self.at < 0, 0, sheet.ravel()[self.at])

    @cached_property
    def codes(self) -> Array:
        """Equal for equal cells."""
        return self._pick(self.grid.codes)

    @cached_property
    def kinds(self) -> Array:
        """Blank, number, mark or text."""
        return self._pick(self.grid.kinds)

    @cached_property
    def ages(self) -> Array:
        """What each cell could be in a line of ages."""
        return self._pick(self.grid.ages)

    @cached_property
    def role(self) -> str:
        """What the headings say that the column holds."""
        return role_of(*self.headings)

    @property
    def is_numeric(self) -> bool:
        """Whether it has numbers, and no more words than numbers."""
        return int(np.sum(self.kinds == NUMBER)) >= max(1, int(np.sum(self.kinds == TEXT)))

    @cached_property
    def factor(self) -> tuple[Array, list[str]]:
        """Each row's label as a number, and the labels in order of appearance."""
        numbered, distinct = pd.factorize(self.codes)
        texts = [as_text(self.grid.cells[code]) or EMPTY for code in distinct]
        forms = texts if self.is_exact else list(map(spelling, texts))
        merged = pd.factorize(np.array(forms, dtype=object))[0]
        order = np.argsort(-np.bincount(numbered), kind="stable")  # a label is spelled as it most often is
        return merged[numbered], [texts[first] for first in order[np.unique(merged[order], return_index=True)[1]]]

    @property
    def labels(self) -> Array:
        """Each row's label."""
        return np.array(self.factor[1], dtype=object)[self.factor[0]]

    def cell(self, row: int) -> Cell:
        """One row's content."""
        return self.grid.cells[self.codes[row]]

    def preview(self, ages: Column, rows: Iterable[int]) -> str:
        """The first few values in these rows, with their ages."""
        shown = islice((row for row in rows if ages.ages[row] >= PLAIN), 3)
        texts = ((as_text(self.cell(row))[:20] or "nothing", as_text(ages.cell(row))) for row in shown)
        return ", ".join(f"{value} at {age}" if ages.name else value for value, age in texts)

    def distinct(self) -> list[Cell]:
        """The different contents."""
        return [self.grid.cells[code] for code in pd.unique(self.codes) if code]

    def sheet_rows(self) -> Array:
        """Where each row is on the sheet, counted from 0."""
        return self.at // self.grid.codes.shape[1]

    def place(self, row: int) -> str:
        """The start of a message about one cell."""
        if self.at[row] < 0:
            return f"Column {self.name}"
        line, column = divmod(int(self.at[row]), self.grid.codes.shape[1])
        return f"Row {self.grid.row_name(line)}, column {self.name if self.letter else letter(column)}"

    def take(self, rows: Array) -> Column:
        """Some of the rows; -1 gives an empty one."""
        return replace(self, at=np.where(rows < 0, -1, self.at[rows]))


@dataclass(frozen=True, eq=False)
class Table:
    """``keys`` are labels such as area, sex and year; ``values`` are the other columns."""

    age: Column
    keys: tuple[Column, ...]
    values: tuple[Column, ...]
    box: Box
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    bound: Column | None = None
    """Each age group's end or width, if a column gives it."""
    has_header: bool = True
    has_single_ages: bool = False
    """Whether so many ages occur that they are single years, however few of them a series has."""
    left_out: tuple[Column, ...] = ()
    """The columns that had no place when others were gathered."""

    def __len__(self) -> int:
        return len(self.age.at)

    @property
    def columns(self) -> tuple[Column, ...]:
        """All but the ages."""
        return self.keys + self.values

    @cached_property
    def numeric(self) -> list[Column]:
        """The ``values`` that have at least one number."""
        return [column for column in self.values if (column.kinds == NUMBER).any()]

    @property
    def is_own_format(self) -> bool:
        """Whether this is what ``rcbayes read`` prints."""
        names = [column.name for column in (self.age, *self.values[:3])]
        return names == ["age_from", "migrants", "population", "rate"]

    def take(self, rows: Array) -> Table:
        """Some of the rows."""
        return replace(
            self,
            age=self.age.take(rows),
            keys=tuple(key.take(rows) for key in self.keys),
            values=tuple(value.take(rows) for value in self.values),
            bound=self.bound and self.bound.take(rows),
        )


def spelling(label: str) -> str:
    """The same for labels that differ only in case, in a final full stop, or in how a letter is encoded."""
    return unicodedata.normalize("NFKC", label).casefold().removesuffix(".")


def as_label(wanted: object) -> str:
    """A user's name for a column or a label, as its cell would read: 2020.0 is ``2020``."""
    return as_text(wanted) if isinstance(wanted, float) else " ".join(str(wanted).split())


def matching(columns: Iterable[Column], wanted: object) -> list[Column]:
    """The columns that a user's name fits best: as written, in any case, by one of the headings, or by letter."""
    columns, name = list(columns), as_label(wanted)
    tests = (
        lambda column: column.name == name,
        lambda column: fold(column.name) == fold(name) != "",
        lambda column: fold(name) in [*filter(None, map(fold, column.headings))],
        lambda column: column.letter == name != "",
        lambda column: is_cut_from(name, column.name),
        lambda column: (
            column.kind == {"year": "period", "other": None}.get(fold(name), fold(name)) != "" != column.letter
        ),
    )
    return next((found for test in tests if (found := [column for column in columns if test(column)])), [])


def with_distinct_names(columns: Sequence[Column]) -> list[Column]:
    """Columns that share a name get their letter, or their place, after it."""
    counts = pd.Series([column.name for column in columns], dtype=object).value_counts().to_dict()
    return [
        replace(column, name=f"{column.name} ({column.letter or place})") if counts[column.name] > 1 else column
        for place, column in enumerate(columns, 1)
    ]


def fill_down(columns: Sequence[Column]) -> list[Column]:
    """Repeat labels that are given once, but not past a new label in an outer column."""
    filled = []
    restart = np.zeros(len(columns[0].at) if columns else 0, dtype=bool)
    for column in columns:
        source = np.maximum.accumulate(np.where((column.kinds != BLANK) | restart, np.arange(len(restart)), 0))
        filled.append(column.take(source))
        restart[1:] |= np.diff(filled[-1].codes) != 0
    return filled


def fill_labels(columns: Sequence[Column], others: Sequence[Column], rows: Array) -> list[Column]:
    """`fill_down`, unless most rows have their label, and the rest would only repeat another's ``rows``."""
    filled, blanks = (
        fill_down(columns),
        [np.mean(column.kinds[rows] == BLANK) if len(rows) else 0 for column in columns],
    )
    if not 0 < max(blanks, default=0) <= 0.5:
        return filled
    before, after = (combined([each.codes[rows] for each in (*own, *others)], len(rows)) for own in (columns, filled))
    return list(columns) if after.max() < before.max() == len(rows) - 1 else filled


def stack(tables: Sequence[Table]) -> Table:
    """Tables with the same columns as one, with a key that says which each row came from."""
    if len(tables) == 1:
        return tables[0]

    def joined(parts: Sequence[Column]) -> Column:
        if any(part.grid is not parts[0].grid for part in parts):
            labels = [part.factor[1][number] for part in parts for number in part.factor[0]]
            return Column.of_labels(parts[0].name, labels, np.arange(len(labels)))
        one_column = len({part.letter for part in parts}) == 1
        return replace(parts[0], at=np.concatenate([part.at for part in parts]), letter=parts[0].letter * one_column)

    names = [table.titles[-1] if table.titles else str(table.box) for table in tables]
    if len(set(names)) < len(names):
        names = [" / ".join(table.titles[-3:]) for table in tables]
    if len(set(names)) < len(names) or "" in names:
        names = [f"{name} ({table.box})".strip() for name, table in zip(names, tables, strict=True)]
    first, boxes = tables[0], [table.box for table in tables]
    which = Column.of_labels("Table", names, np.repeat(np.arange(len(tables)), [len(table) for table in tables]))
    bounds = [table.bound for table in tables if table.bound]
    return replace(
        first,
        age=joined([table.age for table in tables]),
        keys=(*map(joined, zip(*(table.keys for table in tables), strict=True)), which),
        values=tuple(map(joined, zip(*(table.values for table in tables), strict=True))),
        bound=joined(bounds) if len(bounds) == len(tables) else None,
        titles=first.titles[:-1],
        notes=tables[-1].notes,
        box=Box(
            min(box.top for box in boxes),
            min(box.left for box in boxes),
            max(box.bottom for box in boxes),
            max(box.right for box in boxes),
        ),
    )


def gather(table: Table, keys: Mapping[str, Sequence[str]], columns: Mapping[str, Sequence[Column]]) -> Table:
    """Each list of ``columns`` becomes one column. Each of the new ``keys`` has a label for each place in the lists."""
    count = len(next(iter(columns.values())))
    long = replace(table, values=()).take(np.tile(np.arange(len(table)), count))
    which = np.repeat(np.arange(count), len(table))
    new = (replace(Column.of_labels(name, labels, which), is_exact=True) for name, labels in keys.items())
    values = tuple(
        Column(name, (name, *_shared_headings(parts)), parts[0].grid, np.concatenate([part.at for part in parts]))
        for name, parts in columns.items()
    )
    used = {part for parts in columns.values() for part in parts}
    left_out = (column for column in table.values if column not in used and column.codes.any())
    return replace(long, keys=(*long.keys, *new), values=values, left_out=(*table.left_out, *left_out))


def _shared_headings(columns: Sequence[Column]) -> list[str]:
    """Those that all the columns have, and the unit or the direction if each names the same one."""
    shared = [heading for heading in columns[0].headings if all(heading in column.headings for column in columns)]
    units = {next(filter(None, map(count_unit, column.headings)), None) for column in columns}
    bases = {next(filter(None, map(rate_unit, column.headings)), None) for column in columns}
    if len(bases) == 1 and (base := bases.pop()) and not any(map(rate_unit, shared)):
        shared.insert(0, f"per {base}" if base > 1 else "per person")
    if all(any(map(counts_losses, column.headings)) for column in columns) and not any(map(counts_losses, shared)):
        shared.insert(0, "Net loss")
    return shared + [MULTIPLES[unit] for unit in units if unit and len(units) == 1]
