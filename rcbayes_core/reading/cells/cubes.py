"""PC-Axis and JSON-stat. Each is a cube of numbers, which becomes a long table with a column for each dimension."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.decoding import decode
from rcbayes_core.reading.cells.frames import readable
from rcbayes_core.reading.cells.grid import Grid, as_text, check_size
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.reading.vocabulary import count_unit, is_age_heading, rate_unit

_PX_ENTRY = re.compile(r'\s*([A-Za-z0-9_-]+)(\[[\w-]+\])?(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=')
_PX_VALUE = re.compile(r'(?:"[^"]*+"|[^";]++|;(?=\s*[";]))*+;')  # some offices end each line of a note with a ;
_PX_LIST = re.compile(r'(?:"[^"]*+"\s*+)++')
_PX_CELL = re.compile(r'"[^"\n]*"|[^\s,;"\x1a]+')
_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?0?[0-9]{1,2})?")
_POWERS = {2: "hundreds", 3: "thousands", 4: "tens of thousands", 6: "millions"}


@dataclass(frozen=True)
class Dimension:
    """``codes`` are the office's own for the ``labels``, where it gives them."""

    name: str
    labels: Sequence[Any]
    codes: Sequence[str] = ()


def cube_grid(titles: Sequence[str], dimensions: Sequence[Dimension], values: Any) -> Grid:
    """``values`` has the last dimension running fastest. The ages come after the other labels."""
    sizes = [len(dimension.labels) for dimension in dimensions]
    check_size(rows := math.prod(sizes), len(sizes) + 1)
    if len(values) != rows or not rows:
        raise InputError(f"The file has {len(values):,} values, and its labels call for {rows:,}. Get it again.")
    order = sorted(range(len(sizes)), key=lambda axis: holds_ages(dimensions[axis]))
    labels = [_distinct(dimension) for dimension in dimensions]

    def columns() -> Iterator[tuple[np.ndarray, Sequence[Cell]]]:
        for axis in order:
            yield np.arange(rows) // math.prod(sizes[axis + 1 :]) % sizes[axis], labels[axis]
        places, cells = pd.factorize(values)
        yield places, [cell if isinstance(cell, str) and not _NUMBER.fullmatch(cell) else float(cell) for cell in cells]

    above = [[title] for title in titles if title]
    header = [*above, *[[]] * bool(above), [*(dimensions[axis].name for axis in order), "Value"]]
    aliases = (
        pair for each, own in zip(dimensions, labels, strict=True) for pair in zip(each.codes, own, strict=False)
    )
    return replace(
        Grid.of_columns(header, columns(), (rows, len(sizes) + 1)), aliases=frozenset(aliases), key_columns=len(sizes)
    )


def holds_ages(dimension: Dimension) -> bool:
    """By its name or its labels."""
    return is_age_heading(dimension.name) or sum(bool(parse_age(each or "")) for each in dimension.labels[:50]) > 3


def _distinct(dimension: Dimension) -> list[str]:
    """Two places may share a name. Two ages that do are left for the user."""
    texts = [" ".join(as_text("" if label is None else label).split()) for label in dimension.labels]
    counts, codes = Counter(text.casefold() for text in texts), dimension.codes
    return [
        f"{text} ({codes[at] if at < len(codes) else at + 1})"
        if counts[text.casefold()] > 1 and not parse_age(text)
        else text
        for at, text in enumerate(texts)
    ]


def _with_unit(label: str, unit: str) -> str:
    """The unit is added only if it scales the numbers."""
    if re.fullmatch(r"10?(?:[ ,.]?000)+", unit):
        unit = _POWERS.get(unit.count("0"), unit)
    if not (rate_unit(unit) or count_unit(unit)):
        return label
    return f"{label} ({unit})" if label else unit


def is_pc_axis(text: str) -> bool:
    """It opens with entries such as ``CHARSET="ANSI";``."""
    keyword, start = r"\s*+[A-Z-]{4,30}(?:\[[\w-]+\])?\s*+[(=]", text[:100_000]
    return bool(re.match(keyword, start) and re.search(f";{keyword}", start))


