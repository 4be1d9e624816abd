"""From the user's tables to each variant's scenario, by the method that the tables allow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.names import AreaNames
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.plan import NetPlan
from rcbayes_core.net.result import PanelFit, failure
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population import assumptions, censuses, migration
from rcbayes_core.population.ages import result_groups
from rcbayes_core.population.censuses import Calendar
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.controls import Control
from rcbayes_core.population.flow_table import FlowCube, cube_of_flows
from rcbayes_core.population.flows import FlowFit, fit_flows, forecast
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.people import AreasError, People, people_of, set_aside
from rcbayes_core.population.raking import raking_of, usable
from rcbayes_core.population.scenarios import Variant, variant_of
from rcbayes_core.population.settings import (
    COHORT_CHANGE,
    COMPONENTS,
    FLOWS,
    GIVEN,
    IMPLIED,
    IMPLIED_AND_NET,
    MODEL_SCHEDULE,
    NO_MIGRATION,
    STEPS,
    WHOLE,
    ProjectionSettings,
)
from rcbayes_core.population.step import run
from rcbayes_core.population.supply import Supply
from rcbayes_core.types import Array, Progress, silent


@dataclass(frozen=True, eq=False)
class ProjectionPlan:
    """Each of the ``variants``, ready to run by the ``method``, and the ``rivals`` that the tables also allow.

    ``given`` are the inputs as they were read, and `inputs` those that are used. ``paths`` has each variant's run with
    no chance in it, by step, area, sex and age.
    """

    given: Inputs
    settings: ProjectionSettings
    supply: Supply
    errors: Mapping[str, str]
    method: str
    rivals: tuple[str, ...]
    variants: dict[str, Variant] = field(default_factory=dict)
    paths: dict[str, Array] = field(default_factory=dict)

    @property
    def inputs(self) -> Inputs:
        """Without anything after the base year, where later populations are to test the projection."""
        return self.supply.inputs

    @property
    def people(self) -> People:
        """Those of the areas that can be projected."""
        return self.supply.people

    @property
    def areas(self) -> tuple[str, ...]:
        """Their labels."""
        return self.people.areas

    @property
    def calendar(self) -> Calendar:
        """The years and the age groups."""
        return self.people.calendar

    @cached_property
    def grid(self) -> AgeGrid:
        """The age groups of the result."""
        return result_groups(self.settings.age_groups, self.calendar.groups)

    @property
    def area_names(self) -> AreaNames:
        """What each area is shown as."""
        return self.inputs.population.table.area_names

    @cached_property
    def regions(self) -> dict[str, tuple[str, ...]]:
        """The whole, and then each region: the areas of it that can be projected."""
        known, regions = set(self.areas), self.inputs.regions
        whole = WHOLE if WHOLE not in {*known, *regions} else f"{WHOLE} (added up)"
        found = {name: tuple(area for area in areas if area in known) for name, areas in regions.items()}
        if found.get(WHOLE) == self.areas:
            whole = WHOLE
        return {whole: self.areas} | {name: areas for name, areas in found.items() if areas}

    @cached_property
    def members(self) -> dict[str, Array]:
        """The positions of those areas."""
        return {name: np.flatnonzero(np.isin(self.areas, areas)) for name, areas in self.regions.items()}

    @property
    def unconverged(self) -> tuple[str, ...]:
        """The areas whose fit of past migration did not converge."""
        if self.method == FLOWS and self.supply.forecast and not self.supply.forecast.converged:
            return self.areas
        if (fit := self.supply.fit_of(self.method)) is None:
            return ()
        return tuple(area for area in self.areas if not PanelFit({area: fit.areas[area]}, {}, fit.settings).converged)

    @property
    def years_of_past(self) -> int | None:
        """Those that the method's migration is learned from, if it is learned."""
        if self.method == FLOWS:
            cube = self.supply.flows
            return int(cube.spans[cube.is_past].sum()) if cube.fitted else None
        if fit := self.supply.fit_of(self.method):
            periods = fit.areas[self.areas[0]].history.periods[fit.settings.seen]
            return round(len(periods) * fit.areas[self.areas[0]].rule(fit.settings).spacing)
        earlier = self.calendar.earlier
        return self.calendar.base - earlier if earlier and self.method in (IMPLIED, COHORT_CHANGE) else None

    @cached_property
    def _controls(self) -> tuple[list[Control], list[str]]:
        return usable(self.inputs.controls, self.people)

    @cached_property
    def _supplies(self) -> dict[str, Supply]:
        """For each variant in the tables' own column."""
        main, *others = self.given.own_variants
        given = self.given.before(self.calendar.base) if others and self.calendar.hides_later else self.given
        return {main: self.supply} | {name: replace(self.supply, inputs=given.of_variant(name)) for name in others}

    def notices_of(self, variant: str) -> tuple[str, ...]:
        """What was assumed. The first says what the method is."""
        scenario, supply = self.variants[variant].scenario, self._supplies.get(variant, self.supply)
        return assumptions.notices(supply, self.method, variant, scenario, *self._controls, self.errors)

    def by(self, method: str) -> "ProjectionPlan":
        """By another of the ``rivals``, and with none of its own."""
        return replace(self, method=method, rivals=()).with_variants()

    def scenario_by(self, method: str) -> Variant:
        """The main variant, by one of the ``rivals``."""
        return self._controlled(Variant(self.supply.scenario(method)))[0]

    def with_variants(self) -> "ProjectionPlan":
        """With those of the inputs worked out."""
        scenarios = {name: supply.scenario(self.method) for name, supply in self._supplies.items()}
        main, *_ = scenarios.values()
        made = {name: Variant(each) for name, each in scenarios.items()}
        made |= {name: variant_of(main, self.areas, changes) for name, changes in self.inputs.variants.items()}
        found = {name: self._controlled(variant) for name, variant in made.items()}
        variants = {name: variant for name, (variant, _) in found.items()}
        paths = {name: path for name, (_, path) in found.items()}
        return replace(self, variants=variants, paths=paths)

    def _controlled(self, variant: Variant) -> tuple[Variant, Array]:
        path, quarters = self._path(variant), self.people.quarters
        if controls := self._controls[0]:
            raking = raking_of(controls, self.people, path - quarters)
            path = self._path(variant := replace(variant, scenario=replace(variant.scenario, raking=raking)))
            for step, people in enumerate(path):
                raking.check(people - quarters, step)
        return variant, path

    def _path(self, variant: Variant) -> Array:
        path, errors = [], dict[str, str]()
        states = run(variant.scenario, Chance(), variant.targets(Chance()))
        for year, state in zip(self.calendar.years[1:], states, strict=True):
            path.append(state.people[0])
            for area in (self.areas[at] for at in np.flatnonzero(state.emptied[0])):
                errors.setdefault(area, f"{area}: more people would leave by {year} than live there. Check its totals.")
        set_aside(errors)
        return np.array(path)


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan that still lacks its fit of past migration, which may be slow. Give the result of `fit` to `finished`."""

    given: Inputs
    inputs: Inputs
    settings: ProjectionSettings
    people: People
    errors: Mapping[str, str]
    panel: Panel | None = None
    net_plan: NetPlan | None = None
    flows: FlowCube | None = None

    def fit(self, progress: Progress = silent, **where: Any) -> PanelFit | FlowFit | None:
        """Of the past migration, if the method needs one. It does not depend on the last year, or on any assumption."""
        if self.flows:
            return fit_flows(self.flows.with_exposure(self.inputs.population), self.settings.seed, progress, **where)
        return self.net_plan.run(progress, **where) if self.net_plan else None

    def finished(
        self, fit: PanelFit | FlowFit | None = None, all_methods: bool = False, **where: Any
    ) -> ProjectionPlan:
        """The plan. It has the quick net methods too if there are later censuses, or if ``all_methods`` is set."""
        inputs, people, errors = self.inputs, self.people, dict(self.errors)
        fits, flows, settings = {}, None, self.settings
        if self.flows:
            fit = fit if isinstance(fit, FlowFit) else self.fit(**where)
        if isinstance(fit, FlowFit):
            flows = forecast(fit, people.calendar.years, settings.trajectories > 0, settings.seed, **where)
        else:
            fits = self._fits(inputs.net if isinstance(inputs.net, PanelFit) else fit, all_methods)
        rivals = (*[FLOWS] * bool(flows), *_allowed(inputs, people.calendar, list(fits)))
        asked = {COHORT_CHANGE: [COHORT_CHANGE], COMPONENTS: list(fits), FLOWS: [] if flows else [IMPLIED]}
        method = (asked.get(settings.method) or rivals)[0]
        names = inputs.population.table.area_names
        while people.areas:
            try:
                supply = Supply(inputs, settings, people, fits, flows)
                return ProjectionPlan(self.given, self.settings, supply, errors, method, rivals).with_variants()
            except AreasError as failed:
                people, errors = people.without(failed.errors), names.in_errors({**errors, **failed.errors})
        raise failure(errors)

    def _fits(self, fit: PanelFit | None, all_methods: bool) -> dict[str, PanelFit]:
        if fit is None or self.settings.method == COHORT_CHANGE:
            return {}
        if self.settings.net_ages != "move":
            migration.check_period(fit, self.people.calendar.step)
        fits, panel = {fit.settings.method: fit}, self.panel or migration.panel_of_fit(fit)
        for method in NET_METHODS if all_methods or self.people.calendar.later else ():
            if method not in (*fits, "bayesian"):
                fits[method] = migration.plan_of(panel, method, fit.settings.period_years, self.settings.seed).run()
        return fits


def _allowed(inputs: Inputs, calendar: Calendar, fitted: list[str]) -> tuple[str, ...]:
    """The methods that the data allow, the best first. No assumption about the future bears on their order."""
    found = [GIVEN] * bool(inputs.net_by_age) + [IMPLIED_AND_NET] * bool(fitted and calendar.earlier) + fitted
    found += [IMPLIED, COHORT_CHANGE] * bool(calendar.earlier)
    return (*(found or [MODEL_SCHEDULE] * bool(inputs.totals)), NO_MIGRATION)


def draft_projection(given: Inputs, settings: ProjectionSettings) -> Draft:
    """Check all that can be checked before the fit of past migration."""
    covered = given.net_by_age and migration.years_covered(given.net_by_age)
    calendar = censuses.calendar_of(
        given.population, settings, settings.step or (covered if covered in STEPS else None)
    )
    result_groups(settings.age_groups, calendar.groups)
    uses_net = settings.method != COHORT_CHANGE and not given.flows
    if isinstance(given.net, Panel) and settings.period_years is None and uses_net:
        settings = replace(settings, period_years=migration.period_length(given.net))
    inputs = given.before(calendar.base) if calendar.hides_later else given
    inputs = inputs.of_variant(given.own_variants[0])
    _check(inputs, settings, calendar)
    people, errors = people_of(inputs.population, inputs.quarters, calendar)
    panel = inputs.net if isinstance(inputs.net, Panel) and uses_net else None
    if panel and people.areas:
        absent = {
            area: str(migration.absence(area, panel.areas, panel.errors))
            for area in people.areas
            if area not in panel.areas
        }
        people, errors = people.without(absent), errors | absent
        panel = replace(panel, areas={area: panel.areas[area] for area in people.areas}, errors={})
    flows = None
    if inputs.flows and settings.method != COHORT_CHANGE and people.areas:
        flows, absent = cube_of_flows(inputs.flows, people.areas, calendar, settings.flow_ages, settings.period_years)
        people, errors = people.without(absent), errors | absent
    errors = inputs.population.table.area_names.in_errors(errors)
    if not people.areas:
        raise failure(errors)
    net_plan = migration.plan_of(panel, settings.net_method, settings.period_years, settings.seed) if panel else None
    return Draft(given, inputs, settings, people, errors, panel, net_plan, flows)


def _check(inputs: Inputs, settings: ProjectionSettings, calendar: Calendar) -> None:
    remedy = "Choose steps of 1 year" if calendar.skipped else "Add one"
    second = f"a second population, in whole steps and up to 20 years before {calendar.base}"
    if calendar.earlier is None and settings.method == COHORT_CHANGE:
        raise InputError(f"Cohort change needs {second}. {remedy}, or choose components.")
    if calendar.earlier is None and settings.method == FLOWS and not inputs.flows:
        raise InputError(f"A projection from flows needs a table of them, or {second}. {remedy}.")
    if calendar.earlier is None and not inputs.has_components:
        raise InputError(f"A projection needs {second}. {remedy}, or give births, deaths or migration.")
    if inputs.flows and (inputs.net or inputs.net_by_age):
        raise InputError("Both flows and net migration by age are given, and they count the same moves. Leave one out.")
    if inputs.net_by_age and (inputs.net or inputs.totals):
        raise InputError("Net migrants by age are used as given. Leave out the past migration and the totals, or them.")
    if inputs.net and settings.net_ages is None and settings.method != COHORT_CHANGE:
        raise AmbiguousInputError(
            "Is a migrant's age in the net migration that at the period's end, as in a residual between censuses, or "
            "that at the move, as in a register? Choose one: end, or move.",
            "net_ages",
            ("end", "move"),
        )
