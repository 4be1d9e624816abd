"""Figures of two fits compared: both curves, and their difference, ratio and shape by age."""

from typing import Literal

import numpy as np
import plotly.graph_objects as go

from rcbayes_core.analysis.contrast import Contrast
from rcbayes_core.figures import style
from rcbayes_core.figures.curves import data_trace, flag_unconverged
from rcbayes_core.text import escape_plotly
from rcbayes_core.wording import contrast as wording

View = Literal["difference", "ratio", "shape_ratio"]
VIEWS: dict[View, str] = {"difference": "Difference", "ratio": "Ratio", "shape_ratio": "Shape"}

_LOOKS = ((style.SERIES[0], "solid", "circle"), (style.SERIES[1], "dash", "diamond"))
_HOVER = "Age %{text}: %{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})"
_LARGEST = 1000
"""A ratio is drawn no further from 1 than this. A curve near zero would take its band off any scale."""
_RATIO_TICKS = (
    (0.9, 0.95, 1, 1.05, 1.1),
    (0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5),
    (0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3),
    (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20),
)


def _figure(pair: Contrast, y_title: str, height: int) -> go.Figure:
    """The axis ends in the middle of an open group, beyond which no data hold the curves."""
    grouping = pair.groups.grouping
    last = grouping.midpoints[-1] if np.isnan(pair.groups.age_to[-1]) else grouping.ages[-1]
    figure = style.new_figure(y_title=escape_plotly(y_title).replace(" (", "<br>(", 1), height=height)
    figure.update_layout(xaxis_range=[grouping.ages[0] - 1, np.ceil(last) + 1])
    return flag_unconverged(figure, pair.converged, "Not converged: do not rely on this comparison")


def curves_figure(pair: Contrast, height: int = 400) -> go.Figure:
    """Each fit with its data and its 95% credible band."""
    figure = _figure(pair, wording.unit(pair), height)
    first, last = figure.layout.xaxis.range
    for fit, name, scale, (colour, dash, symbol) in zip(pair.fits, pair.names, pair.scales, _LOOKS, strict=True):
        ages, label = np.arange(first + 1, last), escape_plotly(name)
        table = fit.predict(ages)[["median", "lower", "upper"]] * scale
        data = data_trace(fit.schedule, fit.correction)
        rows = (data.x > first) & (data.x < last)
        marker = {"color": colour, "size": 5.5, "symbol": symbol}
        points = go.Scatter(
            x=data.x[rows],
            y=data.y[rows] * scale,
            text=np.array(data.text)[rows].tolist(),
            name=f"{label}: data",
            mode="markers",
            marker=marker,
            opacity=0.75,
            hovertemplate=data.hovertemplate,
        )
        band = style.band(ages, table["lower"], table["upper"], f"{label}: 95% credible band", colour)
        band.update(fillcolor=style.translucent(colour, 0.22))
        line = style.line(ages, table["median"], label, colour, 2.5, dash)
        line.update(text=ages.astype(int).tolist(), customdata=table[["lower", "upper"]], hovertemplate=_HOVER)
        figure.add_traces([trace.update(legendgroup=label, showlegend=trace is line) for trace in (band, points, line)])
    return figure.update_layout(yaxis_rangemode="tozero", showlegend=True)


def caption(pair: Contrast, view: View) -> str:
    """What `gap_figure` shows, as plain text."""
    first, second = pair.names
    if view == "difference":
        return f"{first} less {second}."
    if view == "ratio":
        return f"{first} divided by {second}. At 1 they are equal."
    return f"{first} divided by {second}, once both are scaled to the same total. A flat line at 1 is the same shape."


def gap_figure(pair: Contrast, view: View, height: int = 400) -> go.Figure:
    """The first against the second, in its simultaneous band, with marks on the ages that clearly differ."""
    table, noun = pair.table, wording.NOUNS[pair.measure]
    titles = {
        "difference": f"Difference in {(unit := wording.unit(pair))[0].lower()}{unit[1:]}",
        "ratio": wording.with_period(pair, f"Ratio of the {noun}"),
        "shape_ratio": wording.with_period(pair, "Ratio of each age's share"),
    }
    figure, ages = _figure(pair, titles[view], height), pair.groups.grouping.midpoints
    values = table[[view, f"{view}_lower", f"{view}_upper"]].to_numpy()
    values = values / pair.widths[:, None] if view == "difference" else values.clip(1 / _LARGEST, _LARGEST)
    same = 0 if view == "difference" else 1
    line = style.line(ages, values[:, 0], "Difference" if view == "difference" else "Ratio", style.REFERENCE, 2.5)
    line.update(text=pair.groups.labels, customdata=values[:, 1:], hovertemplate=_HOVER, legendrank=1)
    band = style.band(ages, values[:, 1], values[:, 2], "95% band, all ages at once", style.REFERENCE)
    level = style.line(figure.layout.xaxis.range, [same, same], "No difference", style.DATA, 1.5)
    band.update(fillcolor=style.translucent(style.REFERENCE, 0.22))
    figure.add_traces([band, level.update(showlegend=False, hoverinfo="skip"), line])
    sides = pair.sides("shape" if view == "shape_ratio" else "ratio") * pair.converged
    for name, side, (colour, _, symbol) in zip(pair.names, (1, -1), _LOOKS, strict=True):
        if (rows := sides == side).any():
            marker = {"color": colour, "symbol": symbol, "size": 9}
            label = f"{escape_plotly(name)} clearly higher"
            figure.add_scatter(
                x=ages[rows], y=values[rows, 0], name=label, mode="markers", marker=marker, hoverinfo="skip"
            )
    if view != "difference":
        widest = max(values.max(), 1 / values.min())
        ticks = next((ticks for ticks in _RATIO_TICKS if widest < 1.2 * ticks[-1]), 10.0 ** np.arange(-3, 4))
        figure.update_yaxes(type="log", tickvals=list(ticks), ticktext=[f"{tick:g}" for tick in ticks])
    return figure
