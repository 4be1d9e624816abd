"""`run_plan`: a task for each chunk of trajectories, run here or on a batch's executors."""

from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rcbayes_core import cores
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.population import cautions
from rcbayes_core.population.ages import broad_groups, validation_groups
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.moves import FLOWS
from rcbayes_core.population.outcomes import EVENTS, AreaProjection, Chunk, Draws, Wanted, run_chunk, summarised
from rcbayes_core.population.people import history_of
from rcbayes_core.population.plan import ProjectionPlan, draft_projection
from rcbayes_core.population.result import Projections
from rcbayes_core.population.scenarios import Variant
from rcbayes_core.population.settings import ProjectionSettings
from rcbayes_core.population.spool import Spool
from rcbayes_core.population.step import ACCOUNTS
from rcbayes_core.types import Array, Progress, silent
from rcbayes_core.workers.executors import check_workers, opened, run_tasks

_QUICK = 6e7
"""So many cells, over all areas, steps and trajectories, take less time than starting processes does."""
_CHUNKS, _CHUNK_CELLS = (250, 50, 20, 10, 4, 2), 12e6
"""A chunk has as many trajectories as keep it within so many cells, over all its areas and steps."""
_Deal = Callable[[list[Callable[[], Chunk]]], Generator[tuple[int, Any], None, None]]


def project(inputs: Inputs, settings: ProjectionSettings, progress: Progress = silent, **where: Any) -> Projections:
    """Check the tables, fit any past migration, and project every area."""
    draft = draft_projection(inputs, settings)
    return run_plan(draft.finished(draft.fit(progress, **where), **where), progress, **where)


def run_plan(plan: ProjectionPlan, progress: Progress = silent, here: bool = False, **where: Any) -> Projections:
    """Project every variant. ``where`` goes to `run_tasks`; a little work, or any with ``here``, stays here."""
    calendar, count = plan.calendar, plan.settings.trajectories
    cells = plan.people.quarters.size * (len(calendar.years) - 1)
    size = next((size for size in _CHUNKS if size * cells <= _CHUNK_CELLS), _CHUNKS[-1])
    chances = [Chance(range(at, min(at + size, count)), plan.settings.seed) for at in range(0, count, size)] or [
        Chance()
    ]
    rivals = [method for method in plan.rivals if calendar.later and method != plan.method]
    runs, done = len(plan.variants) + len(rivals), 0
    check_workers(where.get("workers"))
    is_local = where.get("executor") is None and where.get("scheduler") is None
    is_local = is_local and (cells * count * runs < _QUICK or (where.get("workers") or cores.processes()) == 1)

    with ExitStack() as stack:
        deal: _Deal = _here
        if not (here or is_local):
            given = (where.get(name) for name in ("executor", "scheduler", "workers"))
            executor = stack.enter_context(opened(*given))[0]
            deal = lambda tasks: run_tasks(enumerate(tasks), executor=executor, workers=where.get("workers"))  # noqa: E731

        def drawn(variant: Variant, wanted: Wanted) -> Draws:
            nonlocal done
            draws = stack.enter_context(closing(Draws(count)))
            with closing(
                deal([partial(_chunk, variant.part(chance), chance, wanted) for chance in chances])
            ) as outcomes:
                for number, outcome in outcomes:
                    if isinstance(outcome, Exception):
                        raise outcome
                    draws.add(number, outcome)
                    progress((done := done + 1) / (runs * len(chances)), "Projecting")
            return draws

        checked = [calendar.years.index(year) - 1 for year in calendar.later]
        checks = {}
        for method in rivals:
            try:
                rival = plan.scenario_by(method)
            except InputError:
                continue
            with closing(drawn(rival, Wanted(None, checked, ()))) as draws:
                checks[method] = [draws.statistics("checks", at) for at in range(len(plan.areas))]
        wanted, found = Wanted(plan.grid, checked, list(plan.members.values())), {}
        for name, variant in plan.variants.items():
            with closing(drawn(variant, wanted)) as draws:
                found[name] = _result(plan, name, draws, checks)
    first, *_ = found.values()
    return replace(first, by_variant=found if len(found) > 1 else {})


