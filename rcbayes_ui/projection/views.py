"""A projection as its page shows it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from rcbayes_core.data.names import AreaNames
from rcbayes_core.export import projection as files
from rcbayes_core.export.names import safe_name
from rcbayes_core.export.projection_saved import SUFFIX, projection_pieces
from rcbayes_core.figures.projection import fan_figure, pyramid_figure, widest
from rcbayes_core.population.plan import ProjectionPlan
from rcbayes_core.population.result import Projections
from rcbayes_core.population.running import run_plan
from rcbayes_core.population.settings import NO_MIGRATION
from rcbayes_core.population.variants import MAIN, Change
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import projection as wording
from rcbayes_ui import opening, widgets
from rcbayes_ui.net.session import kept
from rcbayes_ui.projection.inputs import lasting

_AS_SET, _NONE, _TYPED = "As set", "None", "My total"
_SIDE_BY_SIDE = 3


def choose_area(areas: list[str], names: AreaNames) -> str:
    """A menu, if there is a choice."""
    if len(areas) == 1:
        return areas[0]
    # A menu keeps an earlier table's label if that is now an area's name.
    return names.label(st.selectbox("Area", areas, format_func=names.__getitem__, width=250, **lasting("area")))


def choose_scenario(plan: ProjectionPlan, area: str) -> tuple[object, ProjectionPlan]:
    """The area's plan under the chosen migration, and a key for that choice: None for the plan's own."""
    hint = "What if no one moved, or so many people did?"
    options = [_AS_SET, _NONE, _TYPED]
    choice = st.segmented_control(
        "Migration", options, default=_AS_SET, required=True, help=hint, **lasting("scenario")
    )
    if choice == _AS_SET:
        return None, plan
    if choice == _NONE:
        return choice, plan.by(NO_MIGRATION)
    total = st.number_input("Net migrants a year", -(10**8), 10**8, 100, 50, width=160, **lasting("typed_total"))
    variants = {MAIN: (Change("net_migrants", (area,), "=", total),)}
    return total, replace(plan, supply=replace(plan.supply, inputs=replace(plan.inputs, variants=variants))).by(
        plan.method
    )


def name_of(result: Projections, area: str, choice: object) -> str:
    """A projection's first name in the workspace. ``choice`` is from `choose_scenario`."""
    scenario = "" if choice is None else ", no migration" if choice == _NONE else f", {choice:,} net migrants a year"
    return f"{result.area_names[area]} to {result.years[-1]}{scenario}"


def answer(result: Projections, area: str) -> int:
    """The sentence with any caution, the pyramid and the fan charts. It gives the year on the slider."""
    lead = st.container()
    left, right = st.columns(2, gap="medium")
    with left:
        chart, years = st.container(), result.years[1:]
        year = years[0] if len(years) == 1 else st.select_slider("Year", years, years[-1], **lasting(f"year {years}"))
        with chart:
            figure = pyramid_figure(result, area, year, widest(result, area), height=420)
            widgets.chart(figure, "projection_pyramid", "The population pyramid with its bands, against the base year")
    with right:
        cells = [*st.columns(2), *st.columns(2)]
        for cell, (quantity, label) in zip(cells, wording.broad_labels(result, area).items(), strict=True):
            with cell, st.container(gap=None):
                st.markdown(f"**{label}**")
                widgets.chart(
                    fan_figure(result, area, quantity, ""), f"projection_{quantity}", f"{label}, over the years"
                )
    show = lead.error if area in result.unconverged else lead.markdown
    show(f"##### {escape_markdown(wording.lead(result, area, year))}")
    for caution in result.notices[: result.cautions]:
        lead.warning(escape_markdown(caution), icon=":material/warning:")
    return year


def assumed(result: Projections) -> None:
    """The method in view, and the rest folded away."""
    st.markdown(escape_markdown(" ".join(result.notices[result.cautions :][:1])))
    with st.expander("What was assumed"):
        widgets.notices(result.notices[result.cautions + 1 :])


def checked(result: Projections) -> None:
    """How each method did against the later population."""
    overall, by_age = result.validation_table(), result.validation_table(by_age=True)
    if overall is None or by_age is None:
        return
    st.subheader(f"Tested against {result.checked[-1]}", anchor=False)
    st.markdown(escape_markdown(wording.checked(result)))
    st.dataframe(wording.display_errors(overall), hide_index=True, alt="Each method's errors")
    st.caption("MAE is the mean absolute error. Shares are of the area's people, in percentage points.")
    with st.expander("By age"):
        st.dataframe(wording.display_errors(by_age), hide_index=True, alt="Each method's errors by age")


def side_by_side(plan: ProjectionPlan, area: str, year: int) -> None:
    """A pyramid for each method that the tables allow."""
    if len(plan.rivals) < 2 or not st.toggle("Show the methods side by side", **lasting("methods")):
        return
    results = kept(
        "projection methods", (plan, area), lambda: [run_plan(plan.by(method), here=True) for method in plan.rivals]
    )
    reach = max(widest(result, area, year) for result in results)
    cells = [cell for _ in results[::_SIDE_BY_SIDE] for cell in st.columns(_SIDE_BY_SIDE)]
    for cell, result in zip(cells, results, strict=False):
        with cell, st.container(gap=None):
            st.markdown(f"**{wording.METHODS[result.method]}**")
            figure = pyramid_figure(result, area, year, reach, height=330).update_layout(showlegend=False)
            widgets.chart(figure, f"projection_by_{result.method}", f"The pyramid by {wording.METHODS[result.method]}")


def downloads(
    shown: Projections, whole: Callable[[], Projections], scope: str, keep_as: str = "", title: str = ""
) -> None:
    """The report is of the area ``shown``. The other files are of the ``whole``, which is made when it is asked for."""
    name = safe_name(shown.area_names[next(iter(shown.areas))], "rcbayes")
    button = partial(st.download_button, on_click="ignore")
    with st.container(horizontal=True, vertical_alignment="center"):
        button("Report", lambda: files.report_html(shown, title), f"{name}-report.html", icon=":material/description:")
        button("Excel workbook", lambda: files.workbook(whole()), "projection.xlsx", icon=":material/table:")
        button(
            "Table (CSV)", lambda: b"".join(files.table_pieces(whole())), "projection.csv", icon=":material/download:"
        )
        button(
            "Save this projection",
            lambda: b"".join(projection_pieces(whole())),
            f"projection{SUFFIX}",
            icon=":material/save:",
        )
        if keep_as:
            opening.keep_button("projection", shown, keep_as)
        st.caption(scope, width="content")
