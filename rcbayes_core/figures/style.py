"""The look that every figure shares. Backgrounds are clear and colours are mid-toned, to suit light and dark pages."""

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

CURVE = "#2B7BD6"
"""The fitted rates, and their bands."""
MODEL_CURVE = "#D55E00"
"""The Rogers-Castro curve, beside rates that depart from it. Always dashed."""
DATA = "#7A8390"
"""Observations."""
REFERENCE = "#9B6BDF"
"""A curve to compare against, always dashed: a pinned curve, the truth, a prior."""
ALERT = "#E0453A"
"""What went wrong: a divergence, a missed age. Always with its own marker shape too."""
GRID = "rgba(128, 128, 128, 0.18)"

SERIES = (CURVE, "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", REFERENCE, DATA)
"""For chains, models or areas, in a figure that shows no components."""
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")

CREDIBLE = "95% credible band (the true rate)"
PREDICTIVE = "95% predictive band (an observation)"

_SMALL = {"size": 13}
_LAYOUT = {
    "template": "none",
    "margin": {"l": 72, "r": 10, "t": 30, "b": 10},
    "paper_bgcolor": "rgba(0, 0, 0, 0)",
    "plot_bgcolor": "rgba(0, 0, 0, 0)",
    "font": {"size": 14},
    "colorway": SERIES,
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal", "font": _SMALL},
    "modebar": {"bgcolor": "rgba(0, 0, 0, 0)", "color": DATA, "activecolor": CURVE},
    "hoverlabel": {"namelength": -1},
}
_AXIS = {
    "gridcolor": GRID,
    "zerolinecolor": "rgba(128, 128, 128, 0.5)",
    "automargin": True,
    "exponentformat": "e",
    "minexponent": 9,
    "tickfont": _SMALL,
}


def translucent(colour: str, opacity: float) -> str:
    """A ``#RRGGBB`` colour with some of the page showing through."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def apply_style(figure: go.Figure, height: int = 420) -> go.Figure:
    """Give any figure, subplots included, the shared layout."""
    return figure.update_layout(_LAYOUT, height=height).update_xaxes(_AXIS).update_yaxes(_AXIS)


def new_figure(x_title: str = "Age", y_title: str = "Migration rate", height: int = 420) -> go.Figure:
    """An empty, styled figure. Pass users' text through `text.escape_plotly` first."""
    x_axis = {**_AXIS, "title": {"text": x_title, "standoff": 8}}
    y_axis = {**_AXIS, "title": {"text": y_title, "standoff": 14}}
    return go.Figure(layout={**_LAYOUT, "height": height, "xaxis": x_axis, "yaxis": y_axis})


def line(
    x: ArrayLike, y: ArrayLike, name: str, colour: str = CURVE, width: float = 3, dash: str = "solid"
) -> go.Scatter:
    """A curve."""
    style = {"color": colour, "width": width, "dash": dash}
    return go.Scatter(x=x, y=y, name=name, mode="lines", line=style, yhoverformat=".3~r")


def band(
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    name: str = CREDIBLE,
    colour: str = CURVE,
    predictive: bool = False,
) -> go.Scatter:
    """A band as one trace. A credible band is solid; a ``predictive`` one is pale, with a dotted edge."""
    x, lower, upper = (np.asarray(values, dtype=float) for values in (x, lower, upper))
    known = np.isfinite(lower) & np.isfinite(upper)
    return go.Scatter(
        x=np.r_[x[known], x[known][::-1]],
        y=np.r_[upper[known], lower[known][::-1]],
        name=name,
        mode="lines",
        fill="toself",
        fillcolor=translucent(colour, 0.08 if predictive else 0.35),
        line={"width": 1 if predictive else 0, "dash": "dot", "color": translucent(colour, 0.7)},
        hoverinfo="skip",
    )
