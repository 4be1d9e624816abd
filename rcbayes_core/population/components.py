"""The cohort-component method, with net migration spread as in Ševčíková, Raymer and Raftery (Eqs. 23 to 31)."""

from collections.abc import Iterator

import numpy as np

from rcbayes_core.data.periods import span_of
from rcbayes_core.errors import InputError
from rcbayes_core.net.possible import within_population
from rcbayes_core.net.recent import usual_movers
from rcbayes_core.net.spreading import Spreader
from rcbayes_core.population.area import Area
from rcbayes_core.population.cohorts import NEWBORN_SHARES, State, aged, by_age, timing
from rcbayes_core.population.settings import GIVEN, NO_MIGRATION
from rcbayes_core.population.variability import Chance
from rcbayes_core.types import Array

_MEAN_OF = 200
"""A deterministic run takes the mean of so many draws of a fit."""


def run_components(area: Area, migration: str, chance: Chance) -> Iterator[State]:
    """Each step's end: survive, add the births, then add the net migrants by their age at that end.

    ``migration`` is one of the area's fits, `GIVEN` or `NO_MIGRATION`.
    """
    vital = Vital(area, chance)
    spreading = None if migration in (GIVEN, NO_MIGRATION) else _Spreading(area, migration, vital, chance)
    people = np.repeat(area.households(area.years[0])[None], chance.count, axis=0)
    for step in range(area.steps):
        survivors, births = vital.advance(people, step, by_chance=chance.is_on)
        if spreading:
            wanted = spreading.migrants(step, people, survivors)
        else:
            wanted = area.migrants[step] if migration == GIVEN and area.migrants is not None else np.zeros(1)
        wanted, total = np.broadcast_to(wanted, people.shape), survivors.sum(axis=(1, 2))
        if (total + wanted.sum(axis=(1, 2)) < -1e-6).any():
            raise InputError(
                f"{area.name}: more people would leave by {area.years[step + 1]} than live there. Check its totals."
            )
        cells = (chance.count, -1)
        net = within_population(wanted.reshape(cells).copy(), survivors.reshape(cells), np.ones((people[0].size, 1)))
        net = net.reshape(people.shape)
        if spreading:
            spreading.owed = wanted - net
        deaths = people.sum(axis=(1, 2)) + births - total
        people = np.maximum(survivors + net, 0)
        capped = float(((wanted + survivors).min(axis=(1, 2)) < -1).mean())
        yield State(people + area.quarters, (births, deaths, net.sum(axis=(1, 2))), capped)


class Vital:
    """Births and deaths in each trajectory."""

    def __init__(self, area: Area, chance: Chance) -> None:
        assert area.mortality is not None and area.fertility is not None
        self._log_survival, self._birth_rates, self._step = area.mortality.by_step, area.fertility.by_step, area.step
        self._deaths = area.mortality.levels(chance, "mortality", area.step).astype(np.float32)
        self._births = area.fertility.levels(chance, "fertility", area.step)[..., 0]
        self._chance = chance

    def advance(self, people: Array, step: int, by_chance: bool = False) -> tuple[Array, Array]:
        """The survivors at the step's end, its children included, and its births. Past the last, its rates hold."""
        at = min(step, len(self._log_survival) - 1)
        ratios = np.exp(self._deaths[:, at, :, None] * self._log_survival[at].astype(np.float32))
        cohorts = aged(people)
        survivors = cohorts * ratios
        if by_chance:
            survivors += np.sqrt(survivors * (1 - ratios)) * self._chance.normal(people.shape[1:], "deaths", step)
            survivors = np.clip(survivors, 0, cohorts)
        births = self._step * self._births[:, at] * ((people[:, 0] + survivors[:, 0]) @ self._birth_rates[at]) / 2
        if by_chance:
            births = np.maximum(births + np.sqrt(births) * self._chance.normal((), "births", step), 0)
        survivors[..., 0] = births[:, None] * NEWBORN_SHARES * ratios[..., 0]
        return survivors, births


class _Spreading:
    """Each step's net total by sex and age at its end.

    A fit of ages at the end of periods longer than a step is applied a whole period at a time, to the population
    expected at that period's end, as it was fitted. `timing` then shares each cohort's migrants among the steps.
    """

    def __init__(self, area: Area, method: str, vital: Vital, chance: Chance) -> None:
        self._area, self._vital, self._chance = area, vital, chance
        fit = area.fits[method]
        name = next(iter(fit.areas)) if fit else area.name
        self._spreader = Spreader(fit, name, area.groups, chance.count if chance.is_on else _MEAN_OF, chance.seed)
        self._has_own_error = bool(fit and fit.settings.departures)
        years = 0.0 if area.at_move or fit is None else float(fit.settings.period_years or 0)
        self._steps = max(round(years / area.step), 1)
        self._older = max(1 - years / area.step, 0) / 2  # the share who have passed into the next group by the end
        self._lag = 0
        if fit and (span := span_of(fit.areas[name].history.periods[fit.settings.seen][-1])):
            self._lag = max(area.years[0] - span[0] - round(fit.areas[name].rule(fit.settings).spacing), 0)
        self._counts, self._rates = area.totals.paths(chance, area.steps + self._steps, area.step)
        self._period = self.owed = np.zeros((1, 2, len(area.groups)))

    def migrants(self, step: int, people: Array, survivors: Array) -> Array:
        """What a cohort could not lose in the last step, which is ``owed``, it loses in this one."""
        groups, within = self._area.groups, step % self._steps
        if not within:
            self._period, self.owed = self._spread(step, people, survivors), 0 * self.owed
        if self._steps == 1:
            return np.asarray((1 - self._older) * self._period + self._older * aged(self._period))
        net = by_age(self._period, timing(len(groups), self._steps, self._area.step)[within]) + aged(self.owed)
        missing = self._total(step, survivors.sum(axis=(1, 2))) - net.sum(axis=(1, 2))
        return np.asarray(net + missing[:, None, None] * self._movers(survivors))

    def _total(self, step: int, people: Array) -> Array:
        return np.asarray(self._counts[:, step] + self._rates[:, step] * people)

    def _movers(self, people: Array) -> Array:
        return np.asarray(usual_movers(self._area.groups, people.mean(axis=0) + 1e-9) / 2)

    def _spread(self, first: int, people: Array, expected: Array) -> Array:
        """The net migrants of the period that starts with step ``first``."""
        area, chance = self._area, self._chance
        total = self._total(first, expected.sum(axis=(1, 2)))
        for step in range(first + 1, first + self._steps):
            expected = self._vital.advance(expected, step)[0]
            total = total + self._total(step, expected.sum(axis=(1, 2)) + total)
        present = (1 - self._older) * expected + self._older * people
        years, start = self._steps * area.step, first * area.step
        possible = np.maximum(total, -0.99 * present.sum(axis=(1, 2)))
        if not chance.is_on:
            draws = self._spreader.spread(np.repeat(possible, _MEAN_OF), present, years, self._lag + start + years)
            net = draws.net.mean(axis=0, keepdims=True)
        else:
            net = self._spreader.spread(possible, present, years, self._lag + start + years).net
            if not self._has_own_error:
                mean, after = present.mean(axis=0), np.maximum(present + net, 0).mean(axis=0)
                change = np.log((after + 1) / (mean + 1))
                net = net + after * chance.cohort_errors(area.groups, after, change, years, start)
        return np.asarray(net + (total - net.sum(axis=(1, 2)))[:, None, None] * self._movers(present))
