"""Taking in a table: a file, pasted cells, or one that the workspace already has. ``key`` names an uploader's slot."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.reading.cells.sources import FORMATS
from rcbayes_core.text import escape_markdown
from rcbayes_ui import opening, widgets, workspace
from rcbayes_ui.reading import offers, sharing
from rcbayes_ui.upload import Upload
from rcbayes_ui.workspace import Result
from rcbayes_ui.workspace import StoredTable as Table
from rcbayes_ui.workspace.kinds import KINDS

_HELP = f"{FORMATS}: as your statistical office publishes it, or as you saved it."
_SLOTS = "slots that take results"


def current(key: str) -> Upload | None:
    """The slot's table and how it is read, if there is one."""
    space = workspace.current()
    if (table := space.tables.get(space.using.get(key, ""))) is None:
        return None
    if (key, table.id) not in space.readings:
        space.readings[key, table.id] = sharing.new_reading(key, table)
    upload = space.readings[key, table.id]
    _share_edits(table, upload)
    sharing.pass_on(key, table, upload)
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


def use(key: str, table: Table, sheet: str | None = None) -> None:
    """Read one of the workspace's tables in this slot, as it was last read there unless a ``sheet`` is named."""
    forget(key)
    workspace.current().using[key] = table.id
    if sheet and (upload := current(key)) and upload.answers.get("sheet") != sheet:
        upload.answer("sheet", sheet)


def takes(key: str, kind: str, role: str) -> None:
    """Let the slot take a saved result of this kind in place of a table, wherever on the page it is dropped.

    A page says so before it draws anything that may stop it. ``role`` ends the sentence "It is now ...".
    """

    def use_dropped(result: Result) -> str:
        _use_result(key, result)
        return f"“{result.name}” is now {role}."

    st.session_state.setdefault(_SLOTS, {})[key] = kind
    opening.accept(kind, use_dropped)


def result_in(key: str) -> Result | None:
    """The saved result that the slot has in place of a table."""
    space = workspace.current()
    return next(filter(None, (space.showing(f"{kind}/{key}") for kind in KINDS)), None)


def _use_result(key: str, result: Result) -> None:
    forget(key)
    workspace.current().shown[f"{result.kind}/{key}"] = result.id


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
    """Stop using the slot's table or result. It stays in the workspace."""
    space = workspace.current()
    space.using.pop(key, None)
    for kind in KINDS:
        space.shown.pop(f"{kind}/{key}", None)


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


def take(key: str, label: str, need: offers.Need) -> Upload | None:
    """The uploader, the menu of the other tables, and the box to paste into. While it is empty, what would fill it."""
    space, widget = workspace.current(), f"reading.{key}"
    upload, table = current(key), space.tables.get(space.using.get(key, ""))
    held = table or result_in(key)

    def pasted() -> None:
        if (text := st.session_state[f"{widget}.text"]).strip():
            with widgets.friendly_errors():
                limits.current().check_upload(len(text))
                keep(key, "Pasted table", text)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        title = f"{label}: **{escape_markdown(held.name)}**" if held else label
        opening.uploader(title, widget, lambda name, content: keep(key, name, content), help=_HELP)
        with st.container(horizontal=True, width="content", gap="xsmall"):
            others = [other for other in list(space.tables.values()) if other is not table]
            tables_menu(f"{widget}.tables", others, lambda other: use(key, other))
            paste = st.popover("Paste", icon=":material/content_paste:", key=f"{widget}.paste.{table and table.id}")
            if held:
                hint = "Stop using this here. It stays in your workspace."
                st.button("Remove", f"{widget}.remove", hint, on_click=forget, args=(key,), icon=":material/close:")
        with paste, st.form(f"{widget}.text.form", border=False):
            st.text_area("Cells copied from a spreadsheet", key=f"{widget}.text", height=220, width=420)
            st.form_submit_button("Read these cells", type="primary", on_click=pasted)
    with st.container():
        if not held:
            _offer(key, need)
    return upload


def _offer(key: str, need: offers.Need) -> None:
    kind = st.session_state.get(_SLOTS, {}).get(key, "")
    found: list[tuple[Table | Result, str, Callable[[], None]]] = [
        *((each, "save", partial(_use_result, key, each)) for each in workspace.current().of_kind(kind)[::-1]),
        *((table, "table", partial(use, key, table, sheet)) for table, sheet in offers.tables_for(key, need)),
    ]
    if found:
        with st.container(horizontal=True, gap="xsmall"):
            for item, icon, choose in found:
                label = f"Use {escape_markdown(item.name)}"
                st.button(label, f"reading.{key}.offer.{item.id}", on_click=choose, icon=f":material/{icon}:")
