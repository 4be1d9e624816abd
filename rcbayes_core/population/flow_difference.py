"""Past net migration as migration for the step, by Ševčíková, Raymer and Raftery's methods (Eqs. 23 to 31)."""

import numpy as np

from rcbayes_core.data.periods import span_of
from rcbayes_core.net.ages import AgeGroups, ratio, unit
from rcbayes_core.net.possible import within_population
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.spreading import Spreader
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.cohorts import aged, by_age, survived, timing
from rcbayes_core.population.moves import Migration, readiness
from rcbayes_core.population.step import Scenario
from rcbayes_core.population.totals import Totals, targets_of
from rcbayes_core.types import Array

_MEAN_OF = 100
"""So many of a fit's draws are averaged."""


def flow_difference(
    scenario: Scenario, areas: tuple[str, ...], fit: PanelFit | None, totals: list[Totals], at_move: bool, seed: int
) -> Migration:
    """The net migrants of each area's central path, with a loss as a rate and a gain as a number.

    With no ``fit`` they have the model schedule's ages.
    """
    paths = [_Path(scenario, at, area, fit, totals[at], at_move, seed).run() for at, area in enumerate(areas)]
    present, net = (np.stack(each, axis=1) for each in zip(*paths, strict=True))
    return Migration({"in_migrants": np.maximum(net, 0)}, {"out_migrants": ratio(np.maximum(-net, 0), present)})


class _Path:
    """One area's, with no chance in it.

    A fit of ages at the end of periods longer than a step is applied a whole period at a time, to the population
    expected at that period's end, as it was fitted. `timing` then shares each cohort's migrants among the steps.
    """

    def __init__(
        self, scenario: Scenario, at: int, area: str, fit: PanelFit | None, totals: Totals, at_move: bool, seed: int
    ) -> None:
        self._scenario, self._at, self._past = scenario, at, totals.past
        self._spreader = Spreader(fit, area, scenario.groups, _MEAN_OF, seed)
        years = 0.0 if at_move or fit is None else float(fit.settings.period_years or 0)
        self._steps = max(round(years / scenario.step), 1)
        self._older = max(1 - years / scenario.step, 0) / 2  # the share who are in the next group by the end
        self._lag = 0
        if fit and (span := span_of(fit.areas[area].history.periods[fit.settings.seen][-1])):
            self._lag = max(scenario.years[0] - span[0] - round(fit.areas[area].rule(fit.settings).spacing), 0)
        self._targets = targets_of([totals], Chance(), scenario.steps + self._steps, scenario.step)

    def run(self) -> tuple[Array, Array]:
        """By step, sex and age: the people before the moves, and the net migrants."""
        groups, people, found = self._scenario.groups, self._scenario.people[self._at], []
        for step in range(self._scenario.steps):
            present, within = self._survived(people, step), step % self._steps
            if not within:
                period, owed = self._spread(step, people, present), 0 * people
            if self._steps == 1:
                wanted = (1 - self._older) * period + self._older * aged(period)
            else:  # what a cohort could not lose in the last step, it loses in this one
                wanted = by_age(period, timing(len(groups), self._steps, self._scenario.step)[within]) + aged(owed)
                wanted += (self._total(step, present.sum()) - wanted.sum()) * _movers(groups, present)
            net = within_population(wanted.reshape(1, -1).copy(), present.reshape(1, -1), np.ones((people.size, 1)))
            net = net.reshape(people.shape)
            people, owed = np.maximum(present + net, 0), wanted - net
            found.append((present, net))
        present, net = np.array(found).swapaxes(0, 1)
        return present, net

    def _survived(self, people: Array, step: int) -> Array:
        scenario = self._scenario
        at = self._at, min(step, scenario.steps - 1)
        return survived(people, scenario.mortality.central[at], scenario.step * scenario.fertility.central[at])[0]

    def _total(self, step: int, people: float) -> float:
        """The user's, or else the past's mean rate. A gain is a rate on no more than the first year's people."""
        rate = np.expm1(self._past.level * self._scenario.step) if self._past else 0.0
        usual = rate * (min(people, self._scenario.people[self._at].sum()) if rate > 0 else people)
        return float(usual + self._targets.missing(step, np.array(usual), np.array(people)).item())

    def _spread(self, first: int, people: Array, expected: Array) -> Array:
        """The net migrants of the period that starts with step ``first``."""
        total, years = self._total(first, expected.sum()), self._steps * self._scenario.step
        for step in range(first + 1, first + self._steps):
            expected = self._survived(expected, step)
            total += self._total(step, expected.sum() + total)
        present = (1 - self._older) * expected + self._older * people
        possible, horizon = max(total, -0.99 * present.sum()), self._lag + first * self._scenario.step + years
        net = self._spreader.spread(np.full(_MEAN_OF, possible), present[None], years, horizon).net.mean(axis=0)
        return np.asarray(net + (total - net.sum()) * _movers(self._scenario.groups, present))


def _movers(groups: AgeGroups, people: Array) -> Array:
    return unit(((people + 1e-9) * readiness(groups)).ravel()).reshape(people.shape)
