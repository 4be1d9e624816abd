"""The tables and settings of a projection, and the plan that they give."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.net import panel as panels
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population import tables
from rcbayes_core.population.example import example_population
from rcbayes_core.population.inputs import Inputs, read_inputs
from rcbayes_core.population.plan import Draft, ProjectionPlan, draft_projection
from rcbayes_core.population.settings import MOST_YEARS, ProjectionSettings
from rcbayes_core.population.vital import EXPECTANCIES, MOST_CHILDREN
from rcbayes_core.reading import View
from rcbayes_core.reading.areas import places_in
from rcbayes_core.text import escape_markdown
from rcbayes_ui import jobs, reading, widgets
from rcbayes_ui.net.session import digest, fingerprint, kept, name_of, stored_fit
from rcbayes_ui.reading import intake
from rcbayes_ui.workspace import Workspace

_JOB, _NET = "projection", "projection_net"
_YEARS_AHEAD = 20
_METHODS = {
    "auto": "The best that the tables allow",
    "components": "Cohort components",
    "cohort-change": "Cohort change",
}
_NET_AGES = {"end": "At the period's end, as in a residual between censuses", "move": "At the move, as in a register"}


def lasting(name: str) -> dict[str, Any]:
    """The arguments that make a widget's value last."""
    return widgets.lasting(f"projection_{name}")


def take_saved_fits() -> None:
    """A saved net fit stands in for the table of past migration."""
    intake.takes(_NET, "net", "the projection's past net migration")


def is_example() -> bool:
    """Until the visitor gives a population."""
    return not reading.has_table("projection_population")


def _table(name: str, label: str, view: View | None = None, **more: Any) -> LabelledTable | None:
    view = view or tables.VIEWS[name]
    table = reading.table_input(f"projection_{name}", view, label, **more)
    st.session_state["projection_read"][name] = table, view.what
    if table is None and reading.has_table(f"projection_{name}"):
        st.session_state["projection_unread"] = label
    return table


def _rates(name: str, label: str, level: str, least: float, most: float) -> list[Any]:
    table = _table(name, label, check=partial(tables.read_kinds, name=name))
    number = st.number_input(level, float(least), float(most), None, 0.1, "%g", width=260, **lasting(f"{name}_level"))
    return [each for each in (table, number) if each is not None]


def choose_tables() -> tuple[Hashable, Inputs, dict[str, Any]] | None:
    """A key for the tables, the tables, and the settings that belong to them. None while they cannot be used."""
    st.session_state.pop("projection_unread", None)
    st.session_state["projection_read"] = {}
    label = "Population by year, sex and age. Two years are enough"
    population = _table("population", label, check=read_inputs)
    given: dict[str, Any] = {}
    settings = {"net_ages": None, "net_method": "recent"}
    saved = intake.result_in(_NET)
    if not is_example():
        with st.expander("Add deaths, births and migration, for a closer projection and for scenarios", bool(saved)):
            given, settings = _more_tables(saved.value if saved else None)
    elif saved:
        st.info(f"**{escape_markdown(saved.name)}** will be the past net migration once you give your population.")
    if population is not None:
        for name, (table, what) in st.session_state["projection_read"].items():
            reading.pair_areas(f"projection_{name}", table, places_in(population), ("population", what))
    if unread := st.session_state.get("projection_unread"):
        if population is not None:
            widgets.show_error(f"A table cannot be read yet: “{unread}”. Open it above to see why, or remove it.")
        return None
    key = (
        fingerprint(population),
        *(tuple(map(_mark, each)) if isinstance(each, list) else _mark(each) for each in given.values()),
    )
    with widgets.friendly_errors():
        inputs = kept("projection tables", key, lambda: _read(population, given))
        limits.current().check_groups(len(inputs.population.areas))
        return key, inputs, settings
    return None


def _mark(given: Any) -> Hashable:
    return fingerprint(given) if isinstance(given, LabelledTable) else given


