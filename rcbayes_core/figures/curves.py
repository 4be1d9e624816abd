"""Figures of a schedule: its data, a curve with its components, and a fit with its bands."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.data.groups import data_label, gives_chances, grouping_of, observed_rates, rate_label, worded
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.data.transitions import annual
from rcbayes_core.figures import style
from rcbayes_core.model.components import BASELINE, COMPONENTS
from rcbayes_core.model.curve import component_curves, curve
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

_POINTS_PER_YEAR = 4


def group_spans(schedule: Schedule) -> tuple[Array, Array, Array]:
    """Where each group's bar starts, where its marker stands, and where the bar ends.

    Transitions stand at the mean age at the move.
    """
    middle = grouping_of(schedule).midpoints
    half = (
        np.where(np.isnan(schedule.age_to), 2 * middle - schedule.age_from, schedule.age_to) - schedule.age_from
    ) / 2
    middle = middle - (schedule.interval or 0) / 2
    return middle - half, middle, middle + half


def as_drawn(schedule: Schedule, values: Array | None = None) -> Array:
    """Values on the scale of the table, by default its own, as they are drawn beside a curve of annual rates."""
    values = observed_rates(schedule) if values is None else np.asarray(values)
    return annual(values, schedule.interval or 1) if gives_chances(schedule) else values


def _group_markers(schedule: Schedule, rows: Array, rates: Array, name: str, marker: dict[str, object]) -> go.Scatter:
    """A marker for each of the schedule's ``rows``, with a bar across the ages of a group."""
    _, middle, last = group_spans(schedule)
    bars = {"array": (last - middle)[rows], "width": 0, "thickness": 1.2, "color": marker["color"]}
    return go.Scatter(
        x=middle[rows],
        y=rates[rows],
        name=name,
        mode="markers",
        marker=marker,
        cliponaxis=False,
        error_x=bars if (last > middle).any() else None,
        text=np.array(schedule.labels)[rows].tolist(),
        hovertemplate=f"Age %{{text}}{' when asked' * bool(schedule.interval)}: %{{y:.3~r}}",
    )


def data_trace(schedule: Schedule, correction: float = 1.0) -> go.Scatter:
    """The observed rates, times a fit's ``correction``."""
    marker = {"color": style.DATA, "size": 6.5}
    name = "Data, as annual rates" if gives_chances(schedule) else "Data"
    name += ", scaled to the total" * (correction != 1)
    return _group_markers(schedule, schedule.observed, as_drawn(schedule) * correction, name, marker)


def _schedule_figure(schedule: Schedule, height: int) -> go.Figure:
    ages = grouping_of(schedule).ages
    figure = style.new_figure(y_title=rate_label(schedule), height=height)
    if schedule.interval:
        figure.update_layout(xaxis_title_text="Age at the move")
    return figure.update_layout(xaxis_range=[schedule.first_age_at_move - 1, ages[-1] + 1], yaxis_rangemode="tozero")


def data_figure(schedule: Schedule, height: int = 420, correction: float = 1.0) -> go.Figure:
    """The data alone, with a cross on the axis for each age that has no value."""
    figure = _schedule_figure(schedule, height).add_trace(data_trace(schedule, correction))
    if not schedule.observed.all():
        marker = {"color": style.REFERENCE, "size": 8, "symbol": "x"}
        gaps = _group_markers(schedule, ~schedule.observed, np.zeros(len(schedule)), "No data", marker)
        figure.add_trace(gaps.update(hovertemplate="Age %{text}: to be estimated"))
    return figure


def component_traces(ages: Array, rates: Mapping[str, Array]) -> list[go.Scatter]:
    """Each component's rates (and the ``baseline``'s) as a shaded area in its own colour."""
    parts = [BASELINE if name == BASELINE.name else COMPONENTS[name] for name in rates]
    return [
        go.Scatter(
            x=ages,
            y=rates[part.name],
            name=part.label,
            mode="lines",
            line={"color": part.colour, "width": 1.5},
            fill="tozeroy",
            fillcolor=style.translucent(part.colour, 0.16),
            yhoverformat=".3~r",
        )
        for part in parts
    ]


def smooth_ages(first: float, last: float) -> Array:
    """Ages close enough together to draw a student peak smoothly."""
    return np.linspace(first, last, round((last - first) * _POINTS_PER_YEAR) + 1)


def curve_figure(
    values: Mapping[str, float], max_age: int, pinned: Mapping[str, float] | None = None, data: Schedule | None = None
) -> go.Figure:
    """One curve above its components."""
    ages = smooth_ages(0, max_age)
    figure = style.new_figure(y_title="Migration rate" if data is None else rate_label(data))
    traces = component_traces(ages, component_curves(ages, values))
    if data is not None:
        traces.append(data_trace(data))
    if pinned is not None:
        traces.append(style.line(ages, curve(ages, pinned), "Pinned", style.REFERENCE, 2.5, "dash"))
    traces.append(style.line(ages, curve(ages, values), "Total", width=3.5).update(legendrank=1))
    return figure.add_traces(traces).update_layout(xaxis_range=[0, max_age], yaxis_rangemode="tozero")


