"""Running one area by any method, and summarising its trajectories as they pass."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.net.ages import ratio, unit
from rcbayes_core.population.ages import broad_groups, validation_groups
from rcbayes_core.population.area import Area
from rcbayes_core.population.cohort_change import run_cohort_change
from rcbayes_core.population.cohorts import State, by_age
from rcbayes_core.population.components import run_components
from rcbayes_core.population.settings import BLEND, COHORT_CHANGE
from rcbayes_core.population.variability import Chance
from rcbayes_core.types import Array

STATISTICS = ("mean", "median", "lower_80", "upper_80", "lower_95", "upper_95")
EVENTS = ("births", "deaths", "net_migrants")
_CHANGE_WEIGHT = 2 / 3
_QUANTILES = np.array([0.5, 0.1, 0.9, 0.025, 0.975])


@dataclass(frozen=True, eq=False)
class AreaProjection:
    """Each array ends in an axis of `STATISTICS`.

    ``by_age`` is by year, sex (female, male, both) and age group, and ``totals`` by year and each of the broad groups
    and `EVENTS`. ``checks`` has, for each method, the years with a later census by (count, share) and validation group;
    ``observed`` has those censuses. ``capped`` is as in `State`, in the worst step.
    """

    by_age: Array
    totals: Array
    observed: Array
    checks: Mapping[str, Array]
    capped: float


def trajectories_of(area: Area, method: str, chance: Chance) -> Iterator[State]:
    """``method`` is cohort change, the blend, or the way in which components get their migrants."""
    if method == COHORT_CHANGE:
        return run_cohort_change(area, chance)
    if method == BLEND:
        factors = np.exp(area.growth_adjustment * (np.array(area.years[1:]) - area.years[0]))
        return map(
            _blended, run_components(area, next(iter(area.fits)), chance), run_cohort_change(area, chance), factors
        )
    return run_components(area, method, chance)


def _blended(one: State, other: State, factor: float) -> State:
    """Half of each method's trajectories, moved to their weighted mean. Averaging pairs would narrow the bands."""
    means, half = [state.people.mean(axis=0) for state in (one, other)], len(one.people) // 2
    centre = (1 - _CHANGE_WEIGHT) * means[0] + _CHANGE_WEIGHT * means[1]
    parts = [
        np.where(mean > 0.1 * centre, people * ratio(centre, mean), people + centre - mean)
        for people, mean in zip((one.people[:half], other.people[half:]), means, strict=True)
    ]
    return State(factor * np.concatenate(parts))


def project_area(
    area: Area, method: str, rivals: Sequence[str], grid: AgeGrid, trajectories: int, seed: int
) -> AreaProjection:
    """One area's task. The ``rivals`` are run only as far as there are later censuses to check them against."""
    chance, checked = Chance(trajectories, seed, area.name), [year for year in area.years[1:] if year in area.censuses]
    into, broad, compared = (
        each.holds(area.groups.age_from).T.astype(float)
        for each in (grid, broad_groups(area.groups), validation_groups(area.groups))
    )

    def check(people: Array) -> Array:
        counts = people.sum(axis=1) @ compared
        return summarised(np.stack([counts, 100 * unit(counts)], axis=1), chance)

    start = State(np.repeat(area.censuses[area.years[0]][None], min(chance.count, 2), axis=0))
    tables, totals, checks, capped = [], [], [], 0.0
    for year, state in zip(area.years, chain([start], trajectories_of(area, method, chance)), strict=True):
        people = state.people if grid is area.groups else by_age(state.people, into)
        tables.append(summarised(np.concatenate([people, people.sum(axis=1, keepdims=True)], axis=1), chance))
        events = state.events or [np.full(len(people), np.nan)] * len(EVENTS)
        totals.append(summarised(np.column_stack([state.people.sum(axis=1) @ broad, *events]), chance))
        checks += [check(state.people)] if year in checked else []
        capped = max(capped, state.capped)
    found = {method: np.array(checks)} if checked else {}
    for rival in (rival for rival in rivals if checked and rival != method):
        short = replace(area, years=area.years[: area.years.index(checked[-1]) + 1])
        states = zip(short.years[1:], trajectories_of(short, rival, chance), strict=True)
        found[rival] = np.array([check(state.people) for year, state in states if year in checked])
    observed = np.array([area.censuses[year].sum(axis=0) @ compared for year in checked])
    return AreaProjection(np.array(tables), np.array(totals), observed, found, capped)


def summarised(draws: Array, chance: Chance) -> Array:
    """`STATISTICS` over the first axis, on a new last one. A deterministic run has no bands."""
    ordered = np.moveaxis(draws, 0, -1).copy()
    ordered.sort(axis=-1)  # several times as quick as np.quantile
    below, part = np.divmod(_QUANTILES * (len(draws) - 1), 1)
    low, high = (ordered[..., np.minimum(below.astype(int) + up, len(draws) - 1)] for up in (0, 1))
    found = np.concatenate([draws.mean(axis=0)[..., None], low + part * (high - low)], axis=-1)
    found[..., 2:] = found[..., 2:] if chance.is_on else np.nan
    return np.asarray(found)
