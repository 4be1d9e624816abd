"""`run_plan`: a task for each area, run here or on a batch's executors."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.net.result import failure
from rcbayes_core.population.censuses import odd_cohort
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.methods import AreaProjection, project_area
from rcbayes_core.population.plan import ProjectionPlan, draft_projection
from rcbayes_core.population.result import Projections
from rcbayes_core.population.settings import ProjectionSettings
from rcbayes_core.population.spool import Spool
from rcbayes_core.types import Progress, silent
from rcbayes_core.workers.executors import run_counted

_QUICK = 2e7
"""So many cells, over all areas, steps and trajectories, take less time than starting processes does."""


def project(inputs: Inputs, settings: ProjectionSettings, progress: Progress = silent, **where: Any) -> Projections:
    """Check the tables, fit any net migration, and project every area."""
    draft = draft_projection(inputs, settings)
    return run_plan(draft.finished(draft.fit_net(progress, **where)), progress, **where)


def run_plan(plan: ProjectionPlan, progress: Progress = silent, here: bool = False, **where: Any) -> Projections:
    """Project every area. ``where`` goes to `run_tasks`; a little work, or any with ``here``, stays in this process."""
    settings, calendar = plan.settings, plan.calendar
    given = plan.method, plan.rivals, plan.grid, settings.trajectories, settings.seed
    tasks = {name: partial(project_area, area, *given) for name, area in plan.areas.items()}
    work = len(tasks) * len(calendar.years) * 2 * len(calendar.groups) * settings.trajectories
    work *= len(plan.rivals) if calendar.later else 1
    is_local = where.get("executor") is None and where.get("scheduler") is None and (work < _QUICK or len(tasks) < 2)
    outcomes = _here(tasks, progress) if here or is_local else run_counted(tasks, progress, "areas", **where)
    done, spool, errors = {}, Spool(), dict(plan.errors)
    with closing(outcomes):
        for name, outcome in outcomes:
            if isinstance(outcome, AreaProjection):
                spool.add(name, outcome.by_age)
                done[name] = replace(outcome, by_age=np.empty(0))
            else:
                errors[name] = str(outcome) if str(outcome).startswith(name) else f"{name}: {outcome}"
    names = plan.area_names
    errors = names.in_errors(errors)
    if not done:
        raise failure(errors)
    areas = {name: done[name] for name in plan.areas if name in done}
    unconverged = tuple(name for name in areas if not plan.has_converged(name))
    cautions = []
    if unconverged:
        cautions.append(
            f"{names.listed(unconverged)}: the fit of net migration did not converge. Do not rely on the projection."
        )
    if capped := [name for name, area in areas.items() if area.capped >= 0.5]:
        cautions.append(
            f"{names.listed(capped)}: at some ages more people would leave than live there. Those losses are held "
            "to the people present, and the rest is taken from other ages."
        )
    if odd := {name: text for name in areas if (text := odd_cohort(plan.areas[name].censuses, calendar))}:
        first, *others = odd
        also = f" Such a change is also in {names.listed(others)}." if others else ""
        cautions.append(
            f"{names[first]}: {odd[first]}. Check both figures, since a projection may repeat that change.{also}"
        )
    return Projections(
        plan.inputs.population.table.name,
        plan.method,
        calendar.years,
        calendar.groups,
        plan.grid,
        calendar.later,
        settings.trajectories,
        settings.seed,
        areas,
        spool,
        unconverged,
        errors,
        (*cautions, *plan.notices),
        len(cautions),
        names,
    )


def _here(
    tasks: Mapping[str, Callable[[], AreaProjection]], progress: Progress
) -> Generator[tuple[str, Any], None, None]:
    for count, (name, task) in enumerate(tasks.items()):
        progress(count / len(tasks), f"{count:,} of {len(tasks):,} areas done")
        try:
            yield name, task()
        except InputError as error:
            yield name, error
