"""`Panel`: areas' net migration and population by age and period, checked area by area."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable, Place
from rcbayes_core.data.names import AreaNames
from rcbayes_core.data.periods import gaps, in_order, years_of
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.net.history import History, history_of
from rcbayes_core.reading import View, read_table
from rcbayes_core.reading.areas import sums_of
from rcbayes_core.reading.net_rates import with_net
from rcbayes_core.reading.vocabulary import plain_sex
from rcbayes_core.text import listed

PANEL = View("net migration", ("area", "period", "sex"), ("net_migrants", "population", "in_migrants", "out_migrants"))

EXAMPLE_CREDIT = (
    "Stevens County and Washington State, 1950 to 2020, as used by Ševčíková, Raymer and Raftery. The estimates are "
    "from the Applied Population Laboratory, University of Wisconsin-Madison (Egan-Robertson and others); ages from 80 "
    "are the authors' extrapolation."
)
_REGION_NAMES = {"state", "statewide", "region", "country", "nation", "national", "world", "whole country"}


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
    places, area_names
        Each area's code and name, and what it is shown as.
    """

    areas: Mapping[str, History]
    errors: Mapping[str, str]
    periods: tuple[str, ...]
    name: str = ""
    notices: tuple[str, ...] = ()
    sexes: Mapping[str, "Panel"] = field(default_factory=dict)
    places: Mapping[str, Place] = field(default_factory=dict)
    area_names: AreaNames = field(default_factory=AreaNames)

    def __repr__(self) -> str:
        return f"<Panel {self.name!r}: {len(self.areas)} areas, {len(self.periods)} periods, {len(self.errors)} errors>"

    def relabelled(self, labels: Mapping[str, str]) -> "Panel":
        """With other labels in place of some areas'."""
        new = AreaNames(labels)
        return replace(
            self,
            areas={new[label]: replace(area, name=new[label]) for label, area in self.areas.items()},
            errors={new[label]: error for label, error in self.errors.items()},
            sexes={sex: each.relabelled(labels) for sex, each in self.sexes.items()},
            places={new[label]: place for label, place in self.places.items()},
            area_names=AreaNames((new[label], name) for label, name in self.area_names.items()),
        )


def read_panel(source: Any, *, region: str | None = None, **options: Any) -> Panel:
    """Read a table of ``area``, ``period``, ``age``, ``net_migrants`` and ``population``.

    Parameters
    ----------
    source
        A path, a buffer or a DataFrame; or a list, such as a file for each sex. It may also have ``in_migrants``
        and ``out_migrants``, or be a table of moves by origin and destination.
    region
        The area that is the wider region. By default that is an area which is plainly the total, or else the sum of
        the areas.
    options
        Those of `read_schedule`, with one ``population_file`` or a list; and ``columns``, which maps any of the
        names above to the table's own heading.
    """
    return panel_of(read_table(source, PANEL, region=region, **options), region)


def example_panel() -> Panel:
    """Stevens County, Washington, with the state as its wider region: the example in the paper."""
    panel = read_panel(Path(__file__).parents[1] / "examples" / "bundled" / "stevens.csv", region="State")
    return replace(panel, name="Stevens County", notices=())


def panel_of(table: LabelledTable, region: str | None = None) -> Panel:
    """The panel in a table that was read as a `PANEL`."""
    table, sexes = _completed(table), table.labels("sex")
    together = table.both_sexes() if len(sexes) > 1 else table
    sums = sums_of(together, "area", "population")
    panel = _panel(together, region, sums, sexes[0] if len(sexes) == 1 and sexes[0] in SEXES else "")
    if len(sexes) < 2:
        return panel
    parts = listed(sex for sex in sexes if sex != BOTH)
    added = f"the rows for {parts} are added up" + " where there is no row for both" * (BOTH in sexes)
    try:
        own = {sex: _of_sex(table, sex, panel, region, sums) for sex in SEXES if set(SEXES) <= set(sexes)}
        notice = "Each sex is fitted by itself too." if own else "To fit each sex too, label them female and male."
    except InputError as error:
        own, notice = {}, f"The sexes cannot be fitted apart. {error}"
    return replace(panel, sexes=own, notices=(*panel.notices, f"For both sexes together, {added}.", notice))


def _of_sex(table: LabelledTable, sex: str, both: Panel, region: str | None, sums: Mapping[str, Any]) -> Panel:
    """One sex's panel. It has an error for each area of ``both`` whose rows of that sex cannot be used."""
    table = replace(table.take(table.frame["sex"] == sex), notices=())
    if region is not None and region not in table.rows_by_area:
        raise InputError(f"The wider region, {region}, has no rows by sex. Add them.")
    own = _panel(table, region, sums, sex)
    areas = {
        name: found
        for name, area in both.areas.items()
        if (found := own.areas.get(name)) and found.periods == area.periods and _ages(found) == _ages(area)
    }
    lacking = "its rows do not cover every period and age. Add those that are missing."
    errors = {name: own.errors.get(name, lacking) for name in both.areas if name not in areas}
    return replace(own, areas=areas, errors=errors)


def _ages(area: History) -> tuple[bytes, str]:
    return area.groups.age_from.tobytes(), str(area.groups.age_to[-1])


