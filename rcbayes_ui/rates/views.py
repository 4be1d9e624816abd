"""The joint fit as its page shows it: the answer, whether to trust it, and then the rest."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from rcbayes_core.examples import overseas
from rcbayes_core.export import rates as files
from rcbayes_core.export.names import safe_name
from rcbayes_core.export.rates_saved import SUFFIX, rates_to_bytes
from rcbayes_core.figures.rates import data_figure
from rcbayes_core.rates.checks import FORECAST, HELD_OUT
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.tables import FlowTable
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import rates as wording
from rcbayes_core.wording import rates_checks as checks
from rcbayes_core.wording import rates_tables as tables
from rcbayes_ui import findings, jobs, widgets
from rcbayes_ui.rates import charts, menus, schedules, session
from rcbayes_ui.rates.session import JOB, Settings

_YEARS_TESTED, _FEWEST_FITTED = 3, 2


def page() -> None:
    """From the upload down."""
    with st.container(gap="xsmall"):
        data = session.choose_data()
    result, settings = session.result_for(data), None
    with st.container(key="rates_top", horizontal=True, vertical_alignment="center"):
        area = menus.area(result) if result else ""
        if data:
            settings = session.choose_settings(data)
            if not result or session.changes_since(result, data, settings):
                fit = partial(session.start, data, settings)
                st.button("Fit jointly", on_click=fit, type="primary", disabled=jobs.running(JOB))
        session.whose(data)
    with st.container():
        jobs.show(JOB)
        if data and not result:
            _before(data)
    if result:
        _answer(result, area, session.changes_since(result, data, settings))
        _tabs(result, area)
        _findings(result, area)
        _onward(result, area)
        if data is not session.example():
            widgets.reveal(result, chart="rates_chart", top="rates_top")
    if data is session.example():
        st.caption(f"Source of the example: {overseas.SOURCE}.")


def _before(data: FlowTable) -> None:
    st.markdown(
        f"**{escape_markdown(wording.extent(data))}** One model fits them all, so that areas, sexes and years borrow "
        "from one another. It gives every rate with its band, what has changed, and a forecast."
    )
    widgets.chart(data_figure(data), "rates_data", "The rates by age as counted, over the whole table")


def _answer(result: JointRates, area: str, changes: str) -> None:
    with st.container(gap="xsmall"):
        if changes:
            name = escape_markdown(wording.title(result))
            text = f"**Out of date.** The {changes} have changed since this fit of *{name}*."
            st.warning(text, icon=":material/history:")
        lead, verdict = escape_markdown(wording.lead(result, area)), checks.verdict(result)
        if result.converged:
            st.markdown(f"##### {lead}", anchors=False)
        findings.banner(verdict)
        if not result.converged:
            st.caption(lead)
            again = replace(Settings.of(result), seed=result.seed + 1)
            if not changes:
                st.button("Try another seed", on_click=session.start, args=(result.data, again))


def _tabs(result: JointRates, area: str) -> None:
    has_years, has_areas = len(result.years) > 1, len(result.areas) > 1
    every: dict[str, tuple[Callable[[JointRates, str], None], bool]] = {
        "By age": (charts.by_age, True),
        "Age and year": (charts.heat_map, has_years),
        "Trends": (charts.trends, has_years),
        "Side by side": (charts.side_by_side, has_areas),
        "Ranked": (charts.ranked, has_areas),
        "Checks": (_checks, True),
        "One schedule": (schedules.choose, True),
    }
    tabs = {name: draw for name, (draw, applies) in every.items() if applies}
    for tab, draw in zip(st.tabs(list(tabs), key="rates_tab", on_change="rerun"), tabs.values(), strict=True):
        if tab.open:
            with tab, st.container(key="rates_chart", gap="xsmall"):
                draw(result, area)
    with st.container():
        schedules.hand_on()


def _findings(result: JointRates, area: str) -> None:
    found = list(wording.findings(result, area).items())
    for cell, part in zip(st.columns(2, gap="medium"), (found[::2], found[1:2]), strict=True):
        for question, lines in part:
            cell.markdown(f"**{question}**\n\n{widgets.as_list(lines)}")
    st.caption(wording.CLEARLY)


def _checks(result: JointRates, _: str) -> None:
    tested, years = set(result.validation["test"]), result.data.years
    for test, finding in ((HELD_OUT, checks.held_out(result)), (FORECAST, checks.forecast_test(result))):
        if test == HELD_OUT or len(years) > 1:
            findings.banner(finding)
        if test in tested:
            st.table(tables.errors(result, test), border="horizontal", hide_index=True, alt=f"The misses on {test}")
            st.caption(checks.MISS)
    if FORECAST not in tested and (later := years[_FEWEST_FITTED:][-_YEARS_TESTED:]).size:
        settings = replace(
            Settings.of(result), from_year=int(years[-len(later) - 1]), to=int(max(*years, *result.years))
        )
        label = f"Fit up to {settings.from_year}, and test the forecast on the later years"
        st.button(label, on_click=session.start, args=(result.data, settings), disabled=jobs.running(JOB))
    findings.banner(checks.misfits(result))


def _onward(result: JointRates, area: str) -> None:
    if result.notices:
        with st.expander(f"Notes on the table and the fit ({len(result.notices)})"):
            widgets.notices(result.notices)
    name = safe_name(wording.title(result), "rates")
    report = name if area == result.whole else safe_name(result.area_names[area], "area")
    downloads: list[tuple[str, Callable[[], bytes | str], str, str]] = [
        ("Report", partial(files.report_html, result, area), f"{report}-report.html", "description"),
        ("Excel workbook", partial(files.workbook, result), f"{name}-rates.xlsx", "table"),
        ("Rates (CSV)", partial(files.every_rate, result), f"{name}-rates.csv", "download"),
        ("Save this result", partial(rates_to_bytes, result), f"{name}{SUFFIX}", "save"),
    ]
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, make, file_name, icon in downloads:
            st.download_button(label, make, file_name, on_click="ignore", icon=f":material/{icon}:")
        widgets.page_link("projection", "Go on to Projection")
