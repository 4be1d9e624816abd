"""A fit as the Upload and fit page shows it: the verdict, the chart, and the tables."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import streamlit as st

from rcbayes_core.data.groups import gives_shares, worded
from rcbayes_core.export.bundle import download_name
from rcbayes_core.export.tables import fit_table
from rcbayes_core.figures.curves import fit_figure, transitions_figure
from rcbayes_core.model.indices import INDICES
from rcbayes_core.text import escape_markdown, estimate_and_interval
from rcbayes_core.wording import tables as display
from rcbayes_core.wording.headlines import doubt
from rcbayes_core.wording.sentences import describe_model
from rcbayes_ui import state, widgets
from rcbayes_ui.compare import entry
from rcbayes_ui.fit import aside, data, standard

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_CHART_ALT = "The data by age, with the fit and its 95% credible band"


def show(fit: Fit) -> None:
    """The verdict first, then the chart beside the main figures, then the tables."""
    widgets.verdict(fit)
    if fit.warnings:
        aside.offer(fit)
    chart, side = st.columns([3, 1], gap="medium")
    with chart:
        _chart(fit)
    with side:
        if fit.converged:
            _headlines(fit)
        _next_steps(fit)
    informing = [remark.text for remark in fit.remarks if remark.topic in ("pooled", "data")]
    widgets.notices(text for text in informing if not (data.is_uploaded(fit.schedule) and text in fit.schedule.notices))
    data.offer_population(fit.schedule)
    _tables(fit)
    data.credit(fit.schedule)


def show_earlier(fit: Fit) -> None:
    """A fit of data that have since changed, folded away."""
    name = escape_markdown(fit.schedule.name or "your data")
    with st.expander(f"Out of date: the fit of {name}, before the data changed", icon=":material/history:"):
        widgets.verdict(fit)
        widgets.chart(state.derived(fit, ("fit chart", False), partial(fit_figure, fit, height=360)), alt=_CHART_ALT)


def _chart(fit: Fit) -> None:
    with st.container(gap=None):
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            st.markdown(data.summary(fit.schedule), width="content")
            predictive = st.toggle("Predictive band", **widgets.lasting("fit_predictive"))
        figure = state.derived(fit, ("fit chart", predictive), partial(fit_figure, fit, predictive, height=360))
        widgets.chart(figure, "fit_chart", _CHART_ALT)
    for remark in fit.remarks:
        if remark.topic == "method":
            st.info(escape_markdown(remark.text), icon=":material/info:")
    if departures := " ".join(remark.text for remark in fit.remarks if remark.topic == "departures"):
        st.markdown(escape_markdown(departures))
    if fit.choice:
        st.markdown(f"{escape_markdown(fit.choice)} :gray[To choose for yourself, use *Components* above.]")
    st.caption(
        f"The {widgets.term('credible band')} shows where the true {worded('rate', fit.schedule)} lies. "
        "Single observations scatter more widely, "
        f"within the {widgets.term('predictive band')}. "
        f"Fitted with {escape_markdown(describe_model(fit))}, in {fit.seconds:.1f} s."
    )


def _headlines(fit: Fit) -> None:
    """A few indices, each only if it exists in most draws."""
    table = fit.indices.set_index("name")
    with st.container(horizontal=True, gap="small"):
        for name in ("peak_age", "retirement_age", "gmr"):
            row, index = table.loc[name], INDICES[name]
            if row["share"] < 0.5 or (name == "gmr" and gives_shares(fit.schedule)):
                continue
            label = "GMR, ages {}–{}".format(*fit.age_range) if name == "gmr" else index.label
            value, span = estimate_and_interval(row["median"], row["lower"], row["upper"])
            interval = f"95% interval {span}{doubt(name, row['share'])}"
            with st.container(gap=None, width=165):
                st.metric(label, value, help=f"**{index.label}.** {index.meaning}")
                st.caption(". ".join(filter(None, [interval, display.index_caveat(fit, name)])))


def _next_steps(fit: Fit) -> None:
    with st.container(gap="xsmall"):
        if st.button("Open in Explore", icon=":material/tune:"):
            state.open_in_explore(fit)
        entry.from_fit(fit)
        widgets.page_link("diagnostics", "Check the fit")
        widgets.page_link("results", "Results and report")
        if not fit.model.standard:
            widgets.page_link("priors", "Test the priors")


def _tables(fit: Fit) -> None:
    grouped = bool((fit.schedule.age_to != fit.schedule.age_from).any())
    has_single_years = grouped or len(fit.schedule) <= np.ptp(fit.age_range)
    names = ["Parameters", worded("Rates by age group" if grouped else "Rates by age", fit.schedule)]
    if fit.schedule.interval:
        names[1] = "Fitted against the answers"
    names += ["Single years of age"] * bool(has_single_years) + ["Nearest standards"]
    tabs = st.tabs(names)
    with tabs[-1]:
        standard.ranking(fit)
    with tabs[0]:
        _download(fit, "Parameters", "parameters")
        widgets.parameter_table(fit)
    with tabs[1]:
        if fit.schedule.interval:
            figure = state.derived(fit, "transitions chart", partial(transitions_figure, fit, 320))
            widgets.chart(figure, "fit_transitions", "The answers by age when asked, and the fit to them")
        _download(fit, "Table" if fit.schedule.interval else "Rates", "curve")
        _rate_table(fit.curve)
    if has_single_years:
        with tabs[2]:
            _download(fit, "Single-year rates", "single-years")
            st.caption("The fit runs through single years of age, so it gives a value for each, with its interval.")
            yearly = state.derived(fit, "single years", fit.predict)
            _rate_table(yearly.assign(age_from=yearly["age"], age_to=yearly["age"]))


def _download(fit: Fit, label: str, table: str) -> None:
    widgets.csv_button(
        worded(f"{label} (CSV)", fit.schedule), partial(fit_table, fit, table), download_name(fit, f"{table}.csv")
    )


def _rate_table(rates: pd.DataFrame) -> None:
    st.dataframe(display.rates(rates), hide_index=True, width=720, alt="The fitted rate at each age")
