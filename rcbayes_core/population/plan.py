"""`plan_projection`: from the user's tables to each area's inputs, the method that they allow, and what was assumed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.names import AreaNames
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.plan import NetPlan
from rcbayes_core.net.result import PanelFit, failure
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population import assumptions, censuses, migration, variability
from rcbayes_core.population.ages import result_groups
from rcbayes_core.population.area import Area
from rcbayes_core.population.area_vital import fertility_of, mortality_of
from rcbayes_core.population.censuses import Calendar
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.settings import (
    BLEND,
    COHORT_CHANGE,
    COMPONENTS,
    GIVEN,
    MODEL_SCHEDULE,
    MOST_YEARS,
    NO_MIGRATION,
    STEPS,
    ProjectionSettings,
)
from rcbayes_core.population.totals import Totals, totals_of
from rcbayes_core.population.variability import Past, error_sizes
from rcbayes_core.types import Progress, silent

_SHRINKAGE, _LEAST_AREAS = 1 / 3, 5


@dataclass(frozen=True, eq=False)
class ProjectionPlan:
    """Every usable area's inputs, the ``method`` to run them by, and the ``rivals`` that they also allow."""

    inputs: Inputs
    areas: Mapping[str, Area]
    errors: Mapping[str, str]
    method: str
    rivals: tuple[str, ...]
    calendar: Calendar
    grid: AgeGrid
    settings: ProjectionSettings

    @property
    def area_names(self) -> AreaNames:
        """What each area is shown as."""
        return self.inputs.population.table.area_names

    @property
    def notices(self) -> tuple[str, ...]:
        """What was assumed."""
        return assumptions.notices(self.inputs, self.calendar, self.areas, self.method, self.settings)

    def only(self, area: str, method: str | None = None) -> "ProjectionPlan":
        """For one area, and perhaps by one of the ``rivals``."""
        return replace(self, areas={area: self.areas[area]}, errors={}, method=method or self.method, rivals=())

    def with_total(self, area: str, total: float) -> "ProjectionPlan":
        """For one area, by components, with so many net migrants in every year."""
        own = self.areas[area]
        totals = Totals(np.full((1, 2 * MOST_YEARS), float(total)))
        own = replace(own, fits=own.fits or {MODEL_SCHEDULE: None}, totals=totals)
        return replace(self.only(area, next(iter(own.fits))), areas={area: own})

    def has_converged(self, area: str) -> bool:
        """Whether the net fit that the method uses for this area converged, if it uses one."""
        fits = self.areas[area].fits
        fit = fits.get(next(iter(fits)) if self.method == BLEND else self.method)
        return fit is None or fit.converged


@dataclass(eq=False)
class Draft:
    """A plan that still lacks its net fit. Give the result of `fit_net` to `finished`."""

    inputs: Inputs
    settings: ProjectionSettings
    calendar: Calendar
    areas: dict[str, Area] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    panel: Panel | None = None
    net_plan: NetPlan | None = None

    def each(self, change: Callable[[Area], Area]) -> None:
        """Change every area. One that cannot be changed is set aside, with its error."""
        for name in list(self.areas):
            try:
                self.areas[name] = change(self.areas[name])
            except InputError as error:
                self.errors[name] = str(error)
                del self.areas[name]
        self.errors = self.inputs.population.table.area_names.in_errors(self.errors)
        if not self.areas:
            raise failure(self.errors)

    def fit_net(self, progress: Progress = silent, **where: Any) -> PanelFit | None:
        """Run ``net_plan``, if there is one."""
        return self.net_plan.run(progress, **where) if self.net_plan else None

    def finished(self, fit: PanelFit | None = None, all_methods: bool = False) -> ProjectionPlan:
        """The plan. It has the quick net methods too if there are later censuses, or if ``all_methods`` is set."""
        draft = replace(self, areas=dict(self.areas), errors=dict(self.errors))
        fit = self.inputs.net if isinstance(self.inputs.net, PanelFit) else fit
        if _has_components(self.inputs, self.settings):
            _add_migration(draft, fit, all_methods or bool(self.calendar.later))
        first = next(iter(draft.areas.values()))
        ways = [*first.fits, *[GIVEN] * (first.migrants is not None), NO_MIGRATION] if first.mortality else []
        can_blend = bool(first.fits) and first.earlier is not None
        rivals = (*[BLEND] * can_blend, *[COHORT_CHANGE] * (first.earlier is not None), *ways)
        method = _chosen(draft, ways, can_blend)
        grid = result_groups(self.settings.age_groups, self.calendar.groups)
        return ProjectionPlan(
            self.inputs, draft.areas, draft.errors, method, rivals, self.calendar, grid, self.settings
        )


