"""A first estimate of the areas' common departure, which is taken out of their data before their curves are sampled.

Left in, the same misfit counts once for every area. It then outweighs the priors, and bends all the curves into shapes
that mean nothing and that the sampler cannot explore.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.fitting.selection import Search
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

_FULL_VOICE = 2000
"""An area with many more moves than this counts as if it had so many, lest its own departure pass for the common."""


def common_factors(models: Sequence[Model]) -> list[Array]:
    """For each area's age groups: the rate over the Rogers-Castro curve, in a fit of all the areas added together."""
    rates = Search.of(combined(models)).rough_rates()
    curves, groupings = replace(rates, departures=None), [model.observations.grouping for model in models]
    return [np.median(rates.over(grouping) / curves.over(grouping), axis=0) for grouping in groupings]


def standardised(model: Model, factor: Array) -> Model:
    """The model with each group's ``factor`` as an offset. Its counts are as they were."""
    data = model.observations
    return replace(model, observations=replace(data, rate=data.rate / factor, exposure=data.exposure * factor))


def combined(models: Sequence[Model]) -> Model:
    """One schedule, at a level of 1, from the areas that have the most informative set of age groups."""
    layouts: dict[bytes, list[Model]] = {}
    for model in models:
        grouping = model.observations.grouping
        layouts.setdefault(grouping.ages.tobytes() + grouping.weights.tobytes(), []).append(model)
    alike = max(layouts.values(), key=lambda some: len(some) * np.any([m.observations.seen for m in some], 0).sum())
    first, rates = alike[0], np.array([model.observations.rate / model.level for model in alike])
    exposures = np.array([model.observations.exposure * model.level for model in alike])
    is_counted = not np.isnan(exposures).any()
    voices = exposures / (1 + np.nansum(rates * exposures, axis=1, keepdims=True) / _FULL_VOICE) if is_counted else 1.0
    weights = np.where(np.isnan(rates), 0, voices)
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    rate, exposure = np.nansum(weights * rates, axis=0) / total, np.nan_to_num(total, nan=1) if is_counted else np.nan
    data = replace(first.observations, rate=rate, exposure=np.full(len(rate), exposure))
    return Model(data, first.components, "negative-binomial" if is_counted else "normal", first.priors, 1.0)
