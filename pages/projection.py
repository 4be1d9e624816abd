"""Projection: how many people of each age there will be."""

from functools import partial

import streamlit as st

from rcbayes_core.population.example import CREDIT, example_population
from rcbayes_ui import opening, widgets
from rcbayes_ui.projection import inputs, running, settings, variants, views

inputs.take_saved_fits()
title, beside = st.columns([3, 2], vertical_alignment="center")
with title:
    widgets.header("Projection", "How many people of each age will there be? Two censuses are enough to start.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    template = "The simulated example's population, to put your own figures in."
    widgets.csv_button("Template", lambda: example_population()["population"], "rcbayes-population.csv", help=template)
    opening.folded("Open a saved projection", "A saved projection", "projection_open")

if opened := opening.opened("projection", "projection"):
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shown = views.choose(opened.value)
        if opened.value.inputs:
            st.button("Change and run again", on_click=inputs.reopen, args=(opened,), icon=":material/edit:")
    views.answer(shown)
    views.downloads(shown, opened.name)
    views.details(shown)
    st.stop()

if (tables := inputs.choose_tables()) is None:
    st.stop()
row = st.container(horizontal=True, vertical_alignment="bottom")
menus, years = (row.container(horizontal=True, vertical_alignment="bottom", width="content") for _ in range(2))
with years:
    chosen = tables.settings | settings.choose(tables.inputs)
editor, run = partial(variants.editor, chosen["from_year"]), None
with st.container(), widgets.friendly_errors():
    run = running.current(inputs.with_variants(tables), chosen)

if result := run.result if run else running.last(tables):
    with menus:
        shown = views.choose(result)
    with st.container():
        if not run:
            st.warning("**Out of date.** This is the projection before your last change.", icon=":material/history:")
    year = views.answer(shown)
    with st.container():
        if run:
            views.downloads(shown)
    views.details(
        shown, editor, partial(views.side_by_side, shown, year, lambda: running.each_method(run) if run else None)
    )
elif variants.text():
    editor()
if inputs.is_example():
    st.caption(CREDIT)
