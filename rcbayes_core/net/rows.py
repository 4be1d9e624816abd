"""One area's rows of a long table as arrays by period and age, or a message that names the area and the remedy."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import MAX_AGE, age_label
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.reading import LongTable, read_long
from rcbayes_core.text import listed
from rcbayes_core.types import Array

WHOLE = frozenset({"total", "all", "both", "both sexes", "persons", "all persons", "t"})
"""Labels of a row that adds up the others."""
_LARGEST = 1e12
_YEAR_AS_AMOUNT = r"^([12])(?:[,.\s]?([0-9]{3})(?:[.,]0+)?|[.,]?([0-9]{0,3})0*[Ee]\+?0*3)$"


@dataclass(frozen=True, eq=False)
class History:
    """One area's data, by period and age. True flows are NaN where they are not known."""

    name: str
    periods: tuple[str, ...]
    groups: AgeGroups
    net: Array
    population: Array
    region: Array
    """The wider region's population."""
    inflow: Array
    outflow: Array
    sex: str = ""
    """``female`` or ``male`` if the data are of that sex alone."""

    @property
    def rounding(self) -> float:
        """The variance that rounding adds to a net count."""
        sizes = np.abs(self.net)
        return float(sizes[sizes > 0].min(initial=1)) ** 2 / 12

    def select(self, periods: slice) -> History:
        """Only some of the periods."""
        arrays = {name: getattr(self, name)[periods] for name in ("net", "population", "region", "inflow", "outflow")}
        return replace(self, periods=self.periods[periods], **arrays)


def read_table(source: Any, layout: Mapping[str, Any], what: str) -> LongTable:
    """A table with this layout. An error says ``what`` table it is about."""
    with blaming(what):
        table = source if isinstance(source, LongTable) else read_long(source, **layout)
    return replace(table, frame=with_plain_keys(table.frame))


def with_plain_keys(frame: pd.DataFrame) -> pd.DataFrame:
    """With one spelling for each accent and digit, and with years formatted as amounts (1,990.0; 1.99E+03) bare."""
    changed = {}
    if "area" in frame:
        changed["area"] = frame["area"].str.normalize("NFC")
    if "period" in frame:
        changed["period"] = frame["period"].str.normalize("NFKC").str.replace(_YEAR_AS_AMOUNT, _bare_year, regex=True)
    return frame.assign(**changed)


def _bare_year(match: re.Match[str]) -> str:
    return match[1] + (match[2] or match[3].ljust(3, "0"))


def history_of(name: str, rows: pd.DataFrame, periods: Sequence[str], *, population_only: bool = False) -> History:
    """The area's data, with its own population as the region's. A wider region needs its population only."""
    by_period = {str(period): part.sort_values("age_from") for period, part in rows.groupby("period", sort=False)}
    if missing := [period for period in periods if period not in by_period]:
        raise InputError(
            f"{name}: period {listed(missing)} is missing. Add its rows, or remove that period from every area."
        )
    if extra := [period for period in by_period if period not in periods]:
        raise InputError(
            f"{name}: most areas have no period {listed(extra)} (row {by_period[extra[0]]['row'].iloc[0]}). "
            "Correct the period, remove its rows, or add it to the other areas."
        )
    labels = {period: _labels(name, by_period[period], f" in period {period}") for period in periods}
    counts = Counter(labels.values())
    usual = max(counts, key=lambda found: (counts[found], len(found)))
    for period, found in labels.items():
        absent = [label for label in usual if label not in found]
        if strange := [label for label in found if label not in usual]:
            raise InputError(
                f"{name}: the age groups differ between periods. Period {period} has {listed(strange)}"
                + (f" where others have {listed(absent)}" if absent else ", which others lack")
                + ". Give every period the same age groups."
            )
        if absent:
            raise InputError(f"{name}: age {listed(absent)} is missing in period {period}. Add a row for it.")
    groups = groups_in(name, by_period[periods[0]])
    ordered = pd.concat([by_period[period] for period in periods])

    def column(title: str, *, needed: bool, signed: bool = False) -> Array:
        return numbers(name, ordered, title, needed=needed, signed=signed).reshape(len(periods), -1)

    net = column("net_migrants", needed=not population_only, signed=True)
    population = column("population", needed=True)
    if (empty := population.sum(axis=1) == 0).any():
        raise InputError(f"{name}: the population is zero in period {periods[empty.argmax()]}. Correct it.")
    inflow, outflow = column("in_migrants", needed=False), column("out_migrants", needed=False)
    inflow = np.where(np.isnan(inflow), outflow + net, inflow)
    outflow = np.where(np.isnan(outflow), inflow - net, outflow)
    return History(name, tuple(periods), groups, net, population, population, inflow, outflow)


def groups_in(name: str, rows: pd.DataFrame) -> AgeGroups:
    """The age groups of rows in order of age, which must adjoin."""
    labels = _labels(name, rows, "")
    start, end = (rows[column].to_numpy(float, na_value=np.nan) for column in ("age_from", "age_to"))
    if not (start.min() >= 0 and np.nanmax(np.r_[start, end]) <= MAX_AGE):
        raise InputError(f"{name}: ages must lie between 0 and {MAX_AGE}. Correct column age.")
    for index in np.flatnonzero(start[1:] != end[:-1] + 1):
        if start[index + 1] > end[index] + 1:
            missing = age_label(end[index] + 1, start[index + 1] - 1)
            raise InputError(f"{name}: age {missing} is missing. Add a row for it.")
        raise InputError(
            f"{name}: ages {labels[index]} and {labels[index + 1]} overlap (row {rows['row'].iloc[index + 1]}). "
            "Keep each age once."
        )
    return AgeGroups(start, end)


def numbers(name: str, rows: pd.DataFrame, column: str, *, needed: bool = True, signed: bool = False) -> Array:
    """A column's values, checked; all NaN if the table has no such column."""
    values = rows[column].to_numpy(float, na_value=np.nan) if column in rows else np.full(len(rows), np.nan)
    for bad, problem in (
        (np.isnan(values) & needed, "the value is missing. Fill it in"),
        (np.abs(values) > _LARGEST, "the value is too large. Correct it"),
        ((values < 0) & (not signed), "the value is negative. Correct it"),
    ):
        if bad.any():
            raise InputError(f"{name}: row {rows['row'].iloc[bad.argmax()]}, column {column}: {problem}.")
    return values


def _labels(name: str, rows: pd.DataFrame, where: str) -> tuple[str, ...]:
    start, end = (rows[column].to_numpy(float, na_value=np.nan) for column in ("age_from", "age_to"))
    labels = tuple(map(age_label, start, end))
    for label, count in Counter(labels).items():
        if count > 1:
            repeats = listed(row for row, other in zip(rows["row"], labels, strict=True) if other == label)
            raise InputError(
                f"{name}: age {label} is repeated{where} (rows {repeats}). "
                "Keep one, or add a column of areas, periods or sexes that tells them apart."
            )
    return labels
