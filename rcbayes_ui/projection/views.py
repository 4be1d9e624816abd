"""A projection as its page shows it. Everything is of the place and the variant on show."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd
import streamlit as st

from rcbayes_core.export import projection as files
from rcbayes_core.export.names import safe_name
from rcbayes_core.export.projection_saved import SUFFIX, projection_pieces
from rcbayes_core.figures import projection as charts
from rcbayes_core.population.result import Projections
from rcbayes_core.population.variants import MAIN
from rcbayes_core.text import counted, escape_markdown
from rcbayes_core.wording import projection as wording
from rcbayes_ui import opening, widgets
from rcbayes_ui.projection.settings import lasting

_SIDE_BY_SIDE, _MOST_BUTTONS, _MOST_SPANS = 3, 4, 10


@dataclass(frozen=True)
class Shown:
    """The ``whole`` result, with all its variants; and the variant and the place that were chosen."""

    whole: Projections
    result: Projections
    place: str


def choose(whole: Projections) -> Shown:
    """A menu of places, and one of variants, where there is a choice."""
    places, names, variants = wording.places(whole), whole.area_names, list(whole.by_variant)
    place, variant = places[0], whole.variant
    if len(places) > 1:  # a menu keeps an earlier table's label if that is now an area's name
        place = names.label(st.selectbox("Area", places, format_func=names.__getitem__, width=230, **lasting("area")))
    key = lasting(f"variant {variants}")
    if len(variants) > _MOST_BUTTONS:
        variant = st.selectbox("Variant", variants, width=170, **key)
    elif variants:
        variant = st.segmented_control(
            "Variant", variants, default=variant, required=True, format_func=escape_markdown, **key
        )
    return Shown(whole, whole.of_variant(variant), place)


def _chart(drawing: charts.Drawing, key: str, alt: str, height: int, has_legend: bool = True) -> None:
    widgets.chart(charts.figure_of(drawing, height, has_legend), f"projection_{key}", alt)


def _table(table: pd.DataFrame, alt: str) -> None:
    columns = {name: st.column_config.Column(alignment="right") for name in table.columns[1:]}
    st.dataframe(table, hide_index=True, column_config=columns, alt=alt)


def answer(shown: Shown) -> int:
    """The sentence with any caution, the pyramid and the fan charts. It gives the year on the slider."""
    result, place, lead = shown.result, shown.place, st.container()
    left, right = st.columns(2, gap="medium")
    with left:
        chart, years = st.container(), result.years[1:]
        year = years[0] if len(years) == 1 else st.select_slider("Year", years, years[-1], **lasting(f"year {years}"))
        with chart:
            drawing = charts.pyramid(result, place, year, charts.widest(result, place), 5)
            _chart(drawing, "pyramid", "The population pyramid with its bands, against the base year", 420)
    with right:
        (total, _), *parts = wording.broad_labels(result).items()
        _chart(charts.fan(result, place, total), total, "The population over the years, with its past", 250)
        labels = dict(parts)
        part = st.selectbox(
            "Ages", list(labels), 2, labels.__getitem__, label_visibility="collapsed", **lasting("broad")
        )
        _chart(charts.fan(result, place, part), "part", f"{labels[part]}, over the years", 180, False)
    show = lead.markdown if wording.is_sound(result, place) else lead.error
    show(f"##### {escape_markdown(wording.lead(result, place, year))}")
    if cautions := widgets.as_list(result.notices[: result.cautions]):
        lead.warning(cautions, icon=":material/warning:")
    if result.errors:
        with lead.expander(f"{counted(len(result.errors), 'area')} cannot be projected", icon=":material/error:"):
            widgets.notices(list(result.errors.values())[:50])
    return year


def details(shown: Shown, editor: Callable[[], None] | None = None, methods: Callable[[], None] | None = None) -> None:
    """A tab for each. ``editor`` draws the table of variants, and ``methods`` the other methods."""
    result, has_accounts = shown.result, bool(wording.why(shown.result, shown.place))
    parts: dict[str, Callable[[], None] | None] = {
        "Components of change": partial(_components, shown) if has_accounts else None,
        "Variants": partial(_variants, shown, editor) if editor or shown.whole.by_variant else None,
        "Assumptions": partial(_assumed, shown, has_accounts),
        "Ages and areas": partial(_people, shown),
        "Test against the past": partial(_checked, result) if result.checked or methods else None,
        "Methods": methods,
    }
    drawn = {title: draw for title, draw in parts.items() if draw}
    for tab, draw in zip(st.tabs(list(drawn), key="projection_details"), drawn.values(), strict=True):
        with tab:
            draw()


def _components(shown: Shown) -> None:
    result, place = shown.result, shown.place
    st.markdown(escape_markdown(wording.why(result, place)))
    _chart(charts.components(result, place), "components", "Births, deaths and net migrants in each step", 300)
    _table(wording.components_table(result, place, _MOST_SPANS), "The components of change")
    st.caption(wording.MEANS)


def _variants(shown: Shown, editor: Callable[[], None] | None) -> None:
    if variants := shown.whole.by_variant:
        _chart(charts.variants(variants, shown.place), "variants_chart", "The population in each variant", 300)
        _table(wording.variants_summary(variants, shown.place), "The variants side by side")
        st.caption(f"The assumptions are those of {wording.steps(shown.result)[-1]}.")
    if editor:
        editor()


def _assumed(shown: Shown, has_figures: bool) -> None:
    result = shown.result
    if has_figures:
        _table(wording.assumptions_table(result, shown.place, _MOST_SPANS), "The assumptions in figures")
        if shown.place in result.regions:
            st.caption("Fertility and life expectancy are the areas' means, weighted by their people.")
    widgets.notices(result.notices[result.cautions :])


def _people(shown: Shown) -> None:
    result = shown.result
    _table(wording.area_summary(result, shown.place), "The broad age groups")
    _table(wording.ages_summary(result, shown.place), "Each age group")
    if len(result.areas) > 1:
        _table(wording.areas_summary(result), "Each area")
    st.caption(wording.MEANS)


def _checked(result: Projections) -> None:
    overall, by_age = result.validation_table(), result.validation_table(by_age=True)
    if overall is None or by_age is None:
        st.markdown("Choose an earlier year under **From** to test the projection against what followed.")
        return
    st.markdown(escape_markdown(wording.checked(result)))
    _table(wording.display_errors(overall), "Each method's errors")
    others = " The other methods have the main assumptions." * (result.variant != MAIN)
    st.caption(f"MAE is the mean absolute error. Shares are of the area's people, in percentage points.{others}")
    with st.expander("By age"):
        _table(wording.display_errors(by_age), "Each method's errors by age")


def side_by_side(shown: Shown, year: int, make: Callable[[], list[Projections] | None]) -> None:
    """A pyramid for each method that the tables allow."""
    if not st.toggle("Show the methods side by side", **lasting("methods")) or not (found := make()):
        return
    results, place = [each.of_variant(shown.result.variant) for each in found], shown.place
    reach = max(charts.widest(result, place, year) for result in results)
    cells = [cell for _ in results[::_SIDE_BY_SIDE] for cell in st.columns(_SIDE_BY_SIDE)]
    for cell, result in zip(cells, results, strict=False):
        title, total = wording.METHODS[result.method], result.place(place).totals[result.years.index(year), 0, 0]
        with cell, st.container(gap=None):
            st.markdown(f"**{title}**: about {wording.about(total)} in {year}")
            drawing = charts.pyramid(result, place, year, reach, 3)
            _chart(drawing, f"by_{result.method}", f"The pyramid by {title}", 330, False)


def downloads(shown: Shown, title: str = "") -> None:
    """Of every area, in the variant on show. The saved projection has every variant. A saved one has a ``title``."""
    whole, result = shown.whole, shown.result
    name = safe_name(f"projection-{result.variant}" if whole.by_variant else "projection", "projection")
    button = partial(st.download_button, on_click="ignore")
    with st.container(horizontal=True, vertical_alignment="center"):
        report = partial(files.report_html, whole, title, result.variant)
        button("Report", report, f"{name}-report.html", icon=":material/description:")
        button("Excel workbook", lambda: files.workbook(result), f"{name}.xlsx", icon=":material/table:")
        with st.popover("Tables (CSV)", icon=":material/download:"):
            button("Totals of every area and region", lambda: files.summary_csv(result), f"{name}-summary.csv")
            button("Areas by age and sex", lambda: b"".join(files.table_pieces(result)), f"{name}.csv")
            if result.regions and len(result.areas) > 1:
                button("Sums by age and sex", lambda: b"".join(files.sums_pieces(result)), f"{name}-sums.csv")
            if wording.why(result, shown.place):
                button("Components of change", lambda: files.accounts_csv(result), f"{name}-accounts.csv")
        saved = f"projection{SUFFIX}"
        button("Save this projection", lambda: b"".join(projection_pieces(whole)), saved, icon=":material/save:")
        if not title:
            first = whole.area_names[wording.places(whole)[0]]
            opening.keep_button("projection", whole, f"{first} to {whole.years[-1]}")
    if whole.by_variant:
        st.caption(f"The files are of variant {escape_markdown(result.variant)}. The saved projection has them all.")
