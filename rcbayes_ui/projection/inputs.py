"""The tables of a projection, which fold away once they are read."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.net import panel as panels
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population import tables
from rcbayes_core.population.again import FIELDS, with_tables
from rcbayes_core.population.controls import CONTROLS
from rcbayes_core.population.example import example_population
from rcbayes_core.population.flow_table import FLOW_TABLE, read_flows
from rcbayes_core.population.inputs import Inputs, read_inputs
from rcbayes_core.population.regions import REGIONS
from rcbayes_core.population.vital import EXPECTANCIES, MOST_CHILDREN
from rcbayes_core.reading import View
from rcbayes_core.reading.areas import places_in
from rcbayes_core.text import escape_markdown
from rcbayes_ui import reading, widgets, workspace
from rcbayes_ui.net.session import fingerprint, kept
from rcbayes_ui.projection import settings, variants
from rcbayes_ui.projection.settings import IMPROVING, lasting
from rcbayes_ui.reading import intake
from rcbayes_ui.workspace import Result

_PEOPLE, _NET, _READ, _UNREAD = "projection_population", "projection_net", "projection_read", "projection_unread"
_TITLES = {
    "population": "Population",
    "mortality": "Deaths",
    "fertility": "Births",
    "flows": "Flows",
    "net": "Past net migration",
    "totals": "Future net totals",
    "net_by_age": "Future migrants by age",
    "control": "Control totals",
    "regions": "Regions",
    "group_quarters": "Group quarters",
}
_FIRST_INPUTS = ("mortality", "fertility", "net", "totals", "net_by_age", "group_quarters")
_TABS = ("Population", "Deaths", "Births", "Flows", "Net migration", "Control totals", "Regions", "Group quarters")
_AGES = {"end": "At the period's end, as in a residual between censuses", "move": "At the move, as in a register"}


@dataclass(frozen=True)
class Tables:
    """The ``inputs`` and the ``settings`` that belong to them. The rest are keys: of them all, or of some."""

    inputs: Inputs
    settings: dict[str, Any]
    key: Hashable
    population: Hashable
    past: Hashable
    first_key: Hashable
    """As release 1.1 made it, since a stored fit is found by it."""


def take_saved_fits() -> None:
    """A saved net fit stands in for the table of past migration."""
    intake.takes(_NET, "net", "the projection's past net migration")


def is_example() -> bool:
    """Until the visitor gives a population, or reopens a saved projection's."""
    return not reading.has_table(_PEOPLE) and intake.result_in(_PEOPLE) is None


def reopen(saved: Result) -> None:
    """Make a saved projection's tables, settings and variants the page's. Other tables stay in the workspace."""
    space = workspace.current()
    for slot in [*(slot for slot in space.using if slot.startswith("projection_")), _NET]:
        reading.forget_table(slot)
    space.shown[f"projection/{_PEOPLE}"] = space.shown.pop("projection")
    settings.take_from(saved.value)
    variants.take_from(saved.value.inputs)


def _table(name: str, label: str, view: View | None = None, **more: Any) -> LabelledTable | None:
    view = view or tables.VIEWS[name]
    table = reading.table_input(f"projection_{name}", view, label, **more)
    st.session_state[_READ][name] = table, view
    if table is None and reading.has_table(f"projection_{name}"):
        st.session_state[_UNREAD] = view.what
    return table


def _rates(name: str, label: str, level: str, least: float, most: float) -> list[Any]:
    table = _table(name, label, check=partial(tables.read_kinds, name=name))
    number = st.number_input(level, float(least), float(most), None, 0.1, "%g", width=260, **lasting(f"{name}_level"))
    return [each for each in (table, number) if each is not None]


def choose_tables() -> Tables | None:
    """None while they cannot be used. The variants are not yet among them."""
    was_unread = st.session_state.pop(_UNREAD, "")
    st.session_state[_READ] = {}
    label, fit, base = "Population by year, sex and age. Two years are enough", *map(intake.result_in, (_NET, _PEOPLE))
    given, more, left_out = dict[str, Any](), dict[str, Any](), list[str]()
    if is_example():
        population = _table("population", label, check=read_inputs)
        if fit:
            st.info(f"**{escape_markdown(fit.name)}** will be the past net migration once you give your population.")
    else:
        title = "Your tables: population, deaths, births, migration, control totals and regions"
        with st.expander(title, bool(was_unread), icon=":material/table:"):
            left_out = _left_out(base) if base else []
            tabs = dict(zip(_TABS, st.tabs(_TABS), strict=True))
            with tabs["Population"]:
                population = _table("population", label, check=read_inputs)
            given, more = _more_tables(tabs, fit.value if fit else None)
    if people := base.value.inputs.population.table if base else population:
        for name, (table, view) in st.session_state[_READ].items():
            if not view.texts:
                reading.pair_areas(f"projection_{name}", table, places_in(people), ("population", view.what))
    if bool(unread := st.session_state.get(_UNREAD, "")) != bool(was_unread):  # to unfold them, or fold them away
        st.rerun()
    if unread:
        if people:
            widgets.show_error(f"The table of {unread} cannot be read yet. Its tab above says why.")
        return None
    marks = {name: tuple(map(_mark, each)) if isinstance(each, list) else _mark(each) for name, each in given.items()}
    own = base.id if base else fingerprint(population)
    key, past = (own, *left_out, *marks.values()), (own, *left_out, marks.get("flows"), marks.get("net"))
    with widgets.friendly_errors():
        inputs = kept("projection tables", key, lambda: _read(population, given, base, left_out))
        limits.current().check_groups(len(inputs.population.areas))
        return Tables(inputs, more, key, own, past, (own, *map(marks.get, _FIRST_INPUTS)))
    return None


