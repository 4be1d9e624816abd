"""A fit as one curve that sliders can hold."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rcbayes_core.model.curve import curve
from rcbayes_ui.explore.sketch import MAX_AGES, Sketch

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit


def sketch_of(fit: Fit) -> tuple[Sketch, str]:
    """The sketch that stands for a fit, and a few words on what its values are.

    Parameters trade off against each other, so their separate medians can make a curve that the fit rules out.
    Where that curve leaves the credible band, the draw nearest to the fitted curve is used instead.
    """
    band, draws = fit.predict(), fit.values
    ages, middle, lower, upper = (band[column].to_numpy() for column in ("age", "median", "lower", "upper"))
    values, note = {name: np.median(draw) for name, draw in draws.items()}, "the parameters' medians"
    rates = curve(ages, values)
    if ((rates < lower) | (rates > upper)).any():
        distance = (((curve(ages, draws) - middle) / np.maximum(upper - lower, 1e-300)) ** 2).sum(axis=1)
        values = {name: draw[distance.argmin()] for name, draw in draws.items()}
        note = "the draw nearest to the fitted curve"
    rounded = {name: float(f"{value:.5g}") for name, value in values.items()}
    return Sketch.of(rounded, int(np.clip(ages[-1], *MAX_AGES))), note
