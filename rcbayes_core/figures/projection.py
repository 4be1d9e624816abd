"""Charts of a population projection. Each is a plain `Drawing`, since a report may need a thousand of them quickly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go

from rcbayes_core.figures import style
from rcbayes_core.figures.curves import flag_unconverged
from rcbayes_core.population.ages import BROAD
from rcbayes_core.population.outcomes import STATISTICS
from rcbayes_core.population.result import Projections
from rcbayes_core.text import escape_plotly
from rcbayes_core.types import Array
from rcbayes_core.wording import projection as wording
from rcbayes_core.wording import projection_rounding as rounded

_BANDS = {95: 0.16, 80: 0.28}
_COLOURS = {"births": "#009E73", "deaths": "#CC79A7", "net_migrants": style.CURVE, "adjustment": "#E69F00"}
UNSOUND = "Not converged: do not rely on this"


@dataclass(frozen=True, eq=False)
class Mark:
    """Bars rise by ``y`` from their ``base``. Marks of one name share a key in the legend."""

    kind: Literal["line", "band", "points", "bars"]
    name: str
    x: Array
    y: Array
    colour: str = style.CURVE
    opacity: float = 1
    dash: str = "solid"
    hover: Sequence[str] = ()
    base: Array | None = None
    width: float = 0


@dataclass(frozen=True)
class Axis:
    """Its ``ticks`` are labels by position."""

    least: float
    most: float
    ticks: Mapping[float, str]
    title: str = ""


@dataclass(frozen=True, eq=False)
class Drawing:
    """Marks, the first at the back, on two axes."""

    marks: Sequence[Mark]
    x: Axis
    y: Axis
    is_sound: bool


def _round_numbers(least: float, most: float, count: int) -> Array:
    rough = max((most - least) / count, 1)
    size = 10 ** np.floor(np.log10(rough))
    step = next(size * unit for unit in (1, 2, 5, 10) if size * unit >= rough)
    return np.asarray(step * np.arange(np.ceil(least / step), most // step + 1))


def _people_axis(marks: Sequence[Mark]) -> Axis:
    values = np.concatenate([each.y if each.base is None else np.r_[each.base, each.base + each.y] for each in marks])
    room = max(0.06 * np.ptp(values), 1)
    least, most = values.min() - room, values.max() + room
    return Axis(least, most, {tick: f"{tick:z,.0f}" for tick in _round_numbers(least, most, 6)})


def _years_axis(first: int, last: int) -> Axis:
    ticks = _round_numbers(first, last, 5)
    return Axis(first - (last - first) / 50, last + (last - first) / 50, {tick: f"{tick:.0f}" for tick in ticks})


def _ends(values: Array, level: int) -> list[Array]:
    return [values[..., STATISTICS.index(f"{end}_{level}")] for end in ("lower", "upper")]


def _over_years(kind: Literal["line", "points"], name: str, years: Array, people: Array, *look: str) -> Mark:
    hover = [f"{year}: {value:,.0f}" for year, value in zip(years, people, strict=True)]
    return Mark(kind, name, years, people, look[0], dash=(*look, "solid")[1], hover=hover)


def _past(result: Projections, place: str, group: int) -> list[Mark]:
    people = result.place(place).history[:, group]
    years = np.array(result.census_years)
    known = np.isfinite(people) & (years >= 2 * result.years[0] - max(result.years[-1], result.years[0] + 20))
    known &= years <= result.years[-1]
    return [_over_years("points", "Observed", years[known], people[known], style.DATA)] if known.any() else []


def _in_time(result: Projections, place: str, marks: list[Mark]) -> Drawing:
    years = _years_axis(min(each.x.min() for each in marks), result.years[-1])
    return Drawing(marks, years, _people_axis(marks), wording.is_sound(result, place))


def fan(result: Projections, place: str, quantity: str = "total") -> Drawing:
    """One broad group over the years, with its bands and its past."""
    group, years, marks = list(BROAD).index(quantity), np.array(result.years), []
    for level, opacity in _BANDS.items() if result.trajectories else ():
        lower, upper = _ends(result.place(place).totals[:, group], level)
        edge = np.r_[years, years[::-1]], np.r_[lower, upper[::-1]]
        marks.append(Mark("band", f"{level}%", *edge, opacity=opacity))
    people = rounded.broad(result, place)[:, group] if group else rounded.totals(result, place)
    marks.append(_over_years("line", "Projected", years, people, style.CURVE))
    return _in_time(result, place, [*marks, *_past(result, place, group)])


def variants(results: Mapping[str, Projections], place: str) -> Drawing:
    """The total in each."""
    first, *_ = results.values()
    looks = zip(results.items(), cycle(style.SERIES[:-1]), cycle(style.DASHES))
    years = np.array(first.years)
    marks = [_over_years("line", name, years, rounded.totals(each, place), *look) for (name, each), *look in looks]
    return _in_time(first, place, [*marks, *_past(first, place, 0)])


def components(result: Projections, place: str) -> Drawing:
    """Each step's gains above the line and its losses below, with the change that they make."""
    found, years, labels = wording.components(result, place), np.array(result.years), wording.steps(result)
    middles, marks = (years[1:] + years[:-1]) / 2, []
    above = below = np.zeros(len(middles))
    for name in (name for name in _COLOURS if name in found):
        values, title = found[name] * (-1 if name == "deaths" else 1), wording.COMPONENTS[name].split(" to ")[0]
        hover = [f"{label}: {value:z,.0f}" for label, value in zip(labels, found[name], strict=True)]
        base, width = np.where(values < 0, below, above), 0.8 * (years[1] - years[0])
        marks.append(Mark("bars", title, middles, values, _COLOURS[name], 0.8, hover=hover, base=base, width=width))
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    hover = [f"{label}: {value:+z,.0f}" for label, value in zip(labels, above + below, strict=True)]
    marks.append(Mark("points", "Change", middles, above + below, "#262B33", hover=hover))
    return Drawing(marks, _years_axis(years[0], years[-1]), _people_axis(marks), wording.is_sound(result, place))


