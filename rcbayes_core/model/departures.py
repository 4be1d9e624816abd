"""The prior on how real rates depart from a Rogers-Castro curve: ``log rate(x) = log curve(x) + d(x)``.

``d`` is a Gaussian process with a broad part, a local part and a term for infants. The idea of a model schedule times
a smooth departure is that of P-TOPALS (Dyrting 2020, doi:10.4054/DemRes.2020.43.55).
"""

from dataclasses import dataclass

import numpy as np

from rcbayes_core.data.groups import LAST_AGE
from rcbayes_core.model.priors import Prior
from rcbayes_core.types import Array

BROAD_SIZE = Prior("lognormal", 0.13, 0.55)
LOCAL_SIZE = Prior("lognormal", 0.06, 0.45)
WHITE_NOISE = Prior("lognormal", 0.015, 1.5)
"""Of a single age's count beyond chance, as a share of it. It is no departure, and may well be next to nothing."""
RATE_NOISE = Prior("lognormal", 0.08, 1)
"""For rates without counts: of an observation at the mean rate, as a share of that rate."""
EXACT_ODDS = 0.005
"""The prior odds that the curve is exact. Without them, large counts that do follow it would be smoothed too little."""
BROAD_YEARS, LOCAL_YEARS = 10.0, 1.5
INFANT_SD = 0.35
_LATE_LIFE = (50, 25)
"""The broad part grows from this age, and is three times as large so many years later."""
_TRANSITIONS = ((0, 2.0, 1.5), (19, 2.5, 1.5), (63, 3.5, 0.9))
"""Where rates change abruptly: an age, the spread around it in years, and how much the local part grows there."""


@dataclass(frozen=True, eq=False)
class DeparturePrior:
    """The covariance of ``d`` by single age: the part for ``infants``, and two of unit size."""

    infants: Array
    broad: Array
    local: Array

    def covariance(self, broad_size: float, local_size: float) -> Array:
        """The whole, for these standard deviations. With both at zero there is no departure, at age 0 either."""
        smooth = broad_size**2 * self.broad + local_size**2 * self.local
        return smooth + self.infants if broad_size or local_size else smooth


def departure_ages(last_age: float) -> Array:
    """The single ages at which a fit keeps its departures."""
    return np.arange(max(last_age, LAST_AGE) + 1, dtype=float)


def departure_prior(ages: Array) -> DeparturePrior:
    """The prior at these `departure_ages`."""
    late = 1 + 2 * (np.maximum(ages - _LATE_LIFE[0], 0) / _LATE_LIFE[1]) ** 1.5
    abrupt = 1 + sum(gain * np.exp(-0.5 * ((ages - age) / spread) ** 2) for age, spread, gain in _TRANSITIONS)
    return DeparturePrior(
        np.diag(INFANT_SD**2 * (ages == 0)),
        np.outer(late, late) * matern(ages, BROAD_YEARS),
        np.outer(abrupt, abrupt) * matern(ages, LOCAL_YEARS),
    )


def matern(ages: Array, years: float) -> Array:
    """The Matérn correlation of order 3/2."""
    distance = np.sqrt(3) * np.abs(ages[:, None] - ages) / years
    return np.asarray((1 + distance) * np.exp(-distance))