def _estimated_traces(fit: ScheduleFit, yearly: pd.DataFrame) -> list[go.Scatter]:
    """Markers on the groups that have no value, and on the single ages that the table skips altogether."""
    schedule, name = fit.schedule, "Estimated (no data)"
    marker = {"color": style.REFERENCE, "size": 8, "symbol": "diamond-open", "line": {"width": 1.5}}
    traces = []
    if not schedule.observed.all():
        medians = as_drawn(schedule, fit.curve["median"].to_numpy()) * fit.correction
        traces.append(_group_markers(schedule, ~schedule.observed, medians, name, marker))
    if len(skipped := yearly[~yearly["age"].isin(grouping_of(schedule).ages) & (yearly["age"] > schedule.age_from[0])]):
        points = {"x": skipped["age"], "y": skipped["median"], "hovertemplate": "Age %{x}: %{y:.3~r}"}
        traces.append(go.Scatter(name=name, mode="markers", marker=marker, showlegend=not traces, **points))
    return [trace.update(legendgroup=name) for trace in traces]


def fit_figure(fit: ScheduleFit, predictive: bool = False, height: int = 420) -> go.Figure:
    """The data, the median rates and their credible band, any curve that they depart from, and estimated ages.

    ``predictive`` adds the wider band in which an observation would fall.
    """
    schedule = fit.schedule
    yearly, credible = fit.predict(), worded(style.CREDIBLE, schedule)
    figure = _schedule_figure(schedule, height)
    if predictive:
        ends = (as_drawn(schedule, fit.curve[f"predictive_{end}"].to_numpy()) for end in ("lower", "upper"))
        lower, upper = (end * fit.correction for end in ends)
        first, ages, last = group_spans(schedule)
        if fit.model.standard:  # its groups may be too wide to join by their middles
            ages, lower, upper = np.c_[first, last].ravel(), lower.repeat(2), upper.repeat(2)
        band = style.band(ages, lower, upper, style.PREDICTIVE, predictive=True)
        figure.add_trace(band.update(legendrank=4))
    figure.add_trace(style.band(yearly["age"], yearly["lower"], yearly["upper"], credible).update(legendrank=3))
    figure.add_trace(data_trace(schedule, fit.correction).update(legendrank=1))
    name = "Fitted curve" if fit.departures is None else worded("Fitted rates", schedule)
    median = style.line(yearly["age"], yearly["median"], name, width=2.5)
    figure.add_trace(
        median.update(
            legendrank=2,
            customdata=yearly[["lower", "upper"]],
            hovertemplate="Age %{x}: %{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})",
        )
    )
    if fit.departures is not None:
        alone = fit.model_curve()
        line = style.line(alone["age"], alone["median"], "Rogers-Castro curve", style.MODEL_CURVE, 1.8, "dash")
        figure.add_trace(line.update(legendrank=5))
    figure.add_traces(_estimated_traces(fit, yearly))
    return flag_unconverged(figure, fit.converged)


def transitions_figure(fit: ScheduleFit, height: int = 420) -> go.Figure:
    """For a schedule with an interval: the fitted transitions against the data, by age now."""
    schedule, table, ages = fit.schedule, fit.curve, grouping_of(fit.schedule).midpoints
    figure = style.new_figure(y_title=data_label(schedule), height=height)
    points = {"x": ages, "y": table["observed"], "text": schedule.labels, "hovertemplate": "Age %{text}: %{y:.3~r}"}
    traces = [
        style.band(ages, table["lower"], table["upper"], "95% credible band").update(legendrank=3),
        style.line(ages, table["median"], "Fitted", width=2.5).update(legendrank=2),
        go.Scatter(name="Data", mode="markers", marker={"color": style.DATA, "size": 6.5}, legendrank=1, **points),
    ]
    figure.add_traces(traces).update_layout(xaxis_title_text="Age when asked", yaxis_rangemode="tozero")
    return flag_unconverged(figure, fit.converged)


def flag_unconverged(
    figure: go.Figure, converged: bool, text: str = "Not converged: do not rely on this curve"
) -> go.Figure:
    """Say on the figure itself that its fit did not converge, since it may be shown far from the verdict."""
    corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "xanchor": "right", "showarrow": False}
    warning = {"text": text, "font": {"color": style.ALERT}}
    return figure if converged else figure.add_annotation(**warning, **corner)
