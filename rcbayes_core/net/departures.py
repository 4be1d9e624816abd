"""How an area's net rates depart from its two curves, and how far a forecast of them may miss.

This is the perturbation F of Eq. 6 made random: a rate at each age that persists and drifts, beside noise that does
not. `learning` estimates it. Arrays have the ages on their last axis, and any axes before it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rcbayes_core.model.departures import matern
from rcbayes_core.net.ages import AgeGroups, ratio, unit
from rcbayes_core.net.recent import usual_movers
from rcbayes_core.types import Array

DEPENDENT_CELLS = 4
"""Neighbouring ages and periods share their departures, so this many cells count as one observation."""
_ALIKE_YEARS = 8.0
"""Ages this far apart tend to miss their forecast in the same direction."""


@dataclass(frozen=True, eq=False)
class Flows:
    """Two flows by age, and the population that they act on. ``total_in`` and ``total_net`` keep a last axis of 1."""

    groups: AgeGroups
    population: Array
    shares_in: Array
    shares_out: Array
    total_in: Array
    total_net: Array

    @cached_property
    def inflow(self) -> Array:
        """By age."""
        return self.total_in * self.shares_in

    @cached_property
    def outflow(self) -> Array:
        """By age."""
        return (self.total_in - self.total_net) * self.shares_out

    @cached_property
    def turnover(self) -> Array:
        """Both flows together."""
        return self.inflow + self.outflow

    @cached_property
    def balanced(self) -> Array:
        """The net migration that the same turnover would give if its total were zero."""
        return (self.total_in - self.total_net / 2) * (self.shares_in - self.shares_out)

    @cached_property
    def _movers(self) -> tuple[Array, Array]:
        return (self.shares_in + self.shares_out) / 2, usual_movers(self.groups, self.population)

    def response(self, flow_weight: float) -> Array:
        """Each age's share of a change in the total: between the two flows' shares and those of usual movers."""
        return flow_weight * self._movers[0] + (1 - flow_weight) * self._movers[1]


@dataclass(frozen=True, eq=False)
class Scatter:
    """The errors of a forecast, which follow a multivariate t distribution with these ``degrees_of_freedom``.

    Attributes
    ----------
    chance, rounding
        The variance of a count is ``chance`` times its turnover, plus ``rounding``. Ages and periods do not share it.
    shift, power
        The standard deviation of a shift in the rates, as a share of the mean rate of turnover. At each age it grows
        with this power of that age's turnover rate.
    change_sd, usual_rate
        How unsure the age pattern of a change from the area's usual net rate is, as a share of that change.
    own
        A standard deviation as a share of the forecast itself, since large gains and losses vary most.
    gain
        The part of each age's error that lasts into later periods.
    """

    chance: float | Array
    rounding: float | Array
    shift: float | Array
    power: float
    change_sd: float | Array
    usual_rate: float | Array
    own: float | Array
    degrees_of_freedom: float
    gain: Array

    def sizes(self, flows: Flows, net: Array, response: Array) -> tuple[Array, Array]:
        """For one period: the scale of the noise, and that of the errors which neighbouring ages share."""
        people = flows.population.sum(axis=-1, keepdims=True)
        even = flows.population * ratio(flows.turnover.sum(axis=-1, keepdims=True), people)
        shifted = self.shift * even * ratio(flows.turnover, even) ** self.power
        changed = self.change_sd * response * (flows.total_net - self.usual_rate * people)
        shared = np.sqrt(shifted**2 + changed**2 + (self.own * net) ** 2)
        return np.sqrt(self.chance * flows.turnover + self.rounding), shared


@dataclass(frozen=True, eq=False)
class Departures:
    """Net migration is ``curve_weight`` times that of the curves, plus ``rates`` times the population.

    The rest of the total is spread by `Flows.response`. The recent-rates method gives the curves no weight at all.
    """

    rates: Array
    curve_weight: float = 0.0
    flow_weight: float = 0.0
    scatter: Scatter | None = None

    def net(self, flows: Flows) -> Array:
        """The expected net migration in one period, which adds up to its total."""
        net = self.curve_weight * flows.balanced + self.rates * flows.population
        return net + flows.response(self.flow_weight) * (flows.total_net - net.sum(axis=-1, keepdims=True))


def age_correlation(groups: AgeGroups) -> Array:
    """Of the errors that neighbouring ages share."""
    return matern(groups.middles, _ALIKE_YEARS) + 1e-9 * np.eye(len(groups))


def error_shares(noise: Array, shared: Array) -> Array:
    """How the sum of the errors is taken back from the ages, so that the total is kept (Eq. 31)."""
    return unit(np.sqrt(noise**2 + shared**2))


def error_scale(noise: Array, shared: Array, correlation: Array) -> Array:
    """The scale of each age's error, after `error_shares` have taken back their sum."""
    shares, with_sum = error_shares(noise, shared), noise**2 + shared * (shared @ correlation)
    return np.sqrt(noise**2 + shared**2 - 2 * shares * with_sum + shares**2 * with_sum.sum(axis=-1, keepdims=True))


def adjusted_flows(inflow: Array, outflow: Array, net: Array) -> tuple[Array, Array]:
    """The flows, each changed in proportion to its size so that they differ by ``net``. Neither turns negative."""
    changed = inflow + (net - inflow + outflow) * ratio(inflow, inflow + outflow)
    changed = np.maximum(changed, np.maximum(net, 0))
    return changed, changed - net
