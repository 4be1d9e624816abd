"""The buttons that lead to the Compare page: from a fit, and from a table."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import streamlit as st

from rcbayes_core.analysis.splits import SexPair, alternatives, sex_pairs
from rcbayes_core.errors import InputError
from rcbayes_core.text import escape_markdown
from rcbayes_ui import navigation, widgets, workspace
from rcbayes_ui.compare import choosing, session
from rcbayes_ui.reading import intake
from rcbayes_ui.upload import Upload

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_ICON = ":material/compare_arrows:"
_MOST_BUTTONS = 4


def from_fit(fit: Fit) -> None:
    """Compare this fit with another. If there is no other, the page offers the table that is in use."""
    if not st.button("Compare with…", "compare_with", icon=_ICON):
        return
    space = workspace.current()
    session.choose(space, space.keep("fit", fit, fit.schedule.name or "Your data").id, None)
    if len(space.of_kind("fit")) < 2 and (upload := _share("schedule")):
        has_parts = any(map(alternatives, session.read(upload).dialogue.menus.values()))
        space.choose(session.SOURCE, session.TABLE if has_parts else session.FITS)
    st.switch_page(navigation.page("compare"))


def from_table(slot: str) -> None:
    """Compare the sexes, or any two parts, of the table in this slot. Nothing if it holds only one schedule."""
    if (upload := intake.current(slot)) is None:
        return
    menus = [menu for menu in session.read(upload).dialogue.menus.values() if alternatives(menu)]
    if not menus:
        return
    pairs = sex_pairs(menus)
    pairs = pairs if len(pairs) <= _MOST_BUTTONS else []
    with st.container(horizontal=True), widgets.friendly_errors():
        for number, pair in enumerate(pairs):
            label = "Compare by sex" + (f": {escape_markdown(pair.rest)}" if len(pairs) > 1 and pair.rest else "")
            hint = escape_markdown("Fits {} and {}, and compares them.".format(*pair.choices))
            if st.button(label, f"compare_by_sex_{number}", hint, icon=_ICON):
                _open_table(slot, pair)
        if st.button("Compare any two parts", "compare_parts", icon=None if pairs else _ICON):
            _open_table(slot, None)


def _share(slot: str) -> Upload | None:
    """The page's own copy of a reading, with each menu that leads to another schedule in view."""
    if upload := intake.share(slot, session.SLOT):
        upload.asked = [place for place, menu in session.read(upload).dialogue.menus.items() if alternatives(menu)]
    return upload


def _open_table(slot: str, pair: SexPair | None) -> None:
    """Where the table leaves a question open, the page asks it before anything is fitted."""
    space, upload = workspace.current(), _share(slot)
    space.choose(session.SOURCE, session.TABLE)
    if upload and pair:
        schedules = [session.read_with(upload, pair.menu, choice).value for choice in pair.choices]
        session.answer(upload, pair.menu, pair.choices[0])
        choosing.preselect(pair)
        if all(schedules):
            with suppress(InputError):  # the page says why
                session.check(schedules)
                session.start(schedules)
    st.switch_page(navigation.page("compare"))
