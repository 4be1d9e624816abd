"""Simulated schedules from a known curve."""

from collections.abc import Mapping

import numpy as np

from rcbayes_core.data.groups import group_ages
from rcbayes_core.data.schedule import MAX_AGE, Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.model.curve import curve
from rcbayes_core.model.likelihoods import Counts
from rcbayes_core.model.parameters import check_values


def simulate_schedule(
    values: Mapping[str, float],
    population: float,
    *,
    seed: int = 1,
    last_age: int = 90,
    width: int = 1,
    dispersion: float = 0.0,
    name: str = "Simulated",
) -> Schedule:
    """Counts of migrants drawn around the curve of ``values``, for ``population`` people spread evenly over the ages.

    The groups are ``width`` years wide, from age 0 to ``last_age``. Counts are Poisson, or negative binomial with extra
    scatter of ``dispersion`` times the rate.
    """
    if not 0 < population < 1e12:
        raise InputError(f"The population is {population:g}. Give a number above 0 and below a million million.")
    if not 1 <= width <= last_age + 1 <= MAX_AGE + 1:
        raise InputError(
            f"Groups of {width} years up to age {last_age} cannot be made. Give a last age of 1 to {MAX_AGE}."
        )
    age_from = np.arange(0, last_age + 1, width, dtype=float)
    age_to = np.minimum(age_from + width - 1, last_age)
    grouping = group_ages(age_from, age_to)
    people = np.maximum(np.round(population * grouping.years / (last_age + 1)), 1)
    rates = grouping.average(curve(grouping.ages, check_values(values)))
    observed = Counts(rates, people, np.array(dispersion) if dispersion else None).simulate(np.random.default_rng(seed))
    return Schedule(age_from, age_to, np.round(observed * people), people, name=name)
