"""Net migration: its age pattern from past periods, and a future total spread over age."""

import streamlit as st

from rcbayes_ui import widgets
from rcbayes_ui.net import comparison, inputs, projection, results, saved

title, beside = st.columns([3, 2], vertical_alignment="center")
with title:
    widgets.header("Net migration", "Find the age pattern of an area's past net migration, and project it forward.")
with beside:
    files = st.container(horizontal=True, horizontal_alignment="right")
with files:
    widgets.csv_button("Template", inputs.template, "rcbayes-net-template.csv", help="An empty table to fill in.")

if st.toggle("I have only a total and a population, and no past periods by age", **inputs.lasting("no_history")):
    projection.show(None)
    st.stop()
with files:
    saved.open_button()

opened = saved.opened()
upload, row = st.container(), st.container(horizontal=True, vertical_alignment="bottom")
menus = row.container(horizontal=True, vertical_alignment="bottom")
if study := opened or inputs.choose(upload, tools=row):
    is_example = not opened and not inputs.has_own_table()
    with menus:
        chosen = results.menus(study, is_example)
    with row:
        inputs.fit_button(study)
    with st.container():
        inputs.status(study)
    if chosen:
        area, fit, period = chosen
        results.pattern(study, fit, area, period)

        st.subheader("The methods compared", anchor=False)
        comparison.show(study, area, period)
        results.all_areas(study, fit)

        st.subheader("Project future totals", anchor=False)
        projection.show(fit, area)
        if is_example:
            inputs.credit()
