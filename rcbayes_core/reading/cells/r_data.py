"""The tables in an .rda, .RData or .rds file. It is only parsed: no function, promise or class in it is acted on."""

import math
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.cubes import Dimension, cube_grid, holds_ages
from rcbayes_core.reading.cells.frames import frame_grid, readable
from rcbayes_core.reading.cells.grid import MAX_CELLS, MAX_ROWS, Grid, as_text, check_size, too_large
from rcbayes_core.reading.cells.spss_process import as_utf8_or_western
from rcbayes_core.reading.vocabulary import is_age_heading

_START = re.compile(rb"(RD[XAB][23]\r?\n)?(?:X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n)")
_MOST_OBJECTS = 500_000
"""Of the parts of a file, apart from the texts of a vector. Each takes some hundreds of bytes."""
_DEEPEST = 3
_STRING, _WEAK_REFERENCE, _RAW = 9, 23, 24
_IN_BYTECODE = {2, 6, 21, 239, 240, 243, 244}
"""The types that compiled functions write in a form of their own."""
_STAND_INS = {_WEAK_REFERENCE: 25, _RAW: 25, 247: 249, 248: 249, 250: 253, 252: 253}
"""For each type in a fitted model that the library lacks, one that it has and that is laid out alike."""


def is_r_data(data: bytes) -> bool:
    """Once it is unpacked."""
    return bool(_START.match(data))


def r_tables(data: bytes) -> dict[str, Callable[[], Grid]]:
    """Each data frame, matrix, array or named vector, by its name, also from within lists."""
    with readable("R"):
        start = _START.match(data)
        assert start is not None
        root = _parse(data[len(start[1] or b"") :])
        objects = _pairs(root) if start[1] else {"": root}
        for in_models in (False, True):  # a model's residuals are not offered beside the data
            if found := dict(table for name, item in objects.items() for table in _tables(name, item, 0, in_models)):
                return found
    raise InputError("This R file holds no data frame, matrix or named vector. Save the table as one of those.")


def _parse(data: bytes) -> Any:
    """With the library's parser, held to the limits. It would make an object of each text, and expand any 1:n."""
    from rdata.parser import DEFAULT_ALTREP_MAP, _ascii, _binary, _xdr

    left = {"objects": _MOST_OBJECTS, "cells": MAX_CELLS}

    def spend(what: str, count: float) -> None:
        left[what] -= int(count)
        if left[what] < 0 or count > MAX_ROWS:
            raise too_large("The R file holds too much", f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells")

    def expand(name: bytes, state: Any) -> Any:
        if not name.startswith(b"compact"):  # a wrapped vector, or numbers that stand for their own digits
            return DEFAULT_ALTREP_MAP[b"wrap_real"](state)
        length, first, step = state.value
        spend("cells", abs(length))
        return state.info, first + step * np.arange(length)  # the library cuts a descending one short

    base: Any = {b"X": _xdr.ParserXDR, b"A": _ascii.ParserASCII, b"B": _binary.ParserBinary}[data[:1]]

    class Parser(base):
        flags: int | None = None

        def parse_int(self) -> int:
            flags, self.flags = self.flags, None
            return super().parse_int() if flags is None else flags

        def parse_R_object(self, references: Any = None, repeats: Any = None, info_int: int | None = None) -> Any:
            spend("objects", 1)
            if info_int in _IN_BYTECODE:
                return super().parse_R_object(references, repeats, info_int)
            rest, kind = divmod(self.parse_int(), 256)
            if kind == _RAW:
                size = self.parse_int()
                next(islice(self.file, size, size), None) if base is _ascii.ParserASCII else self.file.read(size)
            elif kind == _WEAK_REFERENCE:
                references.append(None)
            self.flags = 256 * rest + _STAND_INS.get(kind, kind)
            return super().parse_R_object(references)

        def _parse_vector_value(self, *given: Any) -> list[Any]:
            if base is not _xdr.ParserXDR or body[self.file.tell() + 7 :][:1] != bytes([_STRING]):
                return list(super()._parse_vector_value(*given))
            spend("cells", length := self.parse_int())
            texts, known, read = [], dict[bytes, bytes](), self.file.read
            for _ in range(length):
                size = struct.unpack(">ii", read(8))[1]
                texts.append(known.setdefault(text := read(size), text) if size >= 0 else None)
            return texts

    body = memoryview(data)[data.index(b"\n") + 1 :]
    constructors = {name: partial(expand, name) for name in (*DEFAULT_ALTREP_MAP, b"wrap_list")}
    return Parser(body, expand_altrep=True, altrep_constructor_dict=constructors).parse_all().object


def _plain(item: Any) -> Any:
    return item.referenced_object if item.info.type.name == "REF" else item


def _text(item: Any) -> str | None:
    raw = item if item is None or isinstance(item, bytes) else item.value
    return None if raw is None else as_utf8_or_western(raw)


def _pairs(item: Any) -> dict[str, Any]:
    """A list of attributes, or of a workspace's objects."""
    found = {}
    while item is not None and item.info.type.name == "LIST":
        if item.tag is not None:
            found[_text(_plain(item.tag).value) or ""] = _plain(item.value[0])
        item = item.value[1]
    return found


def _vector(item: Any) -> Any:
    """A vector's values, with a factor's levels or a date in place of their numbers. None for any other object."""
    kind = item.info.type.name if item is not None else ""
    if kind == "STR":
        places, texts = pd.factorize(np.array([getattr(each, "value", each) for each in item.value], dtype=object))
        return np.array([*map(_text, texts), None], dtype=object)[places]
    if kind not in ("INT", "REAL", "LGL"):
        return None
    about, values = _pairs(item.attributes), np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan)
    classes = list(_vector(about["class"])) if "class" in about else []
    if "levels" in about or kind == "LGL":
        levels = [None, *_vector(about["levels"])] if "levels" in about else [None, "FALSE", "TRUE"]
        return np.array(levels, dtype=object)[np.nan_to_num(values + (kind == "LGL")).astype(int)]
    if "integer64" in classes:
        whole = np.asarray(item.value).view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if "Date" in classes or "POSIXct" in classes:
        return pd.to_datetime(values, unit="D" if "Date" in classes else "s", errors="coerce")
    return values


