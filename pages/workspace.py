"""Workspace: everything that this browser has uploaded and made, and where it is kept."""

import streamlit as st

from rcbayes_ui import jobs, widgets, workspace, workspace_page

space = workspace.current()
title, beside = st.columns([2, 3], vertical_alignment="center")
with title:
    widgets.header("Workspace", "Your results and tables, kept from one visit to the next.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    workspace_page.whole(space)

with st.container():
    for key in list(space.jobs):
        if jobs.running(key):
            jobs.show(key)
if is_new := not (space.tables or space.results):
    workspace_page.others()
st.subheader("Results", anchor=False)
workspace_page.results(space)
st.subheader("Tables", anchor=False)
workspace_page.tables(space)
if not is_new:
    workspace_page.others()
st.subheader("Where it is kept", anchor=False)
workspace_page.keeping(space)
