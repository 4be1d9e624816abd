"""The file as it was, with cells that can be edited, and the table as it was understood."""

import re

import pandas as pd
import streamlit as st

from rcbayes_core.data.groups import are_sampled_rates
from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import letter
from rcbayes_core.wording.sentences import describe_ages
from rcbayes_ui.upload import Outcome, Upload

_SHOWN_ROWS, _SHOWN_COLUMNS = 500, 200


def as_it_was(upload: Upload, outcome: Outcome) -> None:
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
    wanted = {*range(_SHOWN_ROWS if height <= _SHOWN_ROWS or not len(used) else 15), *used, *named}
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


def as_understood(value: object) -> None:
    """A schedule, groups of them, or a long table."""
    if isinstance(value, Schedule):
        frame = value.to_frame().drop(columns=["age_from", "age_to"]).dropna(axis=1, how="all")
        frame.insert(0, "age", value.labels)
        if are_sampled_rates(value):
            frame["effective sample size"] = (1 / value.weight).round()
        elif (value.weight != 1).any():
            frame["people per observation"] = value.weight
    elif isinstance(value, LabelledTable):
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
    return " ".join([f"{describe_ages(group)}.", *group.notices])
