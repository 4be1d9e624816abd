"""The prior on how an area's log rates stray from a standard schedule, apart from its level.

``benchmarks/straying.py`` measures these figures, on Bavaria's districts and Iceland's regions.
"""

from dataclasses import dataclass

import numpy as np

from rcbayes_core.model.departures import departure_prior, matern
from rcbayes_core.types import Array

KNOTS = (0, 8, 15, 19, 23, 28, 35, 47, 62, 75, 90)


@dataclass(frozen=True)
class Straying:
    """Three normal parts. ``contrast`` raises some ages and lowers others as one, and ``broad`` is
    smooth over so many ``years``. Both are given at the `KNOTS`. ``local`` is the size of a fit's local departures.

    An area's own size multiplies all three, and its logarithm has the standard deviation ``spread``.
    """

    contrast: tuple[float, ...]
    broad: tuple[float, ...]
    years: float
    local: float
    spread: float

    def covariance(self, ages: Array) -> Array:
        """At these single ages, for an area of the usual size."""
        contrast, broad = (np.interp(ages, KNOTS, values) for values in (self.contrast, self.broad))
        smooth = np.outer(contrast, contrast) + np.outer(broad, broad) * matern(ages, self.years)
        return np.asarray(smooth + self.local**2 * departure_prior(ages).local)


FROM_THE_WHOLE = Straying(
    (-0.121, -0.046, 0.096, 0.113, 0.11, -0.016, -0.049, 0.109, 0.049, 0.116, 0.076),
    (0.08, 0.137, 0.211, 0.33, 0.279, 0.188, 0.066, 0.081, 0.176, 0.239, 0.252),
    *(17.45, 0.024, 0.382),
)
"""From the schedule of a whole that the area is part of."""
FROM_ELSEWHERE = Straying(
    (0.101, -0.006, -0.066, 0.137, 0.267, 0.182, 0.052, -0.126, -0.319, -0.213, -0.199),
    (0.362, 0.436, 0.94, 0.86, 0.473, 0.27, 0.26, 0.265, 0.235, 0.49, 0.877),
    *(15.864, 0.048, 0.256),
)
"""From a bundled standard that was not chosen to suit it."""
