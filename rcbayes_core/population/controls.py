"""Control totals: the people that the whole, a region or an area must have in a year."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable
from rcbayes_core.data.periods import plain_period, years_of
from rcbayes_core.data.schedule import age_label
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.population.regions import located
from rcbayes_core.population.tables import Reading
from rcbayes_core.reading import View
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.tables import read_input
from rcbayes_core.reading.vocabulary import plain_sex, row_meaning

CONTROLS = View(
    "control totals",
    ("area", "period", "sex"),
    ("population",),
    ("population",),
    needed=("population",),
    texts=("year", "area", "sex", "age"),
)


@dataclass(frozen=True)
class Control:
    """The ``population`` of some ``areas`` together, in one year."""

    year: int
    where: str
    """An area's label, a region, or "" for the whole."""
    areas: tuple[str, ...]
    sex: str | None
    age_from: int
    age_to: int | None
    """The last age that is counted; None if there is no last."""
    population: float
    row: int


def read_controls(
    source: Any, people: LabelledTable, regions: Mapping[str, tuple[str, ...]] = {}, reading: Mapping[str, Reading] = {}
) -> tuple[Control, ...]:
    """One for each row. An area, sex or age that is blank, or a total, stands for them all."""
    if source is None:
        return ()
    frame = read_input(source, "control", CONTROLS, reading).frame.rename(columns={"period": "year"})
    with blaming(CONTROLS.what):
        if "year" not in frame:
            raise InputError("There is no year. Add a column headed year.")
        if "age_from" in frame:
            frame = frame.assign(age=list(map(age_label, frame["age_from"], frame["age_to"])))
        frame = frame.assign(**{name: "" for name in ("area", "sex", "age") if name not in frame})
        firsts = {name: dict(frame[[name, "row"]].drop_duplicates(name).to_numpy()) for name in CONTROLS.texts}
        places, years = located(firsts["area"].items(), people, regions), _years(firsts["year"])
        sexes, ages = {label: _sex(label, row) for label, row in firsts["sex"].items()}, _ages(firsts["age"])
        found: dict[object, Control] = {}
        for year, area, sex, age, count, row in frame[[*CONTROLS.texts, "population", "row"]].itertuples(index=False):
            if not 0 <= count < 1e12:
                problem = "missing. Fill it in, or remove the row" if pd.isna(count) else f"{count:,.0f}. Correct it"
                raise InputError(f"Row {row}, column population: the number of people is {problem}.")
            control = Control(years[year], *places[area], sexes[sex], *ages[age], float(count), int(row))
            first = found.setdefault((control.year, control.where, control.sex, ages[age]), control)
            if first.population != count:
                raise InputError(
                    f"Rows {first.row} and {row}, column population: the same people number {first.population:,.0f} "
                    f"and {count:,.0f} in {control.year}. Keep one row."
                )
    return tuple(found.values())


def _years(rows: Mapping[str, int]) -> dict[str, int]:
    years = years_of(map(plain_period, rows))
    for label, row in rows.items():
        if years.get(plain_period(label), (0, 1))[1]:
            raise InputError(f"Row {row}, column year: {label!r} is not one year. Write one such as 2040.")
    return {label: years[plain_period(label)][0] for label in rows}


def _sex(label: str, row: int) -> str | None:
    if (sex := plain_sex(label or BOTH)) not in (*SEXES, BOTH):
        raise InputError(f"Row {row}, column sex: {label!r} is not known. Write female or male, or leave it blank.")
    return None if sex == BOTH else sex


def _ages(rows: Mapping[str, int]) -> dict[str, tuple[int, int | None]]:
    """Bare numbers are single ages, unless they run evenly from 0 as the first ages of groups do."""
    found: dict[str, tuple[int, int | None]] = {}
    parsed = {label: parse_age(label) for label in rows}
    starts = sorted({int(age.low) for age in parsed.values() if age})
    width = int(steps[0]) if len(starts) > 3 and starts[0] == 0 and np.ptp(steps := np.diff(starts)) == 0 else 0
    for label, age in parsed.items():
        if age is None and (not label or row_meaning(label) == "total") and not re.search(r"\d", label):
            found[label] = 0, None
        elif age is None or age.low % 1:
            raise InputError(
                f"Row {rows[label]}, column age: {label!r} is no age. Write one such as 18, 5-17 or 65+, or leave it "
                "blank for all ages."
            )
        elif age.form == "number" and width:
            found[label] = int(age.low), None if age.low == starts[-1] >= 80 else int(age.low) + width - 1
        else:
            is_next = age.form == "up to" and age.high in starts
            found[label] = int(age.low), None if age.high is None else int(age.high) - is_next
    return found
