"""What a projection is given: future net totals, and the population that they act on."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.cube import numbers
from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable
from rcbayes_core.data.periods import plain_period
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.history import groups_in
from rcbayes_core.reading import View
from rcbayes_core.reading.areas import Places, places_in
from rcbayes_core.reading.cells.numbers import decimal_marks, suffix, to_number, two_faced
from rcbayes_core.reading.tables import read_input, with_known_sexes
from rcbayes_core.types import Array

_KEYS = ("area", "period", "trajectory", "sex")
TOTALS = View("future totals", _KEYS[:3], (), ("net_migrants", "population"), needed=("net_migrants",))
POPULATION = View("future population", _KEYS, ("population",), needed=("population",))

_PERIOD_NUMBER = re.compile(r"(?:\d{1,3}|(?:1[89]|2[0-3])\d\d)(?:\.\d{1,2})?")
"""A number that can be a period: its place in a series, or a year."""
NEXT = "next"
"""The period of a total that is given without one."""


def read_totals(totals: Any) -> tuple[pd.DataFrame, tuple[str, ...], Places]:
    """A row for each total, with ``period``, ``trajectory``, ``net_migrants``, ``row`` and any more; notices; areas."""
    places: Places = {}
    notices: tuple[str, ...] = ()
    if isinstance(totals, pd.Series) and list(totals.index) != list(range(len(totals))):
        if not totals.index.is_unique:
            raise InputError("The totals repeat a period. Give a table with the columns period and trajectory.")
        totals = totals.to_dict()  # its labels are periods
    if isinstance(totals, Real | Mapping | list | tuple | range | np.ndarray | pd.Series):
        by_period = totals if isinstance(totals, Mapping) else {NEXT: totals}
        try:
            paths = {str(period): np.atleast_1d(np.asarray(found, dtype=float)) for period, found in by_period.items()}
            rows = [(period, float(total)) for period, path in paths.items() for total in path]
        except (TypeError, ValueError):
            raise InputError(
                "The totals are not numbers. Give a number, a list of trajectories, or either for each period."
            ) from None
        frame = pd.DataFrame(rows, columns=["period", "net_migrants"]).assign(row=np.arange(len(rows)) + 1)
        frame["trajectory"] = (frame.groupby("period").cumcount() + 1).astype(str)
    else:
        table = read_input(totals, "project", TOTALS)
        frame, notices, places = table.frame, table.notices, places_in(table)
    if frame.empty:
        raise InputError("There are no totals to project. Give at least one.")
    for row, period in frame.drop_duplicates("period")[["row", "period"]].to_numpy() if "period" in frame else ():
        if decimal_marks(label := plain_period(period)) and not _PERIOD_NUMBER.fullmatch(label):
            raise InputError(
                f"Row {row} of the future totals has the period {period}, which is not a year. "
                "Give the year in which the period starts, such as 2030."
            )
    defaults = {"period": NEXT, "trajectory": "1"}
    return frame.assign(**{key: value for key, value in defaults.items() if key not in frame}), notices, places


def typed_totals(grid: pd.DataFrame) -> dict[str, float]:
    """The totals by period, from a grid of ``period`` and ``net_migrants`` as typed. Empty rows are passed over."""
    totals: dict[str, float] = {}
    for row, (label, total) in enumerate(zip(grid["period"].fillna(""), grid["net_migrants"], strict=True), start=1):
        period, typed = str(label).strip(), "" if pd.isna(total) else str(total).strip()
        if not (period or typed):
            continue
        if not (period and typed):
            raise InputError(f"Row {row} of the grid has no {'net total' if period else 'period'}. Fill it in.")
        if period in totals:
            raise InputError(f"Row {row} of the grid repeats period {period}. Keep one, or correct it.")
        value = to_number(typed, (decimal_marks(typed) or ("point",))[0])
        is_doubtful = "." in typed and two_faced([typed])  # the grid's own comma is between thousands
        if value is None or np.isnan(value) or is_doubtful or suffix(typed, "unit") or suffix(typed, "flag"):
            raise InputError(f"Row {row} of the grid has the net total “{typed}”. Type a number, such as -12,500.")
        totals[period] = value
    return totals


def check_totals(area: str, rows: pd.DataFrame) -> None:
    """Refuse one area's totals if any is missing or repeated."""
    where = f"{area}, in the future totals"
    if len(empty := rows[rows["net_migrants"].isna()]):  # in a wide table the column is the period
        raise InputError(
            f"{where}: row {empty['row'].iloc[0]}, net migrants of period {empty['period'].iloc[0]}: the value is "
            "missing. Fill it in."
        )
    numbers(where, rows, "net_migrants", signed=True)
    if (zero := numbers(where, rows, "population", needed="population" in rows) == 0).any():
        raise InputError(f"{where}: row {rows['row'][zero].iloc[0]}, column population: it is zero. Correct it.")
    if len(repeated := rows[rows.duplicated(["period", "trajectory"])]):
        raise InputError(
            f"{where}: row {repeated['row'].iloc[0]} is a second total for period {repeated['period'].iloc[0]}. "
            "Keep one, or number them in a column headed trajectory."
        )
    if len({frozenset(part) for _, part in rows.groupby("period")["trajectory"]}) > 1:
        raise InputError(f"{where}: the periods have different trajectories. Give every trajectory in every period.")


