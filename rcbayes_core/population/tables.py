"""A projection's input tables, read into one form, and one area's rows of them as a checked array."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import age_label
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.net.periods import span_of
from rcbayes_core.net.rows import numbers, with_plain_keys
from rcbayes_core.net.sexes import SEX_LABELS, SEXES
from rcbayes_core.reading import LongTable, read_long
from rcbayes_core.reading.joining import plain_sex, with_sex_from_name
from rcbayes_core.reading.options import Question
from rcbayes_core.text import listed
from rcbayes_core.types import Array

KEYS = ("area", "period", "sex", "trajectory")
ANSWERABLE = {
    "sheet": "Save the table in a file of its own.",
    "where": "Keep only the rows that you want.",
    "scale": "Write the numbers in full, and take the unit out of the title.",
    "decimal": "Write the numbers with no mark between the thousands.",
}
"""The reader's commonest questions, and how to avoid each."""
_YEAR_END = re.compile(r"(?i)\b31\W+(?:12\b|d[eéi][czs])|(?:\b12|\bdec\w*)\W+31\b")
_BY_SEX = {"female": "female", "females": "female", "women": "female", "male": "male", "males": "male", "men": "male"}


@dataclass(frozen=True)
class Layout:
    """What a table may hold. Each mapping is from a column's heading to the kind of number that it is."""

    what: str
    by_age: Mapping[str, str]
    whole: Mapping[str, str]


def _headed(**kinds: str) -> dict[str, str]:
    return {heading: kind for kind, headings in kinds.items() for heading in headings.split()}


POPULATION = Layout("population", _headed(population="population"), {})
QUARTERS = replace(POPULATION, what="group quarters")
MORTALITY = Layout(
    "mortality",
    _headed(rate="rate mx nmx death_rate", dying="qx nqx", alive="lx"),
    _headed(level="life_expectancy e0"),
)
FERTILITY = Layout(
    "fertility", _headed(rate="rate asfr fx fertility_rate"), _headed(level="tfr total_fertility_rate total_fertility")
)
NET_BY_AGE = Layout("net migrants by age", _headed(count="net_migrants"), {})
TOTALS = Layout("net totals", {}, _headed(count="net_migrants", rate="rate net_rate net_migration_rate"))


