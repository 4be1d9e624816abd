"""How far the future may stray from the past, learned from how far each period strayed from those before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.net.forecast import random_numbers
from rcbayes_core.types import Array

USUAL_RATE_ERROR = 0.005
"""Of a period's annual net migration rate, or growth rate, where the past shows nothing."""
USUAL_VOLATILITY = 0.035
"""Of the log of the level of fertility or mortality, in a year, where the past shows nothing."""
BLOCK_YEARS = 5
_HALF_LIFE, _ERROR_HALF_LIFE = 10, 15
_PRIOR_PERIODS, _POOLED_PERIODS, _INDEPENDENT_AREAS = 3, 4, 3
"""What the usual size is worth beside the areas', and theirs beside one area's own. Areas move together, so however
many there are, a period counts as only a few."""
_COHORT_ERROR, _ERROR_OF_CHANGE, _CHANCE = 0.04, 0.15, 1.5
"""A cohort's error in ten years: as a share of it; as a share of its log change; and its variance for each person."""
_AGE_SPAN, _SEX_CORRELATION = 8.0, 0.7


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

    @property
    def yearly_noise(self) -> float:
        """The standard deviation of one year's rate around its block's."""
        blocks = self.blocks
        if (size := round(blocks.years / self.years)) < 2:
            return 0.0
        within = self.rates[len(self.rates) % size :].reshape(-1, size)
        return float(np.sqrt(within.var(axis=1, ddof=1).mean() * self.years))

    def forecast_errors(self) -> "Past":
        """Each block's miss from the `level` of those before it."""
        rates, years = self.blocks.rates, self.blocks.years
        return Past(np.array([rates[at] - Past(rates[:at], years).level for at in range(1, len(rates))]), years)

    def changes(self) -> "Past":
        """From block to block, as the annual steps of a random walk."""
        return Past(np.diff(self.blocks.rates) / np.sqrt(self.blocks.years), self.blocks.years)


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


class Chance:
    """One area's random numbers, for ``trajectories``. With none, every draw is zero and there is one run.

    A draw depends only on the seed, the area and its own label, so that scenarios and methods share them.
    """

    def __init__(self, trajectories: int, seed: int, area: str) -> None:
        self.is_on, self.count, self.seed, self._area = trajectories > 0, max(trajectories, 1), seed, area

    def stream(self, *labels: object) -> np.random.Generator:
        """The random numbers of these labels."""
        return random_numbers(self.seed, self._area, *map(str, labels))

    def normal(self, shape: tuple[int, ...], *labels: object) -> Array:
        """Standard normal, by trajectory and ``shape``. They come in opposite pairs, which steadies the median."""
        if not self.is_on:
            return np.zeros((1, *shape))
        half = self.stream(*labels).standard_normal((-(-self.count // 2), *shape), dtype=np.float32)
        return np.stack([half, -half], axis=1).reshape(-1, *shape)[: self.count]

    def lasting(self, shape: tuple[int, ...], label: str, period: int) -> Array:
        """Standard normal too: half of its variance lasts for ever, and half belongs to the ``period``."""
        return np.asarray((self.normal(shape, label) + self.normal(shape, label, period)) / np.sqrt(2))

    def walk(self, label: str, years: Array) -> Array:
        """A random walk of unit variance a year, by trajectory, at these rising ``years`` from its start."""
        return np.cumsum(self.normal((len(years),), label) * np.sqrt(np.diff(np.r_[0, years])), axis=1)

    def cohort_errors(
        self, groups: AgeGroups, people: Array, change: Array, years: float, start: int, *, as_logs: bool = False
    ) -> Array:
        """The relative error in each cohort of ``people``, for a log ``change`` forecast over ``years`` from ``start``.

        ``as_logs``, chance averages to a factor of one. Otherwise many small cohorts would add up to too many people.
        """
        size = np.hypot(_COHORT_ERROR * years / 10, _ERROR_OF_CHANGE * change)
        smooth = self.lasting((2 * len(groups),), "cohorts", start // 10) @ _root(tuple(groups.middles)).T
        chance = np.sqrt(ratio(np.full(people.shape, _CHANCE * years / 10), people + 2))
        cells = chance * self.normal((2, len(groups)), "cells", start) - (as_logs and self.is_on) * chance**2 / 2
        return np.asarray(size * smooth.reshape(-1, 2, len(groups)) + cells)


@cache
def _root(middles: tuple[float, ...]) -> Array:
    by_age = np.exp(-np.abs(np.subtract.outer(middles, middles)) / _AGE_SPAN)
    return np.linalg.cholesky(np.kron([[1, _SEX_CORRELATION], [_SEX_CORRELATION, 1]], by_age))
