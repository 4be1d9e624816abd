"""The tables in an .rda, .RData or .rds file. It is only parsed: no function, promise or class in it is acted on."""

import math
import re
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.cubes import Dimension, cube_grid
from rcbayes_core.reading.cells.frames import frame_grid, readable
from rcbayes_core.reading.cells.grid import MAX_CELLS, MAX_ROWS, Grid, check_size, too_large

_START = re.compile(rb"(RD[XAB][23]\r?\n)?(?:X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n)")
_MOST_OBJECTS = 500_000
"""Of the parts of a file, apart from the texts of a vector. Each takes some hundreds of bytes."""
_DEEPEST = 3
_STRING = 9


def is_r_data(data: bytes) -> bool:
    """Once it is unpacked."""
    return bool(_START.match(data))


def r_tables(data: bytes) -> dict[str, Callable[[], Grid]]:
    """Each data frame, matrix, array or named vector, by its name, also from within lists."""
    with readable("R"):
        start = _START.match(data)
        assert start is not None
        root, found = _parse(data[len(start[1] or b"") :]), dict[str, Callable[[], Grid]]()
        for name, item in _pairs(root).items() if start[1] else [("", root)]:
            found.update(_tables(name, item, 0))
    if not found:
        raise InputError("This R file holds no data frame, matrix or named vector. Save the table as one of those.")
    return found


def _parse(data: bytes) -> Any:
    """With the library's parser, held to the limits. It would make an object of each text, and expand any 1:n."""
    from rdata.parser import DEFAULT_ALTREP_MAP, _ascii, _binary, _xdr

    left = {"objects": _MOST_OBJECTS, "cells": MAX_CELLS}

    def spend(what: str, count: float) -> None:
        left[what] -= int(count)
        if left[what] < 0 or count > MAX_ROWS:
            raise too_large("The R file holds too much", f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells")

    def expand(name: bytes, state: Any) -> Any:
        if name.startswith(b"compact"):
            spend("cells", abs(state.value[0]))
        elif name == b"deferred_string":  # numbers that stand for their own digits
            return _plain(state.value[0]).info, _plain(state.value[0]).value
        return DEFAULT_ALTREP_MAP[name](state)

    base: Any = {b"X": _xdr.ParserXDR, b"A": _ascii.ParserASCII, b"B": _binary.ParserBinary}[data[:1]]

    class Parser(base):
        def parse_R_object(self, *given: Any, **named: Any) -> Any:
            spend("objects", 1)
            return super().parse_R_object(*given, **named)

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
    constructors = {name: partial(expand, name) for name in DEFAULT_ALTREP_MAP}
    return Parser(body, expand_altrep=True, altrep_constructor_dict=constructors).parse_all().object


def _plain(item: Any) -> Any:
    return item.referenced_object if item.info.type.name == "REF" else item


def _text(item: Any) -> str | None:
    raw = item if item is None or isinstance(item, bytes) else item.value
    if raw is None:
        return None
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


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


def _tables(name: str, item: Any, depth: int) -> Iterator[tuple[str, Callable[[], Grid]]]:
    about, kind = _pairs(item.attributes), item.info.type.name
    names = _vector(about.get("names"))
    if kind == "VEC" and "row.names" in about:
        yield name, partial(_frame, item)
    elif kind == "VEC" and depth < _DEEPEST:
        for number, part in enumerate(item.value):
            own = (names[number] if names is not None else None) or str(number + 1)
            yield from _tables(f"{name}${own}".lstrip("$"), _plain(part), depth + 1)
    elif kind in ("INT", "REAL") and ("dimnames" in about or names is not None):
        yield name, partial(_array, item)


def _frame(item: Any) -> Grid:
    with readable("R"):
        about = _pairs(item.attributes)
        parts = dict(enumerate(zip(_vector(about["names"]), map(_plain, item.value), strict=True)))
        check_size(
            max((len(part.value) for _, part in parts.values() if part.value is not None), default=0), len(parts)
        )
        flat = {
            at: _vector(part)
            for at, (_, part) in parts.items()
            if "dim" not in _pairs(part.attributes) or len(_pairs(part.attributes)["dim"].value) == 1
        }
        frame = pd.DataFrame({at: values for at, values in flat.items() if values is not None})
        frame.columns = pd.Index([parts[at][0] or "" for at in frame.columns], dtype=object)
        if about["row.names"].info.type.name == "STR" and frame.shape[1]:
            frame.index = pd.Index(_vector(about["row.names"]))
        labels = {}
        for name, part in parts.values():  # as the package haven keeps those of Stata and SPSS
            if (codes := _pairs(part.attributes).get("labels")) and "names" in _pairs(codes.attributes):
                labels[name] = dict(zip(_vector(codes), _vector(_pairs(codes.attributes)["names"]), strict=True))
        return frame_grid(frame, labels)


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
