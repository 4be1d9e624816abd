"""`Lesson`: data simulated from a known curve, so that a fit can be held against the truth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.curve import curve
from rcbayes_core.model.parameters import components_in
from rcbayes_core.model.presets import get_priors
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

_PRIOR_DRAWS = 4000
_LAST_AGE = 90
_HIGHEST_RATE = 2


@dataclass(frozen=True)
class Lesson:
    """A true curve, the name of the priors to fit it with, and the seed of its samples."""

    truth: Mapping[str, float]
    priors: str = "default"
    seed: int = 1

    def __post_init__(self) -> None:
        remedy = "Change it in Explore, or choose another true curve."
        if not components_in(self.truth):
            raise InputError(f"This curve is a baseline alone, so it has no shape to find. {remedy}")
        if (highest := curve(np.arange(_LAST_AGE + 1), self.truth).max()) > _HIGHEST_RATE:
            raise InputError(f"This curve reaches {highest:.3g}, which is too high for a rate per person. {remedy}")

    def __hash__(self) -> int:
        return hash((frozenset(self.truth.items()), self.priors, self.seed))

    @property
    def settings(self) -> FitSettings:
        """The model that made the data: the true components, no departures, and Poisson counts."""
        return FitSettings(components_in(self.truth), "poisson", get_priors(self.priors), departures=False)

    def sample(self, population: int) -> Schedule:
        """The moves seen in a population of this size."""
        name = f"{population:,} people (simulated)"
        return simulate_schedule(self.truth, population, seed=self.seed, last_age=_LAST_AGE, name=name)

    def score(self, fit: ScheduleFit) -> Score:
        """How near a fit came to the true curve."""
        band = fit.predict()
        true = curve(band["age"], self.truth)
        return Score(
            half_width=float((band["upper"] - band["lower"]).sum() / 2 / true.sum()),
            error=float((band["median"] - true).abs().sum() / true.sum()),
            covered=int(((band["lower"] <= true) & (true <= band["upper"])).sum()),
            ages=len(band),
        )

    def misled(self, fit: ScheduleFit) -> list[str]:
        """The parameters whose true value lies outside both the prior's 95% interval and the estimate's."""
        both = [summarise(values).set_index("name") for values in (_prior_values(fit), fit.values)]
        return [
            name
            for name, true in self.truth.items()
            if not any(table["lower"][name] <= true <= table["upper"][name] for table in both)
        ]


@dataclass(frozen=True)
class Score:
    """The band's mean ``half_width`` and the curve's mean ``error``, as shares of the mean true rate; and at how many
    of the ``ages`` the band has ``covered`` the truth."""

    half_width: float
    error: float
    covered: int
    ages: int


def chance_scatter(population: int) -> float:
    """The mean standard deviation of a sample's rates around the fundamental schedule, as a share of its mean rate."""
    rates = curve(np.arange(_LAST_AGE + 1), STANDARD_SCHEDULES["Fundamental"])
    return float(np.sqrt(rates * len(rates) / population).sum() / rates.sum())


def _prior_values(fit: ScheduleFit) -> dict[str, Array]:
    return fit.model.values(fit.model.prior_draws(_PRIOR_DRAWS, np.random.default_rng(1)))


def learning(fits: Mapping[int, ScheduleFit], parameter: str) -> pd.DataFrame:
    """One parameter as the data grow: population, median, lower, upper, converged. Population 0 is the prior."""
    prior = _prior_values(fits[max(fits)])
    sizes = sorted(fits)
    table = summarise({"0": prior[parameter], **{str(size): fits[size].values[parameter] for size in sizes}})
    table.insert(0, "population", table.pop("name").astype(int))
    return table.assign(converged=[True, *(fits[size].converged for size in sizes)])
