"""What the reader understood or needs to know, and the means to correct it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from rcbayes_core.data.groups import gives_shares, measure_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading.checks import NetMigrationError, SwappedError
from rcbayes_core.reading.layout.locate import NoAgesError
from rcbayes_core.reading.options import NONE, Dialogue, Menu, Question, listing
from rcbayes_core.text import counted, escape_markdown
from rcbayes_core.wording.sentences import describe_ages
from rcbayes_ui import widgets
from rcbayes_ui.reading import corrections, menus, population, sheet
from rcbayes_ui.upload import Outcome, Upload

_SURVEY = ("margin", "confidence")


def show(upload: Upload, outcome: Outcome, for_schedules: bool) -> None:
    """Questions and errors come first. All that can be corrected is folded away, until there is an error."""
    error, offered = outcome.error, outcome.dialogue.menus
    for place, menu in offered.items():
        is_open = isinstance(error, Question) and place == (error.option, error.column)
        if place not in upload.asked and (is_open or menu.column or menu.option == "by" or _is_census(menu)):
            upload.asked.append(place)
    in_view = [offered[place] for place in upload.asked if place in offered]
    if "rate" in dict(upload.asked) and ("migrants", "") in offered and ("migrants", "") not in upload.asked:
        in_view.append(offered["migrants", ""])
    with st.container():
        if isinstance(error, Question):
            st.warning(escape_markdown(error.question), icon=":material/help:")
        elif isinstance(error, NoAgesError):
            st.warning(escape_markdown(error.problem), icon=":material/help:")
        population.remedies(upload, outcome)
        if isinstance(error, NoAgesError) or upload.answers.get("ages"):
            corrections.coded_ages(upload)
    menus.show(upload, in_view)
    with st.container():
        if error:
            _problem(upload, error)
        else:
            widgets.notices(outcome.dialogue.notices)
            _zeros(upload, outcome.dialogue.suspect_zeros)
        corrections.census(upload, outcome)
    people = [m for m in offered.values() if for_schedules and m not in in_view and m.option.startswith("population")]
    with st.container():
        if for_schedules:
            population.show(upload, outcome)
    with _fold(upload, outcome):
        names = ["Your file", "Guesses", "As understood", *(["Population", "Survey"] if for_schedules else [])]
        file, guesses, understood, *extra = st.tabs(names, key=f"{upload.key}.tabs", on_change="rerun")
        folded = [menu for menu in offered.values() if menu not in in_view]
        with file:
            sheet.as_it_was(upload, outcome)
        with guesses:
            menus.show(upload, [menu for menu in folded if menu.option not in _SURVEY and menu not in people])
            corrections.other_guesses(upload, outcome, for_schedules)
            corrections.relabel(upload, outcome)
        with understood:
            sheet.as_understood(outcome.value)
        if extra:
            with extra[0]:
                population.details(upload, outcome, people)
            with extra[1]:
                corrections.survey(upload, [menu for menu in folded if menu.option in _SURVEY])


def _is_census(menu: Menu) -> bool:
    return menu.option == "interval" and menu.chosen != (NONE,)


def _fold(upload: Upload, outcome: Outcome) -> Any:
    """The expander, whose title sums up the table. It keeps its state when that title changes."""
    value, summary = outcome.value, ""
    if isinstance(value, Schedule):
        summary = _summary(value, outcome.dialogue)
    elif value is not None:
        summary = f"{len(value):,} groups" if isinstance(value, dict) else counted(len(value.frame), "row")
    title = f"Read as {summary}. See or correct this" if summary else "See or correct how the table is read"
    binding = widgets.bound(f"{upload.key}.fold", upload.unfolded, partial(setattr, upload, "unfolded"))
    return st.expander(title, upload.unfolded, icon=":material/table_edit:", **binding)


def _summary(schedule: Schedule, dialogue: Dialogue) -> str:
    extent = f"{describe_ages(schedule)}, with "
    if schedule.kind == "rates" or measure_of(schedule) == "share":
        return extent + ("shares of the migrants" if gives_shares(schedule) else "rates")
    menu = dialogue.menus.get(("population", ""))
    columns = escape_markdown(listing(menu.chosen, 2)) if menu and NONE not in menu.chosen else ""
    source = f" (column {columns})" if columns else ""
    people = "no population" if schedule.kind == "profile" else f"a population{source}"
    return f"{extent}{np.nansum(schedule.migrants):,.0f} migrants and {people}"


def _problem(upload: Upload, error: InputError) -> None:
    if not isinstance(error, Question | NoAgesError):
        widgets.show_error(error)
    if isinstance(error, Question) and error.preview:
        preview = pd.DataFrame({"Choice": list(error.preview), "Its first values": list(error.preview.values())})
        st.dataframe(preview, hide_index=True, height=min(len(preview), 5) * 35 + 38)
    if isinstance(error, NetMigrationError):
        widgets.page_link("net", "Go to Net migration")
    if isinstance(error, SwappedError) and error.population:

        def swap() -> None:
            upload.answer("migrants", error.population)
            upload.answer("population", error.migrants)

        st.button("Swap the two columns", f"{upload.key}.swap", on_click=swap, icon=":material/swap_horiz:")


def _zeros(upload: Upload, suspect: str) -> None:
    if suspect:
        label = f"Treat age {suspect} as missing"
        st.button(label, f"{upload.key}.zeros", on_click=upload.answer, args=("missing_ages", suspect))