@one_blas_thread()
def _chunk(variant: Variant, chance: Chance, wanted: Wanted) -> Chunk:
    return run_chunk(variant, chance, wanted)


def _here(tasks: list[Callable[[], Chunk]]) -> Generator[tuple[int, Any], None, None]:
    return ((number, task()) for number, task in enumerate(tasks))


def _result(plan: ProjectionPlan, variant: str, draws: Draws, rivals: Mapping[str, list[Array]]) -> Projections:
    calendar, spool, places = plan.calendar, Spool(), {}
    census_years, history = history_of(plan.inputs.population, plan.people)
    with closing(_places(plan, variant, draws, history)) as found:
        for at, (name, place) in enumerate(found):
            spool.add(name, place.by_age)
            others = {method: each[at] for method, each in rivals.items() if at < len(plan.areas)}
            places[name] = replace(place, by_age=np.empty(0), checks={**place.checks, **others})
    areas = {name: places[name] for name in plan.areas}
    capped = [name for at, name in enumerate(plan.areas) if draws.mean("accounts", at)[:, -1].max() >= 0.5]
    warnings = cautions.cautions(plan, variant, areas, capped)
    return Projections(
        name=plan.inputs.population.table.name,
        method=plan.method,
        years=calendar.years,
        groups=calendar.groups,
        grid=plan.grid,
        checked=calendar.later,
        trajectories=plan.settings.trajectories,
        seed=plan.settings.seed,
        areas=areas,
        by_age=spool,
        unconverged=plan.unconverged,
        errors=plan.errors,
        notices=(*warnings, *plan.notices_of(variant)),
        cautions=len(warnings),
        area_names=plan.area_names,
        regions={name: places[name] for name in plan.regions},
        members=plan.regions,
        census_years=census_years,
        variant=variant,
        inputs=plan.given,
        settings=plan.settings,
    )


def _places(
    plan: ProjectionPlan, variant: str, draws: Draws, history: Array
) -> Generator[tuple[str, AreaProjection], None, None]:
    """The areas, and then the regions."""
    people, scenario, groups = plan.people, plan.variants[variant].scenario, plan.calendar.groups
    levels = np.concatenate([scenario.fertility.levels[..., None], scenario.mortality.levels], axis=-1)
    base, has_bands = people.censuses[plan.calendar.base], plan.settings.trajectories > 0
    into, broad, compared = (
        each.holds(groups.age_from).T for each in (plan.grid, broad_groups(groups), validation_groups(groups))
    )
    members = {**{name: np.array([at]) for at, name in enumerate(plan.areas)}, **plan.members}

    def place(at: int, own: Array) -> AreaProjection:
        start = base[own].sum(axis=0)
        firsts = {
            "by_age": np.vstack([start, start.sum(axis=0)]) @ into,
            "totals": np.r_[start.sum(axis=0) @ broad, [np.nan] * len(EVENTS)],
        }
        by_age, totals = (
            np.concatenate([summarised(first[None], first, has_bands)[None], draws.statistics(name, at)])
            for name, first in firsts.items()
        )
        accounts = draws.mean("accounts", at)[:, :-1]
        if len(own) > 1:  # some of these moves are within the region
            accounts[:, [ACCOUNTS.index(name) for name in FLOWS[:2]]] = np.nan
        return AreaProjection(
            by_age,
            totals,
            np.array([people.censuses[year][own].sum(axis=(0, 1)) @ compared for year in plan.calendar.later]),
            {plan.method: draws.statistics("checks", at)} if plan.calendar.later else {},
            accounts,
            np.average(levels[own], axis=0, weights=base[own].sum(axis=(1, 2))),
            history[own].sum(axis=0),
        )

    pool = ThreadPoolExecutor(min(cores.threads(), 4))
    try:
        yield from zip(members, pool.map(place, range(len(members)), members.values()), strict=True)
    finally:
        pool.shutdown(cancel_futures=True)
