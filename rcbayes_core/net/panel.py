"""`Panel`: areas' net migration and population by age and period, checked area by area."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError, unknown
from rcbayes_core.net.periods import gaps, in_order, span_of
from rcbayes_core.net.rows import WHOLE, History, history_of, with_plain_keys
from rcbayes_core.net.sexes import SEX_LABELS, only_sex, rows_by_sex, sexes_together
from rcbayes_core.reading import LongTable, read_long
from rcbayes_core.reading.joining import joined, plain_sex, with_population
from rcbayes_core.reading.long import read_population
from rcbayes_core.reading.options import Options
from rcbayes_core.text import listed

LAYOUT: dict[str, Any] = {
    "keys": ("area", "period", "sex"),
    "values": ("net_migrants", "population", "in_migrants", "out_migrants"),
    "optional": ("area", "period", "sex", "net_migrants", "population", "in_migrants", "out_migrants"),
}
"""A panel's columns, as `read_long` takes them."""

EXAMPLE_CREDIT = (
    "Stevens County and Washington State, 1950 to 2020, as used by Ševčíková, Raymer and Raftery. The estimates are "
    "from the Applied Population Laboratory, University of Wisconsin-Madison (Egan-Robertson and others); ages from 80 "
    "are the authors' extrapolation."
)
_REGION_NAMES = WHOLE | {"state", "statewide", "region", "country", "nation", "national", "world", "whole country"}


@dataclass(frozen=True, eq=False)
class Panel:
    """Net migration by area, period and age. `read_panel` makes one.

    Attributes
    ----------
    areas
        Each usable area's data, by name.
    errors
        For each other area, what is wrong and how to mend it.
    periods
        The periods' labels, earliest first.
    name, notices
        A label for the data, and what was assumed while reading it.
    sexes
        The panels of ``female`` and ``male`` alone, if the table has both.
    """

    areas: Mapping[str, History]
    errors: Mapping[str, str]
    periods: tuple[str, ...]
    name: str = ""
    notices: tuple[str, ...] = ()
    sexes: Mapping[str, "Panel"] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Panel {self.name!r}: {len(self.areas)} areas, {len(self.periods)} periods, {len(self.errors)} errors>"


def read_panel(source: Any, *, region: str | None = None, **options: Any) -> Panel:
    """Read a table of ``area``, ``period``, ``age``, ``net_migrants`` and ``population``.

    Parameters
    ----------
    source
        A path, a buffer or a DataFrame; or a list, such as a file for each sex. It may also have ``in_migrants``
        and ``out_migrants``, and its years may run across the columns.
    region
        The area that is the wider region. By default that is an area which is plainly the total, or else the sum of
        the areas.
    options
        ``sheet``, ``range``, ``where`` and ``population_file`` (one or a list) as in `read_schedule`, and
        ``columns``, which maps any of the names above to the table's own heading.
    """
    return panel_of(read_net_table(source, region, **options), region)


def read_net_table(source: Any, region: str | None = None, **options: Any) -> LongTable:
    """The table that `read_panel` checks. It may still lack a population."""
    columns = dict(options.pop("columns", None) or {})
    if options.get("population_file") is None and any(map(options.get, ("population_sheet", "population_range"))):
        options["population_file"] = source
    if options.get("population_file") is not None and "population" in columns:
        options["population"] = columns.pop("population")
    table = joined([read_long(each, **LAYOUT, columns=columns, **options) for each in _listed(source)])
    if (given := Options.of(options)).population_file is None:
        return table
    people = read_population(_listed(given.population_file), given, columns)
    return populated(table, people, region)


def populated(table: LongTable, people: LongTable, region: str | None = None) -> LongTable:
    """With the population from a table of its own."""
    table, people = (replace(each, frame=with_plain_keys(each.frame)) for each in (table, people))
    return with_population(table, people, region)


def _listed(source: Any) -> list[Any]:
    return list(source) if isinstance(source, list | tuple) and source else [source]


