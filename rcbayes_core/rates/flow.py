"""`Flow`: one kind of event and its exposure, as the joint model takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcbayes_core.data.groups import Grouping, group_ages
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class Flow:
    """``counts`` and ``exposure`` by area, sex, year and age group, with NaN for what is missing.

    There are one or two sexes. ``years`` rise, by any steps. ``age_to`` is NaN for an open group.
    """

    counts: Array
    exposure: Array
    years: Array
    age_from: Array
    age_to: Array

    @cached_property
    def grouping(self) -> Grouping:
        """The single ages in each group."""
        return group_ages(self.age_from, self.age_to)

    @cached_property
    def seen(self) -> Array:
        """True for each cell that has a count, and somebody at risk."""
        return np.asarray(~np.isnan(self.counts) & (self.exposure > 0))

    def observed(self) -> tuple[Array, Array]:
        """The counts and the exposure, both zero in a cell that is not `seen`."""
        return np.where(self.seen, self.counts, 0.0), np.where(self.seen, self.exposure, 0.0)

    def of_areas(self, areas: Array | slice) -> Flow:
        """Only these."""
        return replace(self, counts=self.counts[areas], exposure=self.exposure[areas])

    def of_years(self, kept: Array) -> Flow:
        """Only the years that are marked True."""
        return replace(self, counts=self.counts[:, :, kept], exposure=self.exposure[:, :, kept], years=self.years[kept])

    def people(self, years: Array) -> Array:
        """The exposure in any years, with no gaps: a cell that has none takes that of its nearest year, or zero."""
        found = np.full((*self.exposure.shape[:2], len(years), len(self.age_from)), np.nan)
        for nearest in np.argsort(np.abs(self.years[:, None] - np.asarray(years)), axis=0, kind="stable"):
            if not (lacking := np.isnan(found)).any():
                break
            found[lacking] = self.exposure[:, :, nearest][lacking]
        return np.nan_to_num(found)
