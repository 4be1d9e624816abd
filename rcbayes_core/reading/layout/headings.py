"""The dimensions that are packed into the names of columns, such as the place and the year of ``Norvale 2011``."""

import math
import re
from collections.abc import Callable, Sequence

from rcbayes_core.reading.vocabulary import MEASURES, role_of, row_meaning, sex_of
from rcbayes_core.reading.vocabulary import YEAR as _YEAR

YEAR, SEX, MEASURE, HEADING = "Year", "Sex", "Measure", "Heading"
NAMES = re.compile(rf"(?:{YEAR}|{SEX}|{MEASURE}|{HEADING})(?: \d)?", re.IGNORECASE)
Dimensions = dict[str, list[str]]
"""For each dimension, each column's label in it; empty where the column has none."""

_PERIOD = re.compile(rf"(?<!\d){_YEAR}(?: ?(?:[-–/_.]|to) ?{_YEAR}|(?:[-–/]\d\d){{1,2}}|[- ]?[QMKT]\d\d?)?(?!\d)")
_WORD = re.compile(r"(?i:both[ _]sexes)|[A-Z]{2,}(?![a-z])|[^\W_][^\W_A-Z]*")
_SPLITTERS: tuple[Callable[[str], Sequence[str]], ...] = (
    re.compile(r" ?(?:!!| / | - |[|;,:]) ?").split,
    re.compile(r"[^\W\d_]+|\d+").findall,
    lambda name: name.partition(" ")[::2],
    lambda name: name.rpartition(" ")[::2],
)


def split_names(names: Sequence[str], taken: Sequence[str] = ()) -> Dimensions:
    """The dimensions in which the names differ. None gets a name that is ``taken``."""
    years, rests = _take_out(names, _PERIOD.search)
    found = [(YEAR, years)] if len(set(years) - {""}) > 1 else []
    rests = rests if found else list(names)
    sexes, others = _take_out(rests, _sex_in)
    if {"male", "female"} <= set(map(sex_of, sexes)):
        found, rests = [*found, (SEX, sexes)], others
    is_remark = bool(found) and len(set(zip(*(labels for _, labels in found), strict=True))) == len(names)
    if not is_remark or len(set(map(role_of, rests))) > 1 or not any(map(all, (labels for _, labels in found))):
        for labels in _parts(rests):
            found.append((MEASURE if any(role_of(label) in MEASURES for label in labels) else HEADING, labels))
    dimensions: Dimensions = {}
    for kind, labels in found:
        used = {name.casefold() for name in (*taken, *dimensions)}
        free = (name for name in (kind, *(f"{kind} {n}" for n in range(2, 99))) if name.casefold() not in used)
        dimensions[next(free)] = labels
    return dimensions


def _sex_in(name: str) -> re.Match[str] | None:
    words = list(_WORD.finditer(name))
    sexed = [word for word in words if word[0].isalpha() and sex_of(word[0])]
    return next(reversed(sexed or [word for word in words if row_meaning(word[0]) == "total"]), None)


def _take_out(names: Sequence[str], find: Callable[[str], re.Match[str] | None]) -> tuple[list[str], list[str]]:
    matches = list(map(find, names))
    rests = (
        name[: m.start()] + name[m.end() :].lstrip(" _/") if m else name for name, m in zip(names, matches, strict=True)
    )
    return [m[0] if m else "" for m in matches], [rest.replace("()", "").strip(" _.,;:!-/|") for rest in rests]


def _parts(names: list[str]) -> list[list[str]]:
    """Several lists of labels, if the names are nearly all their combinations; else the names, if they differ."""
    for splitter in _SPLITTERS:
        pieces = list(map(splitter, names))
        if len(set(map(len, pieces))) == 1:
            parts = [list(labels) for labels in zip(*pieces, strict=True) if len(set(labels)) > 1]
            if len(parts) > 1 and 0.6 * math.prod(len(set(labels)) for labels in parts) <= len(set(names)):
                return parts
    return [names] if len(set(names)) > 1 else []
