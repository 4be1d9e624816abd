"""Figures of many areas: overlaid, one by one, separate against pooled, and their common curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.areas.results import GroupResults
from rcbayes_core.data.groups import rate_label
from rcbayes_core.figures import style
from rcbayes_core.figures.curves import data_trace, flag_unconverged
from rcbayes_core.figures.summary import observed_ages
from rcbayes_core.text import escape_plotly

MOST_COLOURED = len(style.SERIES)
_POOLED, _SEPARATE = style.CURVE, style.SERIES[1]
_DASHES = [dash for dash in style.DASHES if dash != "dot"]  # dots are kept for a fit that did not converge
_NOT_CONVERGED = " (not converged)"


def _label(name: str, converged: bool) -> str:
    return escape_plotly(name) + ("" if converged else _NOT_CONVERGED)


def y_title(fits: GroupResults) -> str:
    """What the curves measure."""
    return " or ".join(dict.fromkeys(rate_label(fit.schedule) for fit in fits.values()))


def _observed(fits: GroupResults, name: str) -> pd.DataFrame:
    """A group's single years, as far as it has data. Beyond them a band can grow without limit."""
    table = fits.table("single_years", name)
    return table[table["age"].between(*observed_ages(fits[name]))]


def _curve_and_band(table: pd.DataFrame, name: str, colour: str, dash: str = "solid") -> list[go.Scatter]:
    band = style.band(table["age"], table["lower"], table["upper"], name, colour)
    line = style.line(table["age"], table["median"], name, colour, 2.5, dash).update(
        customdata=table[["lower", "upper"]],
        hovertemplate="Age %{x}: %{y:.3~r} (%{customdata[0]:.3~r} to %{customdata[1]:.3~r})",
    )
    return [band.update(showlegend=False, legendgroup=name), line.update(legendgroup=name)]


def overlay_figure(fits: GroupResults, coloured: Sequence[str], shapes: bool = False) -> go.Figure:
    """Every area's median curve, in grey unless it is ``coloured``. ``shapes`` divides each by its own mean."""
    figure = style.new_figure(y_title="Multiple of its own mean" if shapes else y_title(fits), height=460)
    grey: list[go.Scatter] = []
    named: list[go.Scatter] = []
    for name in fits:
        table = _observed(fits, name)
        converged, rates = bool(table["converged"].iloc[0]), table["median"]
        place = coloured.index(name) % MOST_COLOURED if name in coloured else 0
        colour = style.SERIES[place] if name in coloured else None
        trace = style.line(
            table["age"],
            rates / rates.mean() if shapes else rates,
            _label(fits.group_names[name], converged),
            colour or style.translucent(style.DATA, 0.4),
            2.5 if colour else 1,
            _DASHES[place % len(_DASHES)] if converged else "dot",
        )
        (named if colour else grey).append(trace.update(showlegend=bool(colour) or not converged))
    return figure.add_traces(grey + named).update_layout(yaxis_rangemode="tozero", showlegend=True)


def highest_rate(fits: GroupResults, names: Sequence[str] | None = None) -> float:
    """A top for the rate axis that holds each curve, and the band of each age group that has data."""
    shown = list(names or fits)
    sound = [name for name in shown if fits[name].converged] or shown
    groups = fits.table("curve", sound)
    curves = max(_observed(fits, name)["median"].max() for name in sound)
    return 1.1 * float(max(groups["upper"][~groups["estimated"]].max(), curves))


def panel_figure(fits: GroupResults, name: str, top: float | None = None) -> go.Figure:
    """One area's data, curve and credible band, drawn small. ``top`` fixes the rate axis."""
    fit = fits[name]
    band, line = _curve_and_band(_observed(fits, name), "Fitted curve", style.CURVE)
    data = data_trace(fit.schedule, fit.correction).update(marker_size=4, cliponaxis=True)
    top = top or max(highest_rate(fits, [name]), 1.05 * max(data.y))
    figure = style.new_figure("Age", "", height=210).add_traces([band, data, line.update(line_width=2)])
    figure.update_layout(showlegend=False, font_size=12, margin={"l": 10, "t": 6}, xaxis_title_standoff=2)
    return flag_unconverged(figure.update_yaxes(rangemode="tozero", range=[0, top]), fit.converged, "Not converged")


def pooling_figure(name: str, results: Mapping[str, GroupResults]) -> go.Figure:
    """One area's data, with its curve and credible band under each of ``results``, by label."""
    schedule = next(iter(results.values()))[name].schedule
    figure = style.new_figure(y_title=rate_label(schedule)).add_trace(data_trace(schedule))
    for label, fits in results.items():
        look = (_SEPARATE, "dash") if fits.common is None else (_POOLED, "solid")
        figure.add_traces(_curve_and_band(_observed(fits, name), _label(label, fits[name].converged), *look))
    return figure.update_layout(yaxis_rangemode="tozero")


def common_figure(fits: GroupResults, level: Mapping[str, Any] = {}, noun: str = "area") -> go.Figure:
    """A pooled fit's common curve, and the wider band for an area with no data, with `new_area`'s ``level``."""
    assert fits.common is not None
    figure = style.new_figure(y_title=y_title(fits))
    spans = [observed_ages(fit) for fit in fits.values()]
    ages = range(min(first for first, _ in spans), max(last for _, last in spans) + 1)
    unseen = fits.common.new_area(ages, **level)
    band, line = _curve_and_band(unseen, f"Another {noun}, with no data", style.REFERENCE, "dash")
    figure.add_traces([band.update(fillcolor=style.translucent(style.REFERENCE, 0.18)), line])
    figure.add_traces(_curve_and_band(fits.common.curve(ages), "Common curve", _POOLED))
    return flag_unconverged(figure.update_layout(yaxis_rangemode="tozero"), fits.common.converged)
