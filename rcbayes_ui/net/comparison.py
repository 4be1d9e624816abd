"""The methods side by side, and their errors."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from rcbayes_core.figures import net as figures
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS
from rcbayes_core.net.validation import compare_methods, validation_table
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import net as wording
from rcbayes_ui import widgets
from rcbayes_ui.net.inputs import lasting
from rcbayes_ui.net.session import Study

_IDEAS = {
    "basic": "One standard curve for every area.",
    "deterministic": "That curve, bent to the area's past.",
    "recent": "The area's own latest rates.",
    "bayesian": "Fitted curves, with uncertainty.",
}
_SCALES = {"counts": "Migrants", "rates": "For each 100 people"}
_HELD_OUT, _SEEN = "The last period, held out", "The periods fitted"


def show(study: Study, area: str, period: str) -> None:
    """Where a period can be held out, the methods are first judged on their forecasts of it."""
    fits, held_out = study.fits_of(area), study.held_out(area)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_held_out = (
            held_out is not None
            and st.radio("Judge them on", [_HELD_OUT, _SEEN], horizontal=True, **lasting("judged")) == _HELD_OUT
        )
        scale = st.radio(
            "Errors in", list(_SCALES), format_func=_SCALES.__getitem__, horizontal=True, **lasting("scale")
        )
        rows = held_out if held_out is not None and is_held_out else _seen(fits)
        count = rows["area"].nunique()
        is_all = count > 1 and st.toggle(f"Over all {count:,} areas", True, **lasting("all_areas"))
    own = rows[rows["area"] == area]
    _errors(rows if is_all else own, scale)
    if is_held_out:
        st.caption(
            "Each method was fitted to the earlier periods, and given only the last one's total and population. "
            "Smaller misses are better. A band should hold about as much of the data as its name says."
        )
    else:
        more = " With three periods or more, the last is held out for a fair test." if held_out is None else ""
        st.caption(f"Smaller misses are better. {wording.FLATTERING}{more}")
    if period not in set(own["period"]):
        period = own["period"].iloc[-1]
    name = study.panel.area_names[area]
    st.markdown(escape_markdown(f"{name}, period {period}{', held out' if is_held_out else ''}:"))
    _charts({str(method): part for method, part in own[own["period"] == period].groupby("method")})


def _seen(fits: Mapping[str, PanelFit]) -> pd.DataFrame:
    """Every method's rows for the periods that it has seen, in the areas that they all serve."""
    shared = set.intersection(*(set(fit.areas) for fit in fits.values()))
    rows = pd.concat([fit.table.assign(method=method) for method, fit in fits.items()], ignore_index=True)
    return rows[rows["area"].isin(shared) & ~rows["held_out"]]


def _charts(by_method: Mapping[str, pd.DataFrame]) -> None:
    limits = figures.shared_limits(list(by_method.values()))
    for column, (method, title) in zip(st.columns(len(METHODS)), METHODS.items(), strict=True):
        with column:
            is_unsound = method in by_method and not by_method[method]["converged"].all()
            st.markdown(f"**{title}** {widgets.badge(False) if is_unsound else ''}  \n:gray[:small[{_IDEAS[method]}]]")
            if method in by_method:
                figure = figures.small_figure(by_method[method], limits)
                widgets.chart(figure, f"net_{method}", f"The {title} method against the data")
            else:
                st.container(border=True, height=260, vertical_alignment="center").caption(
                    "Not fitted.", text_alignment="center"
                )


def _errors(rows: pd.DataFrame, scale: str) -> None:
    shown = wording.display_comparison(compare_methods(rows, scale), wording.PLAIN_HEADINGS)
    st.table(shown, border="horizontal", hide_index=True, alt="Each method's errors, the least first")
    folded = st.expander("Errors by age", key="net_by_age", on_change="rerun")
    if folded.open:
        by_age = {str(m): validation_table(part, scales=[scale], by_age=True) for m, part in rows.groupby("method")}
        for column, measure in zip(folded.columns(2), ("mae", "bias"), strict=True):
            with column:
                title = wording.PLAIN_HEADINGS[measure]
                figure = figures.errors_figure(by_age, measure, title)
                widgets.chart(figure, f"net_by_age_{measure}", f"Each method's {title} by age")
