"""What the reader understood or needs to know, and the means to correct it."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from rcbayes_core import limits
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading import LongTable
from rcbayes_core.reading.checks import NetMigrationError, SwappedError
from rcbayes_core.reading.delimited import SEPARATORS
from rcbayes_core.reading.grid import letter
from rcbayes_core.reading.options import NONE, Menu, Question
from rcbayes_core.reading.sources import open_source
from rcbayes_core.text import escape_markdown
from rcbayes_ui import widgets
from rcbayes_ui.reading import menus
from rcbayes_ui.reading.upload import Outcome, Upload

_ENCODINGS = ("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp932", "gb18030")
_SURVEY = ("margin", "confidence")
_SHOWN_ROWS, _SHOWN_COLUMNS = 500, 200


def show(upload: Upload, outcome: Outcome, for_schedules: bool) -> None:
    """Questions and errors come first. All that can be corrected is folded away, until there is an error."""
    error, offered = outcome.error, outcome.dialogue.menus
    for place, menu in offered.items():
        is_open = isinstance(error, Question) and place == (error.option, error.column)
        if place not in upload.asked and (is_open or menu.column or menu.option == "by"):
            upload.asked.append(place)
    in_view = [offered[place] for place in upload.asked if place in offered]
    if "rate" in dict(upload.asked) and ("migrants", "") in offered and ("migrants", "") not in upload.asked:
        in_view.append(offered["migrants", ""])
    menus.show(upload, in_view)
    with st.container():
        if error:
            _problem(upload, error)
        else:
            widgets.notices(outcome.dialogue.notices)
            _zeros(upload, outcome.dialogue.suspect_zeros)
    upload.unfolded |= error is not None and not isinstance(error, Question | NetMigrationError | SwappedError)
    with st.expander("See or correct how the table was read", upload.unfolded, icon=":material/table_edit:"):
        names = ["Your file", "Guesses", "As understood", *(["Population", "Survey"] if for_schedules else [])]
        file, guesses, understood, *extra = st.tabs(names)
        folded = [menu for menu in offered.values() if menu not in in_view]
        with file:
            _cells(upload, outcome)
        with guesses:
            menus.show(upload, [menu for menu in folded if menu.option not in _SURVEY])
            _other_guesses(upload, outcome, for_schedules)
        with understood:
            _understood(outcome.value)
        if extra:
            with extra[0]:
                _population(upload, outcome)
            with extra[1]:
                _survey(upload, [menu for menu in folded if menu.option in _SURVEY])


def _bind(upload: Upload, option: str, empty: Any = None) -> dict[str, Any]:
    return widgets.bound(
        f"{upload.key}.set.{option}", upload.answers.get(option, empty), partial(upload.answer, option)
    )


def _problem(upload: Upload, error: InputError) -> None:
    if isinstance(error, Question):
        st.warning(escape_markdown(error.question), icon=":material/help:")
        return
    widgets.show_error(error)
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


def _cells(upload: Upload, outcome: Outcome) -> None:
    """The sheet with its own row numbers. Of a long one: its start, the rows in use, and any that an error names."""
    if outcome.document is None:
        st.caption("The file could not be opened.")
        return
    chosen = outcome.dialogue.menus.get(("sheet", ""))
    sheet = (chosen.chosen or chosen.choices)[0] if chosen else outcome.document.sheets[0]
    try:
        grid = outcome.document.grid(sheet)
    except InputError:
        st.caption("The sheet could not be opened.")
        return
    height, width = grid.codes.shape
    named = [int(number) - 1 for number in re.findall(r"\b[Rr]ow (\d{1,9}),", str(outcome.error or ""))]
    used = outcome.dialogue.rows[:_SHOWN_ROWS]
    wanted = {*range(_SHOWN_ROWS if height <= _SHOWN_ROWS or not used else 15), *used, *named}
    rows, columns = sorted(row for row in wanted if 0 <= row < height), range(min(width, _SHOWN_COLUMNS))
    letters = [letter(column) for column in columns]
    frame = pd.DataFrame([[grid.text(row, column) for column in columns] for row in rows], columns=letters, dtype=str)
    frame.insert(0, "Row", [str(row + 1) for row in rows])
    key = f"{upload.key}.cells.{upload.revision}.{hash((sheet, *rows))}"

    def keep() -> None:
        changes = st.session_state[key]["edited_rows"].items()
        cells = {
            (rows[int(row)], letters.index(name)): text or "" for row, new in changes for name, text in new.items()
        }
        upload.edit(sheet, cells)

    numbering = {"Row": st.column_config.TextColumn(" ", disabled=True, pinned=True, width=56)}
    st.data_editor(
        frame, key=key, on_change=keep, hide_index=True, column_config=numbering, height=300, width="content"
    )
    part = "" if (len(rows), len(letters)) == (height, width) else f" Shown: {len(rows):,} of {height:,} rows."
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Double-click a cell to change it. Your own file stays as it is.{part}", width="content")
        if count := sum(map(len, upload.edits.values())):
            label = f"Undo {count} {'edit' if count == 1 else 'edits'}"
            st.button(label, f"{upload.key}.undo", on_click=upload.undo_edits, type="tertiary", icon=":material/undo:")


def _other_guesses(upload: Upload, outcome: Outcome, for_schedules: bool) -> None:
    def set_adding(adding: bool) -> None:
        upload.adding = adding
        if not adding:
            for menu in outcome.dialogue.menus.values():
                if len(menu.chosen) > 1 and menu.option != "by":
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


def _understood(value: object) -> None:
    if isinstance(value, Schedule):
        frame = value.to_frame().drop(columns=["age_from", "age_to"]).dropna(axis=1, how="all")
        frame.insert(0, "age", value.labels)
        if (value.weight != 1).any():
            frame["people per observation"] = value.weight
    elif isinstance(value, LongTable):
        frame = value.frame.head(_SHOWN_ROWS * 10)
    elif isinstance(value, dict):
        frame = pd.DataFrame({"group": list(value), "read as": [_describe(group) for group in value.values()]})
    else:
        st.caption("The table appears here once it can be read.")
        return
    st.dataframe(frame.rename(columns=lambda name: name.replace("_", " ").capitalize()), hide_index=True, height=300)


def _describe(group: Schedule | InputError) -> str:
    if isinstance(group, InputError):
        return str(group)
    return " ".join([f"{len(group)} ages, {group.labels[0]} to {group.labels[-1]}.", *group.notices])


def _population(upload: Upload, outcome: Outcome) -> None:
    key = f"{upload.key}.population_file.{upload.revision}"

    def use(name: str, content: bytes | None) -> None:
        with widgets.friendly_errors():
            limits.current().check_upload(len(content or b""))
            upload.answer("population_file", content and open_source(content))
            upload.answer("population_sheet", None)
            upload.population_name = name
            upload.revision += 1

    def uploaded() -> None:
        if file := st.session_state[key]:
            use(file.name, file.getvalue())

    st.caption("Counts alone give the shape of migration by age. With a population they give rates.")
    if upload.population_name:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"The population comes from **{escape_markdown(upload.population_name)}**.", width="content")
            st.button("Remove", f"{key}.remove", on_click=use, args=("", None), icon=":material/close:")
    else:
        most = limits.current().max_upload_mb
        st.file_uploader("A second file with the population by age", key=key, on_change=uploaded, max_upload_size=most)
    with st.container(horizontal=True):
        if outcome.document and len(sheets := outcome.document.sheets) > 1 and not upload.population_name:
            binding = _bind(upload, "population_sheet")
            st.selectbox("Or another sheet of this workbook", sheets, index=None, width=260, **binding)
        binding = _bind(upload, "population_range", "")
        st.text_input("Cells that hold the population", placeholder="Such as H6:I24", width=260, **binding)


def _survey(upload: Upload, margins: list[Menu]) -> None:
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
