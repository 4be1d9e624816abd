"""One area's future period: from its net totals to draws by sex and age (Eqs. 23 to 31)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.area import random_numbers
from rcbayes_core.net.futures import People
from rcbayes_core.net.patterns import Pattern, draw_net, summarise_net
from rcbayes_core.net.split import Split
from rcbayes_core.types import Array

_GRAIN = 2.0**-26
"""Multiples of this add up without rounding, in any order."""


@dataclass(frozen=True, eq=False)
class FuturePeriod:
    """All that one area and period's projection depends on. Its draws are made afresh, and alike, when asked for."""

    labels: Mapping[str, object]
    """The columns that every row has: area, period, method and converged."""
    pattern: Pattern
    split: Split
    years: float
    totals: Array
    trajectories: list[str]
    people: People
    region: Array | None
    """The wider region's last observed population, in the pattern's groups."""
    groups: AgeGroups
    sex_shares: Mapping[str, float]
    seed: int

    def table(self) -> pd.DataFrame:
        """A row for each sex and age: the mean, the median and intervals, the implied flows and the population."""
        tables = []
        for sex, (net, inflow, outflow, people) in self._draws().items():
            columns = {**summarise_net(net, inflow, outflow), "population": people.mean(axis=0)}
            tables.append(self._frame({"sex": sex, **self.groups.columns(), **columns}))
        return pd.concat(tables, ignore_index=True)

    def paths(self) -> pd.DataFrame:
        """A row for each trajectory, sex and age. With one total, each posterior draw is a trajectory."""
        draws = self._draws()
        net = np.stack([net for net, *_ in draws.values()], axis=1)
        names = self.trajectories if len(self.totals) > 1 or len(net) == 1 else list(map(str, range(1, len(net) + 1)))
        return self._frame(
            {
                "trajectory": np.repeat(names, net[0].size),
                "sex": np.tile(np.repeat(list(draws), len(self.groups)), len(names)),
                **self.groups.columns(len(names) * len(draws)),
                "net_migrants": net[: len(names)].ravel(),
            }
        )

    def _frame(self, columns: Mapping[str, object]) -> pd.DataFrame:
        return pd.DataFrame({"area": self.labels["area"], "period": self.labels["period"], **columns, **self.labels})

    def _draws(self) -> dict[str, tuple[Array, Array, Array, Array]]:
        """For each sex: net migrants, inflow, outflow and population, by draw and age."""
        area, pattern = str(self.labels["area"]), self.pattern
        # A few trajectories are each used several times, so that the intervals rest on every posterior draw.
        count = len(self.totals) * -(-len(pattern.inflow) // len(self.totals))
        pattern, totals = pattern.cycled(count), np.resize(self.totals, count)
        remaining = totals
        found: dict[str, tuple[Array, Array, Array, Array]] = {}
        for sex, share in self.sex_shares.items():
            own = remaining if len(found) == len(self.sex_shares) - 1 else _snapped(totals * share)
            remaining = remaining - own
            by_year = self.people.by_sex.get(sex, sum(self.people.by_sex.values()))
            by_year = np.resize(by_year, (count, np.shape(by_year)[1]))
            total_in, total_out = self.split.flows(own, by_year.sum(axis=1), self.years, area)
            shares_in, shares_out = pattern.shares_by_year(self.region, by_year)
            inflow = total_in[:, None] * self.groups.gather(shares_in)
            outflow = total_out[:, None] * self.groups.gather(shares_out)
            people = self.groups.gather(by_year)
            rng = random_numbers(self.seed, area, str(self.labels["period"]), sex)
            net = _snapped(draw_net(inflow, outflow, pattern.v, rng, people))
            net[np.arange(count), np.abs(net).argmax(axis=1)] += own - net.sum(axis=1)
            found[sex] = net, inflow, outflow, np.where(self.people.has_ages, people, np.nan)
        return found


def _snapped(values: Array) -> Array:
    return np.round(values / _GRAIN) * _GRAIN + 0.0
