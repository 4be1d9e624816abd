"""The box for a future total, and the projection that it redraws."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from rcbayes_core.export.net import with_errors
from rcbayes_core.figures.net import net_figure
from rcbayes_core.net import futures
from rcbayes_core.net.area_projection import WITHOUT_HISTORY
from rcbayes_core.net.projection import NetProjection, project_net
from rcbayes_core.net.result import NetFit
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.net import display_projection
from rcbayes_ui import reading, widgets
from rcbayes_ui.net.inputs import lasting

_AGES = {"given": "As in the data", "five-year": "Five-year groups", "single": "Single years"}
_LARGEST = 10**10


@st.fragment
def show(fit: NetFit | None, area: str | None = None) -> None:
    """With no fit, it is the model schedule's."""
    with widgets.no_traceback():  # a fragment's rerun does not pass through the app's own guard
        _show(fit, area)


def _show(fit: NetFit | None, area: str | None) -> None:
    last_total, last_people, label = 500, 20_000, "Net total"
    if fit is not None and area is not None:
        history, years = fit.areas[area].history, fit.settings.period_years
        last_total, last_people = round(history.net[-1].sum()), max(round(history.population[-1].sum()), 1)
        label = "Future net total, " + ("in a year" if years == 1 else f"over {years:g} years")
    boxes, chart = st.container(horizontal=True, vertical_alignment="bottom"), st.container()
    with st.expander("Many periods or trajectories, or a population by age and sex", icon=":material/upload:"):
        totals = reading.long_input(
            "net_totals", **futures.TOTALS_LAYOUT, label="Future totals: net_migrants by area, period or trajectory"
        )
        people = reading.long_input(
            "net_people", **futures.POPULATION_LAYOUT, label="Future population: by age, and area, period or sex"
        )
    for table, name in ((totals, "totals"), (people, "people")):
        if table is None and reading.has_table(f"net_{name}"):
            chart.warning("A table below cannot be read yet. Answer its question, or remove it.")
            return
    has_people = people is not None or (totals is not None and not {"population", "area"}.isdisjoint(totals.frame))
    own = f"{area}_{last_total}_{last_people}"
    with boxes:
        total = st.number_input(
            label, -_LARGEST, _LARGEST, last_total, 100, disabled=totals is not None, **lasting(f"total_{own}")
        )
        size = st.number_input(
            "Population", 1, _LARGEST, last_people, 1000, disabled=has_people, **lasting(f"size_{own}")
        )
        female = st.number_input("Female share, %", 0, 100, 50, **lasting("female"))
        ages = st.selectbox("Ages", list(_AGES), format_func=_AGES.__getitem__, **lasting("ages"))
    population = people if has_people else size
    project = partial(project_net, totals or total, fit, population=population, ages=ages, female_share=female / 100)
    with chart, widgets.friendly_errors():
        names = list(totals.frame["area"].unique()) if totals and "area" in totals.frame else []
        if names and area not in names:
            area = st.selectbox("Area in the future totals", names, width=240, **lasting("future_area"))
        _draw(project(area=area, by_sex=False))
        _downloads(partial(project, area=None if names else area), len(names))


def _draw(projection: NetProjection) -> None:
    table = projection.table
    periods = list(table["period"].unique())
    period = st.selectbox("Future period", periods, width=150, **lasting("future")) if len(periods) > 1 else periods[0]
    rows = table[table["period"] == period]
    method, name = rows["method"].iloc[0], escape_markdown(rows["area"].iloc[0])
    title = (
        ":orange-badge[Model schedule: not this area's own pattern]" if method == WITHOUT_HISTORY else method.title()
    )
    unsound = widgets.badge(False) * (not rows["converged"].all())
    st.markdown(
        f"**{name}**: {rows['net_migrants'].sum():,.0f} net migrants of both sexes.&ensp;:gray[{title}] {unsound}"
    )
    widgets.chart(net_figure(rows, 380), "net_projection", "Projected net migration by age")
    st.caption(escape_markdown(" ".join(projection.notices)))
    with st.expander("The projection as a table", icon=":material/table:"):
        shown = display_projection(rows).drop(columns=["Area", "Period", "Method", "Sex"]).round(1)
        st.dataframe(shown, hide_index=True, width=720, alt="Projected net migrants in each age group")


def _downloads(project: Callable[[], NetProjection], areas: int) -> None:
    with st.container(horizontal=True):
        widgets.csv_button(
            "Projection by age and sex" + (f", {areas:,} areas" if areas > 1 else ""),
            lambda: with_errors(project(), trajectories=False),
            "rcbayes-net-projection.csv",
            help="A tidy table for a cohort-component model.",
        )
        widgets.csv_button(
            "Every trajectory", lambda: with_errors(project(), trajectories=True), "rcbayes-net-trajectories.csv"
        )
