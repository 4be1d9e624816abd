"""Figures of a joint fit: by age, over age and year, over the years, and the areas in order."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.figures import style
from rcbayes_core.figures.curves import flag_unconverged
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import NET
from rcbayes_core.rates.tables import FlowTable
from rcbayes_core.text import escape_plotly
from rcbayes_core.types import Array
from rcbayes_core.wording.rates_tables import MEASURES, NET_RATE, migration

RATE = "Moves per person a year"
_FLOW_COLOURS = {"in_migrants": 0, "immigrants": 4, "out_migrants": 5, "emigrants": 1, NET: 2}
_RISING = ["#440154", "#3B528B", "#21918C", "#5EC962", "#FDE725"]
_EITHER_WAY = ["#8C3B00", "#E69F00", "#F2F2F2", "#56B4E9", "#174A8B"]
_LONGEST_NAME = 30


def _colour(flow: str) -> str:
    return style.SERIES[_FLOW_COLOURS.get(flow, 0)]


def _finished(figure: go.Figure, result: JointRates) -> go.Figure:
    return flag_unconverged(figure, result.converged, "Not converged")


def _age_edges(data: FlowTable) -> Array:
    starts, last = data.age_from, data.age_to[-1]
    return np.r_[starts, starts[-1] + 5 if np.isnan(last) else last + 1]


def _age_labels(data: FlowTable) -> list[str]:
    pairs = zip(data.age_from, data.age_to, strict=True)
    return [f"{low:g}+" if np.isnan(high) else f"{low:g}" + f"–{high:g}" * bool(high > low) for low, high in pairs]


def _estimate(x: Array, rows: pd.DataFrame, flow: str, labels: object, dash: str = "solid") -> list[go.Scatter]:
    """A line in its credible band."""
    name, colour = migration(flow).capitalize(), _colour(flow)
    band = style.band(x, rows["lower"], rows["upper"], name, colour)
    line = style.line(x, rows["median"], name, colour, 2.2, dash).update(
        text=labels,
        customdata=rows[["lower", "upper"]],
        hovertemplate="%{text}: %{y:,.3~r} (%{customdata[0]:,.3~r} to %{customdata[1]:,.3~r})",
    )
    band.update(showlegend=False, legendgroup=name, fillcolor=style.translucent(colour, 0.25))
    return [band, line.update(legendgroup=name)]


def data_figure(data: FlowTable) -> go.Figure:
    """The rates as counted, over all the areas, sexes and years."""
    edges, figure = _age_edges(data), style.new_figure("Age", RATE, 300)
    for flow in data.counts:
        moves, people = (each.sum(axis=(0, 1, 2)) for each in data.flow(flow).observed())
        rates, name = moves / np.where(people > 0, people, np.nan), f"{migration(flow).capitalize()}, as counted"
        figure.add_trace(style.line((edges[:-1] + edges[1:] - 1) / 2, rates, name, _colour(flow), 1.5))
    return figure.update_traces(mode="lines+markers").update_layout(showlegend=True, yaxis_rangemode="tozero")


def rate_range(rows: pd.DataFrame) -> list[float]:
    """An axis that holds these rates. A band or a count that is far out may run off it."""
    middle, ends = rows["median"], rows[["lower", "upper", "observed"]]
    reach = 0.35 * float(middle.abs().max())
    low, high = max(ends.min().min(), middle.min() - reach), min(ends.max().max(), middle.max() + reach)
    return [1.05 * min(float(low), 0), 1.05 * max(float(high), 0)]


def curve_figure(
    result: JointRates, rows: pd.DataFrame, year: int, span: list[float] | None = None, height: int = 340
) -> go.Figure:
    """Each flow of one area's ``rows`` by age, with what was observed. ``span`` fixes the rate axis."""
    edges, labels = _age_edges(result.data), [f"Age {label}" for label in _age_labels(result.data)]
    ages, figure = (edges[:-1] + edges[1:] - 1) / 2, style.new_figure("Age", RATE, height)
    for flow, own in rows[rows["year"] == year].groupby("flow", sort=False):
        figure.add_traces(_estimate(ages, own, str(flow), labels, "dash" if flow == NET else "solid"))
        marker = {"color": _colour(str(flow)), "size": 6 if height > 300 else 4, "symbol": "circle-open"}
        dots = go.Scatter(x=ages, y=own["observed"], mode="markers", marker=marker, name="Observed", text=labels)
        group = migration(str(flow)).capitalize()
        figure.add_trace(dots.update(showlegend=False, legendgroup=group, hovertemplate="%{text}: %{y:.3~r}"))
    return _finished(figure.update_layout(showlegend=True, yaxis_range=span), result)


def panel_figure(result: JointRates, rows: pd.DataFrame, year: int, span: list[float] | None) -> go.Figure:
    """`curve_figure`, drawn small."""
    figure = curve_figure(result, rows, year, span or rate_range(rows[rows["year"] == year]), 190)
    small = {"font_size": 12, "margin": {"l": 10, "t": 6}, "xaxis_title_standoff": 2, "yaxis_title_text": ""}
    return figure.update_layout(showlegend=False, **small)


