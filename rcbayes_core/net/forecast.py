"""From net totals to draws of net migration in an area's fitted age groups, by any method."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.net.ages import unit
from rcbayes_core.net.departures import Departures, Flows, Scatter, adjusted_flows, age_correlation, error_shares
from rcbayes_core.net.patterns import Pattern, draw_net
from rcbayes_core.net.split import Split
from rcbayes_core.types import Array

DRAWS = 1000
_MOST_PERIODS = 200
"""The drift is followed so far ahead, and no further."""


@dataclass(frozen=True, eq=False)
class Rule:
    """All that spreading a total needs of a fit.

    A fitted total covers ``years``, and the fitted periods start ``spacing`` years apart; the two differ for annual
    means. ``region`` and ``population`` are the wider region's and the area's own, as last observed.
    """

    pattern: Pattern
    split: Split
    years: float
    spacing: float
    region: Array | None = None
    population: Array | None = None
    departures: Departures | None = None

    def region_beside(self, population: Array) -> Array:
        """The wider region's age structure when the area has this population.

        With departures it changes as the area's does, since large and small cohorts grow older in both. A region that
        stood still would send too few migrants of the ages that the area's large cohorts have reached.
        """
        if self.region is None or self.population is None:
            return population
        if self.departures is None:
            return self.region
        one_person = 1 / self.population.sum()
        return self.region * (unit(population) + one_person) / (unit(self.population) + one_person)

    @property
    def draws(self) -> int:
        """How many draws describe the answer to one total."""
        return DRAWS if self.departures and self.departures.scatter else len(self.pattern.inflow)


@dataclass(frozen=True, eq=False)
class Drawn:
    """By trajectory and age: net migration, and the flows whose difference is its expected value.

    ``response`` is each age's share of a change in the total, and ``noise`` the scale of the part that is chance.
    """

    net: Array
    inflow: Array
    outflow: Array
    response: Array
    noise: Array


class Forecaster:
    """``count`` trajectories of one rule. Each keeps its curves and its drift from one call to the next."""

    def __init__(self, rule: Rule, count: int, seed: int, *labels: str) -> None:
        self.rule, self._count, self._key = rule, count, (seed, labels)
        self._pattern = rule.pattern if len(rule.pattern.inflow) == 1 else rule.pattern.cycled(count)
        # A trajectory of many totals may stray where the heuristic gives a negative flow.
        self._split = replace(rule.split, min_rate=rule.split.min_rate or 0.0)
        self._walk = [np.zeros((count, len(rule.pattern.groups)))]

    def draw(self, totals: Array, population: Array, years: float, horizon: float) -> Drawn:
        """For a step of ``years`` that ends ``horizon`` years after the fitted periods do."""
        departures, pattern, rng = self.rule.departures, self._pattern, self._stream("step", f"{horizon:g}")
        if departures is None:
            flows = self._flows(totals, population, years)
            v = None if pattern.v is None else np.resize(pattern.v, self._count)
            net = draw_net(flows.inflow, flows.outflow, v, rng, population)
            noise = 0 * net if v is None else np.minimum(np.sqrt(flows.turnover / v[:, None]), population / 2)
            response = np.broadcast_to(unit(flows.shares_in + flows.shares_out), net.shape)
            return Drawn(net, flows.inflow, flows.outflow, response, noise)

        part = years / self.rule.years  # the rates and their errors are those of a whole fitted period
        flows = self._flows(totals / part, population, self.rule.years)
        net, response = departures.net(flows), flows.response(departures.flow_weight)
        if departures.scatter is None:
            return Drawn(part * net, part * np.maximum(net, 0), part * np.maximum(-net, 0), response, 0 * net)
        inflow, outflow = adjusted_flows(flows.inflow, flows.outflow, net)
        noise, shared = departures.scatter.sizes(flows, net, response)
        now, before = self._shocks(horizon - years, horizon)
        error = shared * now + departures.scatter.gain * np.sqrt(noise**2 + shared**2) * before
        error += noise / np.sqrt(part) * rng.standard_normal(net.shape)
        error -= error_shares(noise, shared) * error.sum(axis=1, keepdims=True)
        tails = self._tails(departures.scatter)
        return Drawn(part * (net + tails * error), part * inflow, part * outflow, response, noise * part**0.5 * tails)

    def _flows(self, totals: Array, population: Array, years: float) -> Flows:
        total_in = self._split.flows(totals, population.sum(axis=1), years, "")[0]
        shares = self._pattern.shares(self.rule.region_beside(population), population)
        return Flows(self._pattern.groups, population, *shares, total_in[:, None], totals[:, None])

    def _stream(self, *labels: str) -> np.random.Generator:
        return random_numbers(self._key[0], *self._key[1], *labels)

    def _tails(self, scatter: Scatter) -> Array:
        return np.sqrt(
            scatter.degrees_of_freedom / self._stream("tails").chisquare(scatter.degrees_of_freedom, (self._count, 1))
        )

    def _shocks(self, start: float, end: float) -> tuple[Array, Array]:
        """Over the fitted periods' worth of years from ``start`` to ``end``: the mean shock, and the sum of earlier."""
        start, end = (min(years / self.rule.spacing, _MOST_PERIODS) for years in (max(start, 0), end))
        first = int(start + 1e-9)
        periods = np.arange(first, max(int(np.ceil(end - 1e-9)), first + 1))
        while len(self._walk) <= periods[-1] + 1:
            root = np.linalg.cholesky(age_correlation(self._pattern.groups))
            shock = self._stream("period", str(len(self._walk))).standard_normal(self._walk[0].shape) @ root.T
            self._walk.append(self._walk[-1] + shock)
        overlaps = unit(np.maximum(np.minimum(periods + 1, end) - np.maximum(periods, start), 1e-9))
        before, after = (np.tensordot(overlaps, [self._walk[at] for at in periods + ahead], 1) for ahead in (0, 1))
        return after - before, before


def random_numbers(seed: int, *labels: str) -> np.random.Generator:
    """A stream that depends only on the seed and the labels, and so not on the order of the work."""
    return np.random.default_rng([seed, *(zlib.crc32(label.encode(errors="replace")) for label in labels)])