def draft_projection(inputs: Inputs, settings: ProjectionSettings) -> Draft:
    """Check all that can be checked before the net fit, which may be slow."""
    given = inputs.net_by_age and migration.years_covered(inputs.net_by_age)
    calendar = censuses.calendar_of(inputs.population, settings, settings.step or (given if given in STEPS else None))
    result_groups(settings.age_groups, calendar.groups)
    if isinstance(inputs.net, Panel) and settings.period_years is None and _has_components(inputs, settings):
        settings = replace(settings, period_years=migration.period_length(inputs.net))
    inputs = inputs.before(calendar.base) if calendar.hides_later else inputs
    _check(inputs, settings, calendar)
    empty = np.zeros((2, len(calendar.groups)))
    areas = {
        name: Area(name, calendar.groups, calendar.years, {}, empty, calendar.earlier)
        for name in inputs.population.areas
    }
    draft = Draft(inputs, settings, calendar, areas)
    draft.each(lambda area: _with_people(area, inputs, calendar))
    _learn(draft, _growth_errors, variability.USUAL_RATE_ERROR, lambda area, size: replace(area, growth_error=size))
    if not _has_components(inputs, settings):
        return draft
    _shrink_growth(draft)
    draft.each(lambda area: _with_rates(area, inputs, calendar.years))
    for name in ("mortality", "fertility"):
        _learn_volatility(draft, name)
    if by_age := inputs.net_by_age:
        draft.each(lambda area: replace(area, migrants=migration.migrants_of(by_age, area.name, calendar)))
    elif isinstance(inputs.net, Panel):
        draft.panel = _only(inputs.net, draft)
    elif inputs.net is None and calendar.earlier is not None:
        years = tuple(range(calendar.past[0], calendar.base + 1, calendar.years[1] - calendar.base))
        past = {
            name: _with_rates(replace(area, years=years), inputs, years, calendar.base)
            for name, area in draft.areas.items()
        }
        draft.panel = migration.residual_panel(past, calendar.past, not assumptions.is_new_fertility(inputs, settings))
    if draft.panel:
        method = settings.net_method if inputs.net else "recent"
        draft.net_plan = migration.plan_of(
            draft.panel, method, settings.period_years if inputs.net else None, settings.seed
        )
    return draft


def _has_components(inputs: Inputs, settings: ProjectionSettings) -> bool:
    return bool(inputs.mortality and inputs.fertility) and settings.method != COHORT_CHANGE


def _check(inputs: Inputs, settings: ProjectionSettings, calendar: Calendar) -> None:
    lacking = [
        text
        for table, text in (
            (inputs.mortality, "mortality (rates, a life table or a life expectancy)"),
            (inputs.fertility, "fertility (rates or a total fertility rate)"),
        )
        if not table
    ]
    needs = f"A cohort-component projection needs {' and '.join(lacking)}."
    if lacking and (settings.method == COMPONENTS or (settings.method == "auto" and inputs.has_components)):
        raise InputError(f"{needs} Add what is missing{', or choose cohort change' if calendar.earlier else ''}.")
    if calendar.earlier is None and not _has_components(inputs, settings):
        raise InputError(
            f"Cohort change needs a second population, in whole steps and up to 20 years before {calendar.base}. "
            f"{'Choose steps of 1 year' if calendar.skipped else 'Add one'}. "
            f"{needs if lacking else 'Or choose components.'}"
        )
    if inputs.net_by_age and (inputs.net or inputs.totals):
        raise InputError("Net migrants by age are used as given. Leave out the past migration and the totals, or them.")
    if inputs.net and settings.net_ages is None and _has_components(inputs, settings):
        raise AmbiguousInputError(
            "Is a migrant's age in the net migration that at the period's end, as in a residual between censuses, or "
            "that at the move, as in a register? Choose one: end, or move.",
            "net_ages",
            ("end", "move"),
        )


def _only(panel: Panel, draft: Draft) -> Panel:
    """The panel with just the areas that are projected. Its wider region stays as it was."""

    def known(area: Area) -> Area:
        if area.name not in panel.areas:
            raise migration.absence(area.name, panel.areas, panel.errors)
        return area

    draft.each(known)
    return replace(panel, areas={name: panel.areas[name] for name in draft.areas}, errors={})