def in_named_code_page(data: bytes) -> str:
    """A PC-Axis file's text, if it names a code page that fits it."""
    if named := re.search(rb'CODEPAGE\s*=\s*"([\w-]{3,20})"', data[:100_000]):
        with suppress(InputError):
            return decode(data, re.sub(r"(?i)^iso-?8859-1$", "cp1252", named[1].decode()))[0]
    return ""


def pc_axis_grid(text: str) -> Grid:
    """In the file's main language."""
    about: dict[tuple[str, str], str] = {}

    def stated(keyword: str, variable: str = "") -> str:
        return about.get((keyword, variable.strip().casefold()), "")

    def listed(keyword: str, variable: str = "") -> list[str]:
        return _px_list(stated(keyword, variable))

    place = 0
    while (entry := _PX_ENTRY.match(text, place)) and entry[1].upper() != "DATA":
        if not (value := _PX_VALUE.match(text, entry.end())):
            break
        if not entry[2] or [entry[2][1:-1]] == listed("LANGUAGE"):
            about[entry[1].upper(), "".join(_px_list(entry[3] or "")[:1]).strip().casefold()] = value[0]
        place = value.end()
    if not entry or entry[1].upper() != "DATA":
        line = text.count("\n", 0, entry.end() if entry else place) + 1
        raise InputError(f"This PC-Axis file is damaged at line {line}, before its DATA. Get it again.")

    dimensions, keys = list[Dimension](), list[list[str]]()
    for name in listed("STUB") + listed("HEADING"):
        if not (labels := listed("VALUES", name) or listed("CODES", name) or listed("TIMEVAL", name)):
            raise InputError(f"This PC-Axis file lists no VALUES for {name[:100]!r}. Get it again.")
        codes = listed("CODES", name) if len(listed("CODES", name)) == len(labels) else []
        if (kind := stated("KEYS", name).upper()) and len(keys) == len(dimensions):
            keys.append(codes if "CODES" in kind and stated("CODES", name) else labels)
        labels = [_with_unit(label, "".join(listed("UNITS", label))) for label in labels]
        dimensions.append(Dimension(name.strip(), labels, codes))
    check_size(rows := math.prod(len(each.labels) for each in dimensions), len(dimensions) + 1)
    known: dict[str, str] = {}
    found = (known.setdefault(cell[0], cell[0].strip('" ')) for cell in _PX_CELL.finditer(text, entry.end()))
    cells: Iterable[str] = islice(found, 4 * rows + 1)
    if keys:
        if not text.rstrip(" \t\r\n\x1a\0").endswith(";"):
            raise InputError("This PC-Axis file is cut short: its DATA has no closing semicolon. Get it again.")
        cells = _px_filled(found, keys, math.prod(len(each.labels) for each in dimensions[len(keys) :]))
    has_own_units = any(keyword == "UNITS" and variable for keyword, variable in about)
    unit = "" if has_own_units else _with_unit("", "".join(listed("UNITS")))
    values = np.array(["0" if cell == "-" else cell for cell in cells], dtype=object)  # and dots are missing
    return cube_grid(["".join(listed("TITLE") or listed("DESCRIPTION")), unit], dimensions, values)


def _px_list(value: str) -> list[str]:
    """Quoted texts with no comma between them are one."""
    return ["".join(run.split('"')[1::2]) for run in _PX_LIST.findall(value)]


def _px_filled(cells: Iterator[str], keys: list[list[str]], width: int) -> list[str]:
    """With KEYS, each row opens with its own values or codes, and rows of zeros are left out."""
    places = [{key.strip(" "): at for at, key in enumerate(own)} for own in keys]
    if any(len(known) < max(len(own), 1) for known, own in zip(places, keys, strict=True)):
        raise InputError("The KEYS of this PC-Axis file do not tell its rows apart. Get the table as CSV.")
    filled, seen = ["0"] * (math.prod(map(len, keys)) * width), set[int]()
    while line := list(islice(cells, len(keys) + width)):
        row = 0
        for key, known in zip(line, places, strict=False):
            if key not in known or len(line) < len(keys) + width:
                raise InputError(
                    f"This PC-Axis file has a row of data, {key[:60]!r}, that fits no label. Get it again."
                )
            row = row * len(known) + known[key]
        if row in seen:
            raise InputError(
                f"This PC-Axis file has the row {', '.join(line[: len(keys)])[:100]!r} twice. Get it again."
            )
        seen.add(row)
        filled[row * width : (row + 1) * width] = line[len(keys) :]
    return filled


