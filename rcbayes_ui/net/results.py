"""One area's age pattern, and every area's verdict."""

import streamlit as st

from rcbayes_core.export.net import files_of
from rcbayes_core.export.sheets import zip_bytes
from rcbayes_core.figures import net as figures
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS, WITHOUT_FLOWS
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import net as wording
from rcbayes_ui import widgets
from rcbayes_ui.net import saved
from rcbayes_ui.net.inputs import lasting
from rcbayes_ui.net.session import Study

_RIVALS = ":orange-badge[:material/call_split: Converged, but not on a single answer]"


def menus(study: Study, is_example: bool) -> tuple[str, PanelFit, str] | None:
    """The area, the fit and the period to show. None if no area has a fit."""
    if not (names := [name for name in study.panel.areas if study.fits_of(name)]):
        return None
    label = f"Example: {study.panel.name}" if is_example else f"Area ({len(names):,} in all)"
    shown = study.panel.area_names
    area = shown.label(st.selectbox(label, names, format_func=shown.__getitem__, width=220, **lasting("area")))
    fits, periods = study.fits_of(area), study.panel.periods
    # The key changes with the choices, so that the menu moves on to the Bayesian method when it arrives.
    options = {"format_func": METHODS.__getitem__, "width": 160, **lasting(f"method_{'_'.join(fits)}")}
    fit = fits[st.selectbox("Method", list(fits), len(fits) - 1, **options)]
    period = st.selectbox(
        "Period", periods, len(periods) - 1, width=140, **lasting(f"period_{periods[0]}_{periods[-1]}")
    )
    if (checks := (own := fit.areas[area]).diagnostics) is not None:
        badge = _RIVALS if own.converged and wording.has_rivals(own) else widgets.badge(own.converged)
        st.markdown(
            f"{badge} :gray[:small[{widgets.term('R-hat')} {checks.max_rhat:.3f} · "
            f"retirement hump: {wording.HUMPS[str(own.retirement)]}]]"
        )
    return area, fit, period


def pattern(study: Study, fit: PanelFit, area: str, period: str) -> None:
    """The answer in a sentence, which method to trust, and the net by age against the data."""
    result = shown = fit.areas[area]
    if not result.converged:
        widgets.show_error("\n".join(result.notices))
    sentences, chart, choices = (
        st.container(gap="xsmall"),
        st.container(),
        st.container(horizontal=True, vertical_alignment="center"),
    )
    sex = fit.sex or "both"
    if result.sexes:
        sex = choices.radio(
            "Sex",
            ["both", *result.sexes],
            format_func=str.capitalize,
            horizontal=True,
            label_visibility="collapsed",
            **lasting("sex"),
        )
        shown = result.sexes.get(sex, result)
    rows = shown.table[shown.table["period"] == period]
    sentences.markdown(f"**{escape_markdown(wording.past_period(rows, study.panel.area_names[area], sex))}**")
    if (held_out := study.held_out(area)) is not None:
        untried = "" if "bayesian" in set(held_out["method"]) else " The Bayesian method has not been tried on it."
        sentences.markdown(escape_markdown(wording.best_method(held_out, study.panel.area_names) + untried))
    has_flows = fit.settings.method not in WITHOUT_FLOWS
    with chart:
        if has_flows and choices.toggle("Show the two flows", **lasting("show_flows")):
            left, right = st.columns([5, 3])
            with left:
                figure = figures.flows_figure(rows, 360)
                widgets.chart(figure, "net_flows", "The inflow, the outflow and the net, by age")
            with right:
                widgets.chart(figures.totals_figure(shown.table, 360), "net_totals", "The totals in each period")
            st.markdown(f":material/info: **{wording.DEVICE}**")
        else:
            widgets.chart(figures.net_figure(rows, 360), "net_pattern", "Net migration by age, against the data")
        if rows["held_out"].any():
            st.caption("This period was held out, so the line is a forecast.")
    _every_period(shown)
    widgets.notices([*fit.notices, *(result.notices if result.converged else ())])


def _every_period(result: AreaFit) -> None:
    every = st.expander("Every period", key="net_every", on_change="rerun")
    if every.open:
        limits = figures.shared_limits([result.table])
        for index, (label, rows) in enumerate(result.table.groupby("period", sort=False)):
            if index % 3 == 0:
                columns = every.columns(3)
            with columns[index % 3]:
                st.markdown(f"**{escape_markdown(label)}**")
                figure = figures.small_figure(rows, limits)
                widgets.chart(figure, f"net_period_{index}", "One period's net migration by age, against its data")


def all_areas(study: Study, fit: PanelFit) -> None:
    """Every area's verdict and errors by the chosen method, and the fit's files."""
    if len(fit.areas) > 1:
        with st.expander(escape_markdown(wording.verdict(fit)), icon=":material/table:"):
            st.caption(wording.judged_on(fit))
            st.dataframe(wording.display_areas(fit), hide_index=True)
    with st.container(horizontal=True):
        st.download_button(
            f"Download the {METHODS[fit.settings.method]} fit",
            lambda: zip_bytes(dict(files_of(fit))),
            "rcbayes-net.zip",
            "application/zip",
            icon=":material/download:",
            on_click="ignore",
            help="The fitted values, the errors and the parameters, as CSV files.",
        )
        saved.save_buttons(fit, study.panel.name)
