"""The years of a projection in view, and its other settings behind a button."""

from typing import Any

import streamlit as st

from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.result import Projections
from rcbayes_core.population.settings import MOST_TRAJECTORIES, MOST_YEARS
from rcbayes_ui import widgets, workspace

_YEARS_AHEAD = 20
_WIDTHS = (1, 5, 10)
_METHODS = {
    "auto": "The best that the tables allow",
    "flows": "Arrivals and departures",
    "components": "Cohort components",
    "cohort-change": "Cohort change",
}
IMPROVING = {None: "If several past years are given", True: "Yes", False: "No"}


def lasting(name: str) -> dict[str, Any]:
    """The arguments that make a widget's value last."""
    return widgets.lasting(f"projection_{name}")


def choose(inputs: Inputs) -> dict[str, Any]:
    """As `ProjectionSettings` takes them."""
    years = inputs.years
    hint = "Start earlier to test the projection against what followed."
    start = st.selectbox("From", years[::-1], width=100, help=hint, **lasting(f"from {years}"))
    ahead = years[-1] if start < years[-1] else start + _YEARS_AHEAD
    to = st.number_input(
        "To", start + 1, start + MOST_YEARS, min(ahead, start + MOST_YEARS), 5, width=125, **lasting(f"to {start}")
    )
    with st.popover("Settings", icon=":material/settings:"):
        method = st.selectbox("Method", list(_METHODS), format_func=_METHODS.__getitem__, **lasting("method"))
        step = st.selectbox("Years in a step", _WIDTHS, None, placeholder="As the age groups", **lasting("step"))
        width = st.selectbox(
            "Years in an age group of the result", _WIDTHS, None, placeholder="As the step", **lasting("groups")
        )
        bands = st.text_input("Or your own age bands", placeholder="5-17, 16-64, 18+", **lasting("bands")).strip()
        with st.container(horizontal=True):
            count = st.number_input("Trajectories", 0, MOST_TRAJECTORIES, 1000, 100, **lasting("trajectories"))
            seed = st.number_input("Seed", 0, 2**32 - 1, 1, **lasting("seed"))
    groups = int(bands) if bands.isdecimal() else bands or width
    chosen = {"to": to, "from_year": start, "method": method, "step": step, "age_groups": groups}
    return chosen | {"trajectories": count, "seed": seed}


def take_from(saved: Projections) -> None:
    """Make a saved projection's settings the page's."""
    assert saved.inputs is not None and saved.settings is not None
    own, groups, base = saved.settings, saved.settings.age_groups, saved.years[0]
    same = ("method", "step", "trajectories", "seed", "net_ages", "net_method", "period_years")
    values = {name: getattr(own, name) for name in same} | {f"from {saved.inputs.years}": base, f"to {base}": own.to}
    is_width = groups is None or (isinstance(groups, int) and groups in _WIDTHS)
    values |= {"groups": groups if is_width else None, "bands": "" if is_width else ", ".join(saved.grid.labels)}
    values |= {"improve": IMPROVING[own.improve_mortality], "flow_ages": own.flow_ages or "move"}
    values |= {"mortality_level": None, "fertility_level": None, "left_out": []}
    for name, value in values.items():
        workspace.current().choose(f"projection_{name}", value)
