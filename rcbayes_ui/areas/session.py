"""The Many areas page's data, its two background jobs and their results."""

import re
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.api.groups import Batch, NamedSchedules, fit_groups, fit_one
from rcbayes_core.api.groups_saved import Run
from rcbayes_core.areas.results import Entry, entry_of
from rcbayes_core.errors import InputError
from rcbayes_core.examples.areas import example_areas
from rcbayes_core.fitting.bending import needs_standard
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.standards import WHOLE
from rcbayes_core.text import escape_markdown
from rcbayes_ui import jobs, kept_standard, reading, state, widgets, workspace
from rcbayes_ui.open_runs import EXAMPLE, LAST_READ, POOLED, SEPARATE, SLOT, runs, show
from rcbayes_ui.workspace import Workspace

JOBS = {SEPARATE: "areas_separate", POOLED: "areas_pooled"}


def choose_data() -> Batch | None:
    """Draw the upload. Gives the visitor's groups, else the example if it was chosen, else those of the open result."""
    space = workspace.current()
    groups: NamedSchedules | None = reading.groups_input(SLOT, "A table of several areas, sexes or years")
    if reading.has_table(SLOT):
        space.memory.pop(EXAMPLE, None)
        space.memory[LAST_READ] = groups
    elif groups := space.memory.get(EXAMPLE):
        st.caption("The example is in use: eight simulated regions of 2,000 to 1,200,000 people.")
    elif result := space.showing("areas"):
        st.caption(escape_markdown(f"The data in use are those of the result “{result.name}”."))
        return replace(result.value.batch, settings=_settings())
    return Batch.of(groups, _settings()) if groups else None


def _settings() -> FitSettings:
    return replace(state.current_settings(), standard=kept_standard.of("areas"))


def offer_standard(batch: Batch) -> None:
    """One button, where some groups have too few ages for a free curve."""

    def fit() -> None:
        kept_standard.keep("areas", WHOLE)
        start(SEPARATE, replace(batch, settings=_settings()))

    if batch.settings.standard is None and (short := sum(map(needs_standard, batch.schedules.values()))):
        with st.container(border=True):
            st.markdown(
                f"**A curve of its own takes at least 7 age groups, and {short:,} of these {len(batch.schedules):,} "
                f"{'has' if short == 1 else 'have'} fewer.** The age pattern of the whole table can be bent to each."
            )
            st.button("Fit with the whole as the standard", type="primary", on_click=fit)


def try_example() -> None:
    """Load the example, and fit it."""
    reading.forget_table(SLOT)
    groups = workspace.current().memory[EXAMPLE] = example_areas()
    start(SEPARATE, Batch.of(groups, _settings()))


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
    if table := space.tables.get(space.using.get(SLOT, "")):
        return PurePath(table.file_name).stem
    earlier = None if EXAMPLE in space.memory else space.showing("areas")
    return re.sub(r", (separate|pooled)( \(\d+\))?$", "", earlier.name) if earlier else "Simulated regions"


def _pooled(space: Workspace, done: jobs.Finished) -> None:
    name, batch = done.context
    show(space, space.keep("areas", Run(batch, replace(done.value, group_names=batch.group_names)), name))


def _separate(space: Workspace, done: jobs.Finished) -> None:
    """A run that holds every fit of the one before it takes that one's place."""
    name, batch, kept = done.context
    run, earlier = Run(batch, batch.gather({**kept, **done.results}, done.errors)), space.showing(f"areas/{SEPARATE}")
    if earlier and all(group in run.fits and run.fits[group] is fit for group, fit in earlier.value.fits.items()):
        name = earlier.name if earlier.value.fits else name
        space.delete(earlier)
    show(space, space.keep("areas", run, name))


def _still_good(batch: Batch) -> dict[str, Entry]:
    earlier = runs().get(SEPARATE)
    if earlier is None or earlier.batch.settings != batch.settings:
        return {}
    same = [name for name in earlier.fits if earlier.batch.schedules[name] == batch.schedules.get(name)]
    return {name: entry_of(earlier.fits, name) for name in same}
