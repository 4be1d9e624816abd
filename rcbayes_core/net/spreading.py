"""`Spreader`: one area's net totals by sex and age, for all trajectories at once (Eqs. 23 to 31)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups, ratio, unit
from rcbayes_core.net.departures import adjusted_flows
from rcbayes_core.net.forecast import Forecaster, Rule, random_numbers
from rcbayes_core.net.patterns import typical_pattern
from rcbayes_core.net.possible import within_population
from rcbayes_core.net.recent import recent_rates
from rcbayes_core.net.regrouping import Regrouping
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.split import DEFAULT_M, Split
from rcbayes_core.types import Array

ADULT_AGE = 15
"""Younger migrants go with their families, so a female share does not apply to them."""
_ALL = slice(None)
_BySex = Callable[..., Array]
"""From the name of a field of `Drawn`, and perhaps some trajectories, to its values by trajectory, sex and age."""
_SWAP = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class Spread:
    """``net`` is by trajectory, sex (female, male) and age group.

    ``capped`` marks the trajectories in which a loss was held to a fitted group's population, and ``flows()`` gives
    the mean inflow and outflow by sex and age, whose difference is the expected net migration.
    """

    net: Array
    capped: Array
    flows: Callable[[], tuple[Array, Array]]


class Spreader:
    """Spreads the totals of ``count`` trajectories over ``groups``, step after step, by the method of any fit.

    With no ``fit``, or with only the groups in which the population is known, it uses the model schedule.
    The draws are made in the fitted groups and then divided, so they do not
    depend on ``groups``, which must take in every fitted age. A trajectory keeps its curves and its drift from step
    to step, and a step's result depends only on the seed and on its arguments.
    """

    def __init__(
        self, fit: PanelFit | AgeGroups | None, area: str, groups: AgeGroups, count: int, seed: int = 1
    ) -> None:
        self.area, self.count, self._seed = area, count, seed
        self._usual_rates = None
        if not isinstance(fit, PanelFit):
            rules = {"both": Rule(typical_pattern(fit or groups), Split(DEFAULT_M, 0.5, 0), 1, 1)}
        else:
            parts = fit.areas[area].sexes or {"both": fit.areas[area]}
            rules = {sex: part.rule(fit.settings) for sex, part in parts.items()}
            if len(parts) > 1:
                pasts = [parts[sex].history.select(fit.settings.seen) for sex in SEXES]
                self._usual_rates = np.array([recent_rates(p.net.sum(1), p.population.sum(1)) for p in pasts])
        self._forecasters = [Forecaster(rule, count, seed, area, sex) for sex, rule in rules.items()]
        self._rule = rule = self._forecasters[0].rule
        self._regrouping = Regrouping(rule.pattern.groups, groups, rule.region)
        adults = rule.pattern.groups.middles >= ADULT_AGE
        self._adults = adults if adults.any() else ~adults

    def spread(
        self,
        totals: Array,
        population: Array,
        years: float,
        horizon: float | None = None,
        female_share: float | None = None,
        *,
        bounded: bool = True,
    ) -> Spread:
        """Each trajectory sums to its total, and loses no more people from a cell than the cell has.

        Parameters
        ----------
        totals
            One for each trajectory.
        population
            By trajectory (or one row for all), sex (female, male) and age group.
        years, horizon
            The step's length, and the years from the end of the fitted periods to the end of the step.
        female_share
            The part of the adults' net total that is female. By default each sex follows its own fit, or else its
            share of the population at each age.
        bounded
            False where the population is not known. Otherwise a total that exceeds it raises an `InputError`.
        """
        regrouping, horizon = self._regrouping, horizon or years
        cells = regrouping.cells(population)
        people = np.broadcast_to(fitted := regrouping.fitted(cells), (self.count, *fitted.shape[1:]))
        if bounded:
            check_losses(self.area, totals, people.sum(axis=(1, 2)))
        step = totals, people, years, horizon
        net, part = self._together(*step) if self._usual_rates is None else self._apart(*step)
        limit = cells if bounded else None

        def settled(net: Array) -> tuple[Array, Array]:
            if female_share is not None:
                adults = net @ self._adults
                moved = (female_share * adults.sum(axis=1) - adults[:, 0])[:, None]
                net = net + _SWAP * (moved * unit((part("response").sum(axis=1) + 1e-12) * self._adults))[:, None]
            if not (bounded and (short := (net + people).min(axis=(1, 2))).min() < 0):
                return net, np.zeros(self.count, bool)
            rows, held = np.flatnonzero(short < 0), net.copy()
            flat = [x.reshape(len(rows), -1) for x in (net[rows], people[rows], part("response", rows))]
            whole = np.ones((flat[0].shape[1], 1))
            held[rows] = within_population(flat[0], flat[1], whole, ratio(flat[2], flat[1])).reshape(-1, *net.shape[1:])
            return held, short < -1e-6

        shape = regrouping.flows(part("inflow").mean(axis=0), part("outflow").mean(axis=0), population)

        def flows() -> tuple[Array, Array]:
            expected = regrouping.split(settled(part("inflow") - part("outflow"))[0], shape, limit)
            inflow, outflow = adjusted_flows(*shape, expected.mean(axis=0))
            return regrouping.given(inflow), regrouping.given(outflow)

        net, capped = settled(net)
        return Spread(regrouping.given(regrouping.split(net, shape, limit)), capped, flows)

    def _together(self, totals: Array, people: Array, years: float, horizon: float) -> tuple[Array, _BySex]:
        """One draw for both sexes, shared as the population is; but each sex has chance of its own."""
        both = people[:, 0] + people[:, 1]
        drawn = self._forecasters[0].draw(totals, both, years, horizon)
        female = np.divide(people[:, 0], both, out=np.full(both.shape, 0.5), where=both > 0)
        shares = np.stack([female, 1 - female], axis=1)
        net = drawn.net[:, None] * shares
        if drawn.noise.any():
            chance = random_numbers(self._seed, self.area, "sexes", f"{horizon:g}").standard_normal(both.shape)
            net += _SWAP * (chance * drawn.noise * np.sqrt(female * (1 - female)))[:, None]
        return net, lambda name, rows=_ALL: getattr(drawn, name)[rows, None] * shares[rows]

    def _apart(self, totals: Array, people: Array, years: float, horizon: float) -> tuple[Array, _BySex]:
        """Each sex's total is what its recent rate gives, with its share of the rest."""
        sizes = people.sum(axis=2)
        own = sizes * self._usual_rates * years / self._rule.years
        own += unit(sizes + 1e-12) * (totals - own.sum(axis=1))[:, None]
        drawn = [each.draw(own[:, at], people[:, at], years, horizon) for at, each in enumerate(self._forecasters)]

        def part(name: str, rows: Array | slice = _ALL) -> Array:
            return np.stack([getattr(each, name)[rows] for each in drawn], axis=1)

        return part("net"), part


def check_losses(area: str, totals: Array, people: Array) -> None:
    """Refuse a net total that would take more people than there are."""
    if (impossible := totals < -people * (1 + 1e-9)).any():
        worst = impossible.argmax()
        raise InputError(
            f"{area}: a net loss of {-totals[worst]:,.0f} is more than its {people[worst]:,.0f} people. "
            "Correct the total or the population."
        )
