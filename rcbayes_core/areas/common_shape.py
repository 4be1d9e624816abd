"""`CommonShape`: what a pooled fit learns about areas in general."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from rcbayes_core.data.ages import as_ages
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.summary import interval, summarise
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.summaries.total import checked_crude_rate, single_ages
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False, repr=False)
class CommonShape:
    """The distribution that a pooled fit draws its areas' curves from.

    ``central`` and ``unseen`` hold draws of the common curve, at the geometric mean
    of the areas' levels, and of one more area like them.
    """

    central: CurveDraws
    unseen: CurveDraws
    age_range: tuple[int, int]
    converged: bool

    def __repr__(self) -> str:
        return (
            f"<CommonShape: {len(self.central.parameters)} parameters, ages {self.age_range[0]} to {self.age_range[1]}>"
        )

    @property
    def parameters(self) -> pd.DataFrame:
        """name, median, lower, upper: the common curve's Rogers-Castro parameters."""
        return summarise(self.central.parameters)

    def curve(self, ages: Iterable[float] | float | None = None) -> pd.DataFrame:
        """age, median, lower, upper: the common curve, by default at each single age of `age_range`."""
        return self._table(self.central, ages, 1.0)

    def new_area(
        self,
        ages: Iterable[float] | float | None = None,
        mean_rate: float | None = None,
        *,
        crude_rate: float | None = None,
        population: Any = None,
    ) -> pd.DataFrame:
        """age, median, lower, upper: the true rate in an area with no data, if it is like the others.

        Most of the band is doubt about that area's level. Give its ``crude_rate`` (migrants per person) and its
        ``population`` by age, and only the doubt about its shape is left. A ``mean_rate`` does the same: it is the
        unweighted mean over the single ages of `age_range`.
        """
        if (crude_rate is None) != (population is None) or None not in (crude_rate, mean_rate):
            raise InputError("Give a crude rate together with a population by age, and then no mean rate.")
        if crude_rate is not None:
            grid, people = single_ages(population)
            crude = self.unseen.at(grid) @ people.sum(axis=0) / people.sum()
            return self._table(self.unseen, ages, checked_crude_rate(crude_rate) / crude[:, None])
        if mean_rate is None:
            return self._table(self.unseen, ages, 1.0)
        if isinstance(mean_rate, bool) or not (isinstance(mean_rate, Real) and 0 < mean_rate < math.inf):
            raise InputError(f"mean_rate is {mean_rate!r}. Give a number above 0, or leave it out.")
        means = self.unseen.at(as_ages(None, self.age_range)).mean(axis=-1, keepdims=True)
        return self._table(self.unseen, ages, float(mean_rate) / means)

    def _table(self, curves: CurveDraws, ages: Iterable[float] | float | None, factor: Array | float) -> pd.DataFrame:
        grid = as_ages(ages, self.age_range)
        return pd.DataFrame({"age": grid, **interval(curves.at(grid) * factor)})
