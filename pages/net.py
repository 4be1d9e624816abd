"""Net migration: its age pattern from past periods, and a future total spread over age."""

import streamlit as st

from rcbayes_ui import widgets
from rcbayes_ui.net import inputs, projection, results

widgets.header(
    "Net migration", "Find the age pattern in an area's past net migration, and spread a future total by it."
)

if st.toggle("I have only a total and a population, and no past periods by age", **inputs.lasting("no_history")):
    projection.show(None)
elif study := inputs.choose():
    inputs.status(study)
    area, fit, period = results.menus(study)
    results.pattern(fit, area, period)

    st.subheader("The three methods", anchor=False)
    results.comparison(study, area, period)
    results.all_areas(fit)

    st.subheader("Project a future total", anchor=False)
    projection.show(fit, area)
    inputs.credit()
