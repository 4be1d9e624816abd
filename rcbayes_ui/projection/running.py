"""Making the page's projection: at once if it is small, and otherwise in the background."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, make_dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core.population.again import by_each_method, run_draft
from rcbayes_core.population.plan import Draft, draft_projection
from rcbayes_core.population.result import Projections
from rcbayes_core.population.settings import MOST_YEARS, ProjectionSettings
from rcbayes_ui import jobs, workspace
from rcbayes_ui.net.session import digest, kept, name_of, stored_fit
from rcbayes_ui.projection.inputs import Tables
from rcbayes_ui.workspace import Workspace

_JOB, _METHODS_JOB, _NET_JOB = "projection run", "projection methods", "projection"
_FIRST_SETTINGS = (
    *("to", "from_year", "method", "step", "net_ages", "net_method", "period_years"),
    *("age_groups", "trajectories", "seed"),
)
_FLOWS_JOB, _LAST = "projection flows", "projection last"
_QUICK, _MOST_KEPT = 1.5e7, 3
"""So many cells, over all areas, steps, trajectories and variants, take a second or two."""


@dataclass(frozen=True)
class Run:
    """A result, and what it was made from."""

    key: Hashable
    draft: Draft
    fit: Any
    result: Projections


def current(tables: Tables, chosen: dict[str, Any]) -> Run | None:
    """The run of these tables and settings; or None, with its progress or the reason shown."""
    settings, memory = ProjectionSettings(**chosen), workspace.current().memory
    key = tables.key, settings
    draft = kept("projection draft", key, lambda: draft_projection(tables.inputs, settings))
    fit_key = tables.past, replace(settings, to=MOST_YEARS * 30, age_groups=None, step=None, improve_mortality=None)
    fit, has_flows = None, bool(draft.flows and draft.flows.fitted)
    if has_flows:  # a job of its own, so that a change of assumption does not start it again
        fit = _outcome(_FLOWS_JOB, (fit_key, draft.people.areas), partial(draft.fit, workers=1), True, "Fitting flows")
    else:
        _stop(_FLOWS_JOB)
    if is_bayesian := bool(draft.net_plan and draft.net_plan.settings.method == "bayesian"):
        fit = _earlier_fit(tables, fit_key[1]) or _bayesian_fit(fit_key, draft)
    if fit is None and (has_flows or is_bayesian):
        _stop(_JOB)
        return None
    is_long = has_flows or _cells(draft) > _QUICK
    if not (result := _outcome(_JOB, key, partial(run_draft, draft, fit), is_long, "Projection")):
        return None
    memory[_LAST] = tables.population, result
    return Run(key, draft, fit, result)


def last(tables: Tables) -> Projections | None:
    """The last result that was shown for this population."""
    population, result = workspace.current().memory.get(_LAST, (None, None))
    return result if population == tables.population else None


def each_method(run: Run) -> list[Projections] | None:
    """The same by every method."""
    is_long = 3 * _cells(run.draft) > _QUICK or bool(run.draft.flows)
    return _outcome(_METHODS_JOB, run.key, partial(by_each_method, run.draft, run.fit), is_long, "Every method")


def _cells(draft: Draft) -> float:
    calendar = draft.people.calendar
    runs = 1 + len(draft.inputs.variants) + 3 * bool(calendar.later)
    return float(draft.people.quarters.size * (len(calendar.years) - 1) * draft.settings.trajectories * runs)


def _outcome(job: str, key: Hashable, task: Callable[..., Any], is_long: bool, label: str) -> Any:
    """Long work starts unasked, once for each key. After Cancel or a failure, a button starts it again."""
    memory = workspace.current().memory
    done, asked = memory.setdefault(f"{job} done", {}), f"{job} asked"
    for finished in jobs.take(job):
        done[finished.context] = finished.value
    if key in done or not is_long:
        _stop(job)
        done[key] = done.pop(key) if key in done else task()
        for old in list(done)[:-_MOST_KEPT]:
            del done[old]
        return done[key]
    if memory.get(asked) != key or (
        not jobs.running(job) and st.button("Run it again", f"{job} again", type="primary")
    ):
        jobs.start(job, task, label=label, context=key, long=True)
        memory[asked] = key
    jobs.show(job)
    return None


def _stop(job: str) -> None:
    jobs.forget(job)
    workspace.current().memory.pop(f"{job} asked", None)


def _earlier_fit(tables: Tables, settings: ProjectionSettings) -> Any:
    """One that release 1.1 stored, under the text of the settings that it had."""
    first = make_dataclass("ProjectionSettings", _FIRST_SETTINGS)(
        *(getattr(settings, name) for name in _FIRST_SETTINGS)
    )
    return stored_fit(digest((tables.first_key, first)))


def _bayesian_fit(key: Hashable, draft: Draft) -> Any:
    def keep(space: Workspace, done: jobs.Finished) -> None:
        if not done.cancelled:
            fit = done.context.assemble({**done.results, **done.errors})
            space.keep("net", fit, name_of(fit, "Net migration for the projection"), source)

    if fit := stored_fit(source := digest(key)):
        return fit
    assert draft.net_plan is not None
    if st.button("Fit the Bayesian method", type="primary", disabled=jobs.running(_NET_JOB)):
        plan = draft.net_plan
        jobs.start_many(_NET_JOB, plan.tasks, label="Fitting net migration", context=plan, keep=keep)
    jobs.show(_NET_JOB)
    return None
