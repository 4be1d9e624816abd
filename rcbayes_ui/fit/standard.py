"""Choosing a standard schedule, and offering one for a table with few age groups."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core.api.fit import Fit
from rcbayes_core.api.standards import standard_of, standards
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.bending import distances, needs_standard
from rcbayes_core.model.standards import NEAREST, WHOLE, Standard, bundled_standards
from rcbayes_core.text import counted, escape_markdown
from rcbayes_ui import kept_standard, state, widgets, workspace

NONE, OF_THE_WHOLE, THE_NEAREST = "None: a free curve", "The whole of this table", "The nearest bundled one"
_PROBLEM, _OWN = "standard_problem", "Your fit: "
_HELP = (
    "A known age pattern, which is bent to your data. It needs only a few age groups, or one total. The best is "
    "usually your own, such as the nation's fit for a county: any fit in your workspace is listed here."
)


def _label(standard: Standard | Schedule | str) -> str:
    if isinstance(standard, Standard):
        return standard.name if standard.credit else _OWN + standard.name
    return THE_NEAREST if standard == NEAREST else OF_THE_WHOLE


def menu(key: str, current: Any, change: Callable[[Any], object], first: Mapping[str, str | None]) -> None:
    """The ``first`` choices, the first of them for no standard; then the workspace's fits, and the bundled ones."""
    fits = {_OWN + name: fit for name, fit in state.fits().items() if fit.converged}
    options: dict[str, Any] = {**first, **fits, **{each.name: each for each in bundled_standards()}}
    shown = next(iter(first)) if current is None else _label(current)
    options.setdefault(shown, current)

    def choose(label: str) -> None:
        try:
            change(standard_of(fits[label], label.removeprefix(_OWN)) if label in fits else options[label])
        except InputError as error:
            st.session_state[_PROBLEM] = str(error)

    st.selectbox("Standard", list(options), width=240, help=_HELP, **widgets.bound(key, shown, choose))
    if problem := st.session_state.pop(_PROBLEM, None):
        widgets.show_error(problem)


def for_one(schedule: Schedule | None) -> None:
    """The menu on the Upload and fit page. Its choice holds for these data alone."""

    def change(standard: Any) -> None:
        if schedule is not None:
            workspace.current().tailor(schedule, replace(state.fit_settings(), standard=standard))

    menu("fit_standard", state.fit_settings().standard, change, {NONE: None, THE_NEAREST: NEAREST})


def for_many() -> None:
    """The menu on the Many areas page."""
    menu(
        "areas_standard",
        kept_standard.of("areas"),
        partial(kept_standard.keep, "areas"),
        {NONE: None, OF_THE_WHOLE: WHOLE, THE_NEAREST: NEAREST},
    )


def offer(schedule: Schedule | None) -> None:
    """One button, for a table that is too short for a free curve."""
    if schedule is None or state.fit_settings().standard is not None or not needs_standard(schedule):
        return
    nearest, groups = distances(schedule)[0][0], int(schedule.observed.sum())
    with st.container(border=True):
        st.markdown(
            f"**A curve of its own takes at least 7 age groups, and this table has {groups}.** A known age pattern can "
            f"be bent to {'it' if groups == 1 else 'them'} instead. "
            + (f"The nearest of the bundled standards is “{escape_markdown(nearest.name)}”." if groups > 1 else "")
        )
        settings = replace(state.fit_settings(), standard=nearest)
        st.button("Fit with a standard", type="primary", on_click=state.start_fit, args=(schedule, settings))


def ranking(fit: Fit) -> None:
    """The bundled standards, the nearest first."""
    schedule = fit.schedule
    table = state.derived(fit, "standards", partial(standards, schedule))
    st.caption(
        f"The distance is the share of your migrants that a standard would put in another of your "
        f"{counted(int(schedule.observed.sum()), 'age group')}. To use one, choose it under *Standard* above."
    )
    shown = table.assign(distance=table["distance"].map("{:.1%}".format))[["name", "distance", "source"]]
    st.table(shown.rename(columns=str.capitalize), hide_index=True)
