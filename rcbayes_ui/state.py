"""The workspace's current data, settings and fit, which every page shares."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import streamlit as st

from rcbayes_core import limits
from rcbayes_core.data.groups import gives_chances, gives_shares
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import EXAMPLES
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.sentences import describe_model
from rcbayes_ui import jobs, navigation, opening, widgets, workspace
from rcbayes_ui.explore import session as explore
from rcbayes_ui.workspace import Result, Workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

JOB = jobs.FIT
FIRST_EXAMPLE = "florida"
PRIOR_TEST = "a test of the priors"
"""The ``source`` of the fits that such a test makes."""

T = TypeVar("T")
_LABELS = {"rival": ":orange-badge[:material/call_split: Rival answers]", "pooled": ":blue-badge[Pooled]"}


def current_fit() -> Fit | None:
    """The latest fit, or the one that was opened since, even if it is out of date."""
    return workspace.current().fit


def fits() -> dict[str, Fit]:
    """The named fits, oldest first."""
    return {result.name: result.value for result in workspace.current().of_kind("fit")}


def keep_fit(fit: Fit, name: str | None = None) -> str:
    """Add a fit to `fits` without making it the current one, and give its name. A name that is taken gets a number."""
    return _keep(workspace.current(), fit, name).name


def _keep(space: Workspace, fit: Fit, name: str | None = None) -> Result:
    return space.keep("fit", fit, name or fit.schedule.name or "Your data")


def _fitted(space: Workspace, done: jobs.Finished) -> None:
    """A new fit becomes the current one, unless other data's was opened while it ran. A mere repeat is listed once."""
    new = done.value
    same = (result for result in _fits_of(space, new.schedule, new.settings) if _same_draws(result.value, new))
    result = next(same, None) or _keep(space, new)
    if space.shown.get("fit") in (None, done.context) or space.schedule == new.schedule:
        space.shown["fit"] = result.id


def _fits_of(space: Workspace, schedule: Schedule, settings: FitSettings) -> Iterator[Result]:
    """The latest first."""
    for result in reversed(space.of_kind("fit")):
        fit = result.value
        if (
            (fit.schedule.name, fit.settings) == (schedule.name, settings)
            and fit.schedule == schedule
            and not fit.pooled
        ):
            yield result


def _same_draws(one: Fit, other: Fit) -> bool:
    return all(np.array_equal(draws, other.sampled.get(name, ())) for name, draws in one.sampled.items())


def current_schedule() -> Schedule | None:
    """The data that Fit would use now. None before there are any, or while a table cannot be read."""
    return workspace.current().schedule


def current_settings() -> FitSettings:
    """The user's own settings, which hold for any data."""
    return workspace.current().settings


def fit_settings() -> FitSettings:
    """The settings that Fit would use now: the user's own, unless some were tailored to the current data."""
    return workspace.current().settings_for(current_schedule())


def set_schedule(schedule: Schedule | None) -> None:
    """Change the current data. Their fit comes back if the workspace has one; otherwise the last is out of date."""
    space = workspace.current()
    if schedule != space.schedule:
        jobs.drop_failed_fit()
        if schedule is not None and (earlier := next(_fits_of(space, schedule, space.settings_for(schedule)), None)):
            space.shown["fit"] = earlier.id
    space.schedule = schedule


def change_settings(change: Callable[[FitSettings], FitSettings]) -> None:
    """Make a change that the user has asked for by name. It holds for later data too."""
    before = fit_settings()
    workspace.current().change_settings(change)
    if fit_settings() != before:
        jobs.drop_failed_fit()


def set_fit(fit: Fit) -> None:
    """Make a fit from elsewhere the current one, with its data and settings."""
    jobs.drop_failed_fit()
    opening.show(_keep(workspace.current(), fit))


def check_limits(settings: FitSettings) -> None:
    """Raise `InputError` if the settings pass the host's limits."""
    sampler = settings.sampler
    limits.current().check_sampler(sampler.chains, sampler.warmup + sampler.draws)


def fit_task(schedule: Schedule, settings: FitSettings) -> partial[Fit]:
    """A fit for a worker to run, within the host's limits."""
    from rcbayes_core.api.fit import fit

    check_limits(settings)
    return partial(fit, schedule, **settings.as_arguments())


