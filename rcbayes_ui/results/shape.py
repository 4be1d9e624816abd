"""The shape of the fitted curve: its indices and its components."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from rcbayes_core.data.groups import gives_shares
from rcbayes_core.figures.results import components_figure, indices_figure
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import headlines
from rcbayes_core.wording import tables as display
from rcbayes_ui import state, widgets

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit


def answer(fit: Fit) -> None:
    """The report's findings, in short."""
    if found := state.derived(fit, "findings", partial(headlines.findings, fit)):
        first, *rest = (escape_markdown(claim) for claim, _ in found)
        caveat = " With no population, these are not rates." if gives_shares(fit.schedule) else ""
        st.markdown(f"**{first}** {' '.join(rest)} :gray[In brackets are 95% intervals.{caveat}]")


def indices(fit: Fit) -> None:
    """The turning points on the chart, and every index below it."""
    figure = state.derived(fit, "indices chart", partial(indices_figure, fit, height=380))
    widgets.chart(figure, "results_indices", "The fit, with its low point and its peaks marked")
    widgets.explained_table(display.indices(fit), "indices", "Each index, with its estimate and 95% interval")
    st.caption(
        f"Each index is worked out on every {widgets.term('draw')}, so its interval carries the whole uncertainty of "
        "the fit. One that this fit does not have is left out. The ratios are those of the Rogers-Castro parameters."
    )


def components(fit: Fit) -> None:
    """The curve over its components, with each one's share and the parameters."""
    chart, side = st.columns([5, 2], gap="medium")
    with chart:
        figure = state.derived(fit, "components chart", partial(components_figure, fit, height=380))
        widgets.chart(figure, "results_components", "The Rogers-Castro curve, above the components that add up to it")
    with side:
        table = state.derived(fit, "component shares", partial(display.components, fit))
        st.table(table, border="horizontal", hide_index=True, alt="Each component's share, with its 95% interval")
        st.caption(
            f"Each {widgets.term('component')}'s share of the area under the Rogers-Castro curve, over ages "
            f"{fit.age_range[0]} to {fit.age_range[1]}. Components overlap, so each is less certain than their sum."
        )
    widgets.parameter_table(fit)
