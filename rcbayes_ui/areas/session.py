"""The Many areas page's data, its two background jobs and their results."""

from dataclasses import dataclass
from functools import partial

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.api.groups import Batch, GroupFits, NamedSchedules, fit_groups, fit_one
from rcbayes_core.areas.results import Entry, entry_of
from rcbayes_core.errors import InputError
from rcbayes_core.examples.areas import example_areas
from rcbayes_ui import jobs, reading, state, widgets

SEPARATE, POOLED = "Separate", "Pooled"
JOBS = {SEPARATE: "areas_separate", POOLED: "areas_pooled"}
VIEW = "areas_shown"
_TABLE, _EXAMPLE, _RUNS = "groups", "areas_example", "areas_runs"


@dataclass(frozen=True)
class Run:
    """What was asked for, and what came of it."""

    batch: Batch
    fits: GroupFits

    def changes(self, batch: Batch | None) -> str:
        """What differs in ``batch``: ``data``, ``settings``, both, or nothing (empty)."""
        same_data = batch is not None and (batch.schedules, batch.unread) == (self.batch.schedules, self.batch.unread)
        changed = {"data": not same_data, "settings": state.current_settings() != self.batch.settings}
        return " and ".join(name for name, differs in changed.items() if differs)


def choose_data() -> Batch | None:
    """Draw the upload. Gives the visitor's groups, or else the example if it was chosen, with the current settings."""
    groups: NamedSchedules | None = reading.groups_input(_TABLE, "A table of several areas, sexes or years")
    if reading.has_table(_TABLE):
        st.session_state.pop(_EXAMPLE, None)
    elif groups := st.session_state.get(_EXAMPLE):
        st.caption("The example is in use: eight simulated regions of 2,000 to 1,200,000 people.")
    return Batch.of(groups, state.current_settings()) if groups else None


def try_example() -> None:
    """Load the example, and fit it."""
    reading.forget_table(_TABLE)
    st.session_state[_EXAMPLE] = example_areas()
    start(SEPARATE, Batch.of(st.session_state[_EXAMPLE], state.current_settings()))


def start(how: str, batch: Batch) -> None:
    """Fit in the background. Separate fits that are still up to date are kept, so a cancelled run goes on."""
    with widgets.friendly_errors():
        limits.current().check_groups(len(batch.schedules))
        state.check_limits(settings := batch.settings)
        if not batch.schedules:
            raise InputError("No group could be read, so there is nothing to fit. Mend the table first.")
        if how == POOLED:
            groups = {name: batch.schedules.get(name) or InputError(batch.unread[name]) for name in batch.names}
            task = partial(fit_groups, groups, pool=True, **settings.as_arguments())
            jobs.start(JOBS[how], task, label="Pooling", context=batch, long=True)
            return
        kept = _still_good(batch)
        tasks = {name: partial(fit_one, one, settings) for name, one in batch.schedules.items() if name not in kept}
        if tasks:
            jobs.start_many(JOBS[how], tasks, label="Fitting", context=(batch, kept))
        else:
            jobs.forget(JOBS[how])
            _keep(how, Run(batch, batch.gather(kept, {})))


def runs() -> dict[str, Run]:
    """The latest separate and pooled results, even if they are out of date."""
    for done in jobs.take(JOBS[SEPARATE], keep_partial=True):
        batch, kept = done.context
        _keep(SEPARATE, Run(batch, batch.gather({**kept, **done.results}, done.errors)))
    for done in jobs.take(JOBS[POOLED]):
        _keep(POOLED, Run(done.context, done.value))
    found = st.session_state.get(_RUNS, {})
    return {how: found[how] for how in JOBS if how in found}


def _keep(how: str, run: Run) -> None:
    st.session_state.setdefault(_RUNS, {})[how] = run
    st.session_state[VIEW] = how


def _still_good(batch: Batch) -> dict[str, Entry]:
    earlier: Run | None = st.session_state.get(_RUNS, {}).get(SEPARATE)
    if earlier is None or earlier.batch.settings != batch.settings:
        return {}
    same = [name for name in earlier.fits if earlier.batch.schedules[name] == batch.schedules.get(name)]
    return {name: entry_of(earlier.fits, name) for name in same}
