"""A projection's `Drawing` as SVG for its report. Matplotlib would take minutes over a hundred areas."""

from html import escape

import numpy as np

from rcbayes_core.figures import style
from rcbayes_core.figures.projection import UNSOUND, Drawing, Mark
from rcbayes_core.types import Array

_LETTER, _LINE = 6.2, 15
_DASHES = {"dash": "5 3", "dot": "2 3", "dashdot": "6 3 2 3", "longdash": "10 4"}


def svg_of(drawing: Drawing, alt: str, width: int = 350, height: int = 230) -> str:
    """With its legend on top. Every text is escaped."""
    parts, top = _legend(drawing, width)
    left = 10 + _LETTER * max(map(len, drawing.y.ticks.values()), default=0) + _LINE * bool(drawing.y.title)
    right, bottom = width - 14, height - 20 - _LINE * bool(drawing.x.title)

    def across(x: Array | float) -> Array:
        return np.asarray(np.interp(x, [drawing.x.least, drawing.x.most], [left, right]))

    def up(y: Array | float) -> Array:
        return np.asarray(np.interp(y, [drawing.y.least, drawing.y.most], [bottom, top]))

    for tick, label in drawing.x.ticks.items():
        parts.append(f'<path d="M{across(tick):.1f} {top}V{bottom}" stroke="{"#E8EAED" if tick else "#9AA1AC"}"/>')
        parts.append(_text(across(tick), bottom + 14, label, "middle"))
    for tick, label in drawing.y.ticks.items():
        parts.append(f'<path d="M{left} {up(tick):.1f}H{right}" stroke="{"#E8EAED" if tick else "#9AA1AC"}"/>')
        parts.append(_text(left - 5, up(tick) + 4, label, "end"))
    parts.append(_text((left + right) / 2, height - 4, drawing.x.title, "middle"))
    parts.append(f'<g transform="rotate(-90)">{_text(-(top + bottom) / 2, 11, drawing.y.title, "middle")}</g>')
    for mark in drawing.marks:
        if mark.base is None:
            parts.append(_shape(mark, across(mark.x), up(mark.y)))
            continue
        for x, base, end in zip(mark.x, mark.base, mark.base + mark.y, strict=True):
            corners = x + mark.width * np.array([-0.5, 0.5, 0.5, -0.5]), np.array([base, base, end, end])
            parts.append(_shape(mark, across(corners[0]), up(corners[1])))
    if not drawing.is_sound:
        parts.append(f'<g fill="{style.ALERT}" font-weight="bold">{_text(left + 6, top + 14, UNSOUND)}</g>')
    frame = f'viewBox="0 0 {width} {height}" role="img" aria-label="{escape(alt)}" font-size="11" fill="#262B33"'
    return f"<svg {frame}>{''.join(parts)}</svg>"


def _legend(drawing: Drawing, width: int) -> tuple[list[str], int]:
    """Its parts, and where the plot may start."""
    parts, x, y = [], 4.0, 9
    for mark in sorted({each.name: each for each in drawing.marks}.values(), key=lambda each: each.kind == "band"):
        if x > 4 and x + 20 + _LETTER * len(mark.name) > width:
            x, y = 4, y + _LINE
        box = [0, 14, 14, 0], [-4, -4, 4, 4]
        dx, dy = np.array({"line": ([0, 14], [0, 0]), "points": ([9], [0])}.get(mark.kind, box))
        parts += [_shape(mark, x + dx, y + dy), _text(x + 18, y + 4, mark.name)]
        x += 26 + _LETTER * len(mark.name)
    return parts, y + _LINE


def _text(x: Array | float, y: Array | float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>' if text else ""


def _shape(mark: Mark, x: Array, y: Array) -> str:
    points = [f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    if mark.kind == "points":
        return f'<path d="M{"h0M".join(points)}h0" stroke="{mark.colour}" stroke-width="5" stroke-linecap="round"/>'
    if mark.kind == "line":
        dash = f'stroke-dasharray="{_DASHES.get(mark.dash, "none")}"'
        return f'<polyline points="{" ".join(points)}" fill="none" stroke="{mark.colour}" stroke-width="1.6" {dash}/>'
    return f'<polygon points="{" ".join(points)}" fill="{mark.colour}" fill-opacity="{mark.opacity}"/>'
