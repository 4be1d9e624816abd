"""Compare: any two fits, by age, in level and in shape."""

import streamlit as st

from rcbayes_ui import jobs, opening, widgets
from rcbayes_ui.compare import choosing, session, views

opening.accept("fit", choosing.use_dropped)
title, beside = st.columns([4, 3], vertical_alignment="center")
with title:
    widgets.header("Compare", "Men and women, two periods, or arrivals and departures.")
with beside, st.container(horizontal=True, horizontal_alignment="right"):
    source = choosing.source()

with st.container():
    jobs.show(session.JOB)
if source == session.TABLE:
    choosing.two_parts()
elif not jobs.running(session.JOB) and (pair := choosing.two_fits()):
    views.show(pair)
