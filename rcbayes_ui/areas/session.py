"""The Many areas page's data, its two background jobs and their results."""

import re
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.api.groups import Batch, NamedSchedules, fit_groups, fit_one
from rcbayes_core.areas.results import Entry, entry_of
from rcbayes_core.errors import InputError
from rcbayes_core.examples.areas import example_areas
from rcbayes_core.text import escape_markdown
from rcbayes_ui import jobs, reading, state, widgets, workspace
from rcbayes_ui.workspace import Result, Workspace
from rcbayes_ui.workspace.areas_file import Run

SEPARATE, POOLED = "Separate", "Pooled"
JOBS = {SEPARATE: "areas_separate", POOLED: "areas_pooled"}
VIEW = "areas_shown"
_TABLE, _EXAMPLE, _LAST_READ, _SEEN = "groups", "areas_example", "areas_last_read", "areas_latest_seen"


def choose_data() -> Batch | None:
    """Draw the upload. Gives the visitor's groups, else the example if it was chosen, else those of the open result."""
    space = workspace.current()
    groups: NamedSchedules | None = reading.groups_input(_TABLE, "A table of several areas, sexes or years")
    if reading.has_table(_TABLE):
        space.memory.pop(_EXAMPLE, None)
        space.memory[_LAST_READ] = groups
    elif groups := space.memory.get(_EXAMPLE):
        st.caption("The example is in use: eight simulated regions of 2,000 to 1,200,000 people.")
    elif result := space.showing("areas"):
        st.caption(escape_markdown(f"The data in use are those of the result “{result.name}”."))
        return replace(result.value.batch, settings=state.current_settings())
    return Batch.of(groups, state.current_settings()) if groups else None


def try_example() -> None:
    """Load the example, and fit it."""
    reading.forget_table(_TABLE)
    groups = workspace.current().memory[_EXAMPLE] = example_areas()
    start(SEPARATE, Batch.of(groups, state.current_settings()))


def start(how: str, batch: Batch) -> None:
    """Fit in the background. Separate fits that are still up to date are kept, so a cancelled run goes on."""
    with widgets.friendly_errors():
        limits.current().check_groups(len(batch.schedules))
        state.check_limits(settings := batch.settings)
        if not batch.schedules:
            raise InputError("No group could be read, so there is nothing to fit. Mend the table first.")
        space = workspace.current()
        name = f"{_title(space)}, {how.lower()}"
        if how == POOLED:
            groups = {name: batch.schedules.get(name) or InputError(batch.unread[name]) for name in batch.names}
            task = partial(fit_groups, groups, pool=True, **settings.as_arguments())
            jobs.start(JOBS[how], task, label="Pooling", context=(name, batch), long=True, keep=_pooled)
            return
        kept = _still_good(batch)
        tasks = {name: partial(fit_one, one, settings) for name, one in batch.schedules.items() if name not in kept}
        if tasks:
            jobs.start_many(JOBS[how], tasks, label="Fitting", context=(name, batch, kept), keep=_separate)
        else:
            jobs.forget(JOBS[how])
            _separate(space, jobs.Finished({}, {}, (name, batch, kept), False))


def _title(space: Workspace) -> str:
    if table := space.tables.get(space.using.get(_TABLE, "")):
        return PurePath(table.file_name).stem
    earlier = None if _EXAMPLE in space.memory else space.showing("areas")
    return re.sub(r", (separate|pooled)( \(\d+\))?$", "", earlier.name) if earlier else "Simulated regions"


def _pooled(space: Workspace, done: jobs.Finished) -> None:
    name, batch = done.context
    _show(space, space.keep("areas", Run(batch, done.value), name))


def _separate(space: Workspace, done: jobs.Finished) -> None:
    """A run that holds every fit of the one before it takes that one's place."""
    name, batch, kept = done.context
    run, earlier = Run(batch, batch.gather({**kept, **done.results}, done.errors)), space.showing(f"areas/{SEPARATE}")
    if earlier and all(group in run.fits and run.fits[group] is fit for group, fit in earlier.value.fits.items()):
        name = earlier.name if earlier.value.fits else name
        space.delete(earlier)
    _show(space, space.keep("areas", run, name))


def _how(result: Result) -> str:
    return SEPARATE if result.value.fits.common is None else POOLED


def _show(space: Workspace, result: Result) -> None:
    space.shown["areas"] = space.shown[f"areas/{_how(result)}"] = result.id


def reopen(result: Result) -> None:
    """Show a result, with its data and settings. The table and the other way of fitting stay if their data match."""
    space = workspace.current()
    for how, run in runs().items():
        if run.batch.schedules != result.value.batch.schedules:
            space.shown.pop(f"areas/{how}", None)
    space.memory.pop(_EXAMPLE, None)
    if Batch.of(space.memory.get(_LAST_READ) or {}, state.current_settings()).schedules != result.value.batch.schedules:
        reading.forget_table(_TABLE)
    state.set_settings(result.value.batch.settings)
    st.session_state.pop(_SEEN, None)
    _show(space, result)


def runs() -> dict[str, Run]:
    """The latest separate and pooled results, even if they are out of date. A new one comes into view."""
    space = workspace.current()
    if (latest := space.showing("areas")) and st.session_state.get(_SEEN) != latest.id:
        st.session_state.update({_SEEN: latest.id, VIEW: _how(latest)})
    return {how: result.value for how in JOBS if (result := space.showing(f"areas/{how}"))}


def _still_good(batch: Batch) -> dict[str, Entry]:
    earlier = runs().get(SEPARATE)
    if earlier is None or earlier.batch.settings != batch.settings:
        return {}
    same = [name for name in earlier.fits if earlier.batch.schedules[name] == batch.schedules.get(name)]
    return {name: entry_of(earlier.fits, name) for name in same}
