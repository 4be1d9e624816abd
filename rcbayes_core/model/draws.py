"""`CurveDraws`: the one object that evaluates a fitted curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcbayes_core.data.groups import Grouping
from rcbayes_core.data.transitions import along_cohorts, chance_of
from rcbayes_core.model.curve import component_curves, curve
from rcbayes_core.model.forms import is_height
from rcbayes_core.model.indices import compute_indices
from rcbayes_core.types import Array

_USUAL_AGES = frozenset(np.arange(0, 130, 0.5))
_REMEMBERED_DRAWS = range(1000, 10_001)
_AGES_AT_ONCE = 16
"""So few that the arrays stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class CurveDraws:
    """Rates by age: a Rogers-Castro curve, times any departure from it.

    The ``parameters`` are arrays of one shape S, or numbers for a single curve. ``departures``, of shape (*S, N), is
    the log of rate over curve at the ages 0 to N - 1. It is interpolated between them, and held level after them.
    """

    parameters: Mapping[str, Any]
    departures: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """S."""
        return np.broadcast_shapes(*map(np.shape, self.parameters.values()))

    def rearranged(self, change: Callable[[Array], Array]) -> CurveDraws:
        """With ``change`` made to the axes of the draws: a choice among them, or another shape."""
        chosen = change(np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape))
        parameters = {name: np.broadcast_to(x, self.shape).ravel()[chosen] for name, x in self.parameters.items()}
        if self.departures is None:
            return CurveDraws(parameters)
        return CurveDraws(parameters, self.departures.reshape(-1, self.departures.shape[-1])[chosen])

    def at(self, ages: ArrayLike) -> Array:
        """The rates at these ages, on a new last axis. Ages of shape (*S, N) give each draw its own."""
        grid = np.atleast_1d(np.asarray(ages, dtype=float))
        rates = self._curve_at(grid)
        if self.departures is None:
            return rates
        return np.asarray(rates * np.exp(_interpolated(self.departures, grid)))

    def _curve_at(self, ages: Array) -> Array:
        """A fit's checks and tables ask for the same ages ten times over, so the latest draws' curve is remembered."""
        shape = self.shape
        if not (math.prod(shape) in _REMEMBERED_DRAWS and ages.ndim == 1 and ages.size and set(ages) <= _USUAL_AGES):
            return curve(ages, self.parameters)
        flat = {name: np.broadcast_to(x, shape).astype(float).ravel() for name, x in self.parameters.items()}
        known = _curve_by_age(tuple((name, x.tobytes()) for name, x in flat.items()))
        missing = sorted(set(ages).difference(known))
        for start in range(0, len(missing), _AGES_AT_ONCE):
            block = missing[start : start + _AGES_AT_ONCE]
            known.update(zip(block, np.ascontiguousarray(curve(block, flat).T), strict=True))
        return np.array([known[age] for age in ages]).T.copy().reshape(*shape, -1)

    def over(self, grouping: Grouping) -> Array:
        """The rate of each age group, on a new last axis."""
        return grouping.average(self.at(grouping.ages))

    def transitions(self, groups: Grouping, interval: int) -> Array:
        """Each group's chance of having moved in the past ``interval`` years, by age now, on a new last axis.

        The rates must be annual, and no age under ``interval``. A question finds fewer movers, since some return.

        Examples
        --------
        >>> from rcbayes_core.data.groups import group_ages
        >>> CurveDraws({"c": 0.1}).transitions(group_ages(np.array([20]), np.array([24])), 5).round(3)
        array([0.393])
        """
        return groups.average(chance_of(self.over(along_cohorts(groups.ages, interval)), interval))

    def times(self, factor: Array | float) -> CurveDraws:
        """With each draw's rates multiplied by its ``factor``."""
        scaled = {name: x * factor if is_height(name) else x for name, x in self.parameters.items()}
        return CurveDraws(scaled, self.departures)

    def by_component(self, ages: ArrayLike) -> dict[str, Array]:
        """The parts that add up to the Rogers-Castro curve, without its departures."""
        return component_curves(ages, self.parameters)

    def indices(self, first_age: float = 0, last_age: float = 100) -> dict[str, Array]:
        """Each of `INDICES` over this range of ages, in the shape S; NaN where it does not exist.

        Examples
        --------
        >>> from rcbayes_core.model.standards import STANDARD_SCHEDULES
        >>> round(float(CurveDraws(STANDARD_SCHEDULES["Fundamental"]).indices()["peak_age"]), 2)
        23.32
        """
        flat = CurveDraws({"c": 0.0, **self.parameters}, self.departures).rearranged(np.ravel)
        found = compute_indices(flat.at, flat.parameters, first_age, last_age, self.departures is not None)
        return {name: values.reshape(self.shape) for name, values in found.items()}


@lru_cache(maxsize=1)
def _curve_by_age(parameters: Hashable) -> dict[float, Array]:
    return {}


def _interpolated(values: Array, ages: Array) -> Array:
    """The Catmull-Rom spline through ``values`` at the ages 0, 1, 2 and so on. Its slope has no jumps."""
    last = values.shape[-1] - 1
    below, t = np.divmod(np.clip(np.nan_to_num(ages), 0, last), 1)
    if ages.ndim == 1 and not t.any():
        return values[..., below.astype(int)].astype(float)
    weights = (t * (-1 + t * (2 - t)), 2 + t * t * (3 * t - 5), t * (1 + t * (4 - 3 * t)), t * t * (t - 1))
    total = np.zeros(())
    for offset, weight in enumerate(weights, start=-1):
        if weight.any():
            knots = np.clip(below.astype(int) + offset, 0, last)
            total = total + weight / 2 * (
                values[..., knots] if ages.ndim == 1 else np.take_along_axis(values, knots, -1)
            )
    return total
