"""The panel, the settings, and the button that starts the Bayesian method."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.data.names import AreaNames
from rcbayes_core.errors import InputError
from rcbayes_core.net import panel as panels
from rcbayes_core.net import split
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.reading.areas import places_in
from rcbayes_core.reading.tables import populated
from rcbayes_core.reading.views import PEOPLE
from rcbayes_core.text import escape_markdown
from rcbayes_ui import jobs, reading, widgets
from rcbayes_ui.net import session

_TABLE, _PEOPLE = "net", "net_past_people"
_MOST_ERRORS = 5
_SPLITS = {"auto": "Automatic", "heuristic": "Heuristic", "mixed-effects": "Mixed effects"}
_HUMPS = {"": "Automatic", "auto": "Always from the data", "in": "Inflow", "out": "Outflow", "none": "Neither"}
_DEPARTURES = {"auto": "Automatic", "on": "On", "off": "Off"}
_PRIORS = {"default": "Default", "paper": "The paper's Appendix A"}


def lasting(name: str) -> dict[str, Any]:
    """The arguments that make a widget's value last."""
    return widgets.lasting(f"net_{name}")


def has_own_table() -> bool:
    """False while the page shows the example."""
    return reading.has_table(_TABLE)


def choose(upload: DeltaGenerator, tools: DeltaGenerator) -> session.Study | None:
    """The table in ``upload`` and the settings in ``tools``. None while the user's tables cannot be used."""
    with upload:
        table = _table()
    if table is None and has_own_table():
        return None
    with tools, st.popover("Settings", icon=":material/settings:"), st.container(width=620):
        region, settings = _settings(table)
        label = "Coefficients for the mixed-effects split (area, b0, b1, min_rate)"
        coefficients = reading.table_input("net_coefficients", split.COEFFICIENTS, label)
    with widgets.friendly_errors():
        if coefficients is None and reading.has_table("net_coefficients"):
            raise InputError("The coefficients cannot be read. Open Settings to see why, or to remove them.")
        return _study(table, region, NetSettings(**settings), coefficients)
    return None


def _table() -> LabelledTable | None:
    """The panel's table, with its population from a second one if it has none."""
    table = reading.table_input(_TABLE, panels.PANEL, "Net migrants and population by area, period and age")
    if table is None or "population" in table.frame:
        return table
    if not reading.has_table(_PEOPLE):
        st.warning("This table has no population, which every method needs. Add it here.", icon=":material/groups:")
    people = reading.table_input(_PEOPLE, PEOPLE, "Population by area, year and age")
    if people is not None:
        reading.pair_areas(_PEOPLE, people, places_in(table), ("table of migrants", "population's table"))
        with widgets.friendly_errors():
            key = session.fingerprint(table), session.fingerprint(people)
            both: LabelledTable = session.kept("panel's table", key, lambda: populated(table, people))
            widgets.notices(both.notices[len(table.notices) :])
            return both
    return None


def _study(
    table: LabelledTable | None, region: str | None, settings: NetSettings, coefficients: LabelledTable | None
) -> session.Study:
    """The example's Bayesian fit starts by itself, once."""
    panel = session.kept(
        "panel",
        (session.fingerprint(table), region),
        lambda: panels.panel_of(replace(table, notices=()), region) if table else panels.example_panel(),
    )
    source = ""
    if table is not None:
        session.drop_example()
        source = session.digest(session.fingerprint(table), region, settings, session.fingerprint(coefficients))
    study = session.current_study(panel, settings, coefficients, source)
    if table is None:
        session.start_example(study)
    return study


def _settings(table: LabelledTable | None) -> tuple[str | None, dict[str, Any]]:
    with st.container(horizontal=True):
        years = st.number_input(
            "Years in a period",
            0.05,
            100.0,
            None,
            1.0,
            "%g",
            placeholder="From the periods",
            help="The years that each net total covers. Give 1 for annual means.",
            **lasting("years"),
        )
        names = list(table.frame["area"].unique()) if table and "area" in table.frame else []
        region = st.selectbox(
            "Wider region",
            names,
            index=None,
            format_func=(table.area_names if table else AreaNames()).__getitem__,
            placeholder="The sum of the areas" if table else "Washington State",
            disabled=not names,
            help="Those who move in are drawn from the wider region's population.",
            **lasting("region"),
        )
        how = st.selectbox(
            "Split into flows",
            list(_SPLITS),
            format_func=_SPLITS.__getitem__,
            help="The heuristic gives every area the same rate of moving. Mixed effects need coefficients, or the "
            "columns in_migrants and out_migrants.",
            **lasting("split"),
        )
    with st.container(horizontal=True):
        m = st.number_input(
            "Migration rate m",
            0.001,
            1.0,
            None,
            0.01,
            "%g",
            placeholder=f"{split.DEFAULT_M:g}",
            disabled=how == "mixed-effects",
            help="For the heuristic split: moves a year for each person.",
            **lasting("m"),
        )
        hump = st.selectbox(
            "Retirement hump",
            list(_HUMPS),
            format_func=_HUMPS.__getitem__,
            help="Automatic follows the coefficients if they name a side, and otherwise the data.",
            **lasting("hump"),
        )
        priors = st.selectbox("Priors", list(_PRIORS), format_func=_PRIORS.__getitem__, **lasting("priors"))
        departures = st.selectbox(
            "Departures from the curves",
            list(_DEPARTURES),
            format_func=_DEPARTURES.__getitem__,
            help="They let the Bayesian method follow the area's own quirks at each age, and their drift. Automatic "
            "is on, except with the paper's priors.",
            **lasting("departures"),
        )
    hold_out = st.checkbox("Hold out the last period from the fit that is shown and projected", **lasting("hold_out"))
    chosen = {
        "period_years": years,
        "split": how,
        "retirement": hump or None,
        "priors": priors,
        "hold_out_last": hold_out,
        "departures": departures,
    }
    region = table.area_names.label(region) if table and region else None
    return region if region in names else None, {**chosen, "m": None if how == "mixed-effects" else m}


def fit_button(study: session.Study) -> None:
    """The button, while there are areas left for the Bayesian method."""
    if study.waiting:
        label = f"Fit the other {len(study.waiting):,}" if study.outcomes else "Fit the Bayesian method"
        if st.button(label, key="net_fit", type="primary", disabled=jobs.running(session.JOB)):
            with widgets.friendly_errors():
                session.start(study)


def status(study: session.Study) -> None:
    """The Bayesian method's progress, and whatever went wrong."""
    jobs.show(session.JOB)
    if session.is_out_of_date(study) and not jobs.running(session.JOB):
        st.warning(
            "**The Bayesian fit is out of date,** and is set aside: the data or settings have changed. "
            "Fit it again, or change them back.",
            icon=":material/history:",
        )
    for error in (errors := study.errors)[:_MOST_ERRORS]:
        widgets.show_error(error)
    if rest := errors[_MOST_ERRORS:]:
        st.expander(f"{len(rest):,} more problems").markdown(escape_markdown("\n".join(rest)))


def credit() -> None:
    """Where the example comes from."""
    st.caption(escape_markdown(panels.EXAMPLE_CREDIT))


def template() -> pd.DataFrame:
    """An empty panel in the plainest layout."""
    ages = [*AgeGroups.regular(5).labels[:17], "85+"]
    cells = pd.MultiIndex.from_product(
        [["My area", "Total"], [2010, 2015, 2020], ages], names=["area", "period", "age"]
    )
    return cells.to_frame(index=False).assign(net_migrants="", population="")
