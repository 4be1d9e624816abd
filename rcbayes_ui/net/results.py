"""One area's age pattern, and the three methods side by side."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from rcbayes_core.export.net import files_of
from rcbayes_core.export.sheets import zip_bytes
from rcbayes_core.figures import net as figures
from rcbayes_core.net.result import NetFit
from rcbayes_core.net.settings import METHODS
from rcbayes_core.net.validation import validation_table
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import net as wording
from rcbayes_ui import widgets
from rcbayes_ui.net.inputs import has_own_table, lasting
from rcbayes_ui.net.session import Study

_IDEAS = {
    "basic": "One standard curve for every area.",
    "deterministic": "The standard curve, bent to the area's past.",
    "bayesian": "Two fitted curves, with uncertainty.",
}
_SCALES = {"counts": "Migrants", "rates": "For each 100 people"}


def menus(study: Study) -> tuple[str, NetFit, str] | None:
    """The area, the fit and the period to show. None if no area has a fit."""
    if not (names := [name for name in study.panel.areas if study.fits_of(name)]):
        return None
    label = f"Area ({len(names):,} in all)" if has_own_table() else f"Example: {study.panel.name}"
    area = st.selectbox(label, names, width=220, **lasting("area"))
    fits, periods = study.fits_of(area), study.panel.periods
    # The key changes with the choices, so that the menu moves on to the Bayesian method when it arrives.
    options = {"format_func": METHODS.__getitem__, "width": 160, **lasting(f"method_{'_'.join(fits)}")}
    fit = fits[st.selectbox("Method", list(fits), len(fits) - 1, **options)]
    period = st.selectbox("Period", periods, len(periods) - 1, width=140, **lasting(f"period_{hash(periods)}"))
    if (checks := fit.areas[area].diagnostics) is not None:
        hump = wording.HUMPS[str(fit.areas[area].retirement)]
        st.markdown(
            f"{widgets.badge(checks.converged)} :gray[:small[{widgets.term('R-hat')} {checks.max_rhat:.3f} · "
            f"retirement hump: {hump}]]"
        )
    return area, fit, period


def _rows(fit: NetFit, area: str, period: str) -> pd.DataFrame:
    table = fit.areas[area].table
    return table[table["period"] == period]


def pattern(fit: NetFit, area: str, period: str) -> None:
    """The flows and the net by age, the totals over time, and every period's data."""
    result, rows = fit.areas[area], _rows(fit, area, period)
    if not result.converged:
        widgets.show_error(result.notices[-1])
    left, right = st.columns([5, 3])
    with left:
        widgets.chart(figures.flows_figure(rows, 380), "net_flows", "The inflow, the outflow and the net, by age")
    with right:
        widgets.chart(figures.totals_figure(result.table, 380), "net_totals", "The totals in each period")
    st.markdown(
        f":material/info: **{wording.DEVICE}**" + (" This period was held out." if rows["held_out"].any() else "")
    )
    every = st.expander("Every period", key="net_every", on_change="rerun")
    if every.open:
        limits, periods = figures.shared_limits([result.table]), result.history.periods
        for index, label in enumerate(periods):
            if index % 3 == 0:
                columns = every.columns(3)
            with columns[index % 3]:
                st.markdown(f"**{escape_markdown(label)}**")
                figure = figures.small_figure(_rows(fit, area, label), limits)
                widgets.chart(figure, f"net_period_{index}", "One period's net migration by age, against its data")
    widgets.notices([*fit.notices, *(result.notices if result.converged else ())])


def comparison(study: Study, area: str, period: str) -> None:
    """Each method against one period's data, and its errors over all the periods that are judged."""
    fits = study.fits_of(area)
    limits = figures.shared_limits([_rows(fit, area, period) for fit in fits.values()])
    for column, (method, title) in zip(st.columns(len(METHODS)), METHODS.items(), strict=True):
        with column:
            unsound = method in fits and not fits[method].areas[area].converged
            st.markdown(f"**{title}** {widgets.badge(False) * unsound}  \n:gray[:small[{_IDEAS[method]}]]")
            if method in fits:
                figure = figures.small_figure(_rows(fits[method], area, period), limits)
                widgets.chart(figure, f"net_{method}", f"The {title} method against the data")
            else:
                st.container(border=True, height=260, vertical_alignment="center").caption(
                    "Not fitted.", text_alignment="center"
                )
    _errors(fits, area)


def _errors(fits: Mapping[str, NetFit], area: str) -> None:
    shared = [name for name in fits["basic"].areas if all(name in fit.areas for fit in fits.values())]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scale = st.radio(
            "Errors in", list(_SCALES), format_func=_SCALES.__getitem__, horizontal=True, **lasting("scale")
        )
        is_all = len(shared) > 1 and st.toggle(f"Over all {len(shared):,} areas", **lasting("all_areas"))
    names = shared if is_all else [area]
    judged = {method: pd.concat([fit.areas[name].judged for name in names]) for method, fit in fits.items()}

    def measured(by_age: bool) -> dict[str, pd.DataFrame]:
        return {method: validation_table(rows, scales=[scale], by_age=by_age) for method, rows in judged.items()}

    overall = pd.concat(measured(by_age=False).values()).drop(columns=["sample", "scale"])
    sound = [all(fit.areas[name].converged for name in names) for fit in fits.values()]
    overall.insert(
        0, "method", [METHODS[m] + ("" if ok else " (not converged)") for m, ok in zip(fits, sound, strict=True)]
    )
    st.table(
        wording.display_errors(overall, wording.PLAIN_HEADINGS),
        border="horizontal",
        hide_index=True,
        alt="Each method's errors",
    )
    where = (
        "the held-out period" if fits["basic"].settings.hold_out_last else "every period, which the methods have seen"
    )
    st.caption(
        f"Over every age in {where}. Smaller misses are better. "
        "A band should hold about as much of the data as its name says."
    )
    folded = st.expander("Errors by age", key="net_by_age", on_change="rerun")
    if folded.open:
        by_age = measured(by_age=True)
        for column, measure in zip(folded.columns(2), ("mae", "bias"), strict=True):
            with column:
                figure = figures.errors_figure(by_age, measure, wording.PLAIN_HEADINGS[measure])
                widgets.chart(
                    figure, f"net_by_age_{measure}", f"Each method's {wording.PLAIN_HEADINGS[measure]} by age"
                )


def all_areas(fit: NetFit) -> None:
    """Every area's verdict and errors by the chosen method, and the fit's files."""
    if len(fit.areas) > 1:
        with st.expander(escape_markdown(wording.verdict(fit)), icon=":material/table:"):
            st.dataframe(wording.display_areas(fit), hide_index=True)
    st.download_button(
        f"Download the {METHODS[fit.settings.method]} fit",
        lambda: zip_bytes(dict(files_of(fit))),
        "rcbayes-net.zip",
        "application/zip",
        icon=":material/download:",
        on_click="ignore",
        help="The fitted values, the errors and the parameters, as CSV files.",
    )
