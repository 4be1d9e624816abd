"""Explore's widgets. Each shows the workbench's value, and writes a change back to it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from urllib.parse import urlencode

import numpy as np
import streamlit as st

from rcbayes_core.errors import InputError
from rcbayes_core.model.components import BASELINE, COMPONENTS, Component
from rcbayes_core.model.indices import INDICES
from rcbayes_core.model.parameters import PARAMETERS, names_of
from rcbayes_core.text import escape_markdown, format_number
from rcbayes_core.types import Array
from rcbayes_ui import widgets
from rcbayes_ui.explore.session import Workbench
from rcbayes_ui.explore.sketch import MAX_AGES


def toolbar(bench: Workbench) -> None:
    """The presets, and the buttons that act on the whole curve."""
    sketch = bench.sketch
    with st.container(key="toolbar", horizontal=True, vertical_alignment="center", wrap=False):
        st.selectbox(
            "Start from",
            list(bench.starts),
            width=220,
            label_visibility="collapsed",
            **widgets.bound("explore_start", bench.start, bench.load),
        )
        st.button("Reset", icon=":material/restart_alt:", on_click=bench.load, args=(bench.start,))
        st.button(
            "Unpin" if bench.pinned else "Pin to compare",
            key="explore_pin",
            icon=":material/keep_off:" if bench.pinned else ":material/keep:",
            on_click=partial(setattr, bench, "pinned", None if bench.pinned else sketch.values),
        )
        with st.popover("Share", icon=":material/share:"):
            st.markdown("This link opens the curve as it is now.")
            st.code(f"{st.context.url or ''}?{urlencode(sketch.to_query())}", language=None, wrap_lines=True, width=420)
        with st.popover("Download", icon=":material/download:"):
            widgets.csv_button("Rates by age (CSV)", sketch.rates, "rates.csv")
            widgets.csv_button("Parameters (CSV)", sketch.parameters, "parameters.csv")
        st.space("stretch")
        widgets.page_link("fit", "Fit your own data")


def caption(bench: Workbench) -> None:
    """The parameter count, and for a fitted curve where it came from."""
    text = f"**{len(bench.sketch.values)}-parameter curve**"
    if bench.fit is not None and bench.data is not None:
        name = escape_markdown(bench.data.name or "your data")
        text += f"&ensp;:gray[:small[begun from the fit of {name}, with {bench.fitted_note}]]"
        text += "" if bench.fit.converged else f" {widgets.badge(False)}"
    st.markdown(text)


def sliders(bench: Workbench) -> None:
    """A switch for each component and a slider for each parameter, in a box that scrolls beside the chart."""

    def switch(component: str, on: bool) -> None:
        bench.sketch = bench.sketch.with_component(component, on)

    def set_max_age(age: int) -> None:
        bench.sketch = replace(bench.sketch, max_age=age)

    with st.container(key="controls", height=560, gap="xsmall"):
        for name, component in COMPONENTS.items():
            on = name in bench.sketch.components
            st.toggle(_swatch(component), **widgets.bound(f"explore_{name}", on, partial(switch, name)))
            if on:
                names = names_of(name)
                for pair in zip(names[::2], names[1::2], strict=True):
                    for column, parameter in zip(st.columns(2, wrap=False), pair, strict=True):
                        with column:
                            _parameter(bench, parameter)
        left, right = st.columns(2, wrap=False)
        with left:
            _parameter(bench, "c")
        right.slider("Maximum age", *MAX_AGES, **widgets.bound("explore_max_age", bench.sketch.max_age, set_max_age))
        st.toggle("Type exact values", key="explore_typing", persist_state="session")


def _swatch(component: Component) -> str:
    return f':color[●]{{foreground="{component.colour}"}} **{component.label}**'


def _parameter(bench: Workbench, name: str) -> None:
    def change(value: float | None) -> None:
        try:
            bench.sketch, bench.problem = bench.sketch if value is None else bench.sketch.with_value(name, value), ""
        except InputError as error:
            bench.problem = str(error)

    parameter, value = PARAMETERS[name], bench.sketch.settings[name]
    label = f"{parameter.label} {parameter.symbol}" if name != "c" else f"{_swatch(BASELINE)} c"
    low, high, step = bench.sketch.ranges[name]
    meaning = f"{parameter.meaning} In files and code it is `{name}`."
    if st.session_state.get("explore_typing"):
        binding = widgets.bound(f"explore_typed_{name}", value, change)
        st.number_input(label, step=step, format="%g", help=meaning, **binding)
    else:
        binding = widgets.bound(f"explore_{name}", value, change, slider=True)
        st.slider(label, low, high, step=step, format="%.4g", help=meaning, **binding)


def headline_indices(indices: Mapping[str, Array], max_age: int) -> None:
    """The few indices that stay in view while the sliders move."""
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        for name in ("peak_age", "labour_force_shift", "parental_shift", "gmr"):
            index = INDICES[name]
            value = format_number(float(indices[name]))
            years = " years" if index.unit == "years" and np.isfinite(indices[name]) else ""
            label = f"GMR, ages 0–{max_age}" if name == "gmr" else index.label
            st.metric(label, value + years, help=f"**{index.label}.** {index.meaning}", width="content")


def index_table(indices: Mapping[str, Array]) -> None:
    """Every index, with its meaning."""
    rows = [(index.label, format_number(float(indices[name]), 4), index.meaning) for name, index in INDICES.items()]
    st.markdown("| Index | Value | Meaning |\n|---|--:|---|\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows))
