"""Taking in a table: a file, pasted cells, or one that the workspace already has. ``key`` names an uploader's slot."""

from collections.abc import Callable
from copy import deepcopy

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.reading.cells.sources import FORMATS
from rcbayes_core.text import escape_markdown
from rcbayes_ui import opening, widgets, workspace
from rcbayes_ui.upload import Upload
from rcbayes_ui.workspace import StoredTable as Table

_HELP = f"{FORMATS}: as your statistical office publishes it, or as you saved it."
_OF_THE_FILE = ("encoding", "separator", "sheet")


def current(key: str) -> Upload | None:
    """The slot's table and how it is read, if there is one."""
    space = workspace.current()
    if (table := space.tables.get(space.using.get(key, ""))) is None:
        return None
    if (key, table.id) not in space.readings:
        space.readings[key, table.id] = _new_reading(key, table)
    upload = space.readings[key, table.id]
    _share_edits(table, upload)
    return upload


def _new_reading(key: str, table: Table) -> Upload:
    """It begins with what another page has been told about the file itself."""
    from rcbayes_ui.workspace.parts import reading_of

    upload = reading_of(table, key)
    for (_, table_id), other in list(workspace.current().readings.items()):
        if table_id == table.id:
            upload.answers.update({name: other.answers[name] for name in _OF_THE_FILE if name in other.answers})
    return upload


def _share_edits(table: Table, upload: Upload) -> None:
    """Edits made in this reading since it was last seen go to the table. Otherwise the table's come to it."""
    seen = workspace.current().memory.setdefault("edits seen", {})
    if upload.edits != seen.get(upload.key, {}):
        table.edits = deepcopy(upload.edits)
    elif upload.edits != table.edits:
        upload.undo_edits()
        for sheet, cells in table.edits.items():
            upload.edit(sheet, dict(cells))
    seen[upload.key] = deepcopy(table.edits)


def use(key: str, table: Table) -> None:
    """Read one of the workspace's tables in this slot, as it was last read there."""
    workspace.current().using[key] = table.id


def share(source: str, key: str) -> Upload | None:
    """Give a slot the table of the ``source`` slot, with a copy of its answers."""
    space = workspace.current()
    if (other := current(source)) is None:
        return None
    space.using[key] = space.using[source]
    space.readings.pop((key, space.using[key]), None)
    if upload := current(key):
        upload.answers, upload.population_name = deepcopy(other.answers), other.population_name
    return upload


def forget(key: str) -> None:
    """Stop reading the slot's table. It stays in the workspace."""
    workspace.current().using.pop(key, None)


def keep(key: str, name: str, content: bytes | str) -> None:
    """Add a table to the workspace, and read it afresh in this slot."""
    space = workspace.current()
    table = space.add_table(name, content)
    space.readings.pop((key, table.id), None)
    use(key, table)


def tables_menu(key: str, tables: list[Table], choose: Callable[[Table], object]) -> None:
    """A menu of tables that the workspace has, the latest first. Nothing if there are none."""
    by_id = {table.id: table for table in reversed(tables)}

    def chosen() -> None:
        if table := workspace.current().tables.get(st.session_state[key]):
            choose(table)

    if by_id:
        st.menu_button(
            "Your tables",
            list(by_id),
            key=key,
            on_click=chosen,
            format_func=lambda table_id: escape_markdown(by_id[table_id].name),
            icon=":material/table:",
        )


def take(key: str, label: str) -> Upload | None:
    """The uploader, the menu of the other tables, and the box to paste into."""
    space, widget = workspace.current(), f"reading.{key}"
    upload, table = current(key), space.tables.get(space.using.get(key, ""))

    def pasted() -> None:
        if (text := st.session_state[f"{widget}.text"]).strip():
            with widgets.friendly_errors():
                limits.current().check_upload(len(text))
                keep(key, "Pasted table", text)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        title = f"{label}: **{escape_markdown(table.name)}**" if table else label
        opening.uploader(title, widget, lambda name, content: keep(key, name, content), help=_HELP)
        with st.container(horizontal=True, width="content", gap="xsmall"):
            others = [other for other in list(space.tables.values()) if other is not table]
            tables_menu(f"{widget}.tables", others, lambda other: use(key, other))
            paste = st.popover("Paste", icon=":material/content_paste:", key=f"{widget}.paste.{table and table.id}")
            if upload:
                hint = "Stop using this table here. It stays in your workspace."
                st.button("Remove", f"{widget}.remove", hint, on_click=forget, args=(key,), icon=":material/close:")
        with paste, st.form(f"{widget}.text.form", border=False):
            st.text_area("Cells copied from a spreadsheet", key=f"{widget}.text", height=220, width=420)
            st.form_submit_button("Read these cells", type="primary", on_click=pasted)
    return upload
