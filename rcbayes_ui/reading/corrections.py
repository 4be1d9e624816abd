"""What the user can tell the reader beyond its own menus."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from rcbayes_core.data.groups import gives_shares
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading.cells.decoding import CODE_PAGES
from rcbayes_core.reading.cells.delimited import SEPARATORS
from rcbayes_core.reading.options import NONE, SKIP, Menu
from rcbayes_core.text import years_before
from rcbayes_ui import widgets
from rcbayes_ui.reading import menus
from rcbayes_ui.upload import Outcome, Upload

_ENCODINGS = ("utf-8", *CODE_PAGES)


def _bind(upload: Upload, option: str, empty: Any = None) -> dict[str, Any]:
    return widgets.bound(
        f"{upload.key}.set.{option}", upload.answers.get(option, empty), partial(upload.answer, option)
    )


def other_guesses(upload: Upload, outcome: Outcome, for_schedules: bool) -> None:
    """The range, the missing ages, the separator and the encoding."""

    def set_adding(adding: bool) -> None:
        upload.adding = adding
        if not adding:
            for menu in outcome.dialogue.menus.values():
                if len(menu.chosen) > 1 and menu.option not in ("by", "moved_value"):
                    upload.answer(menu.option, menu.chosen[0], menu.column)

    with st.container(horizontal=True):
        st.text_input("Cells to read", placeholder="All, or such as B6:F24", width=220, **_bind(upload, "range", ""))
        if for_schedules:
            st.text_input("Missing ages", placeholder="Such as 0-4", width=220, **_bind(upload, "missing_ages", ""))
        if outcome.document is None or outcome.document.sheets == ("",):
            for option, choices in (("separator", list(SEPARATORS)), ("encoding", _ENCODINGS)):
                binding = _bind(upload, option)
                st.selectbox(option.capitalize(), choices, index=None, placeholder="Guessed", width=220, **binding)
    with st.container(horizontal=True, vertical_alignment="center"):
        if for_schedules:
            binding = widgets.bound(f"{upload.key}.adding", upload.adding, set_adding)
            st.toggle("Add several together", help="Lets a menu take several choices, such as both sexes.", **binding)
        st.button("Guess again", f"{upload.key}.again", on_click=upload.start_again, icon=":material/restart_alt:")


def census(upload: Upload, outcome: Outcome) -> None:
    """The question for a table that looks like a census's; and once it is read so, the total that sets its level."""
    if years := outcome.dialogue.suspect_interval:
        with st.container(horizontal=True):
            answers = {f"They lived elsewhere {years_before(years)}": str(years), "They are moves": NONE}
            for label, answer in answers.items():
                st.button(label, f"{upload.key}.census.{answer}", on_click=upload.answer, args=("interval", answer))
    schedule = outcome.value
    is_possible = isinstance(schedule, Schedule) and schedule.interval and not gives_shares(schedule)
    if (is_possible and np.isfinite(schedule.population).any()) or upload.answers.get("total_moves"):
        st.number_input(
            "Moves in one year, if known",
            min_value=1,
            value=None,
            step=100,
            width=340,
            placeholder="Corrects the level",
            help="The question misses people who moved and came back, or moved twice. With a year's total from a "
            "register, at all ages, the rates are scaled to give it.",
            **_bind(upload, "total_moves"),
        )


def coded_ages(upload: Upload) -> None:
    """The ages that a run of coded columns stands for."""
    st.text_input(
        "The ages of the columns", placeholder="Such as 0-4, 5-9, ..., 85+", width=360, **_bind(upload, "ages", "")
    )


def relabel(upload: Upload, outcome: Outcome) -> None:
    """Other ages for one label, or none, wherever it occurs. It then gets a menu of its own."""
    if not outcome.dialogue.labels:
        return
    key = f"{upload.key}.relabel"

    def apply(ages: str | None = None) -> None:
        if (label := st.session_state[f"{key}.label"]) is not None:
            upload.answer("relabel", ages or st.session_state[f"{key}.ages"].strip(), label)

    with st.form(key, border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox("An age's label", outcome.dialogue.labels, None, key=f"{key}.label", width=220)
        st.text_input("Stands for", placeholder="Such as 0-4", key=f"{key}.ages", width=220)
        st.form_submit_button("Relabel it", on_click=apply)
        st.form_submit_button("Skip it", on_click=apply, args=(SKIP,))


def survey(upload: Upload, margins: list[Menu]) -> None:
    """A survey's margins of error or sample size."""
    st.caption(
        "A survey's weighted counts look far more precise than they are. Give its margins of error, or the size of "
        "its sample, and the bands will allow for that."
    )
    menus.show(upload, margins)
    size = upload.answers.get("sample_size")
    columns = [choice for menu in margins[:1] for choice in menu.choices if choice != NONE]

    def set_size(value: object) -> None:
        upload.answer("margin", None)
        upload.answer("sample_size", value)

    with st.container(horizontal=True):
        st.number_input(
            "People in the sample",
            min_value=1,
            value=None,
            step=100,
            width=220,
            help="Over all ages. If the table has no population, give the number of migrants in the sample.",
            **widgets.bound(f"{upload.key}.size", size if isinstance(size, int) else None, set_size),
        )
        if columns:
            binding = widgets.bound(f"{upload.key}.sizes", size if size in columns else None, set_size)
            st.selectbox("Or a column of sample sizes", columns, index=None, placeholder="None", width=220, **binding)