def with_variants(given: Tables) -> Tables:
    """With those of the page's table."""
    key, rows = (given.key, variants.text()), variants.table() if variants.text() else None
    inputs = kept("projection variants", key, lambda: with_tables(given.inputs, {"variants": rows}))
    return replace(given, inputs=inputs, key=key)


def _mark(given: Any) -> Hashable:
    return fingerprint(given) if isinstance(given, LabelledTable) else given


def _left_out(base: Result) -> list[str]:
    held = [name for name in list(_TITLES)[1:] if getattr(base.value.inputs, FIELDS[name])]
    names = ", ".join(_TITLES[name].lower() for name in ("population", *held))
    st.markdown(f"From **{escape_markdown(base.name)}**: {names}. A table that you give below replaces its own.")
    return st.multiselect("Leave out", held, format_func=_TITLES.__getitem__, **lasting("left_out")) if held else []


def _more_tables(tabs: dict[str, Any], fit: PanelFit | None) -> tuple[dict[str, Any], dict[str, Any]]:
    given: dict[str, Any] = {}
    with tabs["Deaths"]:
        label = "Death rates, deaths or a life table, by age"
        given["mortality"] = _rates("mortality", label, "Or a life expectancy at birth", *EXPECTANCIES)
        improves = st.radio("Mortality goes on falling", IMPROVING.values(), horizontal=True, **lasting("improve"))
    with tabs["Births"]:
        label = "Birth rates or births, by mother's age"
        given["fertility"] = _rates("fertility", label, "Or a total fertility rate", 0, MOST_CHILDREN)
    with tabs["Flows"]:
        label = "Arrivals and departures by age, or moves by origin and destination"
        given["flows"] = _table("flows", label, FLOW_TABLE, check=read_flows)
        ages = st.radio("Ages in the flows are", ["move", "end"], 0, _AGES.__getitem__, **lasting("flow_ages"))
    with tabs["Net migration"]:
        more = _net_tables(given, fit)
    with tabs["Control totals"]:
        label = "Totals to meet: year and population, and perhaps area, sex and age"
        given["control"] = _table("control", label, CONTROLS, check=_looks_ahead)
    with tabs["Regions"]:
        given["regions"] = _table("regions", "Each area's region: columns headed area and region", REGIONS)
    with tabs["Group quarters"]:
        label = "Students, soldiers or prisoners, by sex and age"
        given["group_quarters"] = _table("quarters", label, tables.VIEWS["group_quarters"])
    improve = next(value for value, words in IMPROVING.items() if words == improves)
    return given, more | {"improve_mortality": improve, "flow_ages": None if ages == "move" else ages}


def _looks_ahead(table: LabelledTable) -> bool:
    """A table of the same years as the population is not offered as its control totals."""
    people, _ = st.session_state[_READ]["population"]
    years = table.labels("period") or table.labels("year")
    return bool(years) and (people is None or max(years) > max(people.labels("period"), default=""))


def _net_tables(given: dict[str, Any], fit: PanelFit | None) -> dict[str, Any]:
    st.caption("Without flows or this, past migration is what births and deaths do not explain between populations.")
    label = "Net migrants and population by area, period and age, or a saved net fit"
    given["net"] = _table("net", label, panels.PANEL) or fit
    ages = st.radio("A migrant's age in this table is", list(_AGES), None, _AGES.__getitem__, **lasting("net_ages"))
    with st.container(horizontal=True):
        methods, look = list(NET_METHODS), dict[str, Any](width=200, disabled=fit is not None)
        method = st.selectbox(
            "Spread by", methods, methods.index("recent"), NET_METHODS.__getitem__, **look, **lasting("net_method")
        )
        look |= {"placeholder": "From the periods", "help": "Give 1 for annual means."}
        years = st.number_input("Years in a period", 0.05, 100.0, None, 1.0, "%g", **look, **lasting("period_years"))
    given["totals"] = _table("totals", "Net totals by future year, perhaps with trajectories")
    given["net_by_age"] = _table("net_by_age", "Or each future step's net migrants by age")
    return {"net_ages": ages, "net_method": method, "period_years": None if fit else years}


def _read(population: LabelledTable | None, given: dict[str, Any], base: Result | None, left_out: list[str]) -> Inputs:
    given = {name: each for name, each in given.items() if each}
    if base:
        return with_tables(base.value.inputs, dict.fromkeys(left_out) | given)
    return read_inputs(population, **given) if population else read_inputs(**example_population())
