"""A projection's table of arrivals and departures: past counts to fit, and any that are to be used as given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rcbayes_core.data.cube import cube_of, numbers
from rcbayes_core.data.labelled import SEXES
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.net.ages import YEARS, AgeGroups, ratio
from rcbayes_core.population.ages import shared_out
from rcbayes_core.population.censuses import Calendar
from rcbayes_core.population.exposure import AtRisk
from rcbayes_core.population.life_table import SINGLE_AGES
from rcbayes_core.population.moves import FLOWS, INWARD, OUTWARD
from rcbayes_core.population.people import tried
from rcbayes_core.population.tables import Input, Reading, by_sex_and_year
from rcbayes_core.rates.flow import Flow
from rcbayes_core.reading import View
from rcbayes_core.reading.tables import read_input, with_known_sexes
from rcbayes_core.types import Array

RATES = {
    "out_rate": "out_migrants",
    "out_probability": "out_migrants",
    "emigration_rate": "emigrants",
    "emigration_probability": "emigrants",
}
"""The columns that may stand for a flow. A probability is of leaving within a year."""
FLOW_TABLE = View("flows", ("area", "period", "sex", "variant"), (*FLOWS, *RATES, "population"), allows_gaps=True)
_MOST_YEARS_FITTED, _HELD_YEARS = 15, 5


@dataclass(frozen=True, eq=False)
class FlowCube:
    """Each column's ``values`` by area, sex (two, or one for both), year and age group. NaN is missing.

    Counts are for each year of a period, which is known by its first year and lasts its ``spans``.
    """

    areas: tuple[str, ...]
    values: Mapping[str, Array]
    years: Array
    spans: Array
    groups: AgeGroups
    calendar: Calendar
    at_end: bool

    @cached_property
    def given(self) -> dict[str, str]:
        """By flow, the column that is used as it is: one with a year from the base on, or of rates."""
        ahead, found = self.years + self.spans > self.calendar.base, dict[str, str]()
        for column, values in self.values.items():
            if column != "population" and np.isfinite(values[:, :, ahead]).any():
                found.setdefault(RATES.get(column, column), column)
        return {
            flow: column for column, flow in RATES.items() if column in self.values and flow not in self.values
        } | found

    @property
    def fitted(self) -> list[str]:
        """The other flows."""
        return [name for name in FLOWS if name in self.values and name not in self.given]

    @cached_property
    def is_past(self) -> Array:
        """The years that are fitted."""
        known = np.any([np.isfinite(self.values[name]).any(axis=(0, 1, 3)) for name in self.fitted], axis=0)
        return np.asarray(known & (self.years >= self.years[known].max() - _MOST_YEARS_FITTED + 1))

    def past(self, name: str) -> Flow:
        """One flow, as the joint model takes it."""
        counts, exposure = (
            (self.values[each] * self.spans[:, None])[:, :, self.is_past] for each in (name, "population")
        )
        return Flow(counts, exposure, self.years[self.is_past], self.groups.age_from, self.groups.age_to)

    def with_exposure(self, population: Input) -> "FlowCube":
        """Where the table has no population of its own, the projection's serves."""
        own = self.values.get("population")
        if not self.fitted or (own is not None and np.isfinite(own[:, :, self.is_past]).all()):
            return self
        parts = [[area] for area in self.areas]
        people = AtRisk(population, self.calendar.base).at(parts, self.years + self.spans / 2, SINGLE_AGES)
        if self.at_end:
            people[..., 1:] = (people[..., 1:] + people[..., :-1]) / 2
        people = self.groups.gather(people).swapaxes(1, 2)
        people = people if self.values[self.fitted[0]].shape[1] == 2 else people.sum(axis=1, keepdims=True)
        return replace(
            self, values={**self.values, "population": people if own is None else np.where(np.isnan(own), people, own)}
        )

    def by_step(self, column: str) -> Array:
        """A given column's mean in each step, by step, area, sex and single age.

        A row holds from its year until the next. If all are past, the last five years' mean holds.
        """
        known = np.isfinite(self.values[column]).any(axis=(0, 1, 3))
        values, years, calendar = np.nan_to_num(self.values[column][:, :, known]), self.years[known], self.calendar
        wanted, end = (
            np.arange(calendar.base, calendar.years[-1]).reshape(-1, calendar.step),
            (years + self.spans[known])[-1],
        )
        if end <= calendar.base:
            wanted = np.tile(np.arange(max(end - _HELD_YEARS, years[0]), end), (len(wanted), 1))
        weights = np.eye(len(years))[np.maximum(np.searchsorted(years, wanted, "right") - 1, 0)].mean(axis=1)
        found = np.einsum("ty,asyg->tasg", weights, values)
        if column in RATES:
            return np.asarray(np.repeat(found, 3 - found.shape[2], axis=2) @ self.groups.members)
        return shared_out(self.groups, np.repeat(found / (3 - found.shape[2]), 3 - found.shape[2], axis=2), SINGLE_AGES)

    @cached_property
    def _passes(self) -> Array:
        """By single age in the table and the step's group: the years for which that age's movers end in that group."""
        groups, span = self.calendar.groups, int(np.median(self.spans))
        lived = np.full(span, 1 / span) if self.at_end else np.array([0.5, 0.5])
        ahead = np.convolve(lived, np.ones(self.calendar.step))
        later = np.arange(len(ahead)) - (span - 1) * self.at_end
        return np.asarray(
            np.einsum("gaj,j->ag", groups.members[:, np.clip(YEARS[:, None] + later, 0, YEARS[-1])], ahead)
        )

    def as_numbers(self, annual: Array) -> Array:
        """From each year's migrants by single age to a step's, by their age at its end."""
        return np.asarray(annual @ self._passes)

    def as_hazards(self, annual: Array) -> Array:
        """The same for annual rates. The newborn are exposed for only part of the step."""
        step, weights = self.calendar.step, self._passes * self.calendar.groups.survival[:, None]
        years = np.r_[min(self._passes[:, 0].sum() / step, step), np.full(weights.shape[1] - 1, step)]
        return np.asarray(annual @ (ratio(weights, weights.sum(axis=0)) * years))