def widest(result: Projections, place: str, year: int | None = None) -> float:
    """The longest bar of a place's pyramids, in the base year and ``year``, or in any."""
    people = result.by_age[place][:, :2]
    return float(np.nanmax(people if year is None else people[[0, result.years.index(year)]]))


def pyramid(result: Projections, place: str, year: int, reach: float | None = None, ticks: int = 6) -> Drawing:
    """Males to the left and females to the right, against the base year. ``reach`` fixes the scale.

    Groups that overlap, or differ in width, get a row each.
    """
    grid, at, marks = result.grid, result.years.index(year), []
    if wording.is_even(grid):
        edges = np.r_[grid.age_from, grid.age_from[-1] + max(grid.age_from[1], 5)]
        rows = {age: f"{age:.0f}" for age in np.arange(0, grid.age_from[-1] + 1, 20.0)}
    else:
        edges, rows = np.arange(len(grid) + 1.0), {row + 0.5: label for row, label in enumerate(grid.labels)}
    ages, whole = edges.repeat(2)[1:-1], rounded.by_age(result, place)
    for sex, side, word in ((1, -1, "Males"), (0, 1, "Females")):
        for level, opacity in _BANDS.items() if result.trajectories else ():
            lower, upper = (side * end.repeat(2) for end in _ends(result.by_age[place][at, sex], level))
            edge = np.r_[lower, upper[::-1]], np.r_[ages, ages[::-1]]
            marks.append(Mark("band", f"{level}% band", *edge, opacity=opacity))
        for when, colour, dash in ((0, style.MODEL_CURVE, "dash"), (at, style.CURVE, "solid")):
            people = whole[when, sex].repeat(2)
            hover = [f"{word} {label}: {x:,.0f}" for label, x in zip(np.repeat(grid.labels, 2), people, strict=True)]
            marks.append(Mark("line", str(result.years[when]), side * people, ages, colour, dash=dash, hover=hover))
    reach = 1.04 * (reach or widest(result, place, year)) or 1
    sizes = {tick: f"{abs(tick):,.0f}" for tick in _round_numbers(-reach, reach, ticks)}
    across = Axis(-reach, reach, sizes, "Males (left) and females (right)")
    return Drawing(marks, across, Axis(0, edges[-1], rows, "Age"), wording.is_sound(result, place))


def figure_of(drawing: Drawing, height: int, has_legend: bool = True) -> go.Figure:
    """For a page."""
    figure, seen = style.new_figure(drawing.x.title, drawing.y.title, height), set()
    for mark in drawing.marks:
        colour = style.translucent(mark.colour, mark.opacity)
        looks: dict[str, dict[str, Any]] = {
            "band": {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": {"width": 0}},
            "line": {"mode": "lines", "line": {"color": colour, "width": 2.2, "dash": mark.dash}, "legendrank": 1},
            "points": {
                "mode": "markers",
                "marker": {"color": colour, "size": 7, "line": {"color": "white", "width": 0.7}},
                "legendrank": 2,
            },
            "bars": {"base": mark.base, "width": mark.width, "marker": {"color": colour}, "legendrank": 1},
        }
        name = escape_plotly(mark.name)
        hover = {"hovertext": list(mark.hover), "hoverinfo": "text+name" if mark.hover else "skip"}
        key = {"name": name, "legendgroup": name, "showlegend": name not in seen}
        trace = go.Bar if mark.kind == "bars" else go.Scatter
        figure.add_trace(trace(x=mark.x, y=mark.y, **looks[mark.kind], **hover, **key))
        seen.add(name)
    axes = {
        name: {"range": [axis.least, axis.most], "tickvals": list(axis.ticks), "ticktext": list(axis.ticks.values())}
        for name, axis in (("xaxis", drawing.x), ("yaxis", drawing.y))
    }
    margin = {"t": 30 if has_legend else 6, "l": 50, "r": 22}
    figure.update_layout(axes, showlegend=has_legend, barmode="overlay", margin=margin)
    return flag_unconverged(figure, drawing.is_sound, UNSOUND)
