"""Results: what the fitted curve says, and everything that can be taken away from it."""

import streamlit as st

from rcbayes_core.data.groups import worded
from rcbayes_ui import opening, state, widgets
from rcbayes_ui.compare import entry
from rcbayes_ui.results import by_age, downloads, shape

widgets.header("Results", "Read the curve, get rates or migrants for any ages, and take the report with you.")

summary = st.container()
if state.current_fit() is None:
    with st.container(border=True):
        opening.uploader("Or open a fit that you saved earlier", "results_first")
with summary:
    fit = state.require_fit()
    shape.answer(fit)
    if not fit.converged or fit.warnings:
        widgets.verdict(fit)
    with st.container(horizontal=True):
        files = st.container(horizontal=True, width="content")
        titled = downloads.titled(fit)
        with files:
            downloads.main_buttons(titled)
        entry.from_fit(fit)
        opening.folded("Open a saved fit", "A saved fit", "results_open")

sections = {
    "Indices": lambda: shape.indices(fit),
    "Components": lambda: shape.components(fit),
    worded("Rates for any ages", fit.schedule): lambda: by_age.rates(titled),
    "Spread a total": lambda: by_age.spread(titled),
    "All downloads": lambda: downloads.everything(titled),
    "Show the code": lambda: downloads.code(titled),
}
for tab, show in zip(st.tabs(list(sections), key="results_tab", on_change="rerun"), sections.values(), strict=True):
    if tab.open:
        with tab, widgets.friendly_errors():
            show()
