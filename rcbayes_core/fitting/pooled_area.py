"""What one area of a pooled fit keeps of the model that it was part of."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from rcbayes_core.model.likelihoods import Counts, Rates
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class PooledArea:
    """``log_prior`` is each sampled quantity's log density among the areas, given that draw's common values.

    ``factor`` multiplied each age group's curve while it was sampled: the first estimate of the common departure, or 1.
    """

    log_prior: Mapping[str, Array]
    factor: Array

    def scaled(self, scatter: Counts | Rates) -> Counts | Rates:
        """From the scatter around the curve alone, to the likelihood that was sampled."""
        if isinstance(scatter, Rates):
            return Rates(scatter.rate * self.factor, scatter.sd * self.factor)
        return replace(scatter, rate=scatter.rate * self.factor)
