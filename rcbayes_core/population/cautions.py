"""What should make a reader doubt a projection: too little to rest on, or a change that is hard to believe."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rcbayes_core.population.ages import validation_groups
from rcbayes_core.population.censuses import odd_cohort
from rcbayes_core.population.outcomes import AreaProjection
from rcbayes_core.population.plan import ProjectionPlan
from rcbayes_core.population.settings import FROM_CENSUSES
from rcbayes_core.population.step import ACCOUNTS
from rcbayes_core.text import counted

_FAST, _FOLDS = 0.025, (1.4, 3.5)
"""A total is doubted if it changes faster than this a year, and by the first factor; or by the second in any time."""
_SUDDEN, _SUDDEN_PEOPLE = 1.5, 300
"""So is a group under 60 that changes by this factor in five years, unless the cohort that enters it explains that."""
_SHORT_PAST, _FEW_PEOPLE, _EMPTY_SHARE = 5, 500, 0.2
_ADJUSTED = 0.02
"""Of an area's people, a year."""


def cautions(
    plan: ProjectionPlan, variant: str, areas: Mapping[str, AreaProjection], capped: Sequence[str]
) -> tuple[str, ...]:
    """The most pressing first. ``capped`` are the areas in which most trajectories lost more than a cohort had."""
    names, found = plan.area_names, []
    if plan.unconverged:
        found.append(
            f"{names.listed(plan.unconverged)}: the fit of migration did not converge. Do not rely on the projection."
        )
    odd = _odd(plan) if plan.method in FROM_CENSUSES else {}
    sudden = {area: text for area, text in _sudden(plan, variant).items() if not odd.get(area)}
    found += _first_of(plan, odd, "Check both figures, since a projection may repeat that change")
    found += _first_of(plan, _runaways(plan, areas), "That is hard to believe: check the assumptions")
    found += _first_of(plan, sudden, "Few places change so fast: check the migration at those ages")
    if capped:
        found.append(
            f"{names.listed(capped)}: at some ages more people would leave than live there. Those losses are held "
            "to the people present, and the rest is taken from other ages."
        )
    found += _first_of(plan, _adjusted(plan, areas), "Check the totals, which are far from what the method expects")
    found += _too_little(plan)
    return tuple(found)


def _first_of(plan: ProjectionPlan, texts: Mapping[str, str], remedy: str) -> list[str]:
    if not (areas := [name for name, text in texts.items() if text]):
        return []
    also = f" Such a change is also in {plan.area_names.listed(areas[1:])}." if areas[1:] else ""
    return [f"{plan.area_names[areas[0]]}: {texts[areas[0]]}. {remedy}.{also}"]


def _odd(plan: ProjectionPlan) -> dict[str, str]:
    censuses = plan.people.censuses.items()
    return {
        area: odd_cohort({year: each[at] for year, each in censuses}, plan.calendar)
        for at, area in enumerate(plan.areas)
    }


def _runaways(plan: ProjectionPlan, areas: Mapping[str, AreaProjection]) -> dict[str, str]:
    years, found = np.array(plan.calendar.years), {}
    limits = np.clip(_FAST * (years - years[0]), *np.log(_FOLDS))
    for name, area in areas.items():
        totals = area.totals[:, 0, :2]
        sizes = np.abs(np.log((totals + 1e-9) / totals[0])).max(axis=1)
        if (sizes > limits).any():
            at = np.flatnonzero(sizes > limits)[-1]
            text = f"it goes from {totals[0, 0]:,.0f} people in {years[0]} to {totals[at, 0]:,.0f} in {years[at]}"
            found[name] = sizes[at], text
    return {name: text for name, (_, text) in sorted(found.items(), key=lambda each: -each[1][0])}


def _sudden(plan: ProjectionPlan, variant: str) -> dict[str, str]:
    groups, years = plan.calendar.groups, plan.calendar.years
    at, compared = min(max(5 // (years[1] - years[0]), 1), len(years) - 1), validation_groups(groups)
    into = compared.holds(groups.age_from).T
    base = plan.people.censuses[years[0]].sum(axis=1)
    cohorts = np.roll(base, at, axis=-1) * (np.arange(len(groups)) >= at)
    before, entering, after = (each @ into for each in (base, cohorts, plan.paths[variant][at - 1].sum(axis=1)))
    change, from_cohort = (np.log((after + 1) / (each + 1)) for each in (before, entering))
    sizes = np.where(change * from_cohort > 0, np.minimum(np.abs(change), np.abs(from_cohort)), 0)
    sizes *= (compared.age_from < 60) & (np.maximum(before, after) >= _SUDDEN_PEOPLE)
    return {
        name: f"ages {compared.labels[age]} go from {before[row, age]:,.0f} people in {years[0]} to "
        f"{after[row, age]:,.0f} in {years[at]}"
        for row, (name, age) in enumerate(zip(plan.areas, sizes.argmax(axis=1), strict=True))
        if sizes[row, age] > np.log(_SUDDEN) * max((years[at] - years[0]) / 5, 1)
    }


def _adjusted(plan: ProjectionPlan, areas: Mapping[str, AreaProjection]) -> dict[str, str]:
    years, found = plan.calendar.years, {}
    for name, area in areas.items() if plan.inputs.controls else ():
        start, added = (area.accounts[:, ACCOUNTS.index(each)] for each in ("start", "adjustment"))
        if (excess := np.abs(added) - _ADJUSTED * (years[1] - years[0]) * start).max() > 0:
            at = int(excess.argmax())
            found[name] = (
                f"the control totals {'add' if added[at] > 0 else 'take'} {abs(added[at]):,.0f} people from "
                f"{years[at]} to {years[at + 1]}, where it has {start[at]:,.0f}"
            )
    return found


def _too_little(plan: ProjectionPlan) -> Iterator[str]:
    calendar, past = plan.calendar, plan.years_of_past
    if past and past < _SHORT_PAST and (ahead := calendar.years[-1] - calendar.base) > 2 * past:
        yield (
            f"Migration is learned from only {counted(past, 'year')}, and carried on for {ahead}. Those may have been "
            f"unusual: give a past of {_SHORT_PAST} years or more."
        )
    compared = validation_groups(calendar.groups)
    into = compared.holds(calendar.groups.age_from)[compared.age_from < 70].T
    is_thin = plan.people.censuses[calendar.base].sum(axis=(1, 2)) < _FEW_PEOPLE
    for year in calendar.past[-2:]:
        sizes = plan.people.censuses[year] @ into
        is_thin |= (sizes < 5).mean(axis=(1, 2)) >= _EMPTY_SHARE
    if is_thin.any():
        yield (
            f"{plan.area_names.listed(np.array(plan.areas)[is_thin])}: many cohorts have very few people, so chance "
            "and single households decide much of the result. Rely on broad ages, or on a sum of areas."
        )