def _with_people(area: Area, inputs: Inputs, calendar: Calendar) -> Area:
    found = censuses.censuses_of(inputs.population, area.name, calendar)
    if inputs.quarters:
        area = replace(area, quarters=censuses.quarters_of(inputs.quarters, area.name, calendar, found[calendar.base]))
    return replace(area, censuses=found)


def _with_rates(area: Area, inputs: Inputs, years: tuple[int, ...], base: int | None = None) -> Area:
    given: Any = area.name, area.groups, base or years[0], np.array(years[:-1])
    return replace(
        area, mortality=mortality_of(inputs.mortality, *given), fertility=fertility_of(inputs.fertility, *given)
    )


def _growth_errors(area: Area) -> Past:
    years = sorted(year for year in area.censuses if year <= area.years[0])
    gap = area.years[0] - (area.earlier or 0)
    if len(years) < 3:
        return Past(np.empty(0), gap)
    return Past(np.diff(np.log([area.censuses[year].sum() for year in years])) / gap, gap).forecast_errors()


def _shrink_growth(draft: Draft) -> None:
    """An area that grew far faster or slower than the rest tends to do so less in the next period."""
    earlier, base = draft.calendar.earlier, draft.calendar.base
    if earlier is None or len(draft.areas) < _LEAST_AREAS:
        return
    sizes = {
        name: np.array([area.censuses[year].sum() for year in (earlier, base)]) for name, area in draft.areas.items()
    }

    def growth(size: Any) -> float:
        return float(np.log(size[1] / size[0])) / (base - earlier)

    overall = growth(sum(sizes.values()))
    draft.each(lambda area: replace(area, growth_adjustment=_SHRINKAGE * (overall - growth(sizes[area.name]))))


def _learn(draft: Draft, errors: Callable[[Area], Past], usual: float, use: Callable[[Area, float], Area]) -> None:
    sizes = error_sizes({name: errors(area) for name, area in draft.areas.items()}, usual)
    draft.each(lambda area: use(area, sizes[area.name]))


def _learn_volatility(draft: Draft, name: str) -> None:
    def use(area: Area, size: float) -> Area:
        return replace(area, **{name: replace(getattr(area, name), volatility=size)})

    _learn(draft, lambda area: getattr(area, name).past.changes(), variability.USUAL_VOLATILITY, use)


def _add_migration(draft: Draft, fit: PanelFit | None, all_methods: bool) -> None:
    inputs, settings, calendar = draft.inputs, draft.settings, draft.calendar
    at_move = inputs.net is not None and settings.net_ages == "move"
    fits = {}
    if fit:
        fits[fit.settings.method] = fit
        if not at_move:
            migration.check_period(fit, calendar.years[1] - calendar.base)
        panel = draft.panel or migration.panel_of_fit(fit)
        for method in (each for each in NET_METHODS if all_methods and each not in (*fits, "bayesian")):
            fits[method] = migration.plan_of(panel, method, fit.settings.period_years, settings.seed).run()

    def add(area: Area) -> Area:
        own = {method: migration.one_area(each, area.name) for method, each in fits.items()}
        totals = Totals(past=migration.past_of(fit, area.name) if fit else None)
        if inputs.totals:
            sizes = {year: area.censuses[year].sum() for year in calendar.past}
            totals = totals_of(inputs.totals, area.name, sizes, area.years, totals.past)
        return replace(
            area, fits=own or ({MODEL_SCHEDULE: None} if inputs.totals else {}), totals=totals, at_move=at_move
        )

    def errors(area: Area) -> Past:
        return area.totals.past.forecast_errors() if area.totals.past else Past(np.empty(0), 1)

    draft.each(add)
    _learn(
        draft,
        errors,
        variability.USUAL_RATE_ERROR,
        lambda area, size: replace(area, totals=replace(area.totals, error=size)),
    )


def _chosen(draft: Draft, ways: list[str], can_blend: bool) -> str:
    """Cohort change knows nothing of the future, so it is blended in only where the user has assumed nothing of it."""
    if not ways:
        return COHORT_CHANGE
    is_assumed = draft.inputs.has_future(draft.calendar.base) or any(
        area.totals.is_given for area in draft.areas.values()
    )
    return BLEND if draft.settings.method == "auto" and can_blend and not is_assumed else ways[0]
