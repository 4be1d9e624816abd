"""What stands around Explore's chart and sliders."""

from collections.abc import Mapping
from functools import partial
from urllib.parse import urlencode

import numpy as np
import streamlit as st

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.export.images import image_bytes
from rcbayes_core.figures.curves import curve_figure
from rcbayes_core.model.indices import INDICES
from rcbayes_core.text import escape_markdown, format_number
from rcbayes_core.types import Array
from rcbayes_ui import widgets
from rcbayes_ui.explore.session import Workbench
from rcbayes_ui.explore.sketch import Sketch, is_local


def ways_in() -> None:
    """Where to start, for each of a user's jobs."""
    ways = {
        "shape": "**Learn**, in six lessons",
        "fit": "Fit **one schedule**",
        "areas": "Fit **a whole table**",
        "projection": "Project **the future**",
    }
    with st.container(key="ways_in", horizontal=True, gap="xsmall"):
        for page, words in ways.items():
            widgets.page_link(page, words)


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
            url = st.context.url or ""
            st.markdown(f"This link opens the curve as it is now{', with the pinned one' if bench.pinned else ''}.")
            st.code(f"{url}?{urlencode(bench.query)}", language=None, wrap_lines=True, width=420)
            if is_local(url):
                st.info(
                    "**This link works only on this computer**, while the app is running. To show the curve to "
                    "someone else, send the chart or the parameters under **Download**.",
                    width=420,
                )
        with st.popover("Download", icon=":material/download:"):
            widgets.csv_button("Rates by age (CSV)", sketch.rates, "rates.csv")
            widgets.csv_button("Parameters (CSV)", sketch.parameters, "parameters.csv")
            picture = partial(_picture, sketch, bench.pinned, bench.data)
            st.download_button("Chart (PNG)", picture, "curve.png", icon=":material/download:", on_click="ignore")
        st.space("stretch")
        widgets.page_link("fit", "Fit your own data")


def _picture(sketch: Sketch, pinned: Mapping[str, float] | None, data: Schedule | None) -> bytes:
    return image_bytes(curve_figure(sketch.values, sketch.max_age, pinned, data))


def caption(bench: Workbench) -> None:
    """The parameter count, and for a fitted curve where it came from."""
    text = f"**{len(bench.sketch.values)}-parameter curve**"
    if bench.fit is not None and bench.data is not None:
        name = escape_markdown(bench.data.name or "your data")
        text += f"&ensp;:gray[:small[begun from the fit of {name}, with {escape_markdown(bench.fitted_note)}]]"
        text += "" if bench.fit.converged else f" {widgets.badge(False)}"
    st.markdown(text)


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
