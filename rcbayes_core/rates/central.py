"""The joint model's rates with no chance in them."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from rcbayes_core.rates.posterior import BLOCK, FlowPosterior, RateSampler
from rcbayes_core.types import Array


class _Zeros:
    def standard_normal(self, shape: tuple[int, ...], dtype: type = float) -> Array:
        return np.zeros(shape, dtype)


class CentralRates(RateSampler):
    """Every normal draw is zero, which gives the median."""

    def __init__(self, posterior: FlowPosterior, years: Iterable[float]) -> None:
        super().__init__(posterior, np.array(list(years), dtype=float), [0], False)

    def _rng(self, purpose: int, area: int, block: int) -> np.random.Generator:
        return cast(np.random.Generator, _Zeros())

    def _normals(self, purpose: int, area: int, block: int, shape: tuple[int, ...]) -> Array:
        return np.zeros(shape, np.float32)

    def of(self, area: int) -> tuple[Array, Array]:
        """Log rates by sex and year: in the flow's age groups, and at the single ages of its grouping."""
        logs = self.log_rates(area, range(BLOCK))
        return logs[0].astype(float), self.at_single_ages(logs, area, range(BLOCK)).mean(axis=0, dtype=float)
