"""The session's current data, settings and fit, which every page shares."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import EXAMPLES
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.sentences import describe_model
from rcbayes_ui import jobs, navigation, widgets
from rcbayes_ui.explore import session as explore

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

JOB = "fit"
FIRST_EXAMPLE = "florida"

T = TypeVar("T")
_LABELS = {"rival": ":orange-badge[:material/call_split: Rival answers]", "pooled": ":blue-badge[Pooled]"}


def current_fit() -> Fit | None:
    """The latest fit, even if it is out of date."""
    for done in jobs.take(JOB):
        st.session_state["fit"] = done.value
        keep_fit(done.value)
    return st.session_state.get("fit")


def fits() -> dict[str, Fit]:
    """The named fits, oldest first."""
    current_fit()
    return dict(st.session_state.get("fits", {}))


def keep_fit(fit: Fit, name: str | None = None) -> str:
    """Add a fit to `fits` without making it the current one, and give its name. A name that is taken gets a number."""
    kept: dict[str, Fit] = st.session_state.setdefault("fits", {})
    if known := next((known for known, other in kept.items() if other is fit), None):
        return known
    stem = name = name or fit.schedule.name or "Your data"
    number = 1
    while name in kept:
        name = f"{stem} ({(number := number + 1)})"
    kept[name] = fit
    return name


def current_schedule() -> Schedule | None:
    """The data that Fit would use now. None before there are any, or while a table cannot be read."""
    fit = current_fit()
    return st.session_state.get("current_schedule", fit.schedule if fit else None)


def current_settings() -> FitSettings:
    """The settings that Fit would use now."""
    fit = current_fit()
    return st.session_state.get("current_settings", fit.settings if fit else FitSettings())


def set_schedule(schedule: Schedule | None) -> None:
    """Change the current data. A fit of other data is kept, and is then out of date."""
    if schedule != current_schedule():
        _drop_failure()
    st.session_state["current_schedule"] = schedule


def set_settings(settings: FitSettings) -> None:
    """Change the current settings."""
    if settings != current_settings():
        _drop_failure()
    st.session_state["current_settings"] = settings


def _drop_failure() -> None:
    """Why the last fit failed says nothing about other data or settings."""
    if not jobs.running(JOB):
        current_fit()  # a result that is not yet taken is kept
        jobs.forget(JOB)


def set_fit(fit: Fit) -> None:
    """Make a fit from elsewhere the current one, with its data and settings."""
    jobs.forget(JOB)
    st.session_state["fit"] = fit
    keep_fit(fit)
    set_schedule(fit.schedule)
    set_settings(fit.settings)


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
    """Make these the current data and settings, and fit them in the background."""
    settings = settings or current_settings()
    set_schedule(schedule)
    set_settings(settings)
    with widgets.friendly_errors():
        jobs.start(JOB, fit_task(schedule, settings), label="Fitting")


def refit(fit: Fit, **changes: Any) -> None:
    """Fit the same data again with some `FitSettings` changed. The new fit replaces the current one when it ends."""
    start_fit(fit.schedule, replace(fit.settings, **changes))


def derived(fit: Fit, name: Hashable, compute: Callable[[], T]) -> T:
    """``compute()``, kept under ``name`` for this session alone, until it is asked for with another fit."""
    if st.session_state.get("derived_from") is not fit:
        st.session_state["derived_from"], st.session_state["derived"] = fit, {}
    kept: dict[Hashable, T] = st.session_state["derived"]
    if name not in kept:
        kept[name] = compute()
    return kept[name]


def changes_since(fit: Fit) -> str:
    """What differs now from when the fit was made: ``data``, ``settings``, both, or nothing (empty)."""
    changed = {"data": current_schedule() != fit.schedule, "settings": current_settings() != fit.settings}
    return " and ".join(name for name, differs in changed.items() if differs)


def mark_if_out_of_date(fit: Fit, remedy: str) -> None:
    """Say so if the data or the settings have changed since the fit."""
    if (changes := changes_since(fit)) and not jobs.running(JOB):
        st.warning(f"**Out of date.** The {changes} have changed since this fit. {remedy}", icon=":material/history:")
    elif changes:
        st.caption("**Out of date.** This is the earlier fit. The new one will replace it.")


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
        if fit.schedule.kind == "profile":
            labels.append(":blue-badge[No population: shares of the migrants, not rates]")
        name = f"**{escape_markdown(fit.schedule.name or 'Your data')}**&ensp;:gray[:small[{describe_model(fit)}]]"
        st.markdown(" ".join([widgets.badge(fit.converged), *labels, name]))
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


def open_in_explore(fit: Fit) -> None:
    """Go to Explore, with the fitted curve on the sliders and the data behind it. Not for use in a callback."""
    explore.workbench().load_fit(fit)
    st.switch_page(navigation.page("explore"))
