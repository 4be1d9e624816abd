"""Typed tables as grids: a DataFrame, and files of Stata, SPSS and Parquet. Value labels replace their codes."""

import io
import json
import subprocess
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import (
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    Grid,
    as_text,
    check_size,
    too_large,
)
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.reading.cells.spss_process import as_utf8_or_western
from rcbayes_core.reading.cells.workbooks import as_cell

_LONGEST_SECONDS = 600
Labels = Mapping[Any, Mapping[Any, Any]]
"""For each column's name, the label of each code."""


@contextmanager
def readable(kind: str) -> Iterator[None]:
    """A library that is given a damaged file may raise anything."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception:
        raise InputError(
            f"This {kind} file cannot be read: it is damaged, or holds something other than plain tables. "
            "Get it again, or save the table as CSV."
        ) from None


def _cell(value: Any) -> Cell:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, np.float32 | Decimal):
        return float(str(value))
    if isinstance(value, bytes):
        return as_utf8_or_western(value)
    return as_cell(value.item() if isinstance(value, np.number) else value)


def is_only_numbered(frame: pd.DataFrame) -> bool:
    """Whether the index is no more than the rows' numbers."""
    return frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)


def distinct_labels(labels: Mapping[Any, Any]) -> dict[Any, str]:
    """Codes that share a label keep their code beside it."""
    counts = pd.Series(list(map(str, labels.values())), dtype=object).value_counts().to_dict()
    return {
        code: f"{label} ({as_text(_cell(code))})" if counts[str(label)] > 1 else str(label)
        for code, label in labels.items()
        if str(label).strip()
    }


def frame_grid(frame: pd.DataFrame, labels: Labels | None = None, own_row_names: bool = False) -> Grid:
    """The header, then the rows. Messages name a row by the index if it has its ``own_row_names``."""
    check_size(*frame.shape)
    levels = frame.columns.nlevels
    names = (
        ["header"] * levels + list(frame.index if frame.index.nlevels == 1 else range(len(frame)))
        if own_row_names
        else []
    )
    nameless = isinstance(frame.columns, pd.RangeIndex) and frame.shape[1] < 10
    if not is_only_numbered(frame) or (frame.shape[1] == 1 and own_row_names):
        frame = frame.rename_axis([name or " " for name in frame.index.names]).reset_index(allow_duplicates=True)
    header = [[_cell(name) for name in frame.columns.get_level_values(level)] for level in range(levels)]
    aliases: set[tuple[str, str]] = set()

    def columns() -> Iterator[tuple[np.ndarray, Sequence[Cell]]]:
        for name, column in frame.items():
            try:
                places, values = pd.factorize(column)
            except TypeError:  # lists in the cells
                places, values = pd.factorize(column.map(str))
            if values.dtype.kind in "iuf" and values.dtype != np.float32:
                cells = np.asarray(values, dtype=float).tolist()
            else:
                cells = list(map(_cell, np.asarray(values, None if values.dtype == np.float32 else object)))
            if own := distinct_labels((labels or {}).get(name, {})):
                aliases.update((as_text(_cell(code)), label) for code, label in own.items())
                cells = [own.get(cell, cell) for cell in cells]
            yield places, cells

    grid = Grid.of_columns([[]] if nameless else header, columns(), frame.shape)
    return Grid(grid.codes, grid.cells, row_names=names, aliases=frozenset(aliases))


def is_stata(data: bytes) -> bool:
    """The older formats start with a version, a byte order and a file type."""
    return data.startswith(b"<stata_dta>") or (
        len(data) > 60 and 102 <= data[0] <= 115 and data[1:4] in (b"\1\1\0", b"\2\1\0")
    )


def stata_grid(data: bytes) -> Grid:
    """From a .dta file."""
    with readable("Stata"), pd.io.stata.StataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        names = list(reader.variable_labels())
        check_size(getattr(reader, "_nobs", 0), len(names))
        frame, sets = reader.read(), reader.value_labels()
        used = zip(names, getattr(reader, "_lbllist", names), strict=False)
        return frame_grid(frame, {name: sets[each] for name, each in used if each in sets})


def spss_grid(data: bytes) -> Grid:
    """From a .sav or .zsav file. Its own codes for missing values are empty cells."""
    limits = map(str, (MAX_ROWS, MAX_CELLS, MAX_UNPACKED_BYTES))
    command = [sys.executable, "-P", str(Path(__file__).with_name("spss_process.py")), *limits]
    with readable("SPSS"):
        done = subprocess.run(command, input=data, capture_output=True, timeout=_LONGEST_SECONDS, check=True)
        line, _, table = done.stdout.partition(b"\n")
        about = json.loads(line)
        check_size(about["rows"], about["columns"])
        _check_unpacked(about["bytes"])
        return parquet_grid(table, {name: dict(pairs) for name, pairs in about["labels"].items()})


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise too_large(f"The file unpacks to {size / 2**20:,.0f} MB", f"{MAX_UNPACKED_BYTES // 2**20} MB")


def parquet_grid(data: bytes, labels: Labels | None = None) -> Grid:
    """From a .parquet file. Columns of lists or structures are left out."""
    from pyarrow import parquet, types

    with readable("Parquet"):
        about = parquet.read_metadata(io.BytesIO(data))
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        check_size(max(about.num_rows, sum(group.num_rows for group in groups)), about.num_columns)
        _check_unpacked(sum(group.total_byte_size for group in groups))
        schema = about.schema.to_arrow_schema()
        nested = [field.name for field in schema if types.is_nested(field.type)]
        flat = [name for name in schema.names if name not in nested]
        table = parquet.ParquetFile(io.BytesIO(data), read_dictionary=flat).read(flat, use_threads=False)
        return replace(frame_grid(table.to_pandas(use_threads=False), labels), nested=nested)
