"""`Picture`: a chart as plain numbers, small enough to send one for every position of a slider."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rcbayes_core.figures import style

BLUE, ORANGE, GREEN = style.SERIES[:3]


@dataclass(frozen=True, eq=False)
class Layer:
    """A line, or a filled shape. NaN breaks it. Without a ``name`` it is left out of the legend."""

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    kind: Literal["total", "pinned", "part", "thin", "dots"] = "total"


@dataclass(frozen=True, eq=False)
class Picture:
    """The ``caption`` says in plain text what it shows. A ``mirrored`` x axis is positive on both sides."""

    x_title: str
    y_title: str
    layers: tuple[Layer, ...]
    caption: str
    mirrored: bool = False

    def plain(self) -> dict[str, Any]:
        """As JSON takes it, to four figures."""
        layers = [vars(layer) | {"x": _numbers(layer.x), "y": _numbers(layer.y)} for layer in self.layers]
        return vars(self) | {"layers": layers}


def filled(name: str, x: ArrayLike, y: ArrayLike, colour: str = BLUE) -> Layer:
    """The area between a line and zero."""
    across = np.asarray(x)
    return Layer(name, np.r_[across[0], across, across[-1]], np.r_[0, y, 0], colour, "part")


def _numbers(values: ArrayLike) -> list[float | None]:
    return [None if value != value else float(f"{value:.4g}") for value in np.asarray(values, float).tolist()]