def start_fit(schedule: Schedule, settings: FitSettings | None = None) -> None:
    """Make these the current data, and fit them in the background. Any ``settings`` hold for these data alone."""
    space = workspace.current()
    space.tailor(schedule, settings := settings or space.settings_for(schedule))
    set_schedule(schedule)
    with widgets.friendly_errors():
        earlier = space.shown.get("fit")
        jobs.start(JOB, fit_task(schedule, settings), label="Fitting", context=earlier, keep=_fitted)


def refit(fit: Fit, **changes: Any) -> None:
    """Fit the same data again with some `FitSettings` changed. The new fit becomes the current one when it ends."""
    start_fit(fit.schedule, replace(fit.settings, **changes))


def derived(fit: Fit, name: Hashable, compute: Callable[[], T]) -> T:
    """``compute()``, kept under ``name`` for this workspace alone, until it is asked for with another fit."""
    memory = workspace.current().memory
    if memory.get("derived", (None,))[0] is not fit:
        memory["derived"] = fit, {}
    kept: dict[Hashable, T] = memory["derived"][1]
    if name not in kept:
        kept[name] = compute()
    return kept[name]


def changes_since(fit: Fit) -> str:
    """What differs now from when the fit was made: ``data``, ``settings``, both, or nothing (empty)."""
    settings = workspace.current().settings_for(fit.schedule)
    changed = {"data": current_schedule() != fit.schedule, "settings": settings != fit.settings}
    return " and ".join(name for name, differs in changed.items() if differs)


def mark_if_out_of_date(fit: Fit, remedy: str) -> None:
    """Say so if the data or the settings have changed since the fit."""
    if (changes := changes_since(fit)) and not jobs.running(JOB):
        st.warning(f"**Out of date.** The {changes} have changed since this fit. {remedy}", icon=":material/history:")
    elif changes:
        st.caption("**Out of date.** This is the earlier fit. It stays in your workspace.")


def require_fit() -> Fit:
    """The current fit, named and marked if out of date. Without one, offer a way to get one and stop the page."""
    fit = current_fit()
    with st.container():  # so that what follows keeps its place, and its open tabs, as messages come and go
        jobs.show(JOB)
        if fit is None:
            if not jobs.running(JOB):
                _invite()
            st.stop()
        labels = [label for topic, label in _LABELS.items() if any(remark.topic == topic for remark in fit.remarks)]
        if gives_shares(fit.schedule):
            labels.append(":blue-badge[No population: shares of the migrants, not rates]")
        if gives_chances(fit.schedule):
            level = "scaled to the known total" if fit.schedule.total_moves else "a lower bound: returns are unseen"
            labels.append(f":blue-badge[Annual rates from a census question, {level}]")
        kept, model = workspace.current().holding(fit), escape_markdown(describe_model(fit))
        name = f"**{escape_markdown(kept.name if kept else fit.schedule.name)}**&ensp;:gray[:small[{model}]]"
        st.markdown(" ".join([widgets.badge(fit.converged), *labels, name]))
        if fit.schedule.kind == "profile" and fit.schedule == workspace.current().last_read:
            widgets.page_link("fit", "Add a population, to get rates")
        mark_if_out_of_date(fit, "Press Fit on the *Upload and fit* page to renew it.")
    return fit


def _invite() -> None:
    example = EXAMPLES[FIRST_EXAMPLE].schedule
    schedule = current_schedule() or example
    name = "the Florida example" if schedule == example else escape_markdown(schedule.name or "your data")
    with st.container(border=True):
        st.markdown("**This page needs a fitted curve.** A fit takes a few seconds.")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(f"Fit {name}", type="primary", on_click=start_fit, args=(schedule,))
            widgets.page_link("fit", "Upload your own table")
            if fits():
                widgets.page_link("workspace", "Open one of your fits")


def open_in_explore(fit: Fit) -> None:
    """Go to Explore, with the fitted curve on the sliders and the data behind it. Not for use in a callback."""
    explore.workbench().load_fit(fit)
    st.switch_page(navigation.page("explore"))