def is_json(text: str) -> bool:
    """Of any kind."""
    return bool(re.match(r'\s*\{\s*"[^"]*"\s*:', text[:2000]))


def json_stat_tables(text: str) -> dict[str, Callable[[], Grid]]:
    """Each dataset: the one of version 2, those of a collection, or those of an older bundle."""
    check_size(text.count(",") // 3, 1)  # a value, its status and a label for each row at most
    check_size(text.count("{") + text.count("["), 1)
    with readable("JSON"):
        root = json.loads(text)
        items = root["link"].get("item", []) if root.get("class") == "collection" else []
        named = {f"{number}: {item.get('label', '')}": item for number, item in enumerate(items, 1)}
        found: dict[str, Callable[[], Grid]] = {
            name: partial(_json_stat_grid, each)
            for name, each in {"": root, **root, **named}.items()
            if isinstance(each, dict) and "dimension" in each and "value" in each
        }
    if not found:
        raise InputError("This is JSON, but it holds no JSON-stat dataset. Get the table as JSON-stat or CSV.")
    return found


def _json_stat_grid(dataset: dict[str, Any]) -> Grid:
    with readable("JSON-stat"):
        about, dimensions, scales = dataset["dimension"], [], []
        for name in dataset.get("id") or about["id"]:
            category = about[name]["category"]
            labels, units = category.get("label") or {}, category.get("unit") or {}
            index = category.get("index") or list(labels)
            if isinstance(index, dict):  # a position given twice leaves a label short of the size
                index = [code for _, code in sorted({int(at): code for code, at in index.items()}.items())]
            codes = list(map(str, index))
            stated = [_json_unit(units.get(code)) for code in codes]
            texts = [
                _with_unit(str(labels.get(code) or code), unit) for code, (unit, _) in zip(codes, stated, strict=True)
            ]
            dimensions.append(Dimension(str(about[name].get("label") or name), texts, codes))
            scales.append([scale for _, scale in stated])
        sizes = [len(each.labels) for each in dimensions]
        if list(map(int, dataset.get("size") or about.get("size") or sizes)) != sizes:
            raise InputError("The sizes in this JSON-stat file do not match its labels. Get it again.")
        check_size(math.prod(sizes), len(sizes) + 1)
        given = dataset["value"]
        values = np.full(math.prod(sizes) if isinstance(given, dict) else len(given), None, dtype=object)
        for place, value in given.items() if isinstance(given, dict) else enumerate(given):
            values[int(place) if int(place) >= 0 else len(values)] = value
        factors = np.ravel(reduce(np.multiply.outer, map(np.array, scales)))[: len(values)]
        for place in np.flatnonzero(factors != 1):
            if _NUMBER.fullmatch(str(values[place])):
                values[place] = f"{float(values[place]) * factors[place]:.15g}"
        return cube_grid([str(dataset.get("label") or "")], dimensions, values)


def _json_unit(unit: Any) -> tuple[str, float]:
    """The unit in words, or else the factor to multiply by, for a power of ten that has no word."""
    if not isinstance(unit, dict):
        return "", 1.0
    multiplier = str(unit.get("multiplier"))
    if count_unit(multiplier):  # some offices write it in words
        return multiplier, 1.0
    if _NUMBER.fullmatch(multiplier) and (power := int(float(multiplier))):
        return (_POWERS[power], 1.0) if power in _POWERS else ("", 10.0**power)
    return " ".join(str(unit.get(key) or "") for key in ("label", "base", "symbol")).strip(), 1.0
