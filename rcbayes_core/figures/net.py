"""Charts of net migration by age."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.data.ages import age_labels
from rcbayes_core.figures import style
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.settings import METHODS
from rcbayes_core.text import escape_plotly
from rcbayes_core.types import Array

INFLOW, OUTFLOW = style.REFERENCE, "#A9803F"
_COUNTS = {"exponentformat": "none", "separatethousands": True}
_METHOD_LINES = {
    "basic": (style.REFERENCE, "dot"),
    "deterministic": (OUTFLOW, "dash"),
    "recent": (style.DATA, "dashdot"),
    "bayesian": (style.CURVE, "solid"),
}


def flows_figure(rows: pd.DataFrame, height: int = 420) -> go.Figure:
    """One period: the inflow above the axis, the outflow below, and the net against the data."""
    figure, ages = style.new_figure("Age", "Migrants", height), _ages(rows)
    for name, values, colour in (("Inflow", rows["implied_in"], INFLOW), ("Outflow", -rows["implied_out"], OUTFLOW)):
        trace = style.line(ages, values, name, colour, width=1.5)
        figure.add_trace(trace.update(fill="tozeroy", fillcolor=style.translucent(colour, 0.12)))
    return _finished(figure.add_traces(_net_traces(rows)), rows)


def net_figure(rows: pd.DataFrame, height: int = 420) -> go.Figure:
    """The net with its bands: of one past period, against the data, or of a projection."""
    figure = style.new_figure("Age", "Net migrants", height).add_traces(_net_traces(rows))
    return _finished(figure, rows)


def totals_figure(table: pd.DataFrame, height: int = 420) -> go.Figure:
    """One area's net total in each period, and the two flows that it is split into."""
    totals = table.groupby("period", sort=False)[["implied_in", "implied_out", "observed"]].sum()
    figure, periods = style.new_figure("Period", "Migrants of all ages", height), list(map(escape_plotly, totals.index))
    for name, values, colour in (
        ("Inflow", totals["implied_in"], INFLOW),
        ("Outflow", -totals["implied_out"], OUTFLOW),
        ("Net", totals["observed"], style.CURVE),
    ):
        figure.add_trace(style.line(periods, values, name, colour, 3 if name == "Net" else 1.5))
    figure.update_traces(mode="lines+markers", yhoverformat=",.0f").update_xaxes(type="category")
    figure.update_yaxes(_COUNTS)
    return figure.update_layout(hovermode="x unified")


def small_figure(rows: pd.DataFrame, limits: tuple[float, float]) -> go.Figure:
    """One of several `net_figure` side by side, on an axis that they share."""
    return net_figure(rows, 260).update_layout(showlegend=False, margin_t=10).update_yaxes(range=limits)


def shared_limits(tables: list[pd.DataFrame]) -> tuple[float, float]:
    """An axis range that holds all these rows' data, nets and bands."""
    values = pd.concat(tables)[["observed", "net_migrants", "lower_95", "upper_95"]].to_numpy(float)
    low, high = min(np.nanmin(values), 0), max(np.nanmax(values), 0)
    margin = (high - low) / 20 or 1
    return float(low - margin), float(high + margin)


def errors_figure(by_age: Mapping[str, pd.DataFrame], measure: str, title: str) -> go.Figure:
    """Each method's error by age, from rows of `NetFit.validation_table`: the paper's Figure 5."""
    figure = style.new_figure("Age", title, 320)
    for method, rows in by_age.items():
        colour, dash = _METHOD_LINES[method]
        figure.add_trace(style.line(_ages(rows), rows[measure], METHODS[method], colour, 2.5, dash))
    return figure.update_layout(hovermode="x unified")


def _ages(rows: pd.DataFrame) -> Array:
    return AgeGroups(rows["age_from"].to_numpy(float), rows["age_to"].to_numpy(float, na_value=np.nan)).middles


def _net_traces(rows: pd.DataFrame) -> list[go.Scatter]:
    ages, traces = _ages(rows), []
    opacities = {95: 0.07, 80: 0.16} if rows["lower_95"].notna().any() else {}
    for level, opacity in opacities.items():
        name = f"{level}% predictive band"
        band = style.band(ages, rows[f"lower_{level}"], rows[f"upper_{level}"], name, predictive=True)
        traces.append(band.update(fillcolor=style.translucent(style.CURVE, opacity)))
    traces.append(style.line(ages, rows["net_migrants"], "Net"))
    if "observed" in rows:
        marker = {"color": style.DATA, "size": 8 if len(rows) < 30 else 5}
        traces.append(go.Scatter(x=ages, y=rows["observed"], name="Data", mode="markers", marker=marker))
    return traces


def _finished(figure: go.Figure, rows: pd.DataFrame) -> go.Figure:
    hover = {"customdata": age_labels(rows), "hovertemplate": "Age %{customdata}: %{y:,.1f}"}
    figure.update_yaxes(_COUNTS)
    return figure.update_traces(hover, selector=lambda trace: trace.hoverinfo != "skip")
