"""How far the future may stray from the past, learned from how far each period strayed from those before it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rcbayes_core.types import Array

USUAL_RATE_ERROR = 0.005
"""Of a period's annual net migration rate, or growth rate, where the past shows nothing."""
BLOCK_YEARS = 5
_HALF_LIFE, _ERROR_HALF_LIFE = 10, 15
_PRIOR_PERIODS, _POOLED_PERIODS, _INDEPENDENT_AREAS = 3, 4, 3
"""What the usual size is worth beside the areas', and theirs beside one area's own. Areas move together, so however
many there are, a period counts as only a few."""


@dataclass(frozen=True, eq=False)
class Past:
    """An area's annual rates in periods of ``years`` each, the latest last."""

    rates: Array
    years: float

    @property
    def level(self) -> float:
        """The forecast: their mean, with weights that halve for each decade back."""
        return float(
            np.average(self.rates, weights=0.5 ** (np.arange(len(self.rates))[::-1] * self.years / _HALF_LIFE))
        )

    @property
    def blocks(self) -> "Past":
        """Averaged into whole periods of about five years or more, counted back from the last."""
        size = min(max(round(BLOCK_YEARS / self.years), 1), len(self.rates))
        return Past(self.rates[len(self.rates) % size :].reshape(-1, size).mean(axis=1), self.years * size)

    def forecast_errors(self) -> "Past":
        """Each block's miss from the `level` of those before it."""
        rates, years = self.blocks.rates, self.blocks.years
        return Past(np.array([rates[at] - Past(rates[:at], years).level for at in range(1, len(rates))]), years)


def error_sizes(errors: Mapping[str, Past], usual: float) -> dict[str, float]:
    """Each area's root mean square error, shrunk towards all the areas', and theirs towards the ``usual``."""
    sums = {}
    for name, past in errors.items():
        weights = 0.5 ** (np.arange(len(past.rates))[::-1] * past.years / _ERROR_HALF_LIFE)
        sums[name] = weights @ past.rates**2, weights.sum()
    pooled = usual**2
    if known := [pair for pair in sums.values() if pair[1]]:
        worth = np.mean([count for _, count in known]) * min(len(known), _INDEPENDENT_AREAS)
        typical = np.mean([np.sqrt(squares / count) for squares, count in known]) ** 2 * np.pi / 2
        pooled = (_PRIOR_PERIODS * pooled + worth * typical) / (_PRIOR_PERIODS + worth)
    return {
        name: float(np.sqrt((_POOLED_PERIODS * pooled + squares) / (_POOLED_PERIODS + count)))
        for name, (squares, count) in sums.items()
    }
