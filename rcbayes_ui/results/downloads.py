"""The files of a fit. Each is made only when its button is pressed."""

from __future__ import annotations

import mimetypes
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from rcbayes_core.data.groups import worded
from rcbayes_core.export.bundle import FILES, download_name, result_files, why_missing
from rcbayes_core.export.charts import CHARTS
from rcbayes_core.export.saved import SUFFIX
from rcbayes_core.export.sheets import csv_bytes, zip_bytes
from rcbayes_core.export.tables import TABLES, marked
from rcbayes_core.wording import headlines
from rcbayes_ui import state, widgets, workspace
from rcbayes_ui.workspace.kinds import title_of

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit


def _button(fit: Fit, label: str, name: str, make: Callable[[], bytes | str] | None = None, **options: Any) -> None:
    options = {"icon": ":material/download:", "on_click": "ignore", "key": f"download {label} {name}", **options}
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    st.download_button(label, make or partial(FILES[name], fit), download_name(fit, name), kind, **options)


def titled(fit: Fit) -> Fit:
    """Boxes for the title and the source of the report and the other files. Gives the fit under them."""
    space = workspace.current()
    own = result.id if (result := space.holding(fit)) else ""
    kept = {name: space.choices.get(f"results_{name} {own}", "") for name in ("title", "source")}
    given = title_of(fit, result.name) if result else ""
    boxes = {
        "title": ("Title of the report and the other files", given or fit.schedule.name),
        "source": ("Where the data come from", headlines.origin(fit)),
    }
    with st.popover("Title and source", icon=":material/edit:"), st.container(width=400):
        for name, (label, usual) in boxes.items():
            binding = widgets.bound(f"results_{name}", kept[name], partial(space.choose, f"results_{name} {own}"))
            st.text_input(label, max_chars=200, placeholder=usual, **binding)
    title, source = (text.strip() for text in kept.values())
    if not ((title := title or given) or source):
        return fit
    return state.derived(fit, ("titled", title, source), partial(headlines.retitled, fit, title, source))


def table_button(fit: Fit, table: pd.DataFrame, name: str) -> None:
    """A download of a table that the page has made."""
    _button(fit, "This table (CSV)", name, lambda: csv_bytes(marked(fit, table)))


def main_buttons(fit: Fit) -> None:
    """The three files that most people want."""
    _button(fit, "Report", "report.html", type="primary", icon=":material/description:")
    _button(fit, "Excel workbook", "results.xlsx", icon=":material/table:")
    _button(fit, "Save this fit", f"fit{SUFFIX}", icon=":material/save:")


def everything(fit: Fit) -> None:
    """Every file, alone or in one archive."""
    with st.container(horizontal=True, vertical_alignment="center"):
        _button(fit, "Everything (ZIP)", "results.zip", lambda: zip_bytes(result_files(fit)))
        st.caption("The report, the workbook, the saved fit, the code and all the files below.", width="content")
    tables, charts, draws = st.columns(3, border=True)
    with tables, st.container(gap="xxsmall"):
        st.markdown("**Tables**, as CSV")
        for name, table in TABLES.items():
            _button(fit, worded(table.title, fit.schedule), f"{name}.csv", type="tertiary")
    with charts, st.container(gap="xxsmall"):
        st.markdown("**Charts**, as images")
        for name, (caption, _) in CHARTS.items():
            for kind in ("png", "svg"):
                _button(fit, f"{caption} ({kind.upper()})", f"{name}.{kind}", type="tertiary")
    with draws, st.container(gap="xxsmall"):
        st.markdown("**For further analysis**")
        _button(fit, "Summary (JSON)", "fit.json", type="tertiary")
        _button(fit, "Draws (NetCDF)", "draws.nc", type="tertiary", disabled=bool(missing := why_missing("draws.nc")))
        st.caption(missing or f"Every {widgets.term('draw')}, in the form that ArviZ opens with `from_netcdf`.")


def code(fit: Fit) -> None:
    """The script that repeats the fit."""
    with st.container(horizontal=True, vertical_alignment="center"):
        _button(fit, "Download the script", "repeat_fit.py")
        if fit.pooled:
            st.markdown("This area was pooled with others. These lines fit it alone, and give other numbers.")
        else:
            st.markdown("These Python lines repeat the fit. With the same versions, they give the same numbers.")
    st.code(fit.to_code(), "python")