def _more_tables(fit: PanelFit | None) -> tuple[dict[str, Any], dict[str, Any]]:
    deaths, births, past, future, quarters = st.tabs(
        ["Deaths", "Births", "Past migration", "Future migration", "Group quarters"],
        default="Past migration" if fit else None,
    )
    given: dict[str, Any] = {}
    with deaths:
        given["mortality"] = _rates(
            "mortality",
            "Death rates or a life table, by age",
            "Or a life expectancy at birth",
            *EXPECTANCIES,
        )
    with births:
        given["fertility"] = _rates(
            "fertility", "Birth rates by mother's age", "Or a total fertility rate", 0, MOST_CHILDREN
        )
    with past:
        st.caption("Without this, past migration is what births and deaths do not explain between two populations.")
        label = "Net migrants and population by area, period and age, or a saved net fit"
        given["net"] = _table("net", label, panels.PANEL) or fit
        ages = st.radio(
            "A migrant's age in this table is", list(_NET_AGES), None, _NET_AGES.__getitem__, **lasting("net_ages")
        )
        with st.container(horizontal=True):
            method = st.selectbox(
                "Spread by",
                list(NET_METHODS),
                list(NET_METHODS).index("recent"),
                NET_METHODS.__getitem__,
                width=200,
                disabled=fit is not None,
                **lasting("net_method"),
            )
            years = st.number_input(
                "Years in a period",
                0.05,
                100.0,
                None,
                1.0,
                "%g",
                placeholder="From the periods",
                width=200,
                help="Give 1 for annual means.",
                disabled=fit is not None,
                **lasting("period_years"),
            )
    with future:
        given["totals"] = _table("totals", "Net totals by year, perhaps with trajectories")
        given["net_by_age"] = _table("net_by_age", "Or each step's net migrants by age")
    with quarters:
        given["group_quarters"] = _table(
            "quarters",
            "Students, soldiers or prisoners, by sex and age",
            tables.VIEWS["group_quarters"],
        )
    return given, {"net_ages": ages, "net_method": method, "period_years": None if fit else years}


def _read(population: LabelledTable | None, given: dict[str, Any]) -> Inputs:
    if population is None:
        return read_inputs(**example_population())
    given = {name: each or None for name, each in given.items()}
    return read_inputs(population, **given)


def choose_settings(inputs: Inputs, more: dict[str, Any]) -> dict[str, Any]:
    """The years in view, and the rest behind a button."""
    years = inputs.years
    start = st.selectbox(
        "From",
        years[::-1],
        width=100,
        help="Start earlier to test the projection against what followed.",
        **lasting(f"from {years}"),
    )
    ahead = years[-1] if start < years[-1] else start + _YEARS_AHEAD
    to = st.number_input(
        "To", start + 1, start + MOST_YEARS, min(ahead, start + MOST_YEARS), 5, width=125, **lasting(f"to {start}")
    )
    with st.popover("Settings", icon=":material/settings:"):
        method = st.selectbox("Method", list(_METHODS), format_func=_METHODS.__getitem__, **lasting("method"))
        step = st.selectbox("Years in a step", [1, 5, 10], None, placeholder="As the age groups", **lasting("step"))
        groups = st.selectbox(
            "Years in an age group of the result", [1, 5, 10], None, placeholder="As the step", **lasting("groups")
        )
    return {**more, "to": to, "from_year": start, "method": method, "step": step, "age_groups": groups}


def plan_of(key: Hashable, inputs: Inputs, chosen: dict[str, Any]) -> ProjectionPlan | None:
    """The plan; or None, with the reason shown. A Bayesian net fit runs in the background."""
    with widgets.friendly_errors():
        settings = ProjectionSettings(**chosen)
        draft = kept("projection draft", (key, settings), lambda: draft_projection(inputs, settings))
        if draft.net_plan is None or draft.net_plan.settings.method != "bayesian":
            return kept("projection plan", draft, lambda: draft.finished(draft.fit(), True))
        if fit := _bayesian_fit((key, replace(settings, to=MOST_YEARS * 30, age_groups=None, step=None)), draft):
            return kept("projection plan", draft, lambda: draft.finished(fit, True))
    return None


def _bayesian_fit(key: Hashable, draft: Draft) -> Any:
    def keep(space: Workspace, done: jobs.Finished) -> None:
        if not done.cancelled:
            fit = done.context.assemble({**done.results, **done.errors})
            space.keep("net", fit, name_of(fit, "Net migration for the projection"), source)

    if fit := stored_fit(source := digest(key)):
        return fit
    assert draft.net_plan is not None
    if st.button("Fit the Bayesian method", type="primary", disabled=jobs.running(_JOB)):
        jobs.start_many(_JOB, draft.net_plan.tasks, label="Fitting net migration", context=draft.net_plan, keep=keep)
    jobs.show(_JOB)
    return None
