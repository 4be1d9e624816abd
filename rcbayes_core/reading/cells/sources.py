"""A path, a buffer, pasted text or a DataFrame, opened as sheets of cells."""

from __future__ import annotations

import gzip
import io
import os
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells import workbooks
from rcbayes_core.reading.cells.decoding import decode
from rcbayes_core.reading.cells.delimited import read_text, split_single_column
from rcbayes_core.reading.cells.grid import MAX_BYTES, Grid, check_size, too_large
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.reading.options import shorten

_GUESSED_ENCODING = "The file does not state its encoding, and was read as {}. If letters look wrong, set the encoding."
_INDEX_AS_AGES = "The index was read as the ages. If it only numbers the rows, add a column of ages."


@dataclass(frozen=True, eq=False)
class Document:
    """An opened source. Each sheet is loaded when it is first needed. Text has one sheet, whose name is empty."""

    name: str
    sheets: tuple[str, ...]
    load: Callable[[str], Grid]
    notice: str = ""
    """What was assumed in opening it."""
    _grids: dict[str, Grid] = field(default_factory=dict)

    def grid(self, sheet: str) -> Grid:
        """One of the ``sheets``."""
        if sheet not in self._grids:
            self._grids[sheet] = self.load(sheet)
        return self._grids[sheet]

    def edited(self, edits: Mapping[str, Mapping[tuple[int, int], str]]) -> Document:
        """With other text in some cells, which are given by sheet, then by row and column."""

        def load(sheet: str) -> Grid:
            return self.grid(sheet).edited(edits[sheet]) if edits.get(sheet) else self.grid(sheet)

        return Document(self.name, self.sheets, load, self.notice)


def open_source(source: Any, encoding: str | None = None, separator: str | None = None, name: str = "") -> Document:
    """Open anything that `read_schedule` takes. A string with a line break in it is the table itself."""
    if isinstance(source, Document):
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(source)
        notice = _INDEX_AS_AGES if frame.shape[1] == 1 and _is_only_numbered(frame) else ""
        return Document(name, ("",), lambda _: _frame_grid(frame), notice)
    content, found_name = _content(source)
    name = re.sub(r"(?i)(\.(csv|tsv|txt|tab|dat|prn|xls[xmb]?|ods))?(\.gz)?$", "", name or found_name, count=1)
    if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
        try:
            content = _within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1))
        except (OSError, EOFError, zlib.error):
            raise InputError("The compressed file is damaged. Download it again.") from None
    if isinstance(content, bytes) and workbooks.is_workbook(content):
        data = content
        sheets = tuple(workbooks.sheet_names(data))
        return Document(name, sheets, lambda sheet: split_single_column(workbooks.read_sheet(data, sheet)))
    text, guessed = decode(content, encoding) if isinstance(content, bytes) else (content, "")
    if not text.strip():
        raise InputError("The file is empty. Give a table with a column of ages and a column of migrants or rates.")
    grid = read_text(text.lstrip("\ufeff"), separator)
    grid = grid if separator else split_single_column(grid)
    return Document(name, ("",), lambda _: grid, _GUESSED_ENCODING.format(guessed) if guessed else "")


def _within_limit(content: Any) -> Any:
    if len(content) > MAX_BYTES:
        raise too_large("The file is too large", f"{MAX_BYTES // 2**20} MB")
    return content


def _content(source: Any) -> tuple[bytes | str, str]:
    if isinstance(source, bytes | bytearray):
        return _within_limit(bytes(source)), ""
    if isinstance(source, str) and re.search("[\r\n]", source):
        return _within_limit(source), ""
    if hasattr(source, "read"):
        if getattr(source, "seekable", bool)():
            source.seek(0)
        name = getattr(source, "name", "")
        return _within_limit(source.read(MAX_BYTES + 1)), Path(name).name.strip("<>") if isinstance(name, str) else ""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a table. Give a path, an open file, text or a DataFrame.")
    try:
        path = Path(source).expanduser()
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large(f"The file has {size / 2**20:,.0f} MB", f"{MAX_BYTES // 2**20} MB")
        with path.open("rb") as file:
            return _within_limit(file.read(MAX_BYTES + 1)), path.name
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot open {shorten(source, 300)}: {reason}. Check the file's name and folder.") from None


def _frame_cell(value: Any) -> Cell:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return workbooks.as_cell(value.item() if isinstance(value, np.number) else value)


def _is_only_numbered(frame: pd.DataFrame) -> bool:
    return frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)


def _frame_grid(frame: pd.DataFrame) -> Grid:
    check_size(*frame.shape)
    levels = frame.columns.nlevels
    names = ["header"] * levels + list(frame.index if frame.index.nlevels == 1 else range(len(frame)))
    nameless = isinstance(frame.columns, pd.RangeIndex) and frame.shape[1] < 10
    if not _is_only_numbered(frame) or frame.shape[1] == 1:
        frame = frame.rename_axis([name or " " for name in frame.index.names]).reset_index(allow_duplicates=True)
    header = [[_frame_cell(name) for name in frame.columns.get_level_values(level)] for level in range(levels)]
    if nameless:
        header = [[]]
    body = ([_frame_cell(value) for value in row] for row in frame.itertuples(index=False, name=None))
    return Grid.of((row for part in (header, body) for row in part), row_names=names)