def example_panel() -> Panel:
    """Stevens County, Washington, with the state as its wider region: the example in the paper."""
    panel = read_panel(Path(__file__).parents[1] / "examples" / "bundled" / "stevens.csv", region="State")
    return replace(panel, name="Stevens County", notices=())


def panel_of(table: LongTable, region: str | None = None) -> Panel:
    """The panel in a table read with `LAYOUT`."""
    frame, notices = _completed(table), list(table.notices)
    if "sex" not in frame or frame["sex"].nunique() < 2:
        return _marked(_panel(frame, region, table.name, notices), only_sex(frame))
    together, notice = sexes_together(frame)
    panel = _panel(together, region, table.name, [*notices, notice])
    try:
        sexes = {sex: _marked(_of_sex(rows, panel, region), sex) for sex, rows in rows_by_sex(frame).items()}
        notice = "Each sex is fitted by itself too." if sexes else "To fit each sex too, label them female and male."
    except InputError as error:
        sexes, notice = {}, f"The sexes cannot be fitted apart. {error}"
    return replace(panel, sexes=sexes, notices=(*panel.notices, notice))


def _marked(panel: Panel, sex: str) -> Panel:
    return replace(panel, areas={name: replace(area, sex=sex) for name, area in panel.areas.items()})


def _of_sex(rows: pd.DataFrame, both: Panel, region: str | None) -> Panel:
    """One sex's panel. It has an error for each area of ``both`` whose rows of that sex cannot be used."""
    if region is not None and region not in set(rows["area"]):
        raise InputError(f"The wider region, {region}, has no rows by sex. Add them.")
    own = _panel(rows, region, both.name, [])
    areas = {
        name: found
        for name, area in both.areas.items()
        if (found := own.areas.get(name))
        and found.periods == area.periods
        and found.groups.labels == area.groups.labels
    }
    lacking = "its rows do not cover every period and age. Add those that are missing."
    errors = {name: own.errors.get(name, lacking) for name in both.areas if name not in areas}
    return replace(own, areas=areas, errors=errors)


def _panel(frame: pd.DataFrame, region: str | None, title: str, notices: list[str]) -> Panel:
    by_area = {str(name): rows for name, rows in frame.groupby("area", sort=False)}
    if region is not None and region not in by_area:
        raise unknown("wider region", region, by_area)
    counts = Counter(period for rows in by_area.values() for period in _periods_in(rows))
    periods = in_order(period for period, count in counts.items() if 2 * count >= len(by_area))
    if not periods:
        raise InputError("The areas have no periods in common. Give the same periods for every area.")
    areas, errors = {}, {}
    for name, rows in by_area.items():
        try:
            areas[name] = history_of(name, rows, periods, population_only=name == region or _is_total_name(name))
        except InputError as error:
            errors[name] = str(error)
    if region in errors:
        raise InputError(errors[region])
    if areas:
        usual = Counter(tuple(area.groups.labels) for area in areas.values()).most_common(1)[0][0]
        labels = areas[region].groups.labels if region else list(usual)
        for name in [name for name, area in areas.items() if area.groups.labels != labels]:
            odd = sorted(set(labels) ^ set(areas.pop(name).groups.labels), key=lambda label: label not in labels)
            errors[name] = (
                f"{name}: its age groups differ from the other areas' at {listed(odd)}. "
                "Give every area the same age groups."
            )
        areas, notice = _with_region(areas, region, left_out=errors)
        notices += notice
        for name in [name for name, area in areas.items() if np.isnan(area.net).any()]:
            errors[name] = f"{areas.pop(name).name}: column net_migrants has empty cells. Fill them in."
    steps = gaps(periods)
    if len(periods) > 1 and not steps:
        notices.append(
            f"The periods are taken to run from {periods[0]}, the earliest, to {periods[-1]}, the latest. If they do "
            "not, label each with its year in full."
        )
    if len(lengths := {span[1] - span[0] for span in map(span_of, periods) if span}) > 1:
        notices.append(
            f"The periods' labels cover {min(lengths)} to {max(lengths)} years, but all are taken to be equally long. "
            "For sounder rates, scale each period's net migrants to the same number of years."
        )
    elif len(set(steps)) > 1:
        after = int(np.argmax(steps))
        notices.append(
            f"{listed(by_area)}: the periods are unevenly spaced, and one may be missing between {periods[after]} and "
            f"{periods[after + 1]}. Add it if you have it. All periods are taken to be equally long."
        )
    return Panel(areas, errors, periods, title, tuple(notices))


