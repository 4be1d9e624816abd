"""The top of the Diagnostics page: the answers, and a button for each remedy."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import streamlit as st

from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.wording.diagnosis import Diagnosis
from rcbayes_ui import findings

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit


def show(
    fit: Fit, diagnosis: Diagnosis, apply: Callable[[FitSettings], None], offer_data: Callable[[Fit], list[str]] | None
) -> None:
    """``apply`` starts the fit that a remedy asks for. ``offer_data`` shows any remedies that change the data."""
    findings.banner(diagnosis.verdict)
    sampler, curve = st.columns(2)
    with sampler:
        findings.card("Did the sampler converge?", diagnosis.sampler)
    with curve:
        findings.card("Does it fit the data?", diagnosis.curve)
    if fit.pooled:
        st.caption(
            "This is one area of a pooled fit, and the sampler's verdict is that of the whole run. A refit from this "
            "page fits the area alone, without the other areas. To fit them together again, use *Many areas*."
        )
    if diagnosis.verdict.status == "good":
        return
    st.markdown("**What to try**" + (", the most promising first" if len(diagnosis.remedies) > 1 else ""))
    with st.container(gap="xsmall"):
        suspects = offer_data(fit) if offer_data else []
        for number, remedy in enumerate(diagnosis.remedies):
            with st.container(horizontal=True, vertical_alignment="center"):
                kind: Any = "secondary" if number or suspects else "primary"
                st.button(remedy.label, type=kind, width=290, on_click=apply, args=(remedy.settings,))
                st.markdown(remedy.reason, width="stretch")
    if fit.model.standard and not (diagnosis.remedies or suspects):
        st.markdown("Fit again with another standard, and compare the two. Your own nation's fit is usually the best.")
    elif not (diagnosis.remedies or suspects):
        st.markdown(
            "Follow any advice above, and see under *Compare models* whether another curve does better. If the doubt "
            "remains, report it with your results."
        )
