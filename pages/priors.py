"""Prior sensitivity: would other priors give another answer?"""

import streamlit as st

from rcbayes_core.analysis.refits import BENT
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_ui import state, widgets
from rcbayes_ui.priors import editor, influence, refits

TABS = ["Refit", "Prior against posterior", "Power-scaling", "Edit the priors"]

widgets.header(
    "Prior sensitivity", f"Does the answer come from your data, or from the {widgets.term('prior', 'priors')}?"
)

top = st.container()
if state.current_fit() is None:
    st.subheader("Or look at the priors first", anchor=False)
    editor.show(None)
with top:
    fit = state.require_fit()
    if fit.model.standard:
        st.info(BENT, icon=":material/info:")
        widgets.page_link("fit", "Choose another standard")
        st.stop()
    refits.verdict(fit)


def compare(priors: PriorSet) -> None:
    refits.try_edited(fit, priors)
    st.session_state["priors_tab"] = TABS[0]


refit, densities, scaling, edit = st.tabs(TABS, key="priors_tab", on_change="rerun")
if refit.open:
    with refit:
        refits.show(fit)
if densities.open:
    with densities:
        influence.show_densities(fit)
if scaling.open:
    with scaling:
        influence.show_power_scaling(fit)
if edit.open:
    with edit:
        editor.show(fit, compare)
