"""Plotly figures as PNG and SVG files, redrawn by Matplotlib because Plotly's own export needs a browser.

It draws what this project's curve figures use: one pair of axes with lines, markers, fills, error bars and notes,
or a heat map.
"""

from __future__ import annotations

import html
import io
import re
import textwrap
import threading
import warnings
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    import plotly.graph_objects as go
    from matplotlib.axes import Axes

_POINTS = 0.75  # in a CSS pixel
_LABEL, _PLOT = 20, 340  # half the height of a label, and about that of the plot, in pixels
_INK = "#262B33"
_DASHES = {"dash": "--", "dot": ":", "dashdot": "-.", "longdash": "--"}
_MARKERS = {"diamond": "D", "x": "X", "square": "s"}
# For names in scripts that Matplotlib's own font lacks.
_OTHER_FONTS = ("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Arial Unicode MS", "Noto Sans CJK JP")
_SETTINGS = {
    "text.parse_math": False,
    "svg.hashsalt": "rcbayes",
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9AA1AC",
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#E8EAED",
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), _INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), "#9AA1AC"),
}
_DRAWING = threading.Lock()  # Matplotlib's settings are shared by every thread


def image_bytes(
    figure: go.Figure, kind: Literal["png", "svg"] = "png", title: str = "", size: tuple[float, float] = (9, 5)
) -> bytes:
    """The figure on white, of this ``size`` in inches, at 200 dots to the inch. ``title`` is plain text."""
    import matplotlib.style
    from matplotlib.figure import Figure
    from matplotlib.font_manager import get_font_names

    fonts = ["DejaVu Sans", *(font for font in _OTHER_FONTS if font in get_font_names())]
    settings = {**_SETTINGS, "font.family": fonts}
    with _DRAWING, matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        page = Figure(figsize=size, layout="constrained")
        axes = page.subplots()
        drawn = [(trace, _draw(axes, trace, layer)) for layer, trace in enumerate(figure.data, start=2)]
        _frame(axes, figure.layout)
        keys = sorted(
            (pair for pair in drawn if pair[0].showlegend is not False), key=lambda p: p[0].legendrank or 1000
        )
        handles, names = [handle for _, handle in keys], [_plain(trace.name) for trace, _ in keys]
        columns = len(names) if sum(len(name) + 8 for name in names) < 135 else 3
        if handles:
            page.legend(
                handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9, columnspacing=1.3
            )
        axes.set_title(textwrap.fill(title, 80, max_lines=2), loc="left", fontsize=12.5, pad=10)
        buffer = io.BytesIO()
        page.savefig(buffer, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def _plain(markup: str | None) -> str:
    return html.unescape(re.sub("<[^>]*>", "", (markup or "").replace("<br>", "\n")))


def _colour(colour: str | None) -> Any:
    if colour and colour.startswith("rgba"):
        *channels, opacity = map(float, colour[5:-1].split(","))
        return (*(channel / 255 for channel in channels), opacity)
    return colour or _INK


def _draw(axes: Axes, trace: go.Scatter, layer: int) -> Any:
    """Draw one trace, and return what stands for it in the legend."""
    x, y = np.asarray(trace.x, dtype=float), np.asarray(trace.y, dtype=float)
    if trace.type == "heatmap":
        return _heat_map(axes, trace, x, y)
    common: dict[str, Any] = {"zorder": layer, "alpha": trace.opacity}
    if trace.mode == "markers":
        return _markers(axes, trace, x, y, common)
    width = (trace.line.width or 0) * _POINTS
    line: dict[str, Any] = {"linewidth": width, "linestyle": _DASHES.get(trace.line.dash, "-") if width else "-"}
    colour = _colour(trace.line.color)
    if trace.fill == "toself":
        return axes.fill(x, y, facecolor=_colour(trace.fillcolor), edgecolor=colour, **line, **common)[0]
    stroke = axes.plot(x, y, color=colour, **line, **common)[0]
    if trace.fill == "tozeroy":
        return axes.fill_between(x, y, facecolor=_colour(trace.fillcolor), linewidth=0, **common), stroke
    return stroke


def _heat_map(axes: Axes, trace: go.Heatmap, x: Any, y: Any) -> Any:
    """``x`` and ``y`` are the cells' edges."""
    from matplotlib.colors import LinearSegmentedColormap

    colours = LinearSegmentedColormap.from_list("", list(trace.colorscale))
    mesh = axes.pcolormesh(x, y, np.asarray(trace.z), cmap=colours, vmin=trace.zmin, vmax=trace.zmax, rasterized=True)
    return axes.figure.colorbar(mesh, label=_plain(trace.colorbar.title.text))


def _markers(axes: Axes, trace: go.Scatter, x: Any, y: Any, common: dict[str, Any]) -> Any:
    for side, bars in (("xerr", trace.error_x), ("yerr", trace.error_y)):
        if bars.array is not None:
            lengths = np.array([bars.array if bars.arrayminus is None else bars.arrayminus, bars.array], float)
            sizes: dict[str, Any] = {
                side: lengths,
                "elinewidth": bars.thickness * _POINTS,
                "capsize": bars.width * _POINTS,
            }
            axes.errorbar(x, y, fmt="none", ecolor=_colour(bars.color), **sizes, **common)
    shape, _, hollow = (trace.marker.symbol or "circle").partition("-")
    look = {"marker": _MARKERS.get(shape, "o"), "markersize": trace.marker.size * _POINTS * 0.85}
    look |= {"markerfacecolor": "none"} if hollow else {"markeredgewidth": 0}
    return axes.plot(x, y, linestyle="none", color=_colour(trace.marker.color), clip_on=False, **look, **common)[0]


def _frame(axes: Axes, layout: go.Layout) -> None:
    axes.set(xlabel=_plain(layout.xaxis.title.text), ylabel=_plain(layout.yaxis.title.text))
    if layout.xaxis.range:
        axes.set_xlim(*layout.xaxis.range)
    if layout.xaxis.ticktext:
        axes.set_xticks(layout.xaxis.tickvals, layout.xaxis.ticktext)
    if layout.yaxis.ticktext and layout.yaxis.type != "log":
        axes.set_yticks(layout.yaxis.tickvals, [_plain(text) for text in layout.yaxis.ticktext])
    if layout.yaxis.type == "log":
        axes.set_yscale("log")
        limits = axes.get_ylim()
        axes.set_yticks(layout.yaxis.tickvals, layout.yaxis.ticktext)
        axes.set_ylim(limits)
        axes.minorticks_off()
    if layout.yaxis.tickformat == ",.0f":
        axes.yaxis.set_major_formatter("{x:,.0f}")
    if layout.yaxis.rangemode == "tozero":
        axes.set_ylim(bottom=0)
    for note in layout.annotations:
        text = _plain(note.text)
        look = {"color": _colour(note.font.color), "zorder": 100, "ha": note.xanchor or "center"}
        if note.xref == "paper":
            axes.text(note.x, note.y, text, transform=axes.transAxes, va="top", fontweight="bold", **look)
            continue
        if note.ay < 0 and layout.yaxis.rangemode == "tozero":  # room for a label above its point
            axes.set_ylim(top=max(axes.get_ylim()[1], note.y / (1 - (_LABEL - note.ay) / _PLOT)))
        arrow = {"arrowstyle": "-", "color": _colour(note.arrowcolor), "linewidth": 0.75, "shrinkB": 5}
        offset: dict[str, Any] = {"xytext": (note.ax * _POINTS, -note.ay * _POINTS), "textcoords": "offset points"}
        axes.annotate(text, (note.x, note.y), arrowprops=arrow, va="center", fontsize=9.5, **offset, **look)
