"""Projection: how many people of each age there will be."""

from functools import partial

import streamlit as st

from rcbayes_core.export.projection_saved import SUFFIX, read_saved_projection
from rcbayes_core.population.example import CREDIT, example_population
from rcbayes_core.population.running import run_plan
from rcbayes_ui import opening, widgets
from rcbayes_ui.net.session import kept
from rcbayes_ui.projection import inputs, views

title, beside = st.columns([3, 2], vertical_alignment="center")
with title:
    widgets.header("Projection", "How many people of each age will there be? Two censuses are enough to start.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    template = "The simulated example's population, to put your own figures in."
    widgets.csv_button("Template", lambda: example_population()["population"], "rcbayes-population.csv", help=template)
    opening.button("projection", "projection", SUFFIX, lambda file, most, name: read_saved_projection(file, most))

if saved := opening.opened("projection", "projection"):
    area = views.choose_area(list(saved.areas))
    views.answer(saved, area)
    views.assumed(saved)
    views.downloads(saved.only(area), lambda: saved, "")
    views.checked(saved)
    st.stop()

if (tables := inputs.choose_tables()) is None:
    st.stop()
key, given, more = tables
row = st.container(horizontal=True, vertical_alignment="bottom")
menu, years, scenario = (row.container(horizontal=True, vertical_alignment="bottom", width="content") for _ in range(3))
with years:
    settings = inputs.choose_settings(given, more)
if (plan := inputs.plan_of(key, given, settings)) is None:
    st.stop()
with menu:
    area = views.choose_area(list(plan.areas))
with scenario:
    choice, own = views.choose_scenario(plan, area)
if plan.errors:
    with st.expander(f"{len(plan.errors):,} of the areas cannot be projected", icon=":material/error:"):
        widgets.notices(list(plan.errors.values())[:50])

with widgets.friendly_errors():
    result = kept("projection result", (plan, area, choice), partial(run_plan, own))
    year = views.answer(result, area)
    views.assumed(result)
    if choice is None and len(plan.areas) > 1:
        views.downloads(result, partial(run_plan, plan, here=True), "The report is of this area; other files, of all.")
    else:
        views.downloads(result, lambda: result, "")
    views.side_by_side(plan, area, year)
    if plan.calendar.later:
        with st.spinner("Testing every method"):
            views.checked(kept("projection test", plan, partial(run_plan, plan, here=True)))
if inputs.is_example():
    st.caption(CREDIT)
