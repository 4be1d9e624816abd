"""Where the search for a schedule's modes starts."""

from dataclasses import replace
from functools import cache

import numpy as np

from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.priors import BoundedPrior
from rcbayes_core.model.program import Program, rounded
from rcbayes_core.types import Array

_WIDE_NOISE = {"dispersion": 0.2, "noise": 0.3, "noise_power": 0.5}


def search_starts(program: Program, count: int) -> Array:
    """``count`` varied curves that lie roughly on the data. They do not depend on the seed, so neither do the modes."""
    model = program.model
    guide = model if model.by_peak else replace(model, priors=PRESETS["default"])
    seen = model.observations.seen
    ages, rates = model.observations.grouping.midpoints[seen], rounded(model.observations.rate[seen] / model.level)
    sampled = {
        name: _spread(bounded, index)[:count].copy()
        for index, (name, bounded) in enumerate(guide.bounded_priors.items())
    }
    sampled["floor"] *= max(np.quantile(rates, 0.1), 0.02) / sampled["floor"][0]
    if "peak2" in sampled and (young := (ages >= 15) & (ages <= 45)).any():
        sampled["peak2"][::2] = ages[young][rates[young].argmax()]
        sampled["height2"][::2] = max(rates[young].max() - rates.min(), 0.1)
    for parameter in PARAMETERS.values():
        if parameter.starts and parameter.peak_name in sampled:
            sampled[parameter.peak_name][1:] = np.resize(parameter.starts, count)[1:]
    sampled.update({name: np.full(count, value) for name, value in _WIDE_NOISE.items()})
    if not model.by_peak:
        sampled = {**sampled, **guide.values(sampled), "sigma": sampled["noise"] * model.level}
    return program.position(sampled)


@cache
def _shares(index: int) -> Array:
    return np.r_[0.5, np.random.default_rng(index).uniform(0.05, 0.95, 63)]


def _spread(prior: BoundedPrior, index: int) -> Array:
    """The prior's median, then values from its middle nine tenths."""
    return prior.quantile(_shares(index))
