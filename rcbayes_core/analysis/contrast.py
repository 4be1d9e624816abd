"""`Contrast`: one fit set against another, by age, in level, in shape and in their indices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rcbayes_core.analysis.bands import Band, simultaneous
from rcbayes_core.analysis.comparable import shared_groups, shared_measure
from rcbayes_core.data.grids import AgeGrid, has_data
from rcbayes_core.data.groups import Measure
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.indices import INDICES
from rcbayes_core.summaries.pairing import paired_draws
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

LEVEL_TAIL = 0.005
"""The level takes this much of the 5% on either side, and the ages take the rest.

It is no larger because a fit with departures has seen its data twice, which leaves its level about 5% too sure.
"""
_SMALLEST = 1e-100
_ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True, eq=False, repr=False)
class Contrast:
    """The numbers of a `FitComparison`, which describes them. Every difference is the first less the second."""

    first: ScheduleFit
    second: ScheduleFit
    names: tuple[str, str]
    periods: tuple[str, str] = ("", "")
    subject: str = ""

    def __post_init__(self) -> None:
        self.measure, self.groups  # noqa: B018 - each refuses a pair that cannot be compared

    @property
    def fits(self) -> tuple[ScheduleFit, ScheduleFit]:
        """The first and the second."""
        return self.first, self.second

    @property
    def converged(self) -> bool:
        """Both fits converged."""
        return self.first.converged and self.second.converged

    @cached_property
    def measure(self) -> Measure:
        """What is compared: ``rate``, ``count`` or ``share``."""
        return shared_measure((self.first.schedule, self.second.schedule), self.names)

    @cached_property
    def groups(self) -> AgeGrid:
        """The age groups that are compared."""
        return shared_groups((self.first.schedule, self.second.schedule), self.names)

    @property
    def differs(self) -> bool:
        """Whether there is a clear difference at some age, in the level or in the shape."""
        return bool(self.level_side or self.sides("ratio").any() or self.sides("shape").any())

    @property
    def level_side(self) -> int:
        """1 if the first's level is clearly higher, -1 if the second's is, and otherwise 0."""
        return 0 if self.measure == "share" else int(self._level_band.side)

    def sides(self, name: str) -> Array:
        """The same for each group, by its ``ratio`` or its ``shape``. A group without data is never clear."""
        return self._bands[name].side * ~self._estimated

    @cached_property
    def scales(self) -> tuple[float, float]:
        """What turns each fit's own values into the measure, for one year of age."""
        if self.measure == "share":
            first, second = (1 / float(np.median(total)) for total in self._totals)
        else:
            first, second = (float(np.nansum(f.schedule.migrants)) if self.measure == "count" else 1 for f in self.fits)
        return first, second

    @property
    def widths(self) -> Array:
        """What turns a value for one year of age into its group's: counts and shares add up, and rates do not."""
        return np.ones(len(self.groups)) if self.measure == "rate" else self._years

    @property
    def table(self) -> pd.DataFrame:
        """A row for each age group."""
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        one, other = (values * self.widths for values in self._values)
        sides = self._bands["ratio"].side
        gap = simultaneous({"gap": one - other}, self._beyond_level)["gap"]
        # The ratio decides whether the two differ, so that its band and this one never disagree at the margin.
        lower = np.where(sides > 0, np.maximum(gap.lower, 0), np.minimum(gap.lower, 0))
        upper = np.where(sides < 0, np.minimum(gap.upper, 0), np.maximum(gap.upper, 0))
        bands = {
            "first": Band.of(one),
            "second": Band.of(other),
            "difference": Band(gap.median, lower, upper),
            "ratio": _exp(self._bands["ratio"]),
            "shape_ratio": _exp(self._bands["shape"]),
        }
        return self.groups.to_frame().assign(
            **{name: values for stem, band in bands.items() for name, values in _columns(stem, band).items()},
            differs=self.sides("ratio") != 0,
            shape_differs=self.sides("shape") != 0,
            estimated=self._estimated,
        )

    @cached_property
    def level(self) -> dict[str, float]:
        """The ``first`` and the ``second`` summed over the ages, and their ``ratio``, with its interval."""
        one, other = (np.median(values @ self._years) for values in self._values)
        found = {"first": one, "second": other, **_columns("ratio", _exp(self._level_band))}
        return {name: float(value) for name, value in found.items()}

    @property
    def indices(self) -> pd.DataFrame:
        """A row for each index."""
        return self._indices.copy()

    @cached_property
    def _indices(self) -> pd.DataFrame:
        ages = self.groups.grouping.ages
        found = []
        for fit, rows, scale in zip(self.fits, self._rows, self.scales, strict=True):
            own = fit.rates.indices(ages[0], ages[-1])
            found.append({name: x[rows] * (scale if INDICES[name].unit == "rate" else 1) for name, x in own.items()})
        names = [name for name in INDICES if name != "gmr" or self.measure == "rate"]
        one, other = ({name: draws[name] for name in names} for draws in found)
        gaps = {name: one[name] - other[name] for name in names}
        table = pd.DataFrame({"name": names, "label": [self._label(name) for name in names]})
        for stem, draws in (("first", one), ("second", other), ("difference", gaps)):
            table[[stem + end for end in _ENDS]] = summarise(draws).drop(columns="name").to_numpy(float)
        return table.assign(share=[np.isfinite(gap).mean() for gap in gaps.values()])

    def _label(self, name: str) -> str:
        word = {"rate": "Rate", "count": "Migrants", "share": "Share"}[self.measure]
        return INDICES[name].label.replace("Rate at", f"{word} at")

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        return paired_draws(self.first, self.second)

    @cached_property
    def _years(self) -> Array:
        return self.groups.grouping.years

    @cached_property
    def _fitted(self) -> list[Array]:
        """Each fit's own values, by paired draw and group."""
        grouping = self.groups.grouping
        return [
            np.maximum(f.rates.over(grouping)[rows], _SMALLEST) for f, rows in zip(self.fits, self._rows, strict=True)
        ]

    @cached_property
    def _totals(self) -> list[Array]:
        return [fitted @ self._years for fitted in self._fitted]

    @property
    def _values(self) -> list[Array]:
        """The measure for one year of age, by paired draw and group."""
        if self.measure == "share":
            return [fitted / total[:, None] for fitted, total in zip(self._fitted, self._totals, strict=True)]
        return [fitted * scale for fitted, scale in zip(self._fitted, self.scales, strict=True)]

    @cached_property
    def _log_level(self) -> Array:
        one, other = self._values
        return np.log((one @ self._years) / (other @ self._years))

    @cached_property
    def _level_band(self) -> Band:
        return Band(*np.quantile(self._log_level, [0.5, LEVEL_TAIL, 1 - LEVEL_TAIL]))

    @property
    def _beyond_level(self) -> Array | None:
        if self.measure == "share":
            return None
        return (self._log_level < self._level_band.lower) | (self._log_level > self._level_band.upper)

    @cached_property
    def _bands(self) -> dict[str, Band]:
        one, other = self._values
        ratio = np.log(one / other)
        return simultaneous({"ratio": ratio, "shape": ratio - self._log_level[:, None]}, self._beyond_level)

    @cached_property
    def _estimated(self) -> Array:
        grouping = self.groups.grouping
        seen = [has_data(f.schedule, grouping.ages) for f in self.fits]
        return np.asarray((grouping.weights[:, ~(seen[0] & seen[1])] > 0).any(axis=1))


def _exp(band: Band) -> Band:
    return Band(*np.exp(np.clip([band.median, band.lower, band.upper], -700, 700)))


def _columns(stem: str, band: Band) -> dict[str, Array]:
    return {stem + end: values for end, values in zip(_ENDS, (band.median, band.lower, band.upper), strict=True)}
