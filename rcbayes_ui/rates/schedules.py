"""Handing a cell's or a sum's schedule on to the pages for one fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core.api.fit import Fit
from rcbayes_core.api.rates import schedules_of
from rcbayes_core.rates.result import JointRates
from rcbayes_core.wording import rates_tables as tables
from rcbayes_ui import jobs, navigation, state, workspace
from rcbayes_ui.compare import session as comparison
from rcbayes_ui.rates import menus

_JOB = "rates_schedules"


def _part(result: JointRates, side: str, areas: list[str], year: int) -> dict[str, Any]:
    """The arguments of `Rates.schedule`."""
    part: dict[str, Any] = {}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{side}**", width=55)
        if len(result.areas) > 1:
            chosen = st.multiselect(
                f"{side} areas",
                result.areas,
                format_func=result.area_names.__getitem__,
                placeholder="All areas",
                label_visibility="collapsed",
                **menus.kept(f"{side} areas", areas, result.areas),
            )
            part["area"] = chosen or None
        part["sex"] = menus.menu(f"{side} sex", tables.shown_sexes(result), menus.sex_name, 140)
        part["flow"] = menus.menu(f"{side} flow", result.flows, menus.flow_name)
        if len(years := result.years.tolist()) > 1:
            binding = menus.kept(f"{side} years", [year], years)
            chosen = st.multiselect(
                f"{side} years", years, placeholder="All fitted years", label_visibility="collapsed", **binding
            )
            part["year"] = sorted(chosen) or None
    return part


def choose(result: JointRates, area: str) -> None:
    """One schedule for Results, or two for Compare."""
    st.markdown(
        "Take out a schedule for its rates at single ages, its indices, or to spread a total. "
        "Several areas or years are added up."
    )
    own, last = [area] * (area != result.whole), result.last_year or 0
    first = _part(result, "First", own, last)
    is_by_year = not own and len(result.years) > 1
    second = _part(
        result, "Second", [] if own or is_by_year else [result.areas[0]], int(result.years[0]) if is_by_year else last
    )
    with st.container(horizontal=True):
        parts = [first] * st.button("Open the first in Results", type="primary", icon=":material/insights:")
        if st.button("Compare the two", icon=":material/compare_arrows:", disabled=first == second):
            parts = [first, second]
    if parts:
        jobs.start(_JOB, partial(schedules_of, replace(result), parts), label="Drawing the rates")


def hand_on() -> None:
    """Go to the page that the schedules were drawn for, once they are ready."""
    space, page = workspace.current(), ""
    for done in jobs.take(_JOB):
        fits: list[Fit] = done.value
        if len(fits) == 1:
            state.set_fit(fits[0])
        else:
            first, second = (space.keep("fit", fit, fit.schedule.name).id for fit in fits)
            comparison.choose(space, first, second)
        page = "results" if len(fits) == 1 else "compare"
    if page:
        st.switch_page(navigation.page(page))
    jobs.show(_JOB)
