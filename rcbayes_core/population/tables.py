"""A projection's inputs as views of labelled tables, and one area's rows of them as a checked array."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.cube import cube_of, numbers
from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable, Measure
from rcbayes_core.data.periods import years_of
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.reading import View
from rcbayes_core.reading.joining import joined
from rcbayes_core.reading.tables import read_input, with_known_sexes
from rcbayes_core.text import listed
from rcbayes_core.types import Array

_KEYS = ("area", "period", "sex", "trajectory")
_RATES, _PER = "(age specific |central )?(({}) )?rates?", "(per .*|1 ?0[0 ]+.*|‰)"
VIEWS = {
    "population": View("population", _KEYS, ("population",)),
    "mortality": View(
        "mortality",
        _KEYS,
        ("rate", "qx", "death_probability", "lx", "Lx", "Tx", "ex", "deaths", "population"),
        ("life_expectancy", "deaths"),
        rate_headings=rf"([n15]? ?m ?x|asmr|asdr|{_RATES.format('death|mortality')})( .*)?|(deaths|mortality) {_PER}",
    ),
    "fertility": View(
        "fertility",
        _KEYS,
        ("rate", "births", "population"),
        ("tfr", "births"),
        rate_headings=rf"(f ?x|asfr|{_RATES.format('birth|fertility')})( .*)?|((live )?births|fertility) {_PER}",
    ),
    "totals": View("net totals", _KEYS, (), ("net_migrants", "rate")),
    "net_by_age": View("net migrants by age", _KEYS, ("net_migrants",)),
    "group_quarters": View("group quarters", _KEYS, ("population",)),
}
"""By the name of each input."""
Reading = Mapping[str, Any]
"""The options that say how to read one input."""
LEVEL, TOTAL = "level", "total"
"""The kinds of input that are a life expectancy or a total fertility rate; and births or deaths of all ages."""
_COMPANIONS = {
    "deaths": ("population",),
    "births": ("population",),
    **dict.fromkeys(("qx", "death_probability", "lx"), ("Lx", "Tx", "ex")),
    "Lx": ("Tx", "ex"),
}
"""The measures that are kept beside one: those at risk, or what shows how long a life table's open group lives."""


@dataclass(frozen=True, eq=False)
class Input:
    """A ``table`` whose main measure is ``value``. In place of a period it has its first ``year``, and any ``span``."""

    what: str
    kind: str
    """The name of the measure that was read, `LEVEL` or `TOTAL`."""
    table: LabelledTable

    @property
    def frame(self) -> pd.DataFrame:
        """The table's."""
        return self.table.frame

    @property
    def areas(self) -> dict[str, Array]:
        """The positions of each area's rows, in the table's order; none if it names no areas."""
        return self.table.rows_by_area

    @cached_property
    def oldest_age(self) -> float:
        """The first age of the last group that any area has in any year."""
        return float(self.frame["age_from"].max())

    def with_frame(self, frame: pd.DataFrame) -> Input:
        """With other rows or columns."""
        return replace(self, table=replace(self.table, frame=frame))

    def of(self, area: str) -> pd.DataFrame:
        """An area's rows, or all of them if the table names no areas."""
        if self.areas and area not in self.areas:
            raise InputError(
                f"{area} is not in the {self.what}, which has {self.table.area_names.listed(self.areas)}. "
                "Add its rows, or relabel the one that is the same area."
            )
        rows = self.frame.iloc[self.areas[area]] if self.areas else self.frame
        return rows.assign(column=self.table.measures["value"].heading or "value")

    def before(self, year: int) -> Input:
        """Without the rows of ``year`` and later, unless they are all that it has."""
        if "year" not in self.frame:
            return self
        if (earlier := self.frame["year"] + self.frame["span"].fillna(1) <= year).any():
            return self.with_frame(self.frame[earlier])
        notice = f"The {self.what} has no year before {year}, so it is used as it is: the test is not out of sample."
        return replace(self, table=self.table.said(notice))


def read_kinds(source: Any, name: str, reading: Mapping[str, Reading] = {}) -> dict[str, Input]:
    """By kind, the inputs in a source or a list of them, such as a file for each sex. A number is the whole's."""
    view, found = VIEWS[name], dict[str, list[LabelledTable]]()
    for each in source if isinstance(source, list | tuple) else [source]:
        if view.totals and (isinstance(each, Real) or (isinstance(each, Mapping) and set(each) == set(SEXES))):
            sexes, values = ({}, [each]) if isinstance(each, Real) else ({"sex": list(each)}, list(each.values()))
            frame = pd.DataFrame({**sexes, view.totals[0]: pd.to_numeric(values) * 1.0, "row": 1})
            each = LabelledTable(frame, {view.totals[0]: Measure("")})
        table = with_known_sexes(read_input(each, name, view, reading), view)
        measure, *others = sorted(table.measures, key=lambda name: name == "ex")
        kept = {name: table.measures[name] for name in others if name in _COMPANIONS.get(measure, ())}
        others = [name for name in others if name not in kept]
        if unused := listed(table.measures[other].heading for other in others):
            table = table.said(f"Column {table.measures[measure].heading} is enough, so {unused} was not used.")
        frame = table.frame.drop(columns=others).rename(columns={measure: "value"})
        kind = measure if "age_from" in frame or not view.measures else TOTAL if measure in _COMPANIONS else LEVEL
        measures = {"value": table.measures[measure], **kept}
        found.setdefault(kind, []).append(replace(table, frame=frame, measures=measures))
    with blaming(view.what):
        return {kind: Input(view.what, kind, by_sex_and_year(joined(own), view)) for kind, own in found.items()}


def by_sex_and_year(table: LabelledTable, view: View) -> LabelledTable:
    if (sexes := table.labels("sex")) == [BOTH]:
        table = table.without("sex")
    elif BOTH in sexes:
        table = table.take(table.frame["sex"] != BOTH).said("The rows for both sexes are not needed beside each sex's.")
    frame, years = table.frame, years_of(table.labels("period"))
    for label in (label for label in table.labels("period") if label not in years):
        row = frame["row"][frame["period"] == label].iloc[0]
        raise InputError(f"Row {row}, column year: {label!r} is no year. Write one such as 2020 or 2020-2025.")
    if years:
        codes, labels = pd.factorize(frame["period"])
        first, span = np.array([years[label] for label in labels], dtype=float)[codes].T
        frame = frame.assign(year=first.astype(int), span=span).drop(columns="period")
    return replace(table, frame=frame, notices=tuple(f"In the {view.what}: {text}" for text in table.notices))


@dataclass(frozen=True, eq=False)
class ByYear:
    """``values`` by year, trajectory, sex and age. An axis that the table lacks has length one, and ``years`` none."""

    values: Array
    years: Array
    age_from: Array
    age_to: Array


def by_year(where: str, rows: pd.DataFrame, *, signed: bool = False, is_sparse: bool = False) -> ByYear:
    """One value for each combination of the keys. A missing one is an error; or zero, if the table ``is_sparse``."""
    column = str(rows["column"].iloc[0])
    values = numbers(where, {"row": rows["row"].to_numpy(), column: rows["value"].to_numpy()}, column, signed=signed)
    cube = cube_of(where, rows, {"year": None, "trajectory": None, "sex": SEXES}, is_sparse)
    return ByYear(cube.filled(values), cube.labels["year"], cube.age_from, cube.age_to)
