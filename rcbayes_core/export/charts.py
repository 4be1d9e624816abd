"""The charts of a fit that leave the app, as images."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import plotly.graph_objects as go

from rcbayes_core.export.images import image_bytes
from rcbayes_core.figures.curves import fit_figure
from rcbayes_core.figures.results import components_figure, indices_figure
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import sentences

CHARTS: dict[str, tuple[str, Callable[[ScheduleFit], go.Figure]]] = {
    "curve": ("Fitted curve", partial(fit_figure, predictive=True)),
    "indices": ("Turning points", indices_figure),
    "components": ("Components", components_figure),
}
"""Each chart's caption and figure."""


def chart_image(fit: ScheduleFit, name: str, kind: Literal["png", "svg"] = "png", titled: bool = True) -> bytes:
    """One of `CHARTS`, under the schedule's name if it is ``titled``."""
    caption, draw = CHARTS[name]
    return image_bytes(draw(fit), kind, f"{sentences.title(fit)}: {caption.lower()}" if titled else "")
