"""Upload and fit: from a table to a fitted curve."""

import streamlit as st

from rcbayes_ui import jobs, state, widgets
from rcbayes_ui.fit import data, result, settings, standard
from rcbayes_ui.priors import editor

title, beside = st.columns([4, 3], vertical_alignment="center")
with title:
    widgets.header("Upload and fit", "Drop in your table of migrants or rates by age, check the chart, and press Fit.")

fit = state.current_fit()
with st.container():
    schedule = data.choose()
with beside, st.container(horizontal=True, wrap=False):
    data.examples()

with st.container(key="fit_settings", gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="bottom"):
        standard.for_one(schedule)
        settings.menus(schedule, state.fit_settings().standard is None)
        pressed = st.button("Fit", key="fit_button", type="primary", width=120, disabled=schedule is None)
    settings.details()
    editor.mention_if_unused()
    standard.offer(schedule)
with st.container(key="fit_progress"):
    if pressed and schedule is not None:
        state.start_fit(schedule)
    jobs.show(state.JOB)

if fit is not None and fit.schedule == schedule:
    state.mark_if_out_of_date(fit, "Press Fit to renew it.")
    result.show(fit)
    widgets.reveal(fit, chart="fit_chart", top="fit_settings")
else:
    if schedule is not None:
        data.show(schedule)
    if fit is not None:
        result.show_earlier(fit)
