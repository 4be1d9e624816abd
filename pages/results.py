"""Results: what the fitted curve says, and everything that can be taken away from it."""

import streamlit as st

from rcbayes_ui import state, widgets
from rcbayes_ui.results import by_age, downloads, opening, shape

widgets.header("Results", "Read the curve, get rates or migrants for any ages, and take the report with you.")

summary = st.container()
if state.current_fit() is None:
    with st.container(border=True):
        opening.uploader("Or open a fit that you saved earlier")
with summary:
    fit = state.require_fit()
    if not fit.converged or fit.warnings:
        widgets.verdict(fit)
    with st.container(horizontal=True):
        downloads.main_buttons(fit)
        opening.button()

sections = {
    "Indices": shape.indices,
    "Components": shape.components,
    "Rates for any ages": by_age.rates,
    "Spread a total": by_age.spread,
    "All downloads": downloads.everything,
    "Show the code": downloads.code,
}
for tab, show in zip(st.tabs(list(sections), key="results_tab", on_change="rerun"), sections.values(), strict=True):
    if tab.open:
        with tab, widgets.friendly_errors():
            show(fit)
