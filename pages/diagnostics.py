"""Diagnostics: can this fit be trusted, and if not, what should be tried?"""

from functools import partial

import streamlit as st

from rcbayes_core.wording.diagnosis import diagnose
from rcbayes_ui import state, widgets
from rcbayes_ui.diagnostics import curve, example, models, sampler, verdict
from rcbayes_ui.fit import aside

widgets.header("Diagnostics", "Can you trust this fit? If not, what should you try?")

in_example = example.is_open()
body = st.container()
if not in_example:
    example.offer()

with body:
    fit = example.require_fit() if in_example else state.require_fit()
    with st.spinner("Checking the fit"):
        diagnosis = state.derived(fit, "diagnosis", partial(diagnose, fit))
    apply = example.start if in_example else partial(state.start_fit, fit.schedule)
    verdict.show(fit, diagnosis, apply, None if in_example else aside.offer)
    if in_example:
        example.before_and_after()

    names = ["Convergence", "Fit to the data", *([] if in_example or fit.model.standard else ["Compare models"])]
    tabs = st.tabs(names, key=f"diagnostics_tab_{len(names)}", on_change="rerun")
    with next(tab for tab in tabs if tab.open):
        if tabs[0].open:
            sampler.show(fit, diagnosis)
        elif tabs[1].open:
            curve.show(fit, diagnosis)
        else:
            models.show(fit)
