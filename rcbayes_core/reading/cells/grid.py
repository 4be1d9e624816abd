"""A sheet of cells as the user sees it, and the limits on its size."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.errors import InputError
from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.cells import numbers
from rcbayes_core.reading.cells.age_labels import ages_in_date, parse_age
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.types import Array

MAX_BYTES = 100 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_DISTINCT = 15_000_000
"""More than text within `MAX_BYTES` can hold. A packed format could hold more, and each takes a hundred bytes."""

BLANK, NUMBER, MARK, TEXT = range(4)
"""What a cell holds. A mark is a sign for a missing value."""
NO_AGE, HEADING, PLAIN, LABEL, DATE = range(5)
"""What a cell could be in a line of ages: its heading, a plain number, a label such as 5-9, or one made a date."""

Aliases = frozenset[tuple[str, str]]
"""The codes that a file has for its labels, each with its label."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x00\x1a"))


def too_large(what: str, limit: str) -> InputError:
    """The error past a limit."""
    return InputError(f"{what}, and the limit is {limit}. Keep only the sheets, rows and columns that you need.")


def check_size(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    """Refuse a sheet past the limits."""
    for size, limit, name in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if size > limit:
            raise too_large(f"The table has {size:,} {name} or more", f"{limit:,}")
    if rows * columns > most_cells:
        raise too_large(f"The table spans {rows:,} rows by {columns:,} columns or more", f"{most_cells:,} cells")


def letter(column: int) -> str:
    """A column's name in a spreadsheet: A for 0."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    """The inverse of `letter`."""
    return sum((ord(each) - ord("A") + 1) * 26**power for power, each in enumerate(reversed(letters.upper()))) - 1


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _clean(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return float(cell)
    text = " ".join((cell if cell.isascii() and cell.isprintable() else cell.translate(_INVISIBLE)).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


@dataclass(frozen=True)
class Box:
    """A rectangle of cells, counted from 0. ``bottom`` and ``right`` lie just outside it."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{letter(self.left)}{self.top + 1}:{letter(self.right - 1)}{self.bottom}"


class _Codes(dict[Cell, int]):
    """Numbers each distinct cell once it is cleaned."""

    def __init__(self) -> None:
        self.distinct: dict[Cell, int] = {"": 0}

    def __missing__(self, cell: Cell) -> int:
        code = self[cell] = self.distinct.setdefault(_clean(cell), len(self.distinct))
        return code

    def of_all(self, cells: Sequence[Cell]) -> list[int]:
        """Sooner for a column of bare numbers, such as a million weights."""
        distinct = self.distinct
        return [
            distinct.setdefault(cell, len(distinct))
            if type(cell) is float or str(cell).replace(".", "").isdigit()
            else self[cell]
            for cell in cells
        ]


@dataclass(frozen=True, eq=False)
class Grid:
    """``codes`` points into ``cells``, the distinct contents, so that each is examined only once. Code 0 is blank."""

    codes: Array
    cells: Sequence[Cell]
    separator: str = ""
    """Empty unless the sheet was text."""
    row_names: Sequence[object] = ()
    """A DataFrame's own names for the rows."""
    lengths: Array | None = None
    """How many cells each row was written with, empty ones too."""
    aliases: Aliases = frozenset()
    key_columns: int = 0
    """How many of the first columns are labels, if the format says."""
    nested: Sequence[str] = ()
    """The names of the file's columns of lists, which a sheet cannot hold."""

    @classmethod
    def of(cls, rows: Iterable[Sequence[Cell]], separator: str = "", row_names: Sequence[object] = ()) -> Grid:
        """From rows of any lengths."""
        known, flat, lengths, width = _Codes(), array("i"), array("i"), 1
        for row in rows:
            lengths.append(len(row))
            if len(row) > width or len(lengths) % 4096 == 0:
                width = max(width, len(row))
                check_size(len(lengths), width)
            flat.extend(map(known.__getitem__, row))
        check_size(len(lengths), width)
        codes = np.zeros((len(lengths), width), dtype=np.int32)
        codes[np.arange(width) < np.asarray(lengths)[:, None]] = np.asarray(flat)
        return cls(codes, list(known.distinct), separator, row_names, np.asarray(lengths))

    @classmethod
    def of_columns(
        cls, header: Sequence[Sequence[Cell]], columns: Iterable[tuple[Array, Sequence[Cell]]], shape: tuple[int, int]
    ) -> Grid:
        """Under the ``header``'s rows, each column as places among its distinct cells; -1 is blank."""
        known, codes = _Codes(), np.zeros((len(header) + shape[0], max(shape[1], 1)), dtype=np.int32)
        for number, row in enumerate(header):
            codes[number, : len(row)] = [known[cell] for cell in row]
        for number, (places, cells) in enumerate(columns):
            if len(known.distinct) + len(cells) > MAX_DISTINCT:
                raise too_large("The table has too many different values", f"{MAX_DISTINCT:,}")
            codes[len(header) :, number] = np.array([*known.of_all(cells), 0])[places]
        return cls(codes, list(known.distinct))

    def edited(self, edits: Mapping[tuple[int, int], str]) -> Grid:
        """With other text in some cells, which are given by row and column."""
        codes, known = self.codes.copy(), {cell: code for code, cell in enumerate(self.cells)}
        for (row, column), text in edits.items():
            cell = _clean(text)
            if not self.separator and re.fullmatch(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?", str(cell)):
                cell = float(cell)
            if row < codes.shape[0] and column < codes.shape[1]:
                codes[row, column] = known.setdefault(cell, len(known))
        lengths = None if self.lengths is None else self.lengths.copy()
        if lengths is not None:  # a row that the user has been through is as they mean it
            lengths[[row for row, _ in edits if row < len(lengths)]] = codes.shape[1]
        return replace(self, codes=codes, cells=list(known), lengths=lengths)

    @cached_property
    def plain(self) -> Array:
        """The value of each of the ``cells`` that is a plain number, and NaN for the others."""
        return np.array(numbers.plain_values(self.cells))

    @cached_property
    def _classes(self) -> Array:
        classes = np.full((len(self.cells), 2), (NUMBER, NO_AGE), dtype=np.uint8)
        doubtful = np.flatnonzero(~(self.plain > MAX_AGE))
        classes[doubtful] = [
            _classify(self.cells[code], value)
            for code, value in zip(doubtful.tolist(), self.plain[doubtful].tolist(), strict=True)
        ]
        return classes

    @cached_property
    def kinds(self) -> Array:
        """`BLANK`, `NUMBER`, `MARK` or `TEXT` for each cell."""
        return self._classes[:, 0][self.codes]

    @cached_property
    def ages(self) -> Array:
        """`NO_AGE`, `HEADING`, `PLAIN`, `LABEL` or `DATE` for each cell."""
        return self._classes[:, 1][self.codes]

    def text(self, row: int, column: int) -> str:
        """One cell."""
        return as_text(self.cells[self.codes[row, column]])

    def line(self, row: int, box: Box) -> str:
        """The text of a row within a box."""
        return " ".join(as_text(self.cells[code]) for code in self.codes[row, box.left : box.right] if code)

    def lines(self, rows: Iterable[int], box: Box) -> tuple[str, ...]:
        """The text of those of the rows that have any."""
        return tuple(filter(None, (self.line(row, box) for row in rows)))

    def row_name(self, row: int) -> str:
        """The row's number as the user sees it."""
        return str(self.row_names[row] if self.row_names else row + 1)

    def box(self, cells: str | None = None) -> Box:
        """A range such as ``B6:F24``, ``B:F`` or ``6:24``; by default the whole sheet."""
        height, width = self.codes.shape
        if cells is None:
            return Box(0, 0, height, width)
        corner = r"([A-Z]{0,3})([1-9][0-9]{0,7})?"
        match = re.fullmatch(f"{corner}:{corner}", re.sub(r"[$\s]", "", str(cells)).upper())
        if not match or not any(match.groups()):
            raise InputError(f"The range {cells!r} is not a block of cells. Give two corners, as in B6:F24.")
        top, bottom = sorted((int(match[2] or 1), int(match[4] or MAX_ROWS)))
        left, right = sorted((column_number(match[1] or "A"), column_number(match[3] or "XFD")))
        if top > height or left >= width:
            raise InputError(f"The range {cells} is outside the sheet, which fills {self.box()}. Correct the range.")
        return Box(top - 1, left, min(bottom, height), min(right + 1, width))


def _classify(cell: Cell, plain: float) -> tuple[int, int]:
    if not isinstance(cell, str) or (plain >= 0 and cell.isdigit()):
        return NUMBER, PLAIN if 0 <= plain <= MAX_AGE else NO_AGE
    if plain % 0.5 > 0:
        return NUMBER, NO_AGE
    if not cell:
        return BLANK, NO_AGE
    if cell == numbers.UNCALCULATED:
        return NUMBER, NO_AGE
    kind = NUMBER if numbers.decimal_marks(cell) else MARK if numbers.is_missing(cell) else TEXT
    if kind == NUMBER and (
        cell[0] == "-" or not re.fullmatch(r"[0-9]{1,3}(?:[.,][05]0*)?(?:[^0-9.,][^0-9]*)?|.*[eE][-+]0*[0-2]", cell)
    ):
        return kind, NO_AGE
    if age := parse_age(cell):
        if re.search(r"[^\W\d]{2}", cell):  # in "20 ans", the word is not a flag
            return TEXT, LABEL
        return kind, PLAIN if kind == NUMBER and age.form == "number" else LABEL
    if kind == TEXT and ages_in_date(cell):
        return kind, DATE
    return kind, HEADING if kind == TEXT and len(cell) <= 80 and vocabulary.is_age_heading(cell) else NO_AGE
