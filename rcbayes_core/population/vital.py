"""Every area's mortality and fertility in each step of a projection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population import life_table
from rcbayes_core.population.cohorts import BOYS_PER_GIRL
from rcbayes_core.population.course import BIRTHS, DEATHS, Event
from rcbayes_core.population.events import Found, Request
from rcbayes_core.population.exposure import AtRisk
from rcbayes_core.population.fertility import MOST_CHILDREN as MOST_CHILDREN
from rcbayes_core.population.fertility import birth_rates
from rcbayes_core.population.mortality import EXPECTANCIES as EXPECTANCIES
from rcbayes_core.population.mortality import USUAL_EXPECTANCY, log_survival
from rcbayes_core.population.tables import LEVEL, TOTAL, Input, read_kinds
from rcbayes_core.types import Array


class Tables(Protocol):
    """What is needed of a projection's inputs."""

    @property
    def population(self) -> Input: ...
    @property
    def mortality(self) -> Mapping[str, Input]: ...
    @property
    def fertility(self) -> Mapping[str, Input]: ...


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
    inputs: Tables, areas: Sequence[str], groups: AgeGroups, base: int, starts: Array, improve: bool | None = None
) -> Rates:
    """For the steps that begin in ``starts``. ``improve`` is the setting ``improve_mortality``."""
    request = Request(AtRisk(inputs.population, base), areas, groups, np.asarray(starts), improve)
    tables = _checked(inputs.mortality) or read_kinds(USUAL_EXPECTANCY, "mortality")
    rates = _rates(request, DEATHS, *log_survival(tables, request))
    if not inputs.mortality:
        rates = replace(rates, notices=("No mortality was given, so a model life table is used.",), is_assumed=True)
    women, men = (_in_figures(rates.levels[..., sex], request, rates, ".1f") for sex in (0, 1))
    return replace(rates, notices=(*rates.notices, f"Women's life expectancy is {women}. Men's is {men}."))


def fertility_of(inputs: Tables, areas: Sequence[str], groups: AgeGroups, base: int, starts: Array) -> Rates:
    """For the steps that begin in ``starts``."""
    request = Request(AtRisk(inputs.population, base), areas, groups, np.asarray(starts))
    rates = _rates(request, BIRTHS, *birth_rates(_checked(inputs.fertility), request))
    first = [f"No fertility was given, so it is that which gives the children under 5 of {base}."] * (
        not inputs.fertility
    )
    last = (
        f"The total fertility rate is {_in_figures(rates.levels, request, rates, '.2f')}. "
        f"There are {100 * BOYS_PER_GIRL:.0f} boys for 100 girls."
    )
    return replace(rates, notices=(*first, *rates.notices, last), is_assumed=not inputs.fertility)


def _checked(tables: Mapping[str, Input]) -> Mapping[str, Input]:
    for kinds, what in (
        ({LEVEL, TOTAL} & set(tables), "its level"),
        (set(tables) - {LEVEL, TOTAL}, "its rates by age"),
    ):
        if len(kinds) > 1:
            raise InputError(f"Two kinds of table of {tables[min(kinds)].what} both give {what}. Leave one out.")
    return tables


def _rates(request: Request, event: Event, found: Found, given: Array | None) -> Rates:
    central = np.broadcast_to(found.values, (len(request.areas), *found.values.shape[1:]))
    given = None if given is None else np.broadcast_to(given, (len(given), *central.shape[:-1]))
    sizes = found.volatility or (event.common_sd, event.own_sd)
    return Rates(central, request.step, given, *sizes, found.errors, tuple(dict.fromkeys(found.notices)))


def _in_figures(levels: Array, request: Request, rates: Rates, form: str) -> str:
    """Those of the first step and the last; or their range over the areas."""
    levels = levels[[area not in rates.errors for area in request.areas] if rates.errors else slice(None)]
    steps = min(int(np.searchsorted(request.starts, request.base)), len(request.starts) - 1), -1
    ends = [[format(each, form) for each in np.sort(levels[:, step])[[0, -1] if len(levels) else []]] for step in steps]
    first, last = (" to ".join(dict.fromkeys(own)) for own in ends)
    among = ", by area" * (" to " in first + last)
    return (first if first == last else f"{first} in the first step and {last} in the last") + among
