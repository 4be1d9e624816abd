"""Net migration: its age pattern from past periods, and a future total spread over age."""

import streamlit as st

from rcbayes_ui import widgets
from rcbayes_ui.net import inputs, projection, results

title, beside = st.columns([2, 1], vertical_alignment="center")
with title:
    widgets.header("Net migration", "Find the age pattern of an area's past net migration, and project it forward.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    widgets.csv_button("Template", inputs.template, "rcbayes-net-template.csv", help="An empty table to fill in.")

if st.toggle("I have only a total and a population, and no past periods by age", **inputs.lasting("no_history")):
    projection.show(None)
    st.stop()

upload, row = st.container(), st.container(horizontal=True, vertical_alignment="bottom")
menus = row.container(horizontal=True, vertical_alignment="bottom")
if study := inputs.choose(upload, tools=row):
    with menus:
        chosen = results.menus(study)
    with row:
        inputs.fit_button(study)
    with st.container():
        inputs.status(study)
    if chosen:
        area, fit, period = chosen
        results.pattern(fit, area, period)

        st.subheader("The three methods", anchor=False)
        results.comparison(study, area, period)
        results.all_areas(fit)

        st.subheader("Project a future total", anchor=False)
        projection.show(fit, area)
        inputs.credit()
