"""Each method's migration, with the births and deaths that go with it: the main `Scenario`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcbayes_core.net.ages import ratio
from rcbayes_core.net.result import PanelFit
from rcbayes_core.population import migration as net_tables
from rcbayes_core.population.cohort_change import cohort_change
from rcbayes_core.population.cohorts import aged
from rcbayes_core.population.flow_difference import flow_difference
from rcbayes_core.population.flow_table import FlowCube, cube_of_flows
from rcbayes_core.population.flows import Forecast, recorded
from rcbayes_core.population.implied import implied_flows
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.intercensal import Intercensal
from rcbayes_core.population.moves import INWARD, Errors, Migration
from rcbayes_core.population.people import People, for_each, set_aside
from rcbayes_core.population.settings import (
    COHORT_CHANGE,
    FLOWS,
    GIVEN,
    IMPLIED,
    IMPLIED_AND_NET,
    NO_MIGRATION,
    ProjectionSettings,
)
from rcbayes_core.population.step import Scenario, run
from rcbayes_core.population.tables import LEVEL, TOTAL
from rcbayes_core.population.totals import Totals, totals_of
from rcbayes_core.population.variability import USUAL_RATE_ERROR, Past, error_sizes
from rcbayes_core.population.vital import Rates, fertility_of, mortality_of
from rcbayes_core.types import Array

_MOST_ASSUMED = 8.0
"""Children a woman, however few the women and many the children."""
_NET_WEIGHT = 0.25
"""Of a fit of past net migration, beside the implied flows."""
_COHORT_ERROR, _ERROR_OF_CHANGE, _CHANCE = 0.004, 0.15, 0.15
"""A cohort's error: as a share of it, a year; as a share of its net rate; and its variance for each person, a year."""


