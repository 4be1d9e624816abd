"""Each area's arrivals and departures by age, for the studies of standard schedules."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import rcbayes_core as rc
from rcbayes_core.data.grids import parse_groups

TUNED, HELD_OUT = ("Bavaria", "Iceland"), ("Alaska", "Greenland")
FLOWS = ("in_migrants", "out_migrants")
_FILES = {
    "Bavaria": ("regions/bavaria-south/flows.csv", "year", range(2017, 2020)),
    "Iceland": ("panels/iceland-regions.csv", "period", range(1998, 2017)),
    "Alaska": ("panels/alaska-boroughs.csv", "period", range(1990, 2020)),
    "Greenland": ("regions/greenland/flows.csv", "year", range(2011, 2022)),
}
_ALASKA_YEARS = 5
"""Its flows are the annual means of five years."""


def rows_of(data: Path, country: str) -> pd.DataFrame:
    """The rows of the years in use. Single ages end in an open group at 80."""
    file, column, years = _FILES[country]
    if not (data / file).is_file():
        raise SystemExit(f"This study needs the public data, and there is no {data / file}.")
    table = pd.read_csv(data / file, dtype={"age": str})
    table = table[table[column].isin(years)].dropna(subset=list(FLOWS))
    if country in ("Iceland", "Greenland"):
        table["age"] = table["age"].where(table["age"].str.rstrip("+").astype(int) < 80, "80+")
    if country == "Alaska":
        table[[*FLOWS, "population"]] *= _ALASKA_YEARS
    return table


def schedule_of(rows: pd.DataFrame, flow: str, name: str = "") -> rc.Schedule:
    """The rows, added up by age."""
    sums = rows.groupby("age")[[flow, "population"]].sum()
    sums = sums.iloc[np.argsort(sums.index.str.extract(r"(\d+)")[0].astype(int).to_numpy())]
    grid = parse_groups(list(sums.index))
    return rc.Schedule(grid.age_from, grid.age_to, sums[flow], sums["population"], name=name)


def tables(data: Path, countries: Sequence[str]) -> Iterator[tuple[str, rc.Schedule, list[rc.Schedule]]]:
    """For each country and flow: the country, the whole, and its areas."""
    for country in countries:
        rows = rows_of(data, country)
        for flow in FLOWS:
            areas = [schedule_of(own, flow, str(area)) for area, own in rows.groupby("area")]
            yield country, schedule_of(rows, flow, country), areas
