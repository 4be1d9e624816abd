"""The grid of future totals, and the projection that it redraws."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from rcbayes_core.export.net import future_labels, totals_template, with_errors
from rcbayes_core.figures.net import net_figure
from rcbayes_core.net import futures
from rcbayes_core.net.area_projection import WITHOUT_HISTORY
from rcbayes_core.net.future_areas import FutureAreas
from rcbayes_core.net.projection import PAST, NetProjection, project_net
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS
from rcbayes_core.reading.areas import places_in
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.net import display_projection
from rcbayes_ui import reading, widgets, workspace
from rcbayes_ui.net.inputs import lasting

_AGES = {"given": "As in the data", "five-year": "Five-year groups", "single": "Single years"}
_LARGEST = 10**10


@st.fragment
def show(fit: PanelFit | None, area: str | None = None) -> None:
    """With no fit, it is the model schedule's."""
    with widgets.no_traceback():  # a fragment's rerun does not pass through the app's own guard
        _show(fit, area)


def _show(fit: PanelFit | None, area: str | None) -> None:
    last_total, last_people, label, periods, has_sexes = 500, 20_000, "Net total", [futures.NEXT], False
    if fit is not None and area is not None:
        history, years = fit.areas[area].history, fit.settings.period_years
        last_total, last_people = round(history.net[-1].sum()), max(round(history.population[-1].sum()), 1)
        label = "Future net total, " + ("in a year" if years == 1 else f"over {years:g} years")
        periods, has_sexes = future_labels(fit), bool(fit.areas[area].sexes)
    boxes, below = st.container(horizontal=True, vertical_alignment="bottom"), st.container()
    with st.expander("Totals for many areas or trajectories, or a population by age and sex", icon=":material/upload:"):
        widgets.csv_button(
            "Template for future totals",
            lambda: totals_template(fit),
            "rcbayes-net-totals-template.csv",
            help="A row for each area, and a column for the first year of each period.",
        )
        totals = reading.table_input(
            "net_totals",
            futures.TOTALS,
            label="Future totals: a column for each year, or net_migrants by area, period or trajectory",
        )
        people = reading.table_input(
            "net_people", futures.POPULATION, label="Future population: by age, and area, period or sex"
        )
    ours = places_in(fit) if fit else places_in(totals) if totals else {}
    with below:
        whose = "fit" if fit else "future totals"
        reading.pair_areas("net_totals", totals, ours, (whose, "future totals"))
        reading.pair_areas("net_people", people, ours, (whose, "future population"))
    for table, name in ((totals, "totals"), (people, "people")):
        if table is None and reading.has_table(f"net_{name}"):
            below.warning("A table below cannot be read yet. Answer its question, or remove it.")
            return
    has_people = people is not None or (totals is not None and not {"population", "area"}.isdisjoint(totals.frame))
    own = f"{area}_{last_total}_{last_people}"
    with boxes:
        total = st.number_input(
            label,
            *(-_LARGEST, _LARGEST, last_total, 100),
            disabled=totals is not None,
            help="It fills the grid, where each period can then be given its own." if fit else None,
            **lasting(f"total_{own}"),
        )
        size = st.number_input(
            "Population", 1, _LARGEST, last_people, 1000, disabled=has_people, **lasting(f"size_{own}")
        )
        female = None
        if not (fit and fit.sex):
            female = st.number_input(
                "Female share of adults, %",
                0,
                100,
                None if has_sexes else 50,
                placeholder="As in the past",
                help="The part of the net total from age 15 that is female. Children are divided as the population is.",
                **lasting(f"female_{has_sexes}"),
            )
        ages = st.selectbox("Ages", list(_AGES), format_func=_AGES.__getitem__, **lasting("ages"))
    population = people if has_people else size
    wanted, chart = totals or total, below
    if fit is not None and totals is None:
        grid, chart = below.columns([1, 3])
        with grid:
            wanted = _grid(f"net_grid_{own}_{total}_{periods[0]}", periods, total)
    share = PAST if female is None else female / 100
    project = partial(project_net, wanted, fit, population=population, ages=ages, female_share=share)
    with chart, widgets.friendly_errors():
        if isinstance(wanted, pd.DataFrame):
            project = partial(project_net, futures.typed_totals(wanted), fit, **project.keywords)
        areas = FutureAreas(names := places_in(totals) if totals else {}, fit)
        if fit and (unknown := [name for name in names if name not in areas.fitted]):
            text = f"Not among the fitted areas: {areas.names.listed(unknown)}. Such an area gets the model schedule "
            st.warning(escape_markdown(f"{text}if it has a population, and otherwise no projection."))
        if names and (area := area and areas.label(area)) not in names:
            area = st.selectbox(
                "Area in the future totals",
                list(names),
                format_func=areas.names.__getitem__,
                width=240,
                **lasting("future_area"),
            )
        _draw(project(area=area, by_sex=False))
        _downloads(partial(project, area=None if names else area), len(names))


def _grid(key: str, periods: list[str], total: int) -> pd.DataFrame:
    """A row for each future period. What was typed outlasts the widget, which a change of page or a reload removes."""
    space, first = workspace.current(), pd.DataFrame({"period": periods, "net_migrants": f"{total:,}"})
    if key not in st.session_state or f"{key}.start" not in st.session_state:
        st.session_state[f"{key}.start"] = pd.DataFrame(space.choices.get(key, first)).fillna("").astype(str)
    start = st.session_state[f"{key}.start"]
    columns = {
        "period": st.column_config.TextColumn("Period", help="The year in which it starts, as in your table."),
        "net_migrants": st.column_config.TextColumn("Net total", alignment="right"),  # a number column drops 12,500
    }
    typed = st.data_editor(start, key=key, column_config=columns, num_rows="dynamic", hide_index=True)
    if key in space.choices or not typed.equals(first):
        space.choose(key, typed.to_dict("list"))
    st.caption("Type each period's total. The last row adds a period.")
    return typed


def _draw(projection: NetProjection) -> None:
    table = projection.table
    periods = list(table["period"].unique())
    period = periods[0]
    if len(periods) > 1:
        period = st.selectbox("Future period", periods, width=150, **lasting("future"))
    rows = table[table["period"] == period]
    method, name = rows["method"].iloc[0], escape_markdown(rows["area_name"].iloc[0])
    title = (
        ":orange-badge[Model schedule: not this area's own pattern]" if method == WITHOUT_HISTORY else METHODS[method]
    )
    unsound = "" if rows["converged"].all() else widgets.badge(False)
    who = "net migrants of both sexes" if (sex := rows["sex"].iloc[0]) == "both" else f"net migrants, all {sex}"
    st.markdown(f"**{name}**: {rows['net_migrants'].sum():,.0f} {who}.&ensp;:gray[{title}] {unsound}")
    widgets.chart(net_figure(rows, 380), "net_projection", "Projected net migration by age")
    st.caption(escape_markdown(rows["notes"].iloc[0]))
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
