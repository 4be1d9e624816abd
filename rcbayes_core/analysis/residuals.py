"""How far each observation lies from the curve, and whether the predictive band holds it."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc, chdtr

from rcbayes_core.fitting.misfit import sampling_residuals
from rcbayes_core.summaries.schedule import ScheduleFit

EXPECTED_MISSES = 0.05
_FALSE_ALARMS = 0.01
_ROUNDING = 1e-9
"""A count on the band's very edge is inside it, though the two rates come from different sums."""


def residual_table(fit: ScheduleFit) -> pd.DataFrame:
    """age_from, age_to, observed, median, predictive_lower, predictive_upper, residual, outside: for ages with data.

    ``residual`` is the miss from the median rate, as `sampling_residuals` measures it.
    """
    curve, residuals = fit.curve, sampling_residuals(fit.model, fit.median_scatter())
    below = curve["observed"] < curve["predictive_lower"] * (1 - _ROUNDING)
    above = curve["observed"] > curve["predictive_upper"] * (1 + _ROUNDING)
    table = curve.drop(columns=["lower", "upper", "estimated"]).assign(residual=residuals, outside=below | above)
    return table[fit.schedule.observed].reset_index(drop=True)


def scatter_ratio(fit: ScheduleFit) -> float:
    """How widely the data scatter around the Rogers-Castro curve, as a multiple of sampling noise."""
    residuals = sampling_residuals(fit.model, fit.curve_alone.median_scatter())
    return float(np.sqrt(np.mean(residuals[fit.schedule.observed] ** 2)))


def smoothness_notes(fit: ScheduleFit) -> list[str]:
    """A sentence, if counts lie far closer to the curve than counts can by chance."""
    rows = fit.schedule.observed.sum()
    df, ratio = rows - len(fit.values), scatter_ratio(fit)
    if fit.likelihood == "normal" or df < 1 or chdtr(df, rows * ratio**2) > _FALSE_ALARMS / 10:
        return []
    return [
        f"The counts scatter only {ratio:.0%} as widely as chance would have it, as when they have been smoothed, "
        "averaged or scaled down, so its bands may be wider than they need be."
    ]


def too_many_misses(residuals: pd.DataFrame) -> bool:
    """Whether more ages lie outside the 95% predictive band than chance would put there."""
    misses = int(residuals["outside"].sum())
    return misses > 0 and bool(bdtrc(misses - 1, len(residuals), EXPECTED_MISSES) < _FALSE_ALARMS)
