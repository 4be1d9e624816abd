"""The example that fails to converge. It is kept apart, so that the visitor's own data, settings and fit stay."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from rcbayes_core.analysis.convergence import worst_first
from rcbayes_core.analysis.unconverged_example import DESCRIPTION, unconverged_example
from rcbayes_core.figures import chains
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.wording.diagnosis import diagnose
from rcbayes_ui import jobs, state, widgets

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_KEY = "diagnostics_example"


@dataclass
class _Visit:
    own: Fit | None
    example: Fit | None = None
    failed: Fit | None = None


def is_open() -> bool:
    """Whether the page shows the example. A new fit of the visitor's own closes it."""
    visit = st.session_state.get(_KEY)
    if visit is not None and visit.own is not state.current_fit():
        _close()
    return _KEY in st.session_state


def start(settings: FitSettings | None = None) -> None:
    """Open the example and fit it, by default in the way that fails."""
    schedule, failing = unconverged_example()
    with widgets.friendly_errors():
        jobs.start(_KEY, state.fit_task(schedule, settings or failing), label="Fitting the example")
        st.session_state.setdefault(_KEY, _Visit(state.current_fit()))


def _close() -> None:
    jobs.forget(_KEY)
    st.session_state.pop(_KEY, None)


def offer() -> None:
    """The button that opens the example."""
    st.button("See a fit that fails to converge", icon=":material/school:", on_click=start, help=DESCRIPTION)


def require_fit() -> Fit:
    """The example's fit, under a line that says what it is. Until there is one, stop the page."""
    visit = st.session_state[_KEY]
    for done in jobs.take(_KEY):
        visit.example = done.value
        visit.failed = visit.failed or done.value
    mended = visit.example is not None and visit.example.settings != unconverged_example()[1]
    about = "The same simulated region, with a remedy applied." if mended else DESCRIPTION
    words, buttons = st.columns([2, 1], vertical_alignment="center")
    words.markdown(f":violet-badge[:material/school: Example] {about}")
    with buttons, st.container(horizontal=True, horizontal_alignment="right"):
        if mended:
            st.button("Fail again", on_click=start)
        st.button("Back to my fit" if visit.own else "Close the example", on_click=_close)
    jobs.show(_KEY)
    if visit.example is None:
        st.stop()
    return visit.example


def before_and_after() -> None:
    """Once a remedy has been tried: each chain's curve and path in the run that failed, beside the new run's."""
    visit = st.session_state[_KEY]
    if visit.failed is None or visit.example.settings == visit.failed.settings:
        return
    worst = worst_first(state.derived(visit.example, "failed", lambda: diagnose(visit.failed).parameters))[:1]
    st.subheader("The chains, before and after", anchor=False)
    for column, title, fit in zip(st.columns(2), ("Before", "After"), (visit.failed, visit.example), strict=True):
        with column, st.container(gap=None):
            st.markdown(f"**{title}** {widgets.badge(fit.converged)} :gray[R-hat {fit.diagnostics.max_rhat:.3f}]")
            curves = state.derived(visit.example, title, partial(chains.chain_curves_figure, fit))
            widgets.chart(curves, f"example_curves_{title}", f"{title}: the data, with the median curve of each chain")
            paths = state.derived(visit.example, (title, *worst), partial(chains.trace_figure, fit, worst))
            widgets.chart(paths, f"example_paths_{title}", f"{title}: the path of each chain through {worst[0]}")
