"""Many areas: the rates of every area, sex and year, fitted jointly; or a curve for each, separately or pooled."""

import streamlit as st

from rcbayes_ui import open_runs, widgets

title, beside = st.columns([3, 2], vertical_alignment="center")
with title:
    widgets.header("Many areas", "Rates for every area, sex and year in one table, and how they are changing.")
with beside, st.container(horizontal_alignment="right"):
    way = open_runs.choose_way()

if way == open_runs.JOINT:
    from rcbayes_ui.rates import views

    views.page()
else:
    from rcbayes_ui.areas import page

    page.page(beside)