@dataclass(frozen=True, eq=False)
class People:
    """A population in ``groups``. ``by_year`` is by trajectory (or one row for all), sex and single year of age."""

    groups: AgeGroups
    by_year: Array
    has_ages: bool = True

    @classmethod
    def of(cls, groups: AgeGroups, counts: Sequence[Array]) -> People:
        """From each sex's counts; or from those of both together, half of each sex."""
        by_year = np.array([groups.graduated(each) for each in counts])
        return cls(groups, (by_year if len(counts) > 1 else np.repeat(by_year / 2, 2, axis=0))[None])

    @classmethod
    def without_ages(cls, totals: Array) -> People:
        """Totals alone, which serve where no curve is weighted by the population."""
        groups = AgeGroups.regular(5)
        return replace(cls.of(groups, [groups.gather(groups.survival)]).scaled_to(totals), has_ages=False)

    def scaled_to(self, totals: Array) -> People:
        """The same structure by age and sex, with these totals."""
        return People(self.groups, self.by_year / self.by_year.sum() * totals[:, None, None])


class Populations:
    """A table of population by age, and by any of area, period, trajectory and sex.

    ``sex`` is the one that is projected alone, if any: the one that is asked for, or else the only one in the table.
    """

    def __init__(self, source: Any, sex: str, paired: Callable[[LabelledTable], LabelledTable]) -> None:
        table = paired(with_known_sexes(read_input(source, "future_population", POPULATION), POPULATION))
        self.notices, frame = table.notices, table.frame
        sexes = frame.get("sex", BOTH)
        self.sex = sex or next((each for each in SEXES if table.labels("sex") == [each]), "")
        if self.sex and "sex" in frame:
            if not (is_own := sexes == self.sex).any():
                raise InputError(
                    f"The fit is of {sex}s alone, and the future population has no rows for them. Give theirs."
                )
            if not is_own.all():
                self.notices += (f"Of the future population, only the {sex}s are used.",)
            frame, sexes = frame[is_own], BOTH
        self.keys = [key for key in _KEYS[:3] if key in frame]
        cells = frame.assign(sex=sexes).sort_values("age_from").groupby([*self.keys, "sex"])
        self._cells = dict(iter(cells))

    def people(self, area: str, period: str, trajectories: list[str]) -> People:
        """One area's population in one period."""
        wanted = trajectories if "trajectory" in self.keys else trajectories[:1]
        found = [self._one({"area": area, "period": period, "trajectory": label}) for label in wanted]
        return People(found[0].groups, np.vstack([each.by_year for each in found]))

    def _one(self, labels: Mapping[str, str]) -> People:
        key, where = tuple(labels[name] for name in self.keys), f"{labels['area']}, in the future population"
        sexes = SEXES if all((*key, sex) in self._cells for sex in SEXES) else (BOTH,)
        if (*key, sexes[0]) not in self._cells:
            which = "".join(f", {name} {labels[name]}" for name in self.keys if name != "area")
            whom = f"{self.sex}s" if self.sex else "both sexes"
            raise InputError(f"{where}: there are no rows for {whom}{which}. Add them.")
        found = []
        for sex in sexes:
            groups = groups_in(where, rows := self._cells[*key, sex])
            if not (counts := numbers(where, rows, "population")).any():
                raise InputError(f"{where}: it is zero at every age (from row {rows['row'].min()}). Correct it.")
            found.append(People.of(groups, [counts]).by_year.sum(axis=1))
        return People(groups, np.stack(found if len(found) > 1 else [found[0] / 2] * 2, axis=1))
