"""Rates, or a total of migrants, in the age groups that the user asks for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.grids import AgeGrid, age_grid, even_groups, parse_groups
from rcbayes_core.data.groups import gives_shares, worded
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.export.tables import with_unit
from rcbayes_core.figures.results import groups_figure, spread_figure
from rcbayes_core.summaries.rates import group_rates
from rcbayes_core.summaries.spread import LARGEST_TOTAL, POPULATION, spread_total
from rcbayes_core.wording import tables as display
from rcbayes_ui import reading, widgets
from rcbayes_ui.results import downloads

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_WIDTHS = {"Single years": 1, "Five-year groups": 5, "Ten-year groups": 10}
_AS_DATA, _OWN = "As in the data", "My own"
_DATA, _NONE, _OTHER = "The data's population", "No population", "Another population"


def rates(fit: Fit) -> None:
    """The rate of each group, with its interval."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        grid = _choose_groups(fit)
    table = group_rates(fit, grid)
    note = "Rates are per person. A group's rate is the mean over its single years."
    if gives_shares(fit.schedule):
        note = "With no population, these are shares of the migrants for each year of age, averaged over the group."
    figure, name = groups_figure(fit, grid, table), worded("rates.csv", fit.schedule)
    _show(fit, figure, display.rates(table), with_unit(fit, table), name, note + _caution(fit, grid))


def spread(fit: Fit) -> None:
    """A total, divided among the groups."""
    sources = [_DATA] * bool(np.isfinite(fit.schedule.population).any()) + [_NONE, _OTHER]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        total = st.number_input(
            "Total migrants",
            0.0,
            float(LARGEST_TOTAL),
            10_000.0,
            100.0,
            "%.15g",
            width=170,
            **widgets.lasting("results_total"),
        )
        source = _NONE
        if not gives_shares(fit.schedule):
            source = st.selectbox("Who is there to move", sources, width=210, **widgets.lasting("results_population"))
        grid = _choose_groups(fit)
        whole = st.checkbox("Whole people", True, **widgets.lasting("results_whole"))
    population: Any = "data" if source == _DATA else None
    if source == _OTHER:
        population = reading.table_input("population", POPULATION, label="Ages and population")
        if population is None:
            return
    table = spread_total(fit, total, grid, population, whole)
    if population is not None:
        basis = "in proportion to each age's rate times its population"
    elif gives_shares(fit.schedule):
        basis = "in proportion to the fitted age profile"
    else:
        basis = "in proportion to the rates alone, as if there were equally many people at every age"
    note = (
        f"The rows sum to exactly **{table['migrants'].sum():,.15g}** over {name_ages(grid.age_from, grid.age_to)}, "
        f"{basis}. The intervals show the uncertainty of the fit, and leave out chance."
    )
    note += "" if source == _DATA else _caution(fit, grid)
    _show(fit, spread_figure(fit, grid, table), display.migrants(table), table, "migrants.csv", note)


def _choose_groups(fit: Fit) -> AgeGrid:
    kind = st.selectbox("Age groups", [*_WIDTHS, _AS_DATA, _OWN], width=175, **widgets.lasting("results_groups"))
    if kind == _AS_DATA:
        return age_grid(None, fit.schedule)
    if kind == _OWN:
        return parse_groups(
            st.text_input("List them", "0-14, 15-24, 25-64, 65+", width=330, **widgets.lasting("results_own"))
        )
    is_open = bool(np.isnan(fit.schedule.age_to[-1]))
    extent = f"{fit.age_range} {is_open}"  # in the keys, so that a fit of other ages starts from its own
    first, last = (
        st.number_input(label, 0, MAX_AGE, age, width=75, **widgets.lasting(f"results_{label} {extent}"))
        for label, age in zip(("From age", "To age"), fit.age_range, strict=True)
    )
    is_open = st.checkbox("and over", is_open, **widgets.lasting(f"results_open_end {extent}"))
    return even_groups(_WIDTHS[kind], first, last, is_open)


def _caution(fit: Fit, grid: AgeGrid) -> str:
    ages = grid.grouping.ages
    beyond = ages[(ages < fit.schedule.age_from[0]) | (ages > fit.schedule.age_to[-1])]
    if not beyond.size:
        return ""
    return f" **The data do not reach {name_ages(beyond, beyond)}**, so the fit is carried on there, untested."


def _show(fit: Fit, figure: go.Figure, shown: pd.DataFrame, table: pd.DataFrame, name: str, note: str) -> None:
    chart, side = st.columns([3, 2], gap="medium")
    with chart:
        widgets.chart(figure, f"results_{name}", "The table beside it, as a chart")
        st.caption(note)
    with side:
        downloads.table_button(fit, table, name)
        st.dataframe(shown, hide_index=True, height=min(35 * len(shown) + 38, 353), alt="The result for each age group")
