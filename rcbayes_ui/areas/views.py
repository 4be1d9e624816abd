"""The results on the Many areas page: the verdict, and a function for each tab."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from rcbayes_core.analysis.comparable import period_in
from rcbayes_core.api.groups import Batch, GroupFits
from rcbayes_core.api.groups_saved import Run
from rcbayes_core.export.areas import download
from rcbayes_core.figures import areas as figures
from rcbayes_core.model.indices import INDICES
from rcbayes_core.summaries.tally import CONVERGED
from rcbayes_core.summaries.total import PEOPLE
from rcbayes_core.text import escape_markdown, plural
from rcbayes_core.wording import areas as wording
from rcbayes_ui import navigation, reading, state, widgets
from rcbayes_ui.areas.naming import Naming, naming
from rcbayes_ui.compare import views as comparison
from rcbayes_ui.fit import data
from rcbayes_ui.open_runs import POOLED, SEPARATE, VIEW

_PANELS, _ACROSS, _LISTED = 12, 4, 5
_LAYOUT = {
    "area": ["North", "North", "…", "South", "South"],
    "age": ["0-4", "5-9", "…", "0-4", "5-9"],
    "migrants": ["120", "85", "…", "14", "9"],
    "population": ["5200", "5400", "…", "610", "640"],
}
_OPEN_IN = ("results", "diagnostics", "priors")


def _kept(key: str, default: Any, allowed: Sequence[Any] | None = None) -> dict[str, Any]:
    """The arguments that make a widget's value outlast a change of tab or page, for as long as it is ``allowed``."""
    value = st.session_state.get(key, default)
    if allowed is not None and not all(one in allowed for one in (value if isinstance(value, list) else [value])):
        value = default
    return widgets.bound(f"{key}_widget", value, partial(st.session_state.__setitem__, key))


def template() -> pd.DataFrame:
    """An empty table of two areas."""
    return pd.DataFrame({"area": ["First area", "Second area"]}).merge(data.template(), how="cross")


def introduction() -> None:
    """What the page needs and does, for a visitor with no table yet."""
    layout, ways = st.columns([2, 3], gap="large")
    with layout:
        st.markdown(
            "**The table** has a row for each group and age, or a column for each group: areas, sexes or years."
        )
        st.table(_LAYOUT, border="horizontal", hide_index=True, alt="The layout of a table of several areas")
    ways.markdown(
        "**Separate fits** use each group's own data alone.\n\n"
        f"**{widgets.term('Pooling')}** fits them all in one model. Each group keeps its own level, and one with few "
        "moves borrows its shape from the rest. It also gives the curve that they have in common, and a "
        "prediction for another with no data."
    )


