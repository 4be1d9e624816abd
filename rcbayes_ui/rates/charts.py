"""The tabs of a joint fit that are pictures."""

from typing import Any

import pandas as pd
import streamlit as st

from rcbayes_core.figures import rates as figures
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import NET
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import rates_tables as tables
from rcbayes_ui import widgets
from rcbayes_ui.rates import menus

_PANELS, _ACROSS, _RANKED = 12, 4, 50
_BANDS = "The true value lies in a band with 95% probability."


def _row() -> Any:
    return st.container(horizontal=True, vertical_alignment="center", gap="medium")


def by_age(result: JointRates, area: str) -> None:
    """Every flow's curve, with a year slider. The scale holds for all the years."""
    chart = st.container()
    with _row():
        sex, year = menus.sex(result), menus.year(result)
    rows = tables.by_age(result, [area], sex)
    is_closed = area == result.whole and tables.is_closed(result)
    rows = rows[rows["flow"] != NET] if is_closed else rows
    figure = figures.curve_figure(result, rows, year, figures.rate_range(rows))
    with chart:
        widgets.chart(figure, "rates_curve", "The rates by age in one year, with their bands and the data")
    alike = " Over all the areas, arrivals and departures are the same moves." * is_closed
    st.caption(f"Circles are the data. {_BANDS}{alike}")


def heat_map(result: JointRates, area: str) -> None:
    """One flow over age and year."""
    with _row():
        sex, flow = menus.sex(result), menus.flow(result)
    figure = figures.heat_figure(result, tables.by_age(result, [area], sex), flow)
    widgets.chart(figure, "rates_heat", "A heat map of the rates over age and year")
    st.caption("Blue is a gain, and brown a loss." if flow == NET else "The brighter, the higher the rate.")


def trends(result: JointRates, area: str) -> None:
    """Each measure over the years."""
    rows = tables.by_year(result, area, menus.sex(result)).dropna(subset="median")
    measures = [each for each in ("moves", "gmr", "peak_age", "mean_age") if (rows["measure"] == each).any()]
    for cell, measure in zip([*st.columns(2), *st.columns(2)], measures, strict=False):
        with cell:
            figure = figures.trend_figure(result, rows, measure)
            widgets.chart(figure, f"rates_{measure}", f"{tables.MEASURES[measure]}, over the years")
    forecast = " A forecast is dotted." * bool(result.years[-1] > (result.last_year or 0))
    st.caption(f"{_BANDS}{forecast} {tables.meanings(result)}")


def side_by_side(result: JointRates, _: str) -> None:
    """A small chart for each area."""
    with _row():
        areas = list(result.areas[menus.page(len(result.areas), _PANELS, "Areas shown")])
        sex, flow = menus.sex(result), menus.flow(result)
        is_same = st.toggle("Same scale", **menus.kept("same_scale", True, (True, False)))
        year = menus.year(result)
    rows, names = tables.by_age(result, areas, sex), result.area_names
    rows = rows[rows["flow"] == flow]
    span = figures.rate_range(rows[rows["year"] == year]) if is_same else None
    cells = [cell for _ in areas[::_ACROSS] for cell in st.columns(_ACROSS)]
    for number, (cell, area) in enumerate(zip(cells, areas, strict=False)):
        with cell, st.container(gap="xxsmall"):
            st.markdown(f"**{escape_markdown(names[area])}**")
            figure = figures.panel_figure(result, rows[rows["area"] == area], year, span)
            widgets.chart(figure, f"rates_panel_{number}", f"The rates of {names[area]} by age")
    st.caption(f"{figures.RATE}. Circles are the data. {_BANDS}")


def ranked(result: JointRates, area: str) -> None:
    """The areas in order, with their intervals."""
    with _row():
        sex, flow = menus.sex(result), menus.flow(result)
        measure = "moves" if flow == NET else menus.menu("Measure", list(tables.MEASURES), tables.MEASURES.__getitem__)
        place = st.container(width="content")
        rows = tables.ranking(result, flow, measure, sex, menus.year(result))
        with place:
            shown = rows[:-1][menus.page(len(rows) - 1, _RANKED, "Ranks shown")]
    if shown.empty:
        st.info("No area's rates have a peak among young adults.", icon=":material/info:")
        return
    chosen = rows[:-1][rows["area"][:-1] == area]
    shown = pd.concat([shown, chosen, rows[-1:]]).drop_duplicates("area").sort_values("rank")
    figure = figures.rank_figure(result, shown, flow, measure, area)
    widgets.chart(figure, "rates_ranked", "The areas in order, each with its 95% interval")
    lacking = len(result.areas) + 1 - len(rows)
    left_out = f" Left out, for want of this measure: {lacking:,} of the areas." * bool(lacking)
    st.caption(f"Where intervals overlap, the order is uncertain.{left_out} {tables.meanings(result) * (flow != NET)}")
