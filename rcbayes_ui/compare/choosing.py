"""Choosing what to compare: two fits of the workspace, or two parts of one table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core.analysis.comparable import period_in
from rcbayes_core.analysis.splits import SexPair, alternatives, sex_pairs
from rcbayes_core.api.contrast import FitComparison, short_names
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading.options import Menu
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.headlines import extent
from rcbayes_ui import jobs, opening, reading, widgets, workspace
from rcbayes_ui.compare import session, views
from rcbayes_ui.reading import intake, menus
from rcbayes_ui.workspace import Result

_BY, _AGAINST = "compare_by", "compare_against"
_COLUMNS = "Column of numbers"


def _among(key: str, options: Sequence[str], usual: str) -> dict[str, Any]:
    """The arguments of a menu whose choice lasts for as long as it is on offer."""
    space = workspace.current()
    value = space.choices.get(key)
    return {"options": options, **widgets.bound(key, value if value in options else usual, partial(space.choose, key))}


def source() -> str:
    """Two fits, or one table."""
    binding = _among(session.SOURCE, [session.FITS, session.TABLE], session.FITS)
    return str(st.segmented_control("Compare", required=True, label_visibility="collapsed", **binding))


def preselect(pair: SexPair) -> None:
    """Have `two_parts` offer this pair."""
    workspace.current().choose(_BY, pair.menu.column or _COLUMNS)
    workspace.current().choose(_AGAINST, pair.choices[1])


def _try_example() -> None:
    with widgets.friendly_errors():
        session.start(session.example())


def _invite() -> None:
    space = workspace.current()
    one = "".join(f" So far you have one: **{escape_markdown(each.name)}**." for each in space.of_kind("fit"))
    with st.container(border=True):
        st.markdown(f"**A comparison needs two fits.**{one} Make them from one table, or fit or open each in turn.")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Try simulated men and women", type="primary", on_click=_try_example)
            st.button("Use one table", on_click=space.choose, args=(session.SOURCE, session.TABLE))
            _open_saved()
            widgets.page_link("fit", "Upload and fit")


def _open_saved() -> None:
    def read_table(name: str, content: bytes) -> None:
        intake.keep(session.SLOT, name, content)
        workspace.current().choose(session.SOURCE, session.TABLE)

    opening.folded("Open a file", "A saved fit, or a table", "compare_open", read_table)


def two_fits() -> FitComparison | None:
    """The menus of fits, and their comparison. Raises `InputError` for two that cannot be compared."""
    space = workspace.current()
    if len(names := {result.id: result.name for result in space.of_kind("fit")}) < 2:
        _invite()
        return None
    first, second = session.chosen()
    ids = [each.id if each else "" for each in (first, second)]

    def pick(place: int, new: str | None) -> None:
        other = ids[place] if new == ids[1 - place] else ids[1 - place]
        session.choose(space, *((other, new or "") if place else (new or "", other)))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for place, label in enumerate(("First", "Second")):
            st.selectbox(
                *(label, list(names), 0 if ids[place] else None, lambda key: _ending(names.get(key, ""))),
                placeholder="Choose a fit",
                width=340,
                **widgets.bound(f"compare_{label}", ids[place] or None, partial(pick, place)),
            )
        if not (first and second):
            _open_saved()
            st.caption("Choose two fits to compare.")
            return None
        st.button("Swap", icon=":material/swap_horiz:", on_click=session.choose, args=(space, *ids[::-1]))
        labels, subject = short_names(first.name, second.name)
        periods = _periods((first, second), labels)
        _open_saved()
    if subject:
        st.caption(escape_markdown(f"Both are from {subject}."))
    return views.compared(first.value, second.value, labels, periods)


def use_dropped(result: Result) -> str:
    """A saved fit that is dropped on the page becomes the second."""
    opening.show(result)
    session.set_second(workspace.current(), result)
    return f"Opened “{result.name}”."


def _ending(name: str) -> str:
    """Fits of one table differ at the ends of their names, which a narrow menu would cut off."""
    file, colon, parts = name.partition(": ")
    return f"{parts} ({file})" if colon else name


def _periods(pair: tuple[Result, Result], labels: tuple[str, str]) -> tuple[str, str]:
    found: list[str] = []
    with st.popover("Period", icon=":material/calendar_month:"), st.container(width=360):
        for result, label in zip(pair, labels, strict=True):
            usual = period_in(result.value.schedule.name)
            typed = st.text_input(
                f"Period of {escape_markdown(label)}",
                max_chars=60,
                placeholder=usual or "Such as: one year",
                **widgets.lasting(f"compare_period {result.id}"),
            )
            found.append(typed.strip() or usual)
        st.caption("The time that the moves cover. It labels the answer, the charts and the files.")
    return found[0], found[1]


def two_parts() -> None:
    """The reader, which gives the first schedule, and one of its menus changed for the second."""
    first = reading.schedule_input(session.SLOT, "A table with both sexes, or several years, areas or flows")
    if (upload := intake.current(session.SLOT)) is None:
        st.button("Try simulated men and women", on_click=_try_example)
        return
    offered = session.read(upload).dialogue.menus.values()
    ways = {menu.column or _COLUMNS: menu for menu in offered if alternatives(menu)}
    if first is None:
        st.caption("Choose the first of the two above. You can then choose what to compare it with.")
        return
    if not ways:
        st.info("This table holds one schedule. Fit it on *Upload and fit*, and compare it with another fit.")
        return
    sexes = [pair for pair in sex_pairs(ways.values()) if set(pair.choices) & set(pair.menu.chosen)]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        usual = next((name for name, menu in ways.items() if sexes and menu == sexes[0].menu), list(ways)[-1])
        menu = ways[st.selectbox("Compare by", width=260, **_among(_BY, list(ways), usual))]
        choice = _against(menu, [choice for pair in sexes if pair.menu == menu for choice in pair.choices])
        row = st.container(width="content")
    second = session.read_with(upload, menu, choice)
    if second.error:
        widgets.show_error(
            f"{choice} cannot be read in the same way. {getattr(second.error, 'question', second.error)}"
        )
    else:
        _offer_fit(row, (first, second.value))


def _against(menu: Menu, likely: Sequence[str]) -> str:
    others = [choice for choice in alternatives(menu) if (choice,) != menu.chosen]
    usual = next((choice for choice in likely if choice in others), others[-1])
    label = f"{escape_markdown(' + '.join(menu.chosen)) or menus.label(menu)}, against"
    return str(st.selectbox(label, width=300, **_among(_AGAINST, others, usual)))


def _offer_fit(row: Any, schedules: tuple[Schedule, Schedule]) -> None:
    """Two that could not be compared are refused before they are fitted."""
    names, _ = short_names(schedules[0].name, schedules[1].name)
    for name, schedule in zip(names, schedules, strict=True):
        st.markdown(f"**{escape_markdown(name)}**: {extent(schedule)}")
    session.check(schedules)
    if row.button("Fit both and compare", type="primary", disabled=jobs.running(session.JOB)):
        session.start(schedules)
        st.rerun()