def _year_ticks(figure: go.Figure, years: Array, most: int) -> go.Figure:
    ticks = years[:: -(-len(years) // most)]
    return figure.update_xaxes(tickvals=ticks, ticktext=list(map(str, ticks)))


def heat_figure(result: JointRates, rows: pd.DataFrame, flow: str) -> go.Figure:
    """One area's rates of one flow, over age and year."""
    years, step = result.years, result.data.period_years
    rates = rows.loc[rows["flow"] == flow, "median"].to_numpy().reshape(len(years), -1).T
    edges = np.r_[years[0] - step / 2, (years[1:] + years[:-1]) / 2, years[-1] + step / 2]
    top, colours = float(np.abs(rates).max()), _EITHER_WAY if flow == NET else _RISING
    heat = go.Heatmap(
        x=edges,
        y=(ages := _age_edges(result.data)),
        z=rates,
        zmin=-top * (flow == NET),
        zmax=top,
        colorscale=list(zip(np.linspace(0, 1, len(colours)), colours, strict=True)),
        colorbar={"title": {"text": RATE, "side": "right"}, "thickness": 12},
        text=[[f"{year}, age {label}" for year in years] for label in _age_labels(result.data)],
        hovertemplate="%{text}: %{z:.3~r}<extra></extra>",
        showlegend=False,
    )
    figure = style.new_figure("", "Age", 400).add_trace(heat).update_yaxes(range=[ages[0], ages[-1]])
    if fitted := int((years <= (result.last_year or 0)).sum()) % len(years):
        mark = style.line([edges[fitted]] * 2, ages[[0, -1]], "Forecast from here on", style.ALERT, 2, "dash")
        figure.add_trace(mark.update(hoverinfo="skip", showlegend=True))
    return _finished(_year_ticks(figure, years, 8), result)


def trend_figure(result: JointRates, rows: pd.DataFrame, measure: str, height: int = 250) -> go.Figure:
    """One measure of one area's trends, for each flow. A forecast is dotted."""
    figure, last = style.new_figure("", MEASURES[measure], height), result.last_year
    for flow, own in rows[rows["measure"] == measure].groupby("flow", sort=False):
        past, later = (own[each] for each in (own["year"] <= last, own["year"] >= last))
        years = past["year"].to_numpy(int)
        figure.add_traces(_estimate(years, past, str(flow), years))
        if len(years := later["year"].to_numpy(int)) > 1:
            figure.add_traces([x.update(showlegend=False) for x in _estimate(years, later, str(flow), years, "dot")])
    figure.update_yaxes(rangemode="tozero" if measure == "gmr" else "normal")
    figure.update_layout(showlegend=True, yaxis_tickformat=",.0f" if measure == "moves" else None)
    return _finished(_year_ticks(figure, result.years, 6), result)


def rank_figure(result: JointRates, rows: pd.DataFrame, flow: str, measure: str, marked: str = "") -> go.Figure:
    """Some rows of a `ranking`, and the whole as a line. The ``marked`` area stands out."""
    own, whole = rows[rows["rank"].notna()], rows.loc[rows["rank"].isna(), "median"].tolist()
    title = NET_RATE if flow == NET else f"{MEASURES[measure]} of {migration(flow)}"
    figure = style.new_figure(title, "", 110 + 21 * len(own))
    own = own.assign(place=-np.arange(len(own)), name=own["name"].map(escape_plotly))
    figure.add_trace(style.line(whole * 2, [0.6, 0.4 - len(own)], "All areas", style.REFERENCE, 1.5, "dash"))
    for is_marked, part in own.groupby(own["area"] == marked):
        colour = style.ALERT if is_marked else _colour(flow)
        bars = {"array": part["upper"] - part["median"], "arrayminus": part["median"] - part["lower"]}
        figure.add_scatter(
            x=part["median"],
            y=part["place"],
            mode="markers",
            name="Estimate, with its 95% interval",
            marker={"color": colour, "size": 8, "symbol": "diamond" if is_marked else "circle"},
            error_x={**bars, "color": colour, "thickness": 1.5, "width": 0},
            text=part["name"],
            customdata=part[["lower", "upper"]],
            hovertemplate="%{text}: %{x:,.3~r} (%{customdata[0]:,.3~r} to %{customdata[1]:,.3~r})<extra></extra>",
            showlegend=not is_marked,
        )
    names = rows["name"][own.index].map(lambda name: name[:_LONGEST_NAME] + "…" * (len(name) > _LONGEST_NAME))
    labels = [f"{rank}. {escape_plotly(name)}" for rank, name in zip(own["rank"], names, strict=True)]
    figure.update_yaxes(tickvals=own["place"], ticktext=labels, range=[0.4 - len(own), 0.6], zeroline=False)
    return _finished(figure, result)
