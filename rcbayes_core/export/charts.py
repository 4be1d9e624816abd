"""The charts of a fit that leave the app, as images."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Literal

from rcbayes_core.export import words
from rcbayes_core.export.images import image_bytes
from rcbayes_core.figures.curves import fit_figure
from rcbayes_core.figures.results import components_figure, indices_figure

if TYPE_CHECKING:
    from collections.abc import Callable

    import plotly.graph_objects as go

    from rcbayes_core.fitting.result import Fit

CHARTS: dict[str, tuple[str, Callable[[Fit], go.Figure]]] = {
    "curve": ("Fitted curve", partial(fit_figure, predictive=True)),
    "indices": ("Turning points", indices_figure),
    "components": ("Components", components_figure),
}
"""Each chart's caption and figure."""


def chart_image(fit: Fit, name: str, kind: Literal["png", "svg"] = "png", titled: bool = True) -> bytes:
    """One of `CHARTS`, under the schedule's name if it is ``titled``."""
    caption, draw = CHARTS[name]
    return image_bytes(draw(fit), kind, f"{words.title(fit)}: {caption.lower()}" if titled else "")
