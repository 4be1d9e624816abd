"""The recent-rates method: the rule that a planner can type into a spreadsheet, and every validation's baseline."""

import numpy as np

from rcbayes_core.model.curve import curve
from rcbayes_core.net.ages import AgeGroups, ratio, unit
from rcbayes_core.net.patterns import MODEL_SCHEDULE
from rcbayes_core.types import Array

_BASELINE = 0.008
"""Added to the model schedule, so that a change in the total reaches the older ages too."""


def recent_rates(net: Array, population: Array) -> Array:
    """The mean net rate over the first axis, with weights that halve for each period back. Empty cells are skipped."""
    weights = (population > 0) * (0.5 ** np.arange(len(net))[::-1]).reshape(-1, *[1] * (net.ndim - 1))
    return ratio((weights * ratio(net, population)).sum(axis=0), weights.sum(axis=0))


def usual_movers(groups: AgeGroups, population: Array) -> Array:
    """Each age's share of what the rates leave of a total: the population times a typical readiness to move."""
    return unit(population * (curve(groups.points, MODEL_SCHEDULE) + _BASELINE))
