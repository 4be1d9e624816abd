"""Projection: how many people of each age there will be."""

from functools import partial

import streamlit as st

from rcbayes_core.population.example import CREDIT, example_population
from rcbayes_core.population.running import run_plan
from rcbayes_ui import opening, widgets
from rcbayes_ui.net.session import kept
from rcbayes_ui.projection import inputs, views

inputs.take_saved_fits()
title, beside = st.columns([3, 2], vertical_alignment="center")
with title:
    widgets.header("Projection", "How many people of each age will there be? Two censuses are enough to start.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    template = "The simulated example's population, to put your own figures in."
    widgets.csv_button("Template", lambda: example_population()["population"], "rcbayes-population.csv", help=template)
    opening.folded("Open a saved projection", "A saved projection", "projection_open")

if opened := opening.opened("projection", "projection"):
    saved = opened.value
    area = views.choose_area(list(saved.areas), saved.area_names)
    views.answer(saved, area)
    views.assumed(saved)
    views.downloads(saved.only(area), lambda: saved, "", title=opened.name)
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
    area = views.choose_area(list(plan.areas), plan.area_names)
with scenario:
    choice, own = views.choose_scenario(plan, area)
if plan.errors:
    with st.expander(f"{len(plan.errors):,} of the areas cannot be projected", icon=":material/error:"):
        widgets.notices(list(plan.errors.values())[:50])

with widgets.friendly_errors():
    result = kept(
        "projection result", (plan, choice is not None and area, choice), partial(run_plan, own, here=True)
    ).only(area)
    year = views.answer(result, area)
    views.assumed(result)
    name = views.name_of(result, area, choice)
    if choice is None and len(plan.areas) > 1:
        scope = "The report and the kept result are of this area; the other files, of all."
        views.downloads(result, partial(run_plan, plan, here=True), scope, name)
    else:
        views.downloads(result, lambda: result, "", name)
    views.side_by_side(plan, area, year)
    if plan.calendar.later:
        with st.spinner("Testing every method"):
            views.checked(kept("projection test", plan, partial(run_plan, plan, here=True)))
if inputs.is_example():
    st.caption(CREDIT)
