"""A fit as one set of parameters."""

import numpy as np

from rcbayes_core.model.curve import curve
from rcbayes_core.summaries.schedule import ScheduleFit


def representative_values(fit: ScheduleFit) -> tuple[dict[str, float], str]:
    """The values that stand for a fit, to five figures, and a few words on what they are.

    Parameters trade off against each other, so their separate medians can make a curve that the fit rules out.
    Where that curve leaves the credible band, the draw nearest to the fitted curve is used instead.
    """
    band, draws = fit.model_curve(), fit.values
    ages, middle, lower, upper = (band[column].to_numpy() for column in ("age", "median", "lower", "upper"))
    values, note = {name: np.median(draw) for name, draw in draws.items()}, "the parameters' medians"
    rates = curve(ages, values)
    if ((rates < lower) | (rates > upper)).any():
        distance = (((fit.curve_alone.rates.at(ages) - middle) / np.maximum(upper - lower, 1e-300)) ** 2).sum(axis=1)
        values = {name: draw[distance.argmin()] for name, draw in draws.items()}
        note = "the draw nearest to the fitted curve"
    return {name: float(f"{value:.5g}") for name, value in values.items()}, note
