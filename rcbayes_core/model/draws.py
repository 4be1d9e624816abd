"""`CurveDraws`: the one object that evaluates a fitted curve."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcbayes_core.data.groups import Grouping
from rcbayes_core.model.curve import component_curves, curve
from rcbayes_core.model.indices import compute_indices
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class CurveDraws:
    """Curves, by their Rogers-Castro ``parameters``: arrays of one shape S, or numbers for a single curve."""

    parameters: Mapping[str, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        """S."""
        return np.broadcast_shapes(*map(np.shape, self.parameters.values()))

    def rearranged(self, change: Callable[[Array], Array]) -> CurveDraws:
        """With ``change`` made to the axes of the draws: a choice among them, or another shape."""
        chosen = change(np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape))
        return CurveDraws({name: np.broadcast_to(x, self.shape).ravel()[chosen] for name, x in self.parameters.items()})

    def at(self, ages: ArrayLike) -> Array:
        """The rates at these ages, on a new last axis. Ages of shape (*S, N) give each draw its own."""
        return curve(ages, self.parameters)

    def over(self, grouping: Grouping) -> Array:
        """The rate of each age group, on a new last axis."""
        return grouping.average(self.at(grouping.ages))

    def by_component(self, ages: ArrayLike) -> dict[str, Array]:
        """The parts that add up to `at`."""
        return component_curves(ages, self.parameters)

    def indices(self, first_age: float = 0, last_age: float = 100) -> dict[str, Array]:
        """Each of `INDICES` over this range of ages, in the shape S; NaN where it does not exist.

        Examples
        --------
        >>> from rcbayes_core.model.standards import STANDARD_SCHEDULES
        >>> round(float(CurveDraws(STANDARD_SCHEDULES["Fundamental"]).indices()["peak_age"]), 2)
        23.32
        """
        flat = CurveDraws({"c": 0.0, **self.parameters}).rearranged(np.ravel)
        found = compute_indices(flat.at, flat.parameters, first_age, last_age)
        return {name: values.reshape(self.shape) for name, values in found.items()}
