"""Workspace: everything that this browser has uploaded and made, and where it is kept."""

import streamlit as st

from rcbayes_ui import jobs, widgets, workspace
from rcbayes_ui.workspace import views

space = workspace.current()
title, beside = st.columns([2, 3], vertical_alignment="center")
with title:
    widgets.header("Workspace", "Your results and tables, kept from one visit to the next.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    views.whole(space)

with st.container():
    for key in list(space.jobs):
        if jobs.running(key):
            jobs.show(key)
st.subheader("Results", anchor=False)
views.results(space)
st.subheader("Tables", anchor=False)
views.tables(space)
st.subheader("Where it is kept", anchor=False)
views.keeping(space)