def _periods_in(rows: pd.DataFrame) -> list[str]:
    """An area's periods. A label on one row alone is a slip, unless no label has more."""
    sizes = Counter(rows["period"])
    return [period for period, size in sizes.items() if size > 1] or list(sizes)


def _completed(table: LongTable) -> pd.DataFrame:
    """With the area, the period and the net migrants, which a table may leave implicit."""
    frame = with_plain_keys(table.frame)
    if "sex" in frame and not (labels := frame["sex"]).str.casefold().isin(SEX_LABELS).any():
        plain = {label: plain_sex(label) for label in labels.unique()}
        frame = frame.assign(sex=labels.map(plain) if len(set(plain.values())) == len(plain) else labels)
    if frame.empty:
        raise InputError("The table has no rows. Give one for each area, period and age.")
    if "population" not in frame:
        raise InputError(
            "The table has no population, which every method needs. Add a column of it, or of net rates; or give it "
            "by age in a second table, with --population-file."
        )
    if "net_migrants" not in frame:
        if not {"in_migrants", "out_migrants"} <= set(frame):
            raise InputError(
                "The table has no column of net migrants. Head one net_migrants, or give in_migrants and out_migrants."
            )
        frame["net_migrants"] = frame["in_migrants"] - frame["out_migrants"]
    for key, default in (("area", table.name or "Your area"), ("period", "1")):
        if key not in frame:
            frame[key] = default
        if (blank := frame[key].isna() | (frame[key] == "")).any():
            raise InputError(f"Row {frame['row'][blank].iloc[0]}, column {key}: the cell is empty. Fill it in.")
    return frame


def _is_total_name(name: str) -> bool:
    return name.casefold() in _REGION_NAMES


def _with_region(
    areas: dict[str, History], region: str | None, left_out: Iterable[str]
) -> tuple[dict[str, History], list[str]]:
    """The areas to fit, each with the wider region's population, and what the user should know of that region."""
    # Summing in the order of the names keeps the last digit the same however the rows are ordered.
    total = np.sum([areas[name].population for name in sorted(areas)], axis=0)
    notices = []
    if region is None and (region := _evident_region(areas, total)) is not None:
        notices.append(f"{region} is taken to be the wider region, and is not fitted as an area.")
    if region is not None:
        total = areas.pop(region).population
        if not areas:
            raise InputError(f"The table has no usable area besides its wider region, {region}. Add one.")
    elif len(areas) == 1:
        notices.append(
            f"{listed(areas)} has no wider region, so those who move in are drawn from a population shaped like its "
            "own. For a better inflow, add rows for the state or the country, with Total as the area."
        )
    elif left_out:
        notices.append(f"The wider region is the sum of the areas, without {listed(left_out)}.")
    # An age at which the region has no one could have no inflow, and so no variance.
    total = np.where(total > 0, total, total[total > 0].min() / 2)
    return {name: replace(area, region=total) for name, area in areas.items()}, notices


def _evident_region(areas: Mapping[str, History], total: Any) -> str | None:
    """The largest area, if it is named like a total and outweighs the rest, or is the sum of two or more others."""
    largest = max(areas, key=lambda name: areas[name].population.sum())
    own = areas[largest].population
    is_named = len(areas) > 1 and _is_total_name(largest) and own.sum() >= 0.49 * total.sum()
    is_sum = len(areas) > 2 and np.abs(2 * own - total).sum() < 0.005 * own.sum()
    return largest if is_named or is_sum else None
