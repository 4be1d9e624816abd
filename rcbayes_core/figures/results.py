"""Figures of what follows from a fit: its indices, its components, and rates or migrants by age group."""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.groups import gives_shares, rate_label, worded
from rcbayes_core.data.labelled import BOTH
from rcbayes_core.figures import style
from rcbayes_core.figures.curves import component_traces, data_trace, fit_figure, flag_unconverged, smooth_ages
from rcbayes_core.fitting.summary import interval
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import decimals, escape_plotly, estimate_and_interval
from rcbayes_core.types import Array
from rcbayes_core.wording.tables import age_labels, share_of_draws

_MARK = style.REFERENCE
# Each turning point's label, where that stands from the point in pixels (right, down), and the side it is set from.
_TURNS = {
    "low_age": ("Low point", 12, 24, "left"),
    "peak_age": ("Peak", 0, -48, "center"),
    "retirement_age": ("Retirement peak", 0, -44, "center"),
}


def indices_figure(fit: ScheduleFit, height: int = 420) -> go.Figure:
    """The fitted rates with their turning points, each with a bar across the 95% interval of its age and its rate.

    A point is marked only if it exists in at least half of the draws.
    """
    figure, table = fit_figure(fit, height=height), fit.indices.set_index("name")
    figure.update_traces(opacity=0.7, selector={"name": "Data"})
    shown = [name for name in _TURNS if table.loc[name, "share"] >= 0.5]
    if not shown:
        return figure
    ages = table.loc[shown]
    rates = pd.DataFrame(interval(fit.rates.at(ages["median"])), index=shown)
    for name in set(shown) - {"retirement_age"}:
        rates.loc[name] = table.loc[name.replace("age", "rate"), rates.columns].astype(float)
    texts = []
    for name, age in ages.iterrows():
        label, right, down, side = _TURNS[name]
        if name == "low_age" and rates.loc[name, "median"] < 0.17 * rates["upper"].max():  # no room beneath it
            right, down = 30, -8
        if name == "retirement_age" and gives_shares(fit.schedule):
            label = "Later peak in counts"
        value, span = estimate_and_interval(age["median"], age["lower"], age["upper"], decimals, 1)
        text = f"<b>{label} {value}</b><br>{span}"
        texts.append("<br>".join(filter(None, [text, share_of_draws(age["share"])])))
        arrow = {"ax": right, "ay": down, "arrowcolor": style.DATA, "arrowwidth": 1, "arrowhead": 0, "standoff": 6}
        place = {"x": age["median"], "y": rates.loc[name, "median"], "xanchor": side}
        figure.add_annotation(text=texts[-1], font={"size": 13}, **place, **arrow)
    points = go.Scatter(
        x=ages["median"],
        y=rates["median"],
        name="Turning point, with 95% intervals",
        mode="markers",
        marker={"color": _MARK, "size": 10},
        error_x=_bars(ages),
        error_y=_bars(rates),
        hovertext=texts,
        hovertemplate=worded("%{hovertext}<br>Rate %{y:.3~r}<extra></extra>", fit.schedule),
    )
    return figure.add_trace(points)


def _bars(summary: pd.DataFrame, centre: str = "median", colour: str = _MARK, cap: float = 4) -> dict[str, object]:
    above, below = (summary["upper"] - summary[centre]).clip(0), (summary[centre] - summary["lower"]).clip(0)
    return {
        "array": above.to_numpy(),
        "arrayminus": below.to_numpy(),
        "color": colour,
        "thickness": 2 if cap else 1.2,
        "width": cap,
    }


def components_figure(fit: ScheduleFit, height: int = 420) -> go.Figure:
    """The mean Rogers-Castro curve over the components that add up to it."""
    ages = smooth_ages(*fit.age_range)
    means = {name: rates.mean(axis=0) for name, rates in fit.rates.by_component(ages).items()}
    figure = style.new_figure(y_title=rate_label(fit.schedule), height=height)
    figure.add_traces([*component_traces(ages, means), data_trace(fit.schedule, fit.correction).update(opacity=0.7)])
    total = ("Total",) if fit.departures is None else ("Total: the Rogers-Castro curve", style.MODEL_CURVE)
    figure.add_trace(style.line(ages, sum(means.values()), *total).update(legendrank=1, line_width=2.5))
    return flag_unconverged(
        figure.update_layout(xaxis_range=[ages[0] - 1, ages[-1] + 1], yaxis_rangemode="tozero"), fit.converged
    )


def _steps(grid: AgeGrid, values: Array) -> tuple[Array, Array]:
    """The outline of a bar across each group's years, which drops to zero over the ages that no group has."""
    start, end = grid.age_from, grid.age_from + grid.grouping.years
    joined = np.isclose(start[1:], end[:-1])
    before, after = np.r_[0, values[1:] * joined], np.r_[values[:-1] * joined, 0]
    return np.c_[start, start, end, end].ravel(), np.c_[before, values, values, after].ravel()


def groups_figure(fit: ScheduleFit, grid: AgeGrid, rates: pd.DataFrame, height: int = 380) -> go.Figure:
    """A table from `Fit.group_rates` as steps."""
    x, lower = _steps(grid, rates["lower"].to_numpy())
    figure = style.new_figure(y_title=rate_label(fit.schedule), height=height)
    upper = _steps(grid, rates["upper"].to_numpy())[1]
    figure.add_trace(style.band(x, lower, upper, worded(style.CREDIBLE, fit.schedule)).update(legendrank=2))
    y = _steps(grid, rates["median"].to_numpy())[1]
    steps = style.line(x[1:-1], y[1:-1], worded("Rate of the group", fit.schedule), width=2)
    steps.update(legendrank=1, text=np.repeat(grid.labels, 4)[1:-1], hovertemplate="Age %{text}: %{y:.3~r}")
    return flag_unconverged(figure.add_trace(steps).update_layout(yaxis_rangemode="tozero"), fit.converged)


def spread_figure(fit: ScheduleFit, grid: AgeGrid, migrants: pd.DataFrame, height: int = 380) -> go.Figure:
    """A table from `Fit.spread` as bars."""
    bars = go.Bar(
        x=grid.labels,
        y=migrants["migrants"],
        name="Migrants",
        marker_color=style.translucent(style.CURVE, 0.7),
        error_y=_bars(migrants, "migrants", style.DATA, 0),
        hovertemplate="Age %{x}: %{y:,.2~f}<extra></extra>",
    )
    figure = style.new_figure(y_title="Migrants", height=height).add_trace(bars)
    return flag_unconverged(figure.update_xaxes(type="category", showgrid=False, nticks=12), fit.converged)


def total_figure(migrants: pd.DataFrame, height: int = 380) -> go.Figure:
    """A table from `migrants_by_age` as bars, side by side for the sexes."""
    figure = style.new_figure(y_title="Migrants", height=height)
    for (sex, rows), colour in zip(migrants.groupby("sex", sort=False), cycle(style.SERIES)):
        figure.add_bar(
            x=list(age_labels(rows)),
            y=rows["migrants"],
            name="Migrants" if sex == BOTH else escape_plotly(str(sex).capitalize()),
            marker_color=style.translucent(colour, 0.7),
            error_y=_bars(rows, "migrants", style.DATA, 0),
            hovertemplate="Age %{x}: %{y:,.2~f}",
        )
    return figure.update_xaxes(type="category", showgrid=False, nticks=12)
