"""Age groups, and moving counts from one set of groups to another by way of single years."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.grids import AgeGrid, even_groups
from rcbayes_core.data.groups import LAST_AGE
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.types import Array

YEARS = np.arange(MAX_AGE + 1)
"""The single years of age, on which any two sets of groups meet."""
_STEP = 5


class AgeGroups(AgeGrid):
    """Adjoining groups, with the rules of the flow-difference methods."""

    @classmethod
    def regular(cls, width: int, first: float = 0, last: float = np.nan) -> AgeGroups:
        """Groups of one width from ``first`` to ``last``; with no ``last``, up to an open group at 100."""
        is_open = bool(np.isnan(last))
        grid = even_groups(width, int(first), int(LAST_AGE if is_open else last), is_open)
        return cls(grid.age_from, grid.age_to)

    @property
    def widths(self) -> Array:
        """In years. An open group counts as five, as in the paper."""
        return np.nan_to_num(self.age_to - self.age_from + 1, nan=_STEP)

    @property
    def points(self) -> Array:
        """Where a curve is evaluated: the lower bound, or for a wider group that of its middle five years."""
        return self.age_from + np.maximum(self.widths - _STEP, 0) / 2

    @property
    def middles(self) -> Array:
        """Each group's middle single age, where charts draw it."""
        return self.age_from + (self.widths - 1) / 2

    @cached_property
    def members(self) -> Array:
        """True where a group (rows) holds one of `YEARS` (columns)."""
        return self.holds(YEARS)

    @cached_property
    def survival(self) -> Array:
        """A weight for each of `YEARS`: 1 in a closed group, falling with survival in an open one, and else 0."""
        grouping = self.grouping
        weights = (grouping.weights * grouping.years[:, None]).sum(axis=0)
        return np.bincount(grouping.ages.astype(int), weights, len(YEARS))[: len(YEARS)]

    def gather(self, by_year: Array) -> Array:
        """Add up a last axis of `YEARS` into these groups."""
        return by_year @ self.members.T.astype(float)

    def graduated(self, population: Array) -> Array:
        """One population in these groups as a smooth one for each of `YEARS`. Each group keeps its total."""
        grouping = self.grouping
        return np.bincount(grouping.ages.astype(int), graduate(grouping, population), len(YEARS))[: len(YEARS)]

    def spread(self, counts: Array, weights: Array | None = None, *, fade: bool = False) -> Array:
        """Counts in these groups (last axis, none negative) as counts for each of `YEARS`. Each group keeps its total.

        The count for each unit of ``weights`` is interpolated linearly between the groups' middles, and with ``fade``
        on to zero at age 100.
        """
        weights = self.survival if weights is None else weights
        smooth = ratio(counts, self.gather(weights)) @ self._lines[fade] * weights
        return smooth * (ratio(counts, self.gather(smooth)) @ self.members.astype(float))

    @cached_property
    def _lines(self) -> dict[bool, Array]:
        """Each group's weight in the interpolation at each of `YEARS`, without fading and with it."""
        middles = self.middles
        knots = {False: middles, True: np.r_[middles, LAST_AGE] if middles[-1] < LAST_AGE else middles}
        return {
            fade: np.array([np.interp(YEARS, at, row) for row in np.eye(len(at))[: len(self)]])
            for fade, at in knots.items()
        }

    def columns(self, repeats: int = 1) -> dict[str, pd.api.extensions.ExtensionArray]:
        """``age_from`` and ``age_to`` for a table that runs through the groups ``repeats`` times."""
        return {name: pd.array(np.tile(getattr(self, name), repeats), "Int64") for name in ("age_from", "age_to")}


def ratio(top: Array, bottom: Array) -> Array:
    """The quotient, or zero where ``bottom`` is not above zero."""
    return top / np.where(bottom > 0, bottom, np.inf)


def unit(values: Array) -> Array:
    """Shares of the sum over the last axis."""
    return ratio(values, values.sum(axis=-1, keepdims=True))
