"""Figures of the sampler's draws. Each is thinned or binned, so that its size does not grow with the run."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from rcbayes_core.figures import style
from rcbayes_core.figures.curves import data_figure
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

TRACE_POINTS = 250
PAIR_POINTS = 600
MOST_DIVERGENCES = 200
_RANK_BINS, _DENSITY_BINS = 20, 28
_ROW_HEIGHT = 150
_DIVERGENT = {"color": style.ALERT, "symbol": "x", "size": 6}


def _thinned(rows: Array, most: int) -> Array:
    return rows[:: max(-(-len(rows) // most), 1)]


def _chain_line(x: Array, y: Array, chain: int, legend: bool, width: float = 1.5, shape: str = "linear") -> go.Scatter:
    colour, dash = style.SERIES[chain % len(style.SERIES)], "solid"
    if width > 1:
        dash = style.DASHES[chain % len(style.DASHES)]
    trace = style.line(x, y, f"Chain {chain + 1}", colour, width, dash)
    return trace.update(legendgroup=trace.name, showlegend=legend, line_shape=shape)


def _rows(names: Sequence[str], x_title: str = "") -> go.Figure:
    height = _ROW_HEIGHT * len(names) + 110
    figure = make_subplots(len(names), 1, subplot_titles=names, vertical_spacing=62 / (height - 110))
    style.apply_style(figure, height).update_annotations(font_size=13)
    legend = {"y": 0, "yref": "container", "yanchor": "bottom", "font_size": 12}
    figure.update_layout(margin={"l": 10, "t": 26, "b": 96, "autoexpand": True}, legend=legend, font_size=12)
    return figure.update_xaxes(title={"text": x_title, "standoff": 4}, row=len(names))


def trace_figure(fit: ScheduleFit, names: Sequence[str]) -> go.Figure:
    """Each chain's path through each parameter."""
    figure, draws = _rows(names, "Draw"), fit.draws
    for row, name in enumerate(names, start=1):
        kept = _thinned(np.arange(draws[name].shape[1]), TRACE_POINTS)
        for chain, values in enumerate(draws[name]):
            figure.add_trace(_chain_line(kept + 1, values[kept], chain, row == 1, 1).update(opacity=0.8), row, 1)
    return figure


def rank_figure(fit: ScheduleFit, names: Sequence[str]) -> go.Figure:
    """Each chain's share of the draws, from the lowest of all the draws to the highest. Sound chains share evenly."""
    from scipy.stats import rankdata

    figure, draws = _rows(names, "Rank among all draws"), fit.draws
    edges = np.linspace(0, 1, _RANK_BINS + 1)
    for row, name in enumerate(names, start=1):
        ranks = (rankdata(draws[name]).reshape(draws[name].shape) - 0.5) / draws[name].size
        counts = np.array([np.histogram(chain, edges)[0] for chain in ranks])
        for chain, shares in enumerate(counts / np.maximum(counts.sum(axis=0), 1)):
            figure.add_trace(_chain_line(edges, np.r_[shares, shares[-1]], chain, row == 1, shape="hv"), row, 1)
    top = min(max(2 / len(counts), *(trace.y.max() for trace in figure.data)), 1)
    return figure.update_xaxes(tickformat=".0%").update_yaxes(tickformat=".0%", range=[-0.03 * top, 1.03 * top])


def density(draws: Array, low: float, high: float) -> tuple[Array, Array]:
    """The middle and the density of each bin from ``low`` to ``high``."""
    counts, edges = np.histogram(draws, _DENSITY_BINS, (low, max(high, low + abs(low) * 1e-9)))
    return (edges[1:] + edges[:-1]) / 2, counts / (draws.size * np.diff(edges))


def posterior_figure(fit: ScheduleFit, names: Sequence[str]) -> go.Figure:
    """Each parameter's posterior, chain by chain."""
    figure, draws = _rows(names, "Value"), fit.draws
    for row, name in enumerate(names, start=1):
        low, high = np.quantile(draws[name], [0.002, 0.998])
        for chain, values in enumerate(draws[name]):
            figure.add_trace(_chain_line(*density(values, low, high), chain, row == 1), row, 1)
    return figure.update_yaxes(showticklabels=False, rangemode="tozero")


def pair_figure(fit: ScheduleFit, names: Sequence[str]) -> go.Figure:
    """The draws of every pair of two or more parameters, with the divergent ones as crosses."""
    draws, size = {name: values.ravel() for name, values in fit.draws.items()}, len(names) - 1
    diverged = fit.statistics["diverging"].ravel().astype(bool)
    kinds = {
        "Draw": (_thinned(np.flatnonzero(~diverged), PAIR_POINTS), {"color": style.CURVE, "size": 4, "opacity": 0.4}),
        "Divergence": (_thinned(np.flatnonzero(diverged), MOST_DIVERGENCES), _DIVERGENT),
    }
    spacing = {"horizontal_spacing": 0.03, "vertical_spacing": 0.03}
    figure = make_subplots(size, size, shared_xaxes=True, shared_yaxes=True, **spacing)
    for across, down in combinations(range(len(names)), 2):
        for kind, (rows, marker) in kinds.items():
            x, y = (draws[names[axis]][rows].astype(np.float32) for axis in (across, down))
            trace = go.Scatter(x=x, y=y, name=kind, mode="markers", marker=marker, hoverinfo="skip")
            figure.add_trace(trace.update(legendgroup=kind, showlegend=down == 1), down, across + 1)
        figure.update_xaxes(title_text=names[across], row=size, col=across + 1)
        figure.update_yaxes(title_text=names[down], row=down, col=1)
    frame = {"showline": True, "mirror": True, "linecolor": style.translucent(style.DATA, 0.5), "zeroline": False}
    style.apply_style(figure, 220 + 130 * size).update_layout(font_size=12)
    return figure.update_xaxes(frame).update_yaxes(frame)


def chain_curves_figure(fit: ScheduleFit) -> go.Figure:
    """The data, and the median curve of each chain on its own."""
    figure = data_figure(fit.schedule, 340, fit.correction)
    ages, curves = np.arange(fit.age_range[0], fit.age_range[1] + 1), fit.curve_alone.rates_by_chain
    for chain, rates in enumerate(curves.rearranged(lambda draws: _thinned(draws.T, TRACE_POINTS).T).at(ages)):
        figure.add_trace(_chain_line(ages, np.median(rates, axis=0), chain, True, 2.5))
    return figure