def read_flows(source: Any, reading: Mapping[str, Reading] = {}) -> Input:
    """Refuse what is wrong with the table as a whole."""
    read = with_known_sexes(read_input(source, "flows", FLOW_TABLE, reading), FLOW_TABLE)
    with blaming(FLOW_TABLE.what):
        table = Input(FLOW_TABLE.what, "flows", by_sex_and_year(read, FLOW_TABLE))
    flows = {RATES.get(column, column) for column in table.table.measures}
    for side, words in ((INWARD, "arrivals"), (OUTWARD, "departures")):
        if not flows & set(side):
            raise InputError(
                f"The flows have no {words}. Add a column headed {side[0]}, or give the table as net migration."
            )
    return table


def cube_of_flows(
    table: Input, areas: tuple[str, ...], calendar: Calendar, ages: str | None, period_years: float | None
) -> tuple[FlowCube | None, dict[str, str]]:
    """Of the areas whose rows can be used, if there are any; and the errors of the others."""
    good, errors = tried(areas, lambda area: _checked_rows(table, area))
    if not good:
        return None, errors
    frame, columns = table.frame, list(table.table.measures)
    frame = frame[frame["area"].isin(good)] if table.areas else frame.assign(area=areas[0])
    stated = next((each.interval for each in table.table.measures.values() if each.interval), None) or period_years
    if "year" not in frame:
        is_given = any(column in RATES for column in columns)
        frame = frame.assign(year=calendar.base - (0 if is_given else round(stated or 1)), span=np.nan)
    cube = cube_of("In the flows", frame, {"area": list(good), "sex": SEXES, "year": None}, is_sparse=True)
    years = cube.labels["year"].astype(int)
    spans = frame.groupby("year")["span"].first().fillna(round(stated or 1)).to_numpy().clip(1).astype(int)
    values = {}
    for column in columns:
        cells = np.full(cube.shape, np.nan)
        cells.flat[cube.cells] = frame[column].to_numpy()
        if np.isfinite(cells).any():
            values[column] = cells / spans[:, None] if column in FLOWS else cells
    starts = np.union1d(cube.age_from, np.r_[0, cube.age_to[:-1] + 1])
    if len(starts) > len(cube.age_from):
        places = np.searchsorted(starts, cube.age_from)
        wider = {column: np.full((*cube.shape[:-1], len(starts)), np.nan) for column in values}
        for column, each in wider.items():
            each[..., places] = values[column]
        values = wider
    groups = AgeGroups(starts, np.r_[starts[1:] - 1, np.nan])
    at_end = ages == "end" or (ages is None and any(each.ages_at == "end" for each in table.table.measures.values()))
    found = FlowCube(tuple(good), values, years, spans, groups, calendar, at_end)
    return found, errors


def _checked_rows(table: Input, area: str) -> None:
    where, own = f"{area}, in the flows", table.areas
    if own and area not in own:
        table.of(area)
    rows = table.frame.iloc[own[area]] if own else table.frame
    if "sex" in rows and (missing := set(SEXES) - set(rows["sex"])):
        raise InputError(f"{where}: there are no {missing.pop()} rows. Add them.")
    for column, measure in table.table.measures.items():
        heading = measure.heading or column
        values = numbers(
            where, {"row": rows["row"].to_numpy(), heading: rows[column].to_numpy()}, heading, needed=False
        )
        most = 1 if column.endswith("probability") else 5
        if column in RATES and (values > most).any():
            raise InputError(
                f"{where}: row {rows['row'].iloc[np.nanargmax(values)]}, column {heading}: it is "
                f"{np.nanmax(values):g}. Give it for each person, and not per 100 or per 1,000."
            )
        if column in FLOWS and np.nansum(values) > 0 and np.nanmax(values) < 0.5:
            raise InputError(
                f"{where}: column {heading} is under half a person in every row. Give numbers of people; or, for "
                "rates of leaving, head the column out_rate or emigration_rate."
            )
