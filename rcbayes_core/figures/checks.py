"""Figures that set a fit against its data, or against other fits."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.figures import style
from rcbayes_core.figures.curves import as_drawn, data_figure, fit_figure, group_spans
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import escape_plotly

_MISSED = "Outside the predictive band"
_MISS_MARKER = {"color": style.ALERT, "symbol": "x", "size": 9}
_OTHERS = tuple(colour for colour in style.SERIES[1:] if colour != style.DATA)


def _points(
    fit: ScheduleFit, values: pd.Series, rows: pd.Series, name: str, marker: Mapping[str, object]
) -> go.Scatter:
    """A marker for some ``rows`` of the ages with data."""
    seen = fit.schedule.observed
    ages, labels = group_spans(fit.schedule)[1][seen], np.array(fit.schedule.labels)[seen]
    points = {"x": ages[rows], "y": values[rows], "text": labels[rows].tolist()}
    return go.Scatter(name=name, mode="markers", marker=marker, hovertemplate="Age %{text}: %{y:.3~r}", **points)


def coverage_figure(fit: ScheduleFit, residuals: pd.DataFrame) -> go.Figure:
    """The fit with its predictive band, and a cross on each observation outside it."""
    figure = fit_figure(fit, predictive=True, height=400)
    drawn = pd.Series(as_drawn(fit.schedule, residuals["observed"].to_numpy()) * fit.correction, residuals.index)
    return figure.add_trace(_points(fit, drawn, residuals["outside"], _MISSED, _MISS_MARKER))


def residual_figure(fit: ScheduleFit, residuals: pd.DataFrame) -> go.Figure:
    """Each age's residual, over the range that chance allows."""
    figure, ends = style.new_figure(y_title="Residual (standard deviations)", height=300), _ends(fit)
    figure.add_trace(style.band(ends, [-1.96] * 2, [1.96] * 2, "Where chance alone would put 95%", predictive=True))
    values, outside = residuals["residual"], residuals["outside"]
    figure.add_trace(_points(fit, values, ~outside, "Residual", {"color": style.DATA, "size": 6.5}))
    return figure.add_trace(_points(fit, values, outside, _MISSED, _MISS_MARKER)).update_xaxes(range=ends)


def _ends(fit: ScheduleFit) -> list[int]:
    return [fit.age_range[0] - 1, fit.age_range[1] + 1]


def _look(number: int) -> tuple[str, float, str]:
    """The colour, width and dash of an overlaid fit. Number 0 is the one in use."""
    if number == 0:
        return style.CURVE, 3, "solid"
    return _OTHERS[(number - 1) % len(_OTHERS)], 2, style.DASHES[1 + (number - 1) % (len(style.DASHES) - 1)]


def overlay_figure(fits: Mapping[str, ScheduleFit], bands: bool = True) -> go.Figure:
    """Fits of one schedule over its data, the first in front. One that did not converge is hidden until asked for."""
    first = next(iter(fits.values()))
    figure = data_figure(first.schedule, 460, first.correction)
    for number, (name, fit) in reversed(list(enumerate(fits.items()))):
        yearly, look = fit.predict(), _look(number)
        label = escape_plotly(name) + ("" if fit.converged else " (NOT CONVERGED)")
        shared = {"legendgroup": str(number), "visible": True if fit.converged else "legendonly"}
        if bands:
            band = style.band(yearly["age"], yearly["lower"], yearly["upper"], f"{label}: {style.CREDIBLE}", look[0])
            figure.add_trace(band.update(shared, showlegend=False, fillcolor=style.translucent(look[0], 0.15)))
        figure.add_trace(style.line(yearly["age"], yearly["median"], label, *look).update(shared, legendrank=number))
    return figure


def curves_figure(fits: Mapping[str, ScheduleFit]) -> go.Figure:
    """The fits' Rogers-Castro curves alone, which is what a comparison of models scores."""
    return overlay_figure({name: fit.curve_alone for name, fit in fits.items()}, bands=False)


def shift_figure(base: ScheduleFit, names: Iterable[str], shifts: pd.DataFrame) -> go.Figure:
    """How far each set of priors moves the rate at each age, in margins of error."""
    figure, ends = style.new_figure(y_title="Move (margins of error)", height=300), _ends(base)
    band = style.band(ends, [-1, -1], [1, 1], "Within the fit's own 95% credible band")
    figure.add_trace(band.update(fillcolor=style.translucent(style.CURVE, 0.12)))
    for number, name in enumerate(names, start=1):
        if len(moves := shifts[shifts["priors"] == name]):
            figure.add_trace(style.line(moves["age"], moves["shift"], escape_plotly(name), *_look(number)))
    return figure.update_xaxes(range=ends)
