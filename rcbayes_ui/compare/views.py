"""A comparison as the Compare and Many areas pages show it: the answer, the charts, the tables and the files."""

from __future__ import annotations

import mimetypes
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from rcbayes_core.api.contrast import FitComparison, compare_fits
from rcbayes_core.export.contrast import FILES, all_files, download_name
from rcbayes_core.export.sheets import zip_bytes
from rcbayes_core.figures.contrast import VIEWS, caption, curves_figure, gap_figure
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import contrast as wording
from rcbayes_ui import findings, widgets, workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_HEIGHT = 330


def compared(first: Fit, second: Fit, names: tuple[str, str], periods: tuple[str, str]) -> FitComparison:
    """`compare_fits`, kept until another pair is asked for."""
    memory, asked = workspace.current().memory, (first, second, names, periods)
    if memory.get("comparison", (None,))[0] != asked:
        memory["comparison"] = asked, compare_fits(first, second, names=names, period=periods)
    return memory["comparison"][1]


def show(pair: FitComparison) -> None:
    """The answer first, and the statistics last."""
    _answer(pair)
    _charts(pair)
    doubts = wording.doubts(pair)
    st.caption(escape_markdown(" ".join([*(text for text in pair.notices if text not in doubts), wording.CLEARLY])))
    with st.container(horizontal=True):
        _download(pair, "Report", "comparison.html", type="primary", icon=":material/description:")
        _download(pair, "Excel workbook", "comparison.xlsx", icon=":material/table:")
        _download(pair, "By age (CSV)", "comparison.csv")
        _download(pair, "Everything (ZIP)", "comparison.zip", lambda: zip_bytes(all_files(pair)))
    indices, by_age = st.tabs(["Indices", "By age"])
    with indices:
        table = wording.index_table(pair)
        columns = {escape_markdown(name): cells.map(escape_markdown) for name, cells in table.items()}
        findings.table(columns, "Each index in both fits, and its difference")
        st.caption("Each has its own 95% interval. Among so many, one may leave out zero by chance.")
    with by_age:
        st.caption(escape_markdown(f"{wording.unit(pair, by_group=True)}. The ranges hold at all ages at once."))
        st.dataframe(wording.age_table(pair), hide_index=True, alt="Both fits at each age, with difference and ratio")


def _answer(pair: FitComparison) -> None:
    verdict = pair.verdict
    if not pair.converged:
        findings.banner(verdict)
    else:
        with st.container(border=True, gap="xxsmall", key="compare_answer"):
            st.markdown(f"**{escape_markdown(verdict.answer)}**")
            st.markdown(escape_markdown(" ".join(verdict.details)))
    if doubts := wording.doubts(pair):
        st.warning(widgets.as_list(doubts), icon=":material/warning:")


def _charts(pair: FitComparison) -> None:
    left, right = st.columns(2, gap="medium")
    with left, st.container(gap=None):
        widgets.chart(
            curves_figure(pair, _HEIGHT + 40), "compare_curves", "Both fits by age, with their data and bands"
        )
        st.caption(f"Dots are the data. Each fit has its 95% {widgets.term('credible band')}.")
    with right, st.container(gap=None):
        space = workspace.current()
        shown = space.choices.get("compare_view")
        binding = widgets.bound(
            "compare_view", shown if shown in VIEWS else "difference", partial(space.choose, "compare_view")
        )
        view: Any = st.segmented_control(
            "Chart", list(VIEWS), format_func=VIEWS.__getitem__, required=True, label_visibility="collapsed", **binding
        )
        widgets.chart(gap_figure(pair, view, _HEIGHT), "compare_gap", caption(pair, view))
        st.caption(escape_markdown(caption(pair, view)))


def _download(pair: FitComparison, label: str, name: str, make: Callable[[], bytes] | None = None, **more: Any) -> None:
    options = {"icon": ":material/download:", "on_click": "ignore", "key": f"download {name}", **more}
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    st.download_button(label, make or partial(FILES[name], pair), download_name(pair, name), kind, **options)
