"""From a user's table to the counts and exposure of each flow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rcbayes_core.data.cube import cube_of, numbers
from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable
from rcbayes_core.data.periods import years_of
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.rates.flow import Flow
from rcbayes_core.reading.areas import without_sums
from rcbayes_core.reading.tables import read_table, with_known_sexes
from rcbayes_core.reading.views import View
from rcbayes_core.reading.vocabulary import fold, rate_unit, role_of
from rcbayes_core.text import counted, listed
from rcbayes_core.types import Array

FLOWS = {"migrants": 0, "in_migrants": 1, "out_migrants": -1, "immigrants": 1, "emigrants": -1}
"""Each with its sign in net migration."""
MOVES = View(
    "table of migrants", ("area", "period", "sex"), (*FLOWS, "population"), allows_gaps=True, wants_exposure=True
)
WHOLE = "All areas"
_WHERE = "In the table of migrants"
_MOST_YEARS, _MOST_CELLS = 150, 20_000_000


@dataclass(frozen=True, eq=False)
class FlowTable:
    """Each flow's ``counts``, and the ``exposure`` in person-years, by area, sex, year and age. NaN is missing.

    A table without areas has the one area `WHOLE`, one without sexes has ``both``, and one without years the year 0.
    A period is known by its first year, and lasts ``period_years``.
    """

    counts: Mapping[str, Array]
    exposure: Array
    areas: tuple[str, ...]
    sexes: tuple[str, ...]
    years: Array
    age_from: Array
    age_to: Array
    area_names: Mapping[str, str]
    period_years: int = 1
    name: str = ""
    notices: tuple[str, ...] = ()

    @property
    def has_years(self) -> bool:
        """Whether the table said what years it is for."""
        return bool(self.years.any())

    def flow(self, name: str) -> Flow:
        """One of them."""
        return Flow(self.counts[name], self.exposure, self.years, self.age_from, self.age_to)


def read_flows(source: Any, **options: Any) -> FlowTable:
    """With the options of `read_table`. ``migrants`` keeps one flow: a column, or one of `FLOWS`."""
    if isinstance(source, FlowTable):
        return source
    chosen = options.get("migrants")
    if isinstance(source, LabelledTable):
        return flows_of(source, chosen)
    if isinstance(chosen, str) and FLOWS.get(chosen):
        return flows_of(read_table(source, MOVES, **(options | {"migrants": None})), chosen)
    table = read_table(source, MOVES, **options)
    return flows_of(table, "migrants" if chosen and "migrants" in table.measures else None)


def flows_of(table: LabelledTable, chosen: str | None = None) -> FlowTable:
    """The one step from a labelled table to counts and exposure: for the ``chosen`` flow, or for all."""
    names = _flow_names(table, chosen)
    if "population" not in table.measures:
        raise InputError(
            "The table has migrants but no population, and rates need both. Add a column headed population, or give "
            "the population as a second file. Fitting each schedule alone gives age profiles from the counts."
        )
    table, sexes = _by_sex(without_sums(with_known_sexes(table, MOVES), "population"))
    frame, asked = table.frame, table.measures[names[0]].interval or 1
    starts, lengths = _years(table, asked)
    rows = {name: frame[name].to_numpy() for name in frame if name != "period"}
    rows |= {"year": frame["period"].map(starts).to_numpy()} if starts else {}
    years = _year_axis(list(starts.values()))
    cube = cube_of(_WHERE, rows, {"area": None, "sex": sexes, "year": years.tolist()}, is_sparse=True)
    if np.prod(cube.shape) > _MOST_CELLS:
        raise InputError(f"The table has over {_MOST_CELLS:,} cells. Choose fewer areas or years, or wider age groups.")
    age_from, age_to = _without_gaps(cube.age_from, cube.age_to)

    def filled(values: Array) -> Array:
        cells = np.full(cube.shape, np.nan)
        cells.flat[cube.cells] = values
        found = np.full((*cube.shape[:-1], len(age_from)), np.nan)
        found[..., np.searchsorted(age_from, cube.age_from)] = cells
        return found

    spans = frame["period"].map(lengths).to_numpy() if starts else asked
    exposure = filled(numbers(_WHERE, rows, "population", needed=False) * spans)
    counts = {name: filled(numbers(_WHERE, rows, name, needed=False)) for name in names}
    areas = tuple(map(str, cube.labels["area"])) or (WHOLE,)
    shown, period = table.area_names, lengths[max(starts, key=starts.__getitem__)] if starts else asked
    found = FlowTable(
        *(counts, exposure, areas, sexes, years, age_from, age_to),
        *({area: shown.get(area, area) for area in areas}, period, table.name),
    )
    return replace(found, notices=(*table.notices, *_notices(found, max(lengths.values(), default=1))))


def _flow_names(table: LabelledTable, chosen: str | None) -> list[str]:
    names = [name for name in FLOWS if name in table.measures]
    if chosen is not None:
        known = {table.measures[name].heading: name for name in names} | {name: name for name in names}
        if chosen not in known:
            raise unknown("column of migrants", chosen, names)
        names = [known[chosen]]
    if not names:
        raise InputError("The table has no column of migrants. Add one headed migrants, in_migrants or out_migrants.")
    for heading in (table.measures[name].heading for name in names):
        if rate_unit(heading) or {"rate", "net"} & set(map(role_of, (heading, *fold(heading).split()))):
            raise InputError(
                f"Column {heading} holds rates or net migration, and the joint model needs numbers of moves. "
                "Give the arrivals or the departures, with the population."
            )
    return names


def _by_sex(table: LabelledTable) -> tuple[LabelledTable, tuple[str, ...]]:
    labels = table.labels("sex")
    if not (sexes := tuple(sex for sex in SEXES if sex in labels)) or BOTH not in labels:
        return table, sexes or (BOTH,)
    is_both = (table.frame["sex"] == BOTH).to_numpy()
    parts, both = table.take(~is_both), table.take(is_both)
    if len(sexes) == 2 and all(set(both.labels(each)) <= set(parts.labels(each)) for each in ("area", "period")):
        return parts.said("The rows for both sexes together were left out: females and males are added up."), sexes
    whole = table.both_sexes() if len(sexes) == 2 else both.without("sex")
    return whole.said("The sexes were taken together, since the table does not give each of them throughout."), (BOTH,)


def _years(table: LabelledTable, usual: int) -> tuple[dict[str, int], dict[str, int]]:
    """Each period's first year, and its length: the ``usual`` one, unless its label states another."""
    labels = table.labels("period")
    spans, taken = years_of(labels), dict[int, str]()
    if len(labels) == 1 and not spans:
        return {labels[0]: 0}, {labels[0]: usual}
    for label in labels:
        row = f"{_WHERE}: row {table.frame['row'].to_numpy()[(table.frame['period'] == label).argmax()]}, column period"
        if label not in spans:
            raise InputError(f"{row}: {label!r} names no year. Write a year, such as 2020, or a span, such as 2015-20.")
        if (other := taken.setdefault(spans[label][0], label)) != label:
            raise InputError(f"{row}: {other} and {label} begin in the same year. Add them up by year, or keep one.")
    if len(labels) > _MOST_YEARS:
        raise InputError(f"The table has {len(labels)} years. Choose at most {_MOST_YEARS} of them.")
    return {label: span[0] for label, span in spans.items()}, {label: span[1] or usual for label, span in spans.items()}