def heading(runs: Mapping[str, Run], batch: Batch | None) -> Run:
    """The choice between separate and pooled results, the download and the verdict. Gives the chosen run."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader("Results", anchor=False)
        how = next(iter(runs))
        if len(runs) > 1:
            binding = _kept(VIEW, how, list(runs))
            how = st.segmented_control("Fits", list(runs), required=True, label_visibility="collapsed", **binding)
        run = runs[how]
        noun = naming(run, batch).noun
        alike = {name.lower(): one.fits for name, one in runs.items() if one.batch.schedules == run.batch.schedules}
        st.download_button(
            "Download everything",
            partial(download, alike),
            "many-areas.zip",
            "application/zip",
            help=f"Every table, as CSV and in Excel, and a saved fit for each {noun}.",
            icon=":material/download:",
            on_click="ignore",
            disabled=not run.fits,
        )
    _mark_if_out_of_date(run, batch, "these fits")
    _verdict(run.fits, noun)
    return run


def _mark_if_out_of_date(run: Run, batch: Batch | None, what: str) -> None:
    if changes := run.changes(batch):
        st.warning(f"**Out of date.** The {changes} have changed since {what}.", icon=":material/history:")


def _verdict(fits: GroupFits, noun: str) -> None:
    summary, tally = fits.summary, f"**{wording.tally(fits, noun)}**"
    if fits.converged:
        cautions = int((summary["cautions"] != "").sum())
        more = f" The *Indices* tab has a caution on {cautions} of them." if cautions else ""
        st.success(tally + more, icon=":material/check_circle:")
        return
    causes = summary[summary["verdict"] != CONVERGED].groupby("cautions", sort=False)["group_name"].agg(list)
    lines = []
    for cause, names in list(causes.items())[:_LISTED]:
        others = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        lines.append(f"- {escape_markdown(', '.join(names[:3]))}{others}: {escape_markdown(cause)}")
    rest = "\n\nThe *Indices* tab lists them all." if len(causes) > _LISTED else ""
    show = st.warning if (summary["verdict"] == CONVERGED).any() else st.error
    show("\n".join([tally, "", *lines]) + rest, icon=":material/warning:")


def overlaid(fits: GroupFits) -> None:
    """Every curve in one chart."""
    names, most = list(fits), figures.MOST_COLOURED
    coloured = names
    if len(names) > most:
        binding = _kept("areas_coloured", names[:4], names)
        coloured = st.multiselect(
            "In colour", names, format_func=fits.group_names.__getitem__, max_selections=most, **binding
        )
    shapes = st.toggle("Compare shapes", help="Divides each curve by its own mean.", **_kept("areas_shapes", False))
    widgets.chart(figures.overlay_figure(fits, coloured, shapes), "areas_overlay", "Every fitted curve by age")


def side_by_side(fits: GroupFits, noun: str) -> None:
    """A small chart for each area."""
    names, start = list(fits), 0
    with st.container(horizontal=True, vertical_alignment="center"):
        if len(starts := range(0, len(names), _PANELS)) > 1:
            start = st.selectbox(
                plural(noun, 2).capitalize(),
                starts,
                format_func=lambda at: f"{at + 1} to {min(at + _PANELS, len(names))} of {len(names)}",
                label_visibility="collapsed",
                width=190,
                **_kept("areas_panels", 0, starts),
            )
        same = st.toggle("Same scale", **_kept("areas_same_scale", True))
        st.caption(f"{figures.y_title(fits)}. Dots are the data. The true value lies in the band with 95% probability.")
    top = figures.highest_rate(fits) if same else None
    shown = names[start : start + _PANELS]
    cells = [cell for _ in range(0, len(shown), _ACROSS) for cell in st.columns(_ACROSS)]
    for number, (cell, name) in enumerate(zip(cells, shown, strict=False)):
        with cell, st.container(gap="xxsmall"):
            st.markdown(f"**{escape_markdown(title := fits.group_names[name])}**")
            widgets.chart(figures.panel_figure(fits, name, top), f"areas_panel_{number}", f"The fit of {title}")


def indices(fits: GroupFits, noun: str) -> None:
    """The sortable table."""
    binding = _kept("areas_indices", list(wording.HEADLINE))
    names = st.multiselect("Indices", list(INDICES), format_func=partial(wording.index_label, fits), **binding)
    table = wording.index_table(fits, names).assign(Cautions=fits.summary["cautions"])
    columns: dict[str, Any] = {"Group": st.column_config.TextColumn(noun.capitalize(), pinned=True)}
    for name in names:
        index = replace(INDICES[name], label=wording.index_label(fits, name))
        digits = wording.decimals(table[index.label])
        number = partial(st.column_config.NumberColumn, format=f"%.{digits}f")
        columns[index.label] = number(help=index.meaning)
        for end, word in (("from", "lower"), ("to", "upper")):
            columns[f"{index.label}, {end}"] = number(end, help=f"{index.label}: the {word} end of the 95% interval")
    st.dataframe(
        table, hide_index=True, column_config=columns, placeholder="–", alt=f"Each {noun}'s indices and verdict"
    )
    st.caption("Click a heading to sort. *From* and *to* bound each estimate's 95% interval.")


def one_area(run: Run, runs: Mapping[str, Run], noun: str) -> None:
    """Separate against pooled, and the way to the other pages."""
    names, shown = list(run.fits), run.fits.group_names.__getitem__
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            noun.capitalize(), names, format_func=shown, width=300, **_kept("areas_one", names[0], names)
        )
        fit = run.fits[name]
        for page in _OPEN_IN:
            entry = navigation.PAGES[page]
            if st.button(f"Open in {entry.title}", icon=f":material/{entry.icon}:"):
                state.set_fit(fit)
                st.switch_page(navigation.page(page))
    both = {how: one.fits for how, one in runs.items() if name in one.fits and one.fits[name].schedule == fit.schedule}
    widgets.chart(figures.pooling_figure(name, both), "areas_pooling", f"The data and fitted curves of {shown(name)}")
    if len(both) == 1:
        hint = f"Press *{'Fit separately' if POOLED in both else 'Fit pooled'}* to compare separate and pooled curves."
    elif runs[SEPARATE].batch.settings != runs[POOLED].batch.settings:
        hint = "These two fits were made with different settings."
    else:
        hint = wording.describe_pooling(name, both[SEPARATE], both[POOLED])
    st.caption(f"A band is where the true value lies, with 95% probability. {hint}")
    widgets.notices(fit.notices)


def difference(fits: GroupFits, called: Naming) -> None:
    """One group against another, as on the Compare page."""
    names, shown = list(fits), fits.group_names.__getitem__
    if len(names) < 2:
        st.info(f"A comparison needs two fitted {plural(called.noun, 2)}.", icon=":material/info:")
        return
    with st.container(horizontal=True):
        first = st.selectbox("Compare", names, format_func=shown, width=300, **_kept("areas_first", names[0], names))
        others = [name for name in names if name != first]
        second = st.selectbox("with", others, format_func=shown, width=300, **_kept("areas_second", others[0], others))
    periods = called.period or period_in(first), called.period or period_in(second)
    with widgets.friendly_errors():
        comparison.show(comparison.compared(fits[first], fits[second], (shown(first), shown(second)), periods))


def common_curve(pooled: Run | None, batch: Batch | None, noun: str) -> None:
    """The common curve, and an area with no data."""
    if pooled is None or (common := pooled.fits.common) is None:
        st.info(
            f"Press *Fit pooled* for their common curve, and a prediction for another {noun} with no data.",
            icon=":material/info:",
        )
        return
    if st.session_state.get(VIEW) != POOLED:
        _mark_if_out_of_date(pooled, batch, "the pooled fit")
    crude_rate = st.number_input(
        f"Migrants per 1,000 people in the {noun} with no data",
        0.001,
        999.0,
        value=None,
        step=1.0,
        format="%g",
        placeholder="Not known",
        width=380,
        help="Its crude rate, at all ages. With its population by age, that narrows the band.",
        **_kept("areas_crude_rate", None),
    )
    level: dict[str, Any] = {}
    if crude_rate and (people := reading.table_input("newarea", PEOPLE, label="Its population by age")):
        level = {"crude_rate": crude_rate / 1000, "population": people}
    with widgets.friendly_errors():
        figure = figures.common_figure(pooled.fits, level, noun)
        widgets.chart(figure, "areas_common", "The common curve, and the prediction for one with no data")
        st.caption(f"Each band holds a true value with 95% probability, if the new {noun} is like the others.")
        widgets.csv_button(
            "Download this prediction",
            lambda: common.new_area(**level).assign(converged=common.converged),
            "new-area.csv",
        )
