"""A column's cells as numbers, with one decimal mark for the column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells import numbers
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.options import CHOICES, Dialogue, listing, shorten
from rcbayes_core.reading.vocabulary import count_unit
from rcbayes_core.types import Array

_CELLS_JUDGED = 20_000
"""Of a column's plain numbers, in settling its decimal mark."""


@dataclass(frozen=True, eq=False)
class Values:
    """A number for each row, NaN if there is none. ``bad`` cells are an error only if their row is used."""

    column: Column
    numbers: Array
    bad: Array
    dashes: Array
    decimal: str

    def take(self, rows: Array) -> "Values":
        """Some of the rows."""
        return Values(self.column.take(rows), self.numbers[rows], self.bad[rows], self.dashes[rows], self.decimal)

    def check(self, rows: Array) -> None:
        """Refuse words for numbers."""
        for row in rows[self.bad[rows]][:1]:
            text = as_text(self.column.cell(row))
            problem = "is not a number. Write it in digits, or leave the cell empty if the value is unknown"
            if numbers.decimal_marks(text) not in ((), CHOICES["decimal"]):
                problem = f"is not a number with a decimal {self.decimal}, as the others are. Write it as they are"
            raise InputError(f"{self.column.place(row)}: {shorten(text)!r} {problem}.")

    def mention_flags(self, rows: Array, dialogue: Dialogue) -> None:
        """Say which flags after the numbers were ignored."""
        codes, grid = pd.unique(self.column.codes[rows]), self.column.grid
        if flags := {numbers.suffix(grid.cells[code], "flag") for code in codes[np.isnan(grid.plain[codes])]} - {""}:
            dialogue.say(
                f"Flags after the numbers in column {self.column.name} were ignored: {listing(sorted(flags))}."
            )


def read_values(column: Column, whole: Table, dialogue: Dialogue, at_least: float = 0) -> Values:
    """``whole`` is the table before any filter. A population is known to be ``at_least`` its migrants."""
    places, codes = pd.factorize(column.codes)
    parsed, every = column.grid.plain[codes], column.grid.cells
    odd = np.flatnonzero(~np.isfinite(parsed))
    telling = np.unique(np.r_[odd, np.argsort(~(np.nan_to_num(parsed) % 1 > 0), kind="stable")[:_CELLS_JUDGED]])
    decimal = _decimal_mark(column, [every[code] for code in codes[telling] if code], whole, dialogue, at_least)
    odd = odd if decimal == "point" else np.arange(len(codes))
    cells = [every[code] for code in codes[odd]]
    if numbers.UNCALCULATED in cells:
        rows = np.flatnonzero(places == odd[cells.index(numbers.UNCALCULATED)])
        if len(rows) > len(places) / 2:
            raise InputError(
                f"{column.place(rows[0])}: this and most cells of the column are {numbers.UNCALCULATED_REMEDY}"
            )
        dialogue.say(
            f"{column.place(rows[0])}: here and in {len(rows) - 1} more, a blank or a placeholder zero was taken as "
            f"missing (marked {numbers.UNCALCULATED!r}). These are {numbers.UNCALCULATED_REMEDY}"
        )
    values, (bad, dashes) = [numbers.to_number(cell, decimal) for cell in cells], np.zeros((2, len(codes)), dtype=bool)
    parsed[odd], bad[odd] = np.array(values, dtype=float), [value is None for value in values]
    dashes[odd] = [numbers.is_dash(cell) for cell in cells]
    return Values(column, parsed[places] + 0.0, bad[places], dashes[places], decimal)


def _decimal_mark(column: Column, cells: list[numbers.Cell], whole: Table, dialogue: Dialogue, at_least: float) -> str:
    if dialogue.options.decimal:
        return dialogue.settle("decimal", "")
    if whole.is_own_format and column.grid.separator == ",":
        return "point"
    own, doubtful = numbers.proven_mark(cells), numbers.two_faced(cells)
    if not doubtful:
        return dialogue.settle("decimal", own) if own else "point"
    if not own:
        beside = (cell for other in whole.values for cell in other.distinct()[:2000])
        signs = {numbers.proven_mark(beside), numbers.mark_by_size(doubtful, cells)} - {None}
        grouped = "point" if "," in doubtful[0] else "comma"
        if not signs:
            sizes = (_mark_by_size(other) for other in whole.values[:50] if other.name != column.name)
            signs = set(sizes) & {grouped}
        if not signs and at_least > max(numbers.to_number(cell, grouped) or 0 for cell in doubtful) / 1000:
            signs = {grouped}
        fractional = column.role in ("rate", "margin") or any(map(count_unit, column.headings + whole.titles))
        if not signs and fractional and grouped == "comma" and column.grid.separator == ",":
            signs = {"point"}
        if len(signs) != 1:
            row = next(row for row in range(len(column.at)) if column.cell(row) == doubtful[0])
            point, comma = (as_text(numbers.to_number(doubtful[0], mark) or 0.0) for mark in CHOICES["decimal"])
            question = (
                f"{column.place(row)}: {doubtful[0]!r} is {point} if the decimal mark is a point, and {comma} if it is "
                "a comma. Which is the decimal mark?"
            )
            raise dialogue.ask(question, "decimal", CHOICES["decimal"])
        own = str(signs.pop())
        if own == grouped:
            example = as_text(numbers.to_number(doubtful[0], own) or 0.0)
            dialogue.say(f"In column {column.name}, {doubtful[0]!r} was read as {example}, with a thousands mark.")
    return dialogue.settle("decimal", own)


def _mark_by_size(column: Column) -> str | None:
    cells = column.distinct()[:2000]
    doubtful = numbers.two_faced(cells)
    return numbers.mark_by_size(doubtful, cells) if doubtful else None