@dataclass(frozen=True, eq=False)
class Table:
    """``frame`` has ``value``, its ``row`` and ``column``, and any of area, year, span, sex, trajectory and ages."""

    what: str
    kind: str
    frame: pd.DataFrame
    name: str = ""
    notices: tuple[str, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    """The name that stands for each area's code."""

    @cached_property
    def areas(self) -> dict[str, Array]:
        """The positions of each area's rows, in the table's order; none if it names no areas."""
        if "area" not in self.frame:
            return {}
        found = self.frame.groupby("area", sort=False).indices
        return {str(name): found[name] for name in self.frame["area"].unique()}

    def of(self, area: str) -> pd.DataFrame:
        """An area's rows, or all of them if the table names no areas."""
        if "area" not in self.frame:
            return self.frame
        if area not in self.areas:
            raise InputError(
                f"{area} is not in the {self.what}, which has {listed(self.areas)}. Add its rows, or spell it the "
                "same way in every table."
            )
        return self.frame.iloc[self.areas[area]]

    def before(self, year: int) -> Table:
        """Without the rows of ``year`` and later, unless they are all that it has."""
        if "year" not in self.frame:
            return self
        if (earlier := self.frame["year"] + self.frame["span"].fillna(1) <= year).any():
            return replace(self, frame=self.frame[earlier])
        notice = f"The {self.what} has no year before {year}, so it is used as it is: the test is not out of sample."
        return replace(self, notices=(*self.notices, notice))


def read_tables(source: Any, layout: Layout, is_one_of_several: bool = False) -> dict[str, Table]:
    """By kind, the tables in a source or a list of them, such as a file for each sex. A number is the whole's."""
    if isinstance(source, Real) and layout.whole:
        kind = next(iter(layout.whole.values()))
        return {kind: Table(layout.what, kind, pd.DataFrame({"value": [float(source)], "row": 1}))}
    if isinstance(source, Mapping) and layout.whole and set(source) == set(SEXES):
        frame = pd.DataFrame({"sex": list(source), "value": pd.to_numeric(list(source.values())), "row": [1, 2]})
        return {"level": Table(layout.what, "level", frame)}
    if not isinstance(source, list | tuple):
        with blaming(layout.what):
            table = _table(source, layout, is_one_of_several)
        return {table.kind: table}
    found: dict[str, Table] = {}
    for table in (
        table
        for each in source
        for table in read_tables(each, layout, len(source) > 1 and layout is not FERTILITY).values()
    ):
        if earlier := found.get(table.kind):
            if set(earlier.frame) != set(table.frame):
                raise InputError(f"The files of the {layout.what} have different columns. Give each the same ones.")
            frame = pd.concat([earlier.frame, table.frame], ignore_index=True)
            table = replace(earlier, frame=frame, notices=(*earlier.notices, *table.notices))
        found[table.kind] = table
    return found


def shape_of(layout: Layout, by_age: bool) -> dict[str, Any]:
    """The arguments of `read_long` that find any of a layout's columns."""
    values = (*layout.by_age, "value", *_BY_SEX) if by_age else (*layout.whole, "value")
    return {"keys": KEYS, "values": values, "optional": (*KEYS, *values), "by_age": by_age}


def _table(source: Any, layout: Layout, is_one_of_several: bool) -> Table:
    notices: list[str] = []
    long = source if isinstance(source, LongTable) else read_as(source, layout)
    if is_one_of_several and {"female", "male"}.isdisjoint(_BY_SEX.get(name) for name in long.frame):
        long = with_sex_from_name(long)
    frame = with_plain_keys(long.frame)
    kinds = layout.by_age if "age_from" in frame else layout.whole
    if not kinds:
        raise InputError(
            f"The table {'is' if 'age_from' in frame else 'is not'} by age. Give one that is the other way."
        )
    if (sexes := [name for name in _BY_SEX if name in frame]) and "sex" not in frame:
        keys = [name for name in frame if name not in (*sexes, *kinds, "value")]
        frame = frame[[*keys, *sexes]].melt(keys, var_name="sex").replace({"sex": _BY_SEX})
    heading = next((name for name in (*kinds, "value") if name in frame), None)
    if heading is None or frame.empty:
        raise InputError(f"No column holds the numbers. Head it {next(iter(kinds))}.")
    kind = kinds.get(heading, next(iter(kinds.values())))
    if long.names is not None and kind == "count" and "age_from" not in frame and frame[heading].abs().max() < 1:
        kind, notices = "rate", [*notices, "Its net migration is below 1 throughout, and is read as rates."]
    frame = frame.filter([*KEYS, "age_from", "age_to", "row"]).assign(value=frame[heading], column=heading)
    notices += [f"In the {layout.what}: {text}" for text in long.notices]
    return Table(layout.what, kind, _with_years(_with_sexes(frame)), long.name, tuple(notices), long.names or {})


def read_as(source: Any, layout: Layout, options: Mapping[str, Any] | None = None) -> LongTable:
    """By age if it can be. A lone column of numbers is taken whatever its heading.

    With ``options``, even none, the caller can answer a question about `ANSWERABLE`.
    """
    start = source.tell() if hasattr(source, "seek") else None

    def read(**shape: Any) -> LongTable:
        if start is not None:
            source.seek(start)
        return read_long(source, **shape, **options or {})

    shapes = [shape_of(layout, by_age) for by_age in (True, False) if (layout.by_age if by_age else layout.whole)]
    for shape in shapes:
        with suppress(InputError):
            if set((table := read(**shape)).frame) & set(shape["values"]):
                return table
    shape = {**shapes[0], "values": shapes[0]["values"][:1], "optional": KEYS}
    try:
        return read(**shape)
    except Question as question:
        if options is not None and question.option in ANSWERABLE:
            raise
        if question.option != shape["values"][0]:
            remedy = ANSWERABLE.get(question.option, "Keep one table, with a heading on each column.")
            raise InputError(f"{question.question} {remedy} Or use the app, which asks.") from None
        if len(question.choices) > 1:
            raise InputError(f"Which of {listed(question.choices)} is meant? Head it {question.option}.") from None
        return read(**shape, columns={question.option: question.choices[0]})


def _with_sexes(frame: pd.DataFrame) -> pd.DataFrame:
    """With each sex's own name, and without the rows for both together if there are others."""
    if "sex" not in frame:
        return frame
    sexes = frame["sex"].map(
        {label: SEX_LABELS.get(label.casefold()) or SEX_LABELS.get(plain_sex(label)) for label in frame["sex"].unique()}
    )
    if len(odd := frame[sexes.isna()]):
        raise InputError(
            f"Row {odd['row'].iloc[0]}, column sex: {odd['sex'].iloc[0]!r} is unknown. Write female or male."
        )
    return frame.drop(columns="sex") if (sexes == "both").all() else frame.assign(sex=sexes)[sexes != "both"]


def _with_years(frame: pd.DataFrame) -> pd.DataFrame:
    """``year`` is the period's first, and ``span`` its length where the label shows it."""
    if "period" not in frame:
        return frame
    spans = {label: span_of(label) for label in frame["period"].unique()}
    for label in (label for label, span in spans.items() if span is None):
        row = frame["row"][frame["period"] == label].iloc[0]
        raise InputError(f"Row {row}, column year: {label!r} is no year. Write one such as 2020 or 2020-2025.")
    year_ends = set(filter(_YEAR_END.search, spans))
    moved = year_ends if len(year_ends) < len(spans) else ()  # beside other dates, 31 December is as 1 January
    starts = {label: span[0] + (label in moved) for label, span in spans.items() if span}
    lengths = {label: span[1] - span[0] or np.nan for label, span in spans.items() if span}
    years = frame["period"]
    return frame.assign(year=years.map(starts).astype(int), span=years.map(lengths).astype(float)).drop(
        columns="period"
    )


@dataclass(frozen=True, eq=False)
class Cube:
    """``values`` by year, trajectory, sex and age. An axis that the table lacks has length one, and ``years`` none."""

    values: Array
    years: Array
    age_from: Array
    age_to: Array


def cube_of(where: str, rows: pd.DataFrame, *, signed: bool = False, absent: float | None = None) -> Cube:
    """One value for each combination of the keys. A missing one is an error, unless it stands for ``absent``."""
    column = str(rows["column"].iloc[0]) if "column" in rows else "value"
    values = numbers(where, rows.assign(**{column: rows["value"]}), column, signed=signed)
    axes: dict[str, Array] = {}
    places = []
    for key in ("year", "trajectory", "sex", "age_from"):
        if key == "sex" and key in rows:
            axes[key], place = np.array(SEXES), (rows[key] == SEXES[1]).to_numpy(int)
        elif key in rows:
            place, labels = pd.factorize(rows[key], sort=key != "trajectory")
            axes[key] = np.asarray(labels)
        else:
            axes[key], place = np.empty(0), np.zeros(len(rows), int)
        places.append(place)
    shape = tuple(max(len(axis), 1) for axis in axes.values())
    ends = np.full(shape[-1], np.nan)
    if "age_to" in rows:
        ends[places[-1]] = rows["age_to"]

    def named(cell: Any) -> str:
        year, trajectory, sex, age = np.unravel_index(cell, shape)
        words = [
            f"{label} {axes[key][at]}"
            for label, key, at in (("year", "year", year), ("trajectory", "trajectory", trajectory))
            if len(axes[key])
        ]
        words += [str(axes["sex"][sex])] if len(axes["sex"]) else []
        words += [f"age {age_label(float(axes['age_from'][age]), float(ends[age]))}"] if len(axes["age_from"]) else []
        return ", ".join(words) or "this area"

    if np.prod(shape, dtype=float) > 4 * len(rows) + 10_000:
        raise InputError(f"{where}: most combinations of year, trajectory, sex and age have no row. Give them all.")
    cells = np.ravel_multi_index(places, shape)
    counts = np.bincount(cells, minlength=int(np.prod(shape)))
    if counts.max() > 1:
        repeats = listed(rows["row"][cells == counts.argmax()])
        raise InputError(f"{where}: {named(counts.argmax())} is repeated (rows {repeats}). Keep one.")
    if absent is None and len(axes["sex"]) and len(set(places[2])) < len(SEXES):
        raise InputError(f"{where}: there are no {SEXES[1 - places[2][0]]} rows. Add them.")
    if absent is None and counts.min() == 0:
        raise InputError(
            f"{where}: there is no row for {named(counts.argmin())}. Add it, or give the same ages throughout."
        )
    filled = np.full(len(counts), absent or 0.0)
    filled[cells] = values
    return Cube(filled.reshape(shape), axes["year"], axes["age_from"].astype(float), ends)
