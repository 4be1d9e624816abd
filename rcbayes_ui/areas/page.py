"""A curve for each group of a table, fitted separately or pooled."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rcbayes_ui import jobs, open_runs, widgets
from rcbayes_ui.areas import session, views
from rcbayes_ui.areas.naming import naming
from rcbayes_ui.areas.session import JOBS
from rcbayes_ui.fit import settings, standard
from rcbayes_ui.open_runs import POOLED, SEPARATE


def page(beside: DeltaGenerator) -> None:
    """From the upload down. The example's button goes ``beside`` the title."""
    runs = open_runs.runs()
    with st.container():
        batch = session.choose_data()
    with beside, st.container(horizontal=True, horizontal_alignment="right"):
        st.button("Try eight simulated regions", type="secondary" if batch else "primary", on_click=session.try_example)
        widgets.csv_button("Template", views.template, "rcbayes-areas-template.csv", help="An empty table to fill in.")

    with st.container(key="areas_settings", gap="xsmall"):
        if batch is not None:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                standard.for_many()
                is_free = batch.settings.standard is None
                settings.menus(next(iter(batch.schedules.values()), None), is_free)
                separately = st.button("Fit separately", type="primary", help="Each group from its own data alone.")
                pooled = st.button(
                    "Fit pooled",
                    disabled=len(batch.schedules) < 2 or not is_free,
                    help="One model for all the groups. Each keeps its own level, and small ones borrow their shape "
                    "from the rest. It takes a few seconds a group.",
                )
            settings.details()
            session.offer_standard(batch)
            if separately or pooled:
                session.start(POOLED if pooled else SEPARATE, batch)
                runs = open_runs.runs()
        elif not runs:
            views.introduction()
    with st.container():
        for job in JOBS.values():
            jobs.show(job)

    if runs and (run := views.heading(runs, batch)).fits:
        called = naming(run, batch)
        if run.batch.settings.standard is not None:
            st.caption("The level in each age group is the data's. The shape within wide groups is the standard's.")
        if any(schedule.interval for schedule in run.batch.schedules.values()):
            st.caption("These are by age at the move. A census question misses returns, so any level is a lower bound.")
        tabs = {
            "Overlaid": lambda: views.overlaid(run.fits),
            "Side by side": lambda: views.side_by_side(run.fits, called.noun),
            "Indices": lambda: views.indices(run.fits, called.noun),
            f"One {called.noun}": lambda: views.one_area(run, runs, called.noun),
            "Difference": lambda: views.difference(run.fits, called),
            "Common curve": lambda: views.common_curve(runs.get(POOLED), batch, called.noun),
        }
        for tab, draw in zip(st.tabs(list(tabs), key="areas_tab", on_change="rerun"), tabs.values(), strict=True):
            if tab.open:
                with tab, st.container(key="areas_chart"):
                    draw()
        widgets.reveal(run, chart="areas_chart", top="areas_settings")