def _panel(table: LabelledTable, region: str | None, sums: Mapping[str, tuple[str, ...]], sex: str) -> Panel:
    by_area, notices = table.rows_by_area, list(table.notices)
    if region is not None and region not in by_area:
        raise unknown("wider region", region, by_area)
    sizes = table.frame.groupby(["area", "period"], sort=False).size()  # a label on one row alone is a slip
    counts = sizes[(sizes > 1) | (sizes.max() == 1)].groupby("period", sort=False).size()
    if not (periods := in_order(counts.index[2 * counts >= len(by_area)])):
        raise InputError("The areas have no periods in common. Give the same periods for every area.")
    columns = {name: table.frame[name].to_numpy() for name in table.frame if name not in ("area", "sex")}
    areas, errors = {}, {}
    for name, rows in by_area.items():
        own, is_whole = {key: values[rows] for key, values in columns.items()}, name == region or _is_total_name(name)
        try:
            areas[name] = replace(history_of(name, own, periods, population_only=is_whole or name in sums), sex=sex)
        except InputError as error:
            errors[name] = str(error)
    if region in errors:
        raise InputError(errors[region])
    if areas:
        commonest = Counter(map(_ages, areas.values())).most_common(1)[0][0]
        usual = areas[region] if region else next(area for area in areas.values() if _ages(area) == commonest)
        for name in [name for name, area in areas.items() if _ages(area) != _ages(usual)]:
            labels = usual.groups.labels
            odd = sorted(set(labels) ^ set(areas.pop(name).groups.labels), key=lambda label: label not in labels)
            errors[name] = (
                f"{name}: its age groups differ from the other areas' at {listed(odd)}. "
                "Give every area the same age groups."
            )
        areas, notice = _with_region(areas, region, sums, errors, table.area_names)
        notices += notice
        for name in [name for name, area in areas.items() if np.isnan(area.net).any()]:
            errors[name] = f"{areas.pop(name).name}: column net_migrants has empty cells. Fill them in."
    steps = gaps(periods)
    if len(periods) > 1 and not steps:
        notices.append(
            f"The periods are taken to run from {periods[0]}, the earliest, to {periods[-1]}, the latest. If they do "
            "not, label each with its year in full."
        )
    if len(lengths := {length for _, length in years_of(periods).values() if length}) > 1:
        notices.append(
            f"The periods' labels cover {min(lengths)} to {max(lengths)} years, but all are taken to be equally long. "
            "For sounder rates, scale each period's net migrants to the same number of years."
        )
    elif len(set(steps)) > 1:
        after = int(np.argmax(steps))
        notices.append(
            f"{table.area_names.listed(by_area)}: the periods are unevenly spaced, and one may be missing between "
            f"{periods[after]} and {periods[after + 1]}. Add it if you have it. All periods are "
            "taken to be equally long."
        )
    errors = table.area_names.in_errors(errors)
    return Panel(areas, errors, periods, table.name, tuple(notices), {}, table.places, table.area_names)


def _completed(table: LabelledTable) -> LabelledTable:
    """With the area, the period and the net migrants, which a table may leave implicit."""
    if "population" not in table.frame:
        raise InputError(
            "The table has no population, which every method needs. Add a column of it, or of net rates; or give it "
            "by age in a second table, with --population-file."
        )
    if "net_migrants" not in (table := with_net(table)).frame:
        raise InputError(
            "The table has no column of net migrants. Head one net_migrants, or give in_migrants and out_migrants."
        )
    defaults = {"area": table.name or "Your area", "period": "1"}
    return replace(table, frame=table.frame.assign(**{k: v for k, v in defaults.items() if k not in table.frame}))


def _is_total_name(name: str) -> bool:
    return name.casefold() in _REGION_NAMES or (plain_sex(name) == BOTH and len(name.split()) == 1)


def _with_region(
    areas: dict[str, History],
    region: str | None,
    sums: Mapping[str, tuple[str, ...]],
    left_out: Iterable[str],
    names: AreaNames,
) -> tuple[dict[str, History], list[str]]:
    """The areas to fit, each with the wider region's population, and what the user should know of that region."""
    notices, sizes = [], {name: area.population.sum() for name, area in areas.items()}
    largest, parts = max(sizes, key=sizes.__getitem__), [name for name in areas if name not in sums]
    is_named = _is_total_name(largest) and 2 * sizes[largest] >= 0.98 * sum(sizes[name] for name in {largest, *parts})
    if region is None and len(areas) > 1 and (is_named or set(parts) <= set(sums.get(largest, ()))):
        region = largest
        notices.append(f"{names[region]} is taken to be the wider region, and is not fitted as an area.")
    if apart := [name for name in sums if name != region and name in areas]:
        areas = {name: area for name, area in areas.items() if name not in apart}
        notices.append(f"Not fitted, as sums of other areas: {names.listed(apart)}.")
    # Summing in the order of the names keeps the last digit the same however the rows are ordered.
    total = np.sum([areas[name].population for name in sorted(areas)], axis=0)
    if region is not None:
        total = areas.pop(region).population
        if not areas:
            raise InputError(f"The table has no usable area besides its wider region, {names[region]}. Add one.")
    elif len(areas) == 1:
        notices.append(
            f"{names.listed(areas)} has no wider region, so those who move in are drawn from a population shaped like "
            "its own. For a better inflow, add rows for the state or the country, with Total as the area."
        )
    elif left_out:
        notices.append(f"The wider region is the sum of the areas, without {names.listed(left_out)}.")
    # An age at which the region has no one could have no inflow, and so no variance.
    total = np.where(total > 0, total, total[total > 0].min() / 2)
    return {name: replace(area, region=total) for name, area in areas.items()}, notices