def _year_axis(starts: list[int]) -> Array:
    """With the years that are skipped in a regular series, which get estimates too."""
    years = np.unique(starts or [0])
    regular = np.arange(years[0], years[-1] + 1, np.diff(years).min() if len(years) > 1 else 1)
    return regular if np.isin(years, regular).all() and len(regular) <= min(2 * len(years), _MOST_YEARS) else years


def _without_gaps(age_from: Array, age_to: Array) -> tuple[Array, Array]:
    """With a group for the ages between any two that do not adjoin."""
    starts = np.union1d(age_from, age_to[:-1] + 1)
    return starts, np.r_[starts[1:] - 1, age_to[-1]]


def _notices(table: FlowTable, longest: int) -> list[str]:
    found = ["Periods of several years are known by their first year, and the rates are per year."] * (longest > 1)
    for name, counts in table.counts.items():
        seen, worded = table.flow(name).seen, name.replace("_", "-")
        if not np.nansum(counts[seen]) > 0:
            raise InputError(f"Column {name} has no moves beside a population. Choose another column of migrants.")
        if missing := int((np.isnan(counts) & (table.exposure != 0)).sum()):
            found.append(f"The table has no {worded} in {counted(missing, 'cell')}. Their rates are estimated.")
        if unmatched := int(((counts > 0) & ~seen).sum()):
            found.append(f"The {worded} in {counted(unmatched, 'cell')} were left out, for want of a population.")
        if empty := [table.area_names[table.areas[at]] for at in np.flatnonzero(~seen.any(axis=(1, 2, 3)))]:
            found.append(f"With no data on {worded}, these areas get the rates of a typical area: {listed(empty)}.")
    return found
