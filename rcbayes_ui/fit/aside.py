"""Setting aside the age groups that a fit's warnings name."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from rcbayes_core.data.groups import set_aside
from rcbayes_ui import state, widgets
from rcbayes_ui.fit import data

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_MOST_BUTTONS = 4


def offer(fit: Fit) -> list[str]:
    """A button for each group that is named. Gives their labels."""
    labels = state.derived(fit, "suspects", fit.suspects)[:_MOST_BUTTONS]
    if labels:
        with st.container(horizontal=True, vertical_alignment="center"):
            for label in labels:
                ages = f"age {label}" if label.isdigit() else f"ages {label}"
                st.button(f"Set aside {ages} and fit again", on_click=_fit_without, args=(fit, label))
            st.markdown("The value is then estimated from the other ages. This fit stays in your workspace.")
    return labels


def _fit_without(fit: Fit, label: str) -> None:
    with widgets.friendly_errors():
        schedule = data.read_without(fit.schedule, label) or set_aside(fit.schedule, [label])
        state.start_fit(schedule, fit.settings)
