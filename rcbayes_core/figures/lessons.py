"""Figures that hold an estimate against the truth that it was simulated from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.figures import style
from rcbayes_core.figures.curves import data_figure, fit_figure, smooth_ages
from rcbayes_core.model.curve import curve
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.summaries.schedule import ScheduleFit

_HEADROOM = 1.8


def truth_figure(truth: Mapping[str, float], sample: Schedule, fit: ScheduleFit | None, height: int = 420) -> go.Figure:
    """A sample, its fit if there is one, and the true curve.

    The rate axis depends on the truth alone, so that bands can be compared from one population to the next. A point
    above it is drawn as an arrowhead at the top.
    """
    figure = data_figure(sample, height) if fit is None else fit_figure(fit, height=height)
    ages = smooth_ages(sample.age_from[0], sample.age_to[-1])
    rates = curve(ages, truth)
    top = float(rates.max()) * _HEADROOM or 1.0
    figure.add_trace(style.line(ages, rates, "The truth", style.REFERENCE, 2.5, "dash"))
    if (above := sample.rate > top).any():
        figure.add_scatter(
            x=sample.age_from[above],
            y=np.full(above.sum(), top * 0.98),
            customdata=sample.rate[above],
            name="Data above the chart",
            mode="markers",
            marker={"color": style.DATA, "size": 9, "symbol": "triangle-up"},
            hovertemplate="Age %{x}: %{customdata:.3~r}",
        )
    return figure.update_layout(yaxis_range=[0, top])


def _tick(population: int) -> str:
    if not population:
        return "Prior"
    return f"{population / 1e6:g}M" if population >= 1e6 else f"{population / 1e3:g}k"


def learning_figure(
    table: pd.DataFrame, parameter: str, true_value: float, population: int, height: int = 420
) -> go.Figure:
    """The table of `lesson.learning`: a parameter's prior, then its estimate at each population. One is shaded."""
    labels = np.array([_tick(size) for size in table["population"]])
    figure = style.new_figure("Population", f"{PARAMETERS[parameter].label} {PARAMETERS[parameter].symbol}", height)
    is_prior = table["population"] == 0
    for rows, name, colour, symbol in (
        (is_prior, "Prior", style.DATA, "square"),
        (~is_prior & table["converged"], "Estimate, 95% interval", style.CURVE, "circle"),
        (~table["converged"], "Not converged", style.ALERT, "x"),
    ):
        part = table[rows]
        bars = {"array": part["upper"] - part["median"], "arrayminus": part["median"] - part["lower"]}
        figure.add_scatter(
            x=labels[rows],
            y=part["median"],
            customdata=part[["lower", "upper"]],
            name=name,
            mode="markers",
            marker={"color": colour, "size": 10, "symbol": symbol},
            error_y={**bars, "color": colour, "thickness": 2.5, "width": 6},
            hovertemplate="%{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})",
        )
    figure.add_trace(style.line(labels, np.full(len(labels), true_value), "The truth", style.REFERENCE, 2.5, "dash"))
    for place in np.flatnonzero(table["population"] == population):
        figure.add_vrect(place - 0.45, place + 0.45, fillcolor=style.translucent(style.DATA, 0.15), line_width=0)
    return figure.update_xaxes(type="category", categoryorder="array", categoryarray=labels)
