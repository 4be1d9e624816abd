"""Figures of priors: their densities, alone or against the posterior, and the curves that they imply."""

import numpy as np
import plotly.graph_objects as go

from rcbayes_core.analysis.prior_preview import prior_curves
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.figures import style
from rcbayes_core.figures.chains import density
from rcbayes_core.figures.curves import data_figure
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.priors import BoundedPrior
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

_EXAMPLE_CURVES = 25
_HEADROOM = 2.5
"""The rate axis ends at this multiple of the highest observation, since vague priors reach any height."""


def prior_figure(prior: BoundedPrior, draws: Array | None = None, x_title: str = "", height: int = 170) -> go.Figure:
    """A prior's density, with the posterior's if there are ``draws``. Each is scaled to its own peak."""
    figure = style.new_figure(x_title, "", height)
    with np.errstate(all="ignore"):
        first, middle, above, last = prior.quantile([0.003, 0.5, 0.84, 0.997])
        ends = np.array([first, min(last, middle + 4 * (above - middle))])  # a long tail would hide the rest
        if draws is not None:
            low, high = np.quantile(draws, [0.002, 0.998])
            middles, heights = density(draws, low, high)
            shape = style.line(middles, heights / heights.max(), "Posterior", width=2)
            figure.add_trace(shape.update(fill="tozeroy", fillcolor=style.translucent(style.CURVE, 0.28)))
            ends = np.r_[ends, low, high]
        grid = np.union1d(np.linspace(ends.min(), ends.max(), 120), prior.quantile(np.linspace(0.003, 0.84, 40)))
        log_density = prior.log_density(grid)
        log_density = np.where(np.isfinite(log_density), log_density, -np.inf)
        figure.add_trace(style.line(grid, np.exp(log_density - log_density.max()), "Prior", style.REFERENCE, 2, "dash"))
    figure.update_traces(hovertemplate="%{x:.3~r}").update_yaxes(visible=False, range=[0, 1.05])
    return figure.update_layout(margin={"l": 10, "t": 24}, font_size=12, legend={"font_size": 11}, showlegend=True)


def implied_curves_figure(schedule: Schedule, model: Model) -> go.Figure:
    """What the priors expect the curve to be, before any fit, behind the data."""
    ages = model.observations.grouping.ages
    ages = np.arange(ages[0], ages[-1] + 1)
    curves = prior_curves(model, ages)
    summary, examples = interval(curves), curves[:_EXAMPLE_CURVES]
    broken = np.c_[examples, np.full(len(examples), np.nan)].ravel()
    traces = [
        style.band(ages, summary["lower"], summary["upper"], "95% of the priors' curves", style.REFERENCE).update(
            fillcolor=style.translucent(style.REFERENCE, 0.12)
        ),
        style.line(np.tile(np.r_[ages, np.nan], len(examples)), broken, "Some of them", style.REFERENCE, 1).update(
            opacity=0.4, hoverinfo="skip"
        ),
        style.line(ages, summary["median"], "Their median", style.REFERENCE, 3, "dash"),
    ]
    highest = max(_HEADROOM * np.nanmax(model.observations.rate), 1.2 * summary["median"].max())
    return data_figure(schedule, 380).add_traces(traces).update_yaxes(range=[0, highest])
