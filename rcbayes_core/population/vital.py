"""Every area's mortality and fertility in each step of a projection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population import area_vital, life_table
from rcbayes_core.population.area_vital import (  # noqa: F401
    EXPECTANCIES,
    MEAN_AGE_OF_MOTHERS,
    MOST_CHILDREN,
    SEX_GAP,
    in_force,
    leading,
)
from rcbayes_core.population.tables import Input, read_kinds
from rcbayes_core.types import Array

Inputs = Any


@dataclass(frozen=True, eq=False)
class Rates:
    """``central`` has log survival ratios by area, step, sex and age; or annual birth rates by area, step and age.

    A ratio is for those who reach that age group, and the first is for the step's births. Chance multiplies
    ``central``: by the user's trajectories, or else by the exponential of two random walks.
    """

    central: Array
    step: int
    given: Array | None = None
    """The user's trajectories as factors, by trajectory, area and step; and for mortality, sex."""
    common_sd: float = 0.0
    """A year's standard deviation in the walk that all areas share."""
    own_sd: float = 0.0
    """And in each area's own."""
    errors: Mapping[str, str] = field(default_factory=dict)
    """By area. Such an area's numbers only fill its place."""
    notices: tuple[str, ...] = ()
    is_assumed: bool = False
    """Whether the user gave none."""

    @cached_property
    def levels(self) -> Array:
        """Life expectancy at birth, by area, step and sex; or the total fertility rate, by area and step."""
        if self.central.ndim == 3:
            return np.asarray(self.step * self.central.sum(axis=-1))
        return life_table.life_expectancy(np.exp(self.central), self.step)

    def factors_for(self, levels: Array) -> Array:
        """What ``central`` must be multiplied by to give these `levels`."""
        if self.central.ndim == 3:
            return ratio(levels, self.levels)
        return life_table.factors_for(self.central, levels, self.step)

    def with_levels(self, levels: Array) -> Rates:
        """The same pattern by age, at other `levels`."""
        factors = np.where(levels == self.levels, 1, self.factors_for(levels))
        return replace(self, central=self.central * factors[..., None])


def mortality_of(
    inputs: Inputs, areas: Sequence[str], groups: AgeGroups, base: int, starts: Array, improve: bool | None = None
) -> Rates:
    """For the steps that begin in ``starts``. ``improve`` is the setting ``improve_mortality``."""
    tables = inputs.mortality or read_kinds(80, "mortality")
    rates = _each(area_vital.mortality_of, tables, areas, groups, base, starts)
    return replace(rates, is_assumed=not inputs.mortality, common_sd=0.02, own_sd=0.01)


def fertility_of(inputs: Inputs, areas: Sequence[str], groups: AgeGroups, base: int, starts: Array) -> Rates:
    """For the steps that begin in ``starts``."""
    tables = inputs.fertility or read_kinds(1.8, "fertility")
    rates = _each(area_vital.fertility_of, tables, areas, groups, base, starts)
    given = None if rates.given is None else rates.given[..., 0]
    return replace(rates, given=given, is_assumed=not inputs.fertility, common_sd=0.03, own_sd=0.015)


def _each(
    one: Any, tables: Mapping[str, Input], areas: Sequence[str], groups: AgeGroups, base: int, starts: Array
) -> Rates:
    found, errors = {}, {}
    is_shared = not any(table.areas for table in tables.values())
    for area in list(areas)[: 1 if is_shared else None]:
        try:
            found[area] = one(tables, area, groups, base, np.asarray(starts))
        except InputError as error:
            errors[area] = str(error)
    if not found:
        raise InputError(next(iter(errors.values())))
    each = [found.get(area, next(iter(found.values()))) for area in areas]
    given = None if each[0].factors is None else np.stack([own.factors for own in each], axis=1)
    return Rates(np.array([own.by_step for own in each]), int(groups.widths[0]), given, errors=errors)
