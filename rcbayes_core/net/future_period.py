"""One area's future period, as the rows of a projection's tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.futures import People
from rcbayes_core.net.patterns import summarise_net
from rcbayes_core.net.spreading import Spread, Spreader
from rcbayes_core.types import Array

_GRAIN = 2.0**-26
"""Multiples of this add up without rounding, in any order."""


@dataclass(frozen=True)
class Choices:
    """The arguments of `project_net` that every area shares. ``width`` is that of the result's age groups."""

    years: float
    width: int | None
    by_sex: bool
    female_share: float | None
    seed: int
    whole: str = "both"
    """The sex of the rows that are not ``by_sex``."""


@dataclass(frozen=True, eq=False)
class FuturePeriod:
    """All that one area and period's projection depends on. Its draws are made afresh, and alike, when asked for."""

    labels: Mapping[str, object]
    """The columns that every row has: area, period, method and converged."""
    spreader: Spreader
    """Over ``ages``, which are single years."""
    ages: slice
    horizon: float
    totals: Array
    trajectories: list[str]
    people: People
    groups: AgeGroups
    choices: Choices

    @property
    def size(self) -> int:
        """The number of rows of `paths`."""
        return len(self._names) * len(self._sexes) * len(self.groups)

    def table(self) -> tuple[pd.DataFrame, float]:
        """A row for each sex and age; and the share of the trajectories in which a loss was held to the population."""
        spread, net, people = self._draws()
        inflow, outflow = (self._gathered(flow[None]) for flow in spread.flows())
        capped, tables = _is_capped(net, people), []
        for at, sex in enumerate(self._sexes):
            columns = summarise_net(net[:, at], inflow[:, at], outflow[:, at])
            table = self._frame({"sex": sex, **self.groups.columns(), **columns, "population": people[:, at].mean(0)})
            tables.append(table.assign(capped=capped[:, at].mean(axis=0)))
        return pd.concat(tables, ignore_index=True), float(
            (spread.capped | (capped & (people >= 1)).any(axis=(1, 2))).mean()
        )

    def paths(self) -> pd.DataFrame:
        """A row for each trajectory, sex and age. With one total, each posterior draw is a trajectory."""
        (_, net, people), names = self._draws(), self._names
        columns = {
            "trajectory": np.repeat(names, net[0].size),
            "sex": np.tile(np.repeat(self._sexes, len(self.groups)), len(names)),
            **self.groups.columns(len(names) * len(self._sexes)),
            "net_migrants": net[: len(names)].ravel(),
        }
        return self._frame(columns).assign(capped=_is_capped(net, people)[: len(names)].ravel())

    @property
    def _sexes(self) -> tuple[str, ...]:
        return SEXES if self.choices.by_sex else (self.choices.whole,)

    @property
    def _names(self) -> list[str]:
        count = self.spreader.count
        return self.trajectories if len(self.totals) > 1 or count == 1 else list(map(str, range(1, count + 1)))

    def _frame(self, columns: Mapping[str, object]) -> pd.DataFrame:
        return pd.DataFrame({"area": self.labels["area"], "period": self.labels["period"], **columns, **self.labels})

    def _gathered(self, by_year: Array) -> Array:
        by_year = by_year if self.choices.by_sex else by_year.sum(axis=1, keepdims=True)
        return np.tensordot(by_year, self.groups.members.T[self.ages], 1)

    def _draws(self) -> tuple[Spread, Array, Array]:
        """With the net migrants and the population, by trajectory, sex and the result's age groups."""
        count, choices = self.spreader.count, self.choices
        totals, by_year = np.resize(self.totals, count), self.people.by_year[..., self.ages]
        if len(by_year) > 1:
            by_year = np.resize(by_year, (count, *by_year.shape[1:]))
        share = choices.female_share if choices.by_sex else None
        spread = self.spreader.spread(totals, by_year, choices.years, self.horizon, share, bounded=self.people.has_ages)
        people = self._gathered(by_year)
        # Rounding upward keeps a loss within its cell, and the cell with most to spare restores the total.
        net = np.ceil(self._gathered(spread.net) / _GRAIN) * _GRAIN + 0.0
        flat, spare = net.reshape(count, -1), (people + net).reshape(count, -1)
        flat[np.arange(count), spare.argmax(axis=1)] += totals - flat.sum(axis=1)
        return spread, flat.reshape(net.shape), np.where(self.people.has_ages, people, np.nan)


def _is_capped(net: Array, people: Array) -> Array:
    return (net < 1e-6 - people) & (people > 1e-3)
