"""`History`: one area's net migration and population, as arrays by period and age."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.data.cube import Rows, check_adjoining, cube_of, numbers
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class History:
    """One area's data, by period and age. True flows are NaN where they are not known."""

    name: str
    periods: tuple[str, ...]
    groups: AgeGroups
    net: Array
    population: Array
    region: Array
    """The wider region's population."""
    inflow: Array
    outflow: Array
    sex: str = ""
    """``female`` or ``male`` if the data are of that sex alone."""

    @property
    def rounding(self) -> float:
        """The variance that rounding adds to a net count."""
        sizes = np.abs(self.net)
        return float(sizes[sizes > 0].min(initial=1)) ** 2 / 12

    def select(self, periods: slice) -> History:
        """Only some of the periods."""
        arrays = {name: getattr(self, name)[periods] for name in ("net", "population", "region", "inflow", "outflow")}
        return replace(self, periods=self.periods[periods], **arrays)


def history_of(name: str, rows: Rows, periods: Sequence[str], *, population_only: bool = False) -> History:
    """The area's data, with its own population as the region's. A wider region needs its population only."""
    cube = cube_of(name, rows, {"period": periods})
    check_adjoining(name, cube.age_from, cube.age_to)
    net = cube.filled(numbers(name, rows, "net_migrants", needed=not population_only, signed=True))
    population = cube.filled(numbers(name, rows, "population"))
    if (empty := population.sum(axis=1) == 0).any():
        raise InputError(f"{name}: the population is zero in period {periods[empty.argmax()]}. Correct it.")
    inflow, outflow = (cube.filled(numbers(name, rows, each, needed=False)) for each in ("in_migrants", "out_migrants"))
    inflow = np.where(np.isnan(inflow), outflow + net, inflow)
    outflow = np.where(np.isnan(outflow), inflow - net, outflow)
    groups = AgeGroups(cube.age_from, cube.age_to)
    return History(name, tuple(periods), groups, net, population, population, inflow, outflow)


def groups_in(name: str, rows: Rows) -> AgeGroups:
    """The age groups of these rows, which must adjoin."""
    cube = cube_of(name, rows, {})
    check_adjoining(name, cube.age_from, cube.age_to)
    return AgeGroups(cube.age_from, cube.age_to)