@dataclass(frozen=True, eq=False)
class Supply:
    """What the methods share. ``fits`` are of past net migration, by method, and ``forecast`` of past flows."""

    inputs: Inputs
    settings: ProjectionSettings
    people: People
    fits: Mapping[str, PanelFit]
    forecast: Forecast | None = None

    def scenario(self, method: str) -> Scenario:
        """With the user's net totals, and no controls."""
        still = self.still
        if method == NO_MIGRATION:
            return still
        if method == GIVEN:
            table, calendar = self.inputs.net_by_age, self.people.calendar
            assert table is not None
            migrants = for_each(self.people.areas, lambda area: net_tables.migrants_of(table, area, calendar))
            return replace(still, migration=Migration({"in_migrants": np.stack(migrants, axis=1)}))
        if method == FLOWS:
            return self._from_flows()
        if method in (IMPLIED, COHORT_CHANGE):
            pasts: Sequence[Past | None] = self._growth
            migration = self._implied[0] if method == IMPLIED else self._cohort_change()
            totals = self._totals(pasts)
        else:
            fit = self.fit_of(method)
            totals = self._totals(
                for_each(self.people.areas, lambda area: net_tables.past_of(fit, area) if fit else None)
            )
            pasts, at_move = [each.past for each in totals], self.settings.net_ages == "move"
            migration = flow_difference(still, self.people.areas, fit, totals, at_move, self.settings.seed)
            if method == IMPLIED_AND_NET:
                migration = _mean_of(self._implied[0], migration, still.steps)
        scenario = replace(still, migration=migration, totals=totals if any(each.is_given for each in totals) else ())
        return replace(scenario, migration=replace(migration, errors=self._errors(scenario, pasts)))

    @cached_property
    def flows(self) -> FlowCube:
        """The user's table of them."""
        people, settings, table = self.people, self.settings, self.inputs.flows
        assert table is not None
        cube, errors = cube_of_flows(table, people.areas, people.calendar, settings.flow_ages, settings.period_years)
        set_aside(errors)
        assert cube is not None
        return cube

    def _from_flows(self) -> Scenario:
        """The joint model has the rates' uncertainty, so only the cohorts' own is added."""
        assert self.forecast is not None
        still, totals = self.still, self._totals([Past(np.zeros(1), 1)] * len(self.people.areas))
        migration = recorded(self.flows, self.forecast, still.people)
        if self.flows.fitted:
            by_age = np.full((1, 1, 1, 1), _COHORT_ERROR * still.step)
            migration = replace(migration, errors=Errors(np.zeros(len(totals)), by_age, _CHANCE * still.step))
        return replace(still, migration=migration, totals=totals if any(each.is_given for each in totals) else ())

    def fit_of(self, method: str) -> PanelFit | None:
        """The fit of past net migration that a method uses, if any."""
        return next(iter(self.fits.values())) if method == IMPLIED_AND_NET else self.fits.get(method)

    @cached_property
    def rates(self) -> tuple[Rates, Rates]:
        """Mortality and fertility in the steps between the censuses, and then in those of the projection."""
        calendar = self.people.calendar
        starts = np.arange(calendar.earlier or calendar.base, calendar.years[-1], calendar.step)
        given = self.inputs, self.people.areas, calendar.groups, calendar.base, starts
        improve = self.settings.improve_mortality
        if improve is None and calendar.earlier and not self.inputs.mortality:
            improve = True
        found = mortality_of(*given, improve), fertility_of(*given)
        set_aside({**found[1].errors, **found[0].errors})
        return found

    @cached_property
    def _past(self) -> Intercensal | None:
        people, calendar = self.people, self.people.calendar
        if calendar.earlier is None:
            return None
        steps = (calendar.base - calendar.earlier) // calendar.step
        return Intercensal(calendar.groups, steps, people.households(calendar.earlier), people.households())

    def _is_dated(self, name: str) -> bool:
        """Whether the user gave the past's level of mortality or fertility, and not just one for the future."""
        tables = getattr(self.inputs, name)
        leading = [table for kind, table in tables.items() if kind in (LEVEL, TOTAL)] or tables.values()
        return any("year" in table.frame and table.frame["year"].min() < self.people.calendar.base for table in leading)

    @cached_property
    def _fitted_mortality(self) -> Array:
        """Where the past's rates were not given, their level is that which the censuses show."""
        central, past = self.rates[0].central, self._past
        if past is None or self._is_dated("mortality"):
            return central
        return np.asarray(central * past.mortality_level(central))

    @cached_property
    def _implied(self) -> tuple[Migration, Array]:
        """The flows, and the birth rates at the level that the censuses show."""
        assert self._past is not None
        steps, births = self._past.steps, self.rates[1].central
        if self.rates[1].is_assumed:  # the mothers' ages are not known, so half of the births are shared evenly
            mothers = (self._past.groups.middles >= 15) & (self._past.groups.middles < 50)
            births = (births + births.sum(axis=-1, keepdims=True) * mothers / mothers.sum()) / 2
        flows, level = implied_flows(
            self._past, self._fitted_mortality[:, :steps], births[:, :steps], self._is_dated("fertility")
        )
        children = self.people.calendar.step * births.sum(axis=-1).max(axis=-1)
        return flows, births * np.minimum(level, ratio(np.array(_MOST_ASSUMED), children))[:, None, None]

    @cached_property
    def still(self) -> Scenario:
        """With no migration. Rates that the user did not give are at the level that the censuses show."""
        people, (mortality, fertility) = self.people, self.rates
        if self._past and mortality.is_assumed:
            mortality = replace(mortality, central=self._fitted_mortality)
        if self._past and fertility.is_assumed:
            fertility = replace(fertility, central=self._implied[1])
        first = self._past.steps if self._past else 0
        mortality, fertility = (
            replace(
                each, central=each.central[:, first:], given=None if each.given is None else each.given[:, :, first:]
            )
            for each in (mortality, fertility)
        )
        calendar = people.calendar
        return Scenario(
            calendar.groups, calendar.years, people.households(), people.quarters, mortality, fertility, Migration()
        )

    def _cohort_change(self) -> Migration:
        """Against the rates of the past, so that any others that the user gives make their difference."""
        assert self._past is not None
        still, steps = self.still, self._past.steps

        def reference(rates: Rates, past: Array) -> Array:
            held = np.broadcast_to(past[:, :steps].mean(axis=1, keepdims=True), rates.central.shape)
            return rates.central if rates.is_assumed else held

        survival, births = (
            reference(still.mortality, self._fitted_mortality),
            reference(still.fertility, self._implied[1]),
        )
        return cohort_change(self._past, survival, births)

    @cached_property
    def _growth(self) -> list[Past]:
        calendar = self.people.calendar
        gap = calendar.past[-1] - calendar.past[-2]
        sizes = np.log([self.people.censuses[year].sum(axis=(1, 2)) for year in calendar.past])
        return [Past(each, gap) for each in np.diff(sizes, axis=0).T / gap]

    def _totals(self, pasts: Sequence[Past | None]) -> list[Totals]:
        people, table = self.people, self.inputs.totals
        if table is None:
            return [Totals(past=past) for past in pasts]
        places = {area: at for at, area in enumerate(people.areas)}

        def read(area: str) -> Totals:
            sizes = {year: people.censuses[year][places[area]].sum() for year in people.calendar.past}
            return totals_of(table, area, sizes, people.calendar.years, pasts[places[area]])

        return for_each(people.areas, read)

    def _errors(self, scenario: Scenario, pasts: Sequence[Past | None]) -> Errors:
        """The total's is learned from how far each period strayed from those before it."""
        missed = (past.forecast_errors() if past else Past(np.empty(0), 1) for past in pasts)
        sizes = error_sizes(dict(zip(self.people.areas, missed, strict=True)), USUAL_RATE_ERROR)
        migration, step = scenario.migration, scenario.step
        people, changes = scenario.people, []
        for at, state in enumerate(run(replace(scenario, quarters=0 * scenario.quarters))):
            present = aged(people)
            flows = migration.flows(present, at, {}).items()
            net = sum(flow if name in INWARD else -flow for name, flow in flows) + 0 * present
            people = state.people[0]
            changes.append(
                np.hypot(_COHORT_ERROR * step, _ERROR_OF_CHANGE * ratio(net, np.maximum(people, present) + 5))
            )
        return Errors(np.array(list(sizes.values())), np.array(changes, np.float32), _CHANCE * step)


def _mean_of(implied: Migration, net: Migration, steps: int) -> Migration:
    """The net migrants stay out of the pool. Fewer fill it, so its shares stay as they are."""
    at, own = np.arange(steps) % len(implied.rates["in_migrants"]), 1 - _NET_WEIGHT
    numbers = {
        "in_migrants": own * implied.numbers["in_migrants"][at],
        "immigrants": _NET_WEIGHT * net.numbers["in_migrants"],
    }
    rates = {
        "out_migrants": own * implied.rates["out_migrants"][at],
        "emigrants": _NET_WEIGHT * net.rates["out_migrants"],
    }
    return replace(implied, numbers=numbers, rates=rates | {"in_migrants": implied.rates["in_migrants"]})
