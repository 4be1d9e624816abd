"""Credible bands that hold at every age at once.

Each pointwise 95% interval is stretched about its median by one factor, the least at which 95% of the draws lie wholly
inside. This is the directional quantile envelope (Myllymäki et al. 2017, doi:10.1111/rssb.12172).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rcbayes_core.fitting.summary import interval
from rcbayes_core.types import Array

PROBABILITY = 0.95


@dataclass(frozen=True, eq=False)
class Band:
    """A median and two ends, for each column of some draws."""

    median: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, draws: Array) -> "Band":
        """Each column's own 95% interval."""
        return cls(**interval(draws))

    @property
    def side(self) -> Array:
        """1 where the band lies above zero, -1 where it lies below, and 0 where it holds zero."""
        return (self.lower > 0).astype(int) - (self.upper < 0)

    def stretched(self, factor: float) -> "Band":
        """With each end this many times as far from the median."""
        return Band(self.median, *(self.median + factor * (end - self.median) for end in (self.lower, self.upper)))

    def reach(self, draws: Array) -> Array:
        """For each draw, the stretch at which the band would just hold it in every column."""
        gap, tiny = draws - self.median, np.finfo(float).eps * (np.abs(self.median) + 1e-200)
        above, below = (np.maximum(np.abs(end - self.median), tiny) for end in (self.upper, self.lower))
        return np.maximum((gap / above).max(axis=1), (-gap / below).max(axis=1))


def simultaneous(draws: Mapping[str, Array], spared: Array | None = None) -> dict[str, Band]:
    """A band for each of ``draws``, by draw and column, such that 95% of the draws lie within them all.

    ``spared`` marks the draws that another statement has already left out. They count among the other 5%.
    """
    bands = {name: Band.of(values) for name, values in draws.items()}
    reach = np.max([bands[name].reach(values) for name, values in draws.items()], axis=0)
    if spared is not None:
        reach[spared] = reach.max()
    factor = max(float(np.quantile(reach, PROBABILITY, method="higher")), 1.0)
    return {name: band.stretched(factor) for name, band in bands.items()}