def _tables(name: str, item: Any, depth: int, in_models: bool) -> Iterator[tuple[str, Callable[[], Grid]]]:
    about, kind = _pairs(item.attributes), item.info.type.name
    names = _vector(about.get("names"))
    if kind == "VEC" and "row.names" in about:
        yield name, partial(_frame, item)
    elif kind == "VEC" and depth < _DEEPEST and (in_models or names is None or "call" not in list(names)):
        for number, part in enumerate(item.value):
            own = (names[number] if names is not None else None) or str(number + 1)
            yield from _tables(f"{name}${own}".lstrip("$"), _plain(part), depth + 1, in_models)
    elif kind in ("INT", "REAL", "STR") and (axis := _axis_of_variables(item, name)) is not None:
        yield name, partial(_frame, item, axis)
    elif kind in ("INT", "REAL") and ("dimnames" in about or names is not None):
        yield name, partial(_array, item)


def _margins(item: Any) -> list[Any]:
    """The names of a matrix's rows and of its columns, each None if it has none. Empty for any other object."""
    about = _pairs(item.attributes)
    if "dim" not in about or len(about["dim"].value) != 2 or item.info.type.name == "VEC":
        return []
    return list(map(_vector, about["dimnames"].value)) if "dimnames" in about else [None, None]


def _axis_of_variables(item: Any, name: str) -> int | None:
    """1 for a matrix made by ``cbind(age, moves)``, 0 for one by ``rbind``, and None for a cross-table."""
    margins = _margins(item)
    for axis, labels in enumerate(margins):
        if labels is not None and any(is_age_heading(str(each)) and not parse_age(each) for each in labels[:50]):
            return axis
    if not margins or margins[0] is not None:
        return None
    is_table = not name if margins[1] is None else not holds_ages(Dimension("", margins[1]))
    return 1 if is_table else None


def _columns(name: str, item: Any, axis: int = 1) -> Iterator[tuple[str, Any, Any]]:
    """Each one's name, values (None for a list) and labelled codes. A matrix or a data frame within gives several."""
    about = _pairs(item.attributes)
    if "row.names" in about:
        check_size(0, len(item.value))
        for own, part in zip(_vector(about["names"]), item.value, strict=True):
            yield from _columns(f"{name}.{own or ''}" if name else own or "", _plain(part))
    elif (values := _vector(item)) is None or not (margins := _margins(item)):
        check_size(0 if values is None else len(values), 1)
        yield name, values, about.get("labels")
    else:
        matrix = np.asarray(values).reshape(np.asarray(about["dim"].value, dtype=int), order="F")
        check_size(matrix.shape[1 - axis], matrix.shape[axis])
        for at, column in enumerate(matrix.T if axis else matrix):
            own = "" if margins[axis] is None else margins[axis][at] or ""
            yield name if name and matrix.shape[axis] == 1 else f"{name}.{own or at + 1}" if name else own, column, None


def _frame(item: Any, axis: int = 1) -> Grid:
    with readable("R"):
        found, labels = list(_columns("", item, axis)), {}
        columns = [each for each in found if each[1] is not None]
        frame = pd.DataFrame({at: values for at, (_, values, _) in enumerate(columns)})
        if any(name for name, _, _ in columns):
            frame.columns = pd.Index([name for name, _, _ in columns], dtype=object)
        else:
            frame.columns = pd.RangeIndex(len(columns))
        if margins := _margins(item):
            rows = margins[1 - axis]
            if rows is not None and (
                len(set(rows)) < len(rows) or not all(as_text(row or 0).isdigit() for row in rows)
            ):
                frame.index = pd.Index(rows)  # unless they only number the rows
        elif (rows := _pairs(item.attributes)["row.names"]).info.type.name == "STR" and columns:
            frame.index = pd.Index(_vector(rows))
        for name, _, codes in columns:  # as the package haven keeps those of Stata and SPSS
            if codes and "names" in _pairs(codes.attributes):
                labels[name] = dict(zip(_vector(codes), _vector(_pairs(codes.attributes)["names"]), strict=True))
        return replace(frame_grid(frame, labels), nested=[name for name, values, _ in found if values is None])


def _array(item: Any) -> Grid:
    with readable("R"):
        about = _pairs(item.attributes)
        if "dimnames" not in about:
            return cube_grid([], [Dimension("Name", list(_vector(about["names"])))], _vector(item))
        sizes = [int(size) for size in about["dim"].value]
        check_size(math.prod(sizes), len(sizes) + 1)
        titles = _vector(_pairs(about["dimnames"].attributes).get("names"))
        dimensions = []
        for axis, (size, part) in enumerate(zip(sizes, about["dimnames"].value, strict=True)):
            labels, title = _vector(part), (titles[axis] if titles is not None else "") or f"Dimension {axis + 1}"
            dimensions.append(Dimension(title, [f"#{n + 1}" for n in range(size)] if labels is None else list(labels)))
        return cube_grid([], dimensions[::-1], _vector(item))  # R's first index runs fastest
