"""The pieces that every page is built from."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import streamlit as st

from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.export.sheets import csv_bytes
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import tables as display
from rcbayes_ui import glossary, navigation, workspace
from rcbayes_ui.workspace import visit

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from rcbayes_core.api.fit import Fit

_CHART_TOOLS = {
    "displaylogo": False,
    "modeBarButtons": [["toImage", "resetScale2d"]],
    "toImageButtonOptions": {"filename": "rcbayes-chart", "scale": 2},
}
_ACROSS_PAGES = {"persist_state": "session"}
# Streamlit keeps the scroll position from page to page. A script runs again only when its text changes.
# It goes to a link's heading before the text above has its height, so that is held in view until the visitor acts.
_TO_TOP = """<script data-page="%s">
if (!location.hash) document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
else {
  const hold = new ResizeObserver(() => document.getElementById(location.hash.slice(1))?.scrollIntoView());
  hold.observe(document.querySelector('[data-testid="stMainBlockContainer"]'));
  for (const act of ["wheel", "pointerdown", "keydown"]) addEventListener(act, () => hold.disconnect(), { once: true });
}
</script>"""
_REVEAL = """<script data-result="%d">
setTimeout(() => {
  if (document.querySelector(".st-key-%s")?.getBoundingClientRect().bottom > innerHeight + 30) {
    const top = document.querySelector(".st-key-%s");
    top.style.scrollMarginTop = "4rem";
    top.scrollIntoView({ behavior: "smooth" });
  }
}, 200);
</script>"""


def header(title: str, lead: str = "") -> None:
    """A page's title and one sentence. It is every page's first call."""
    navigation.ensure_frame()
    with st.container(key="header", gap=None):
        st.title(title, anchor=False)
        if lead:
            st.markdown(lead)
        st.html(_TO_TOP % title, unsafe_allow_javascript=True)
        visit.remember()


def chart(figure: go.Figure, key: str | None = None, alt: str | None = None) -> None:
    """Show a figure in the viewer's theme. ``alt`` describes it to a screen reader."""
    st.plotly_chart(figure, key=key, config=_CHART_TOOLS, alt=alt)


def reveal(result: object, chart: str, top: str) -> None:
    """When a result is first shown and its ``chart`` runs off the screen, scroll to ``top``. Both are keys."""
    if st.session_state.get(f"revealed_{chart}") != id(result):
        st.session_state[f"revealed_{chart}"] = id(result)
        st.html(_REVEAL % (id(result), chart, top), unsafe_allow_javascript=True)


def bound(key: str, value: object, change: Callable[[Any], object], slider: bool = False) -> dict[str, Any]:
    """The arguments that make a widget show ``value``, which is kept elsewhere, and pass each new one to ``change``.

    A ``slider`` is not sent back the value that it has just given, since it may have moved on by then.
    """

    def changed() -> None:
        st.session_state["bound_just_given"] = (key, st.session_state[key])
        change(st.session_state[key])

    if slider and st.session_state.get("bound_just_given") == (key, value) and key in st.session_state:
        del st.session_state["bound_just_given"]
    else:
        st.session_state[key] = value
    return {"key": key, "on_change": changed}


def lasting(key: str) -> dict[str, Any]:
    """The arguments that keep a widget's value in the workspace, so that it outlasts the page and the tab."""
    choices = workspace.current().choices
    if key in choices and (key not in st.session_state or st.session_state[key] != choices[key]):
        st.session_state[key] = choices[key]
    return {"key": key, "on_change": lambda: workspace.current().choose(key, st.session_state[key])} | _ACROSS_PAGES


def csv_button(label: str, table: Callable[[], pd.DataFrame], file_name: str, **options: Any) -> None:
    """A download of a table, which is made only when it is asked for. ``options`` go to `st.download_button`."""
    options = {"icon": ":material/download:", "on_click": "ignore", **options}
    st.download_button(label, lambda: csv_bytes(table()), file_name, "text/csv", **options)


def term(name: str, text: str | None = None) -> str:
    """A Markdown link to the glossary. It shows the definition on hovering, and opens in a tab of its own."""
    return f'[{text or name}](glossary#{glossary.anchor(name)} "{glossary.DEFINITIONS[name.lower()]}")'


def page_link(name: str, label: str | None = None) -> None:
    """A link to one of the app's pages, which keeps the session."""
    st.page_link(navigation.page(name), label=label)


def show_error(error: object) -> None:
    """Show an error's own words, as plain text."""
    st.error(escape_markdown(error), icon=":material/error:")


@contextmanager
def friendly_errors() -> Iterator[None]:
    """Show a fault that the user can mend as a message, and carry on after the block."""
    try:
        yield
    except (InputError, EngineError) as error:
        show_error(error)


@contextmanager
def no_traceback() -> Iterator[None]:
    """The guard around every page. A fault in the app itself goes to the server's log, and the visitor gets words."""
    try:
        with friendly_errors():
            yield
    except Exception:
        if st.get_option("client.showErrorDetails") == "full":  # a developer or a test has asked to see it
            raise
        logging.getLogger(__name__).exception("A page could not be drawn")
        show_error(
            "This page ran into a fault in rcbayes itself. Your data, settings and fit are kept, and the other pages "
            "still work. The details are in the server's log."
        )


def as_list(texts: Iterable[str]) -> str:
    """Plain texts as Markdown, each once: a list if there are several."""
    lines = [escape_markdown(text) for text in dict.fromkeys(texts)]
    return lines[0] if len(lines) == 1 else "\n".join(f"- {line}" for line in lines)


def notices(texts: Iterable[str]) -> None:
    """What was chosen, assumed or noticed, as one list."""
    if text := as_list(texts):
        st.info(text, icon=":material/info:")


def verdict(fit: Fit) -> None:
    """Whether the fit can be trusted: plain words first, then the statistics, then whatever calls for care."""
    checks, topics = fit.diagnostics, {remark.topic for remark in fit.remarks}
    statistics = (
        f":small[{term('R-hat')} {checks.max_rhat:.3f} · "
        f"{term('ESS')} {np.floor(min(checks.min_ess_bulk, checks.min_ess_tail)):,.0f} · "
        f"{checks.divergences:,} {term('divergence', 'divergence' if checks.divergences == 1 else 'divergences')}]"
    )
    if not fit.converged:
        st.error(
            "**Not converged: do not rely on this result.** Another run could give a different answer. "
            f"The *Diagnostics* page says why, and what to try. {statistics}",
            icon=":material/dangerous:",
        )
    elif "rival" in topics:
        st.warning(f"**Converged, but not on a single answer.** {statistics}", icon=":material/call_split:")
    else:
        st.success(
            f"**Converged.** The computation has settled on its answer. {statistics}", icon=":material/check_circle:"
        )
    if cautions := as_list(fit.warnings):
        st.warning(cautions, icon=":material/warning:")


def badge(converged: bool) -> str:
    """The verdict as a small Markdown label."""
    if converged:
        return ":green-badge[:material/check_circle: Converged]"
    return ":red-badge[:material/dangerous: Not converged: do not rely on it]"


def parameter_table(fit: Fit) -> None:
    """Each parameter in plain words and by its symbol, with its estimate and interval."""
    table = display.parameters(fit).drop(columns="Name")
    explained_table(table, "parameters", "Each parameter, with its estimate and 95% interval")


def explained_table(table: pd.DataFrame, key: str, alt: str) -> None:
    """A table whose last column explains each row. A phone has no room for that column, and leaves it out."""
    with st.container(key=f"explained_{key}"):
        st.table(table, border="horizontal", hide_index=True, alt=alt)
