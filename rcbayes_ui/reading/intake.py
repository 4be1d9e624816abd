"""Taking in a table: a file, or pasted cells."""

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.text import escape_markdown
from rcbayes_ui import widgets
from rcbayes_ui.reading.upload import Upload

_HELP = "CSV, TSV, text, Excel or OpenDocument, as your statistical office publishes it or as you saved it."


def current(key: str) -> Upload | None:
    """The visitor's table, if there is one."""
    return st.session_state.get(f"reading.{key}")


def forget(key: str) -> None:
    """Drop the table. New keys for the widgets clear the uploader, too."""
    st.session_state.pop(f"reading.{key}", None)
    _count(f"reading.{key}.uploader")


def _count(name: str) -> int:
    st.session_state[name] = st.session_state.get(name, 0) + 1
    return st.session_state[name]


def _keep(key: str, name: str, content: bytes | str) -> None:
    with widgets.friendly_errors():
        limits.current().check_upload(len(content))
        st.session_state[f"reading.{key}"] = Upload(f"reading.{key}.{_count('reading.tables')}", name, content)


def take(key: str, label: str) -> Upload | None:
    """The uploader and the box to paste into."""
    widget = f"reading.{key}.file.{st.session_state.get(f'reading.{key}.uploader', 0)}"
    text = f"reading.{key}.text"

    def uploaded() -> None:
        if file := st.session_state[widget]:
            _keep(key, file.name, file.getvalue())
        else:
            st.session_state.pop(f"reading.{key}", None)

    def pasted() -> None:
        if st.session_state[text].strip():
            forget(key)
            _keep(key, "Pasted table", st.session_state[text])

    upload = current(key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        file = st.file_uploader(
            f"{label}: **{escape_markdown(upload.name)}**" if upload and not st.session_state.get(widget) else label,
            key=widget,
            on_change=uploaded,
            help=_HELP,
            max_upload_size=limits.current().max_upload_mb,
        )
        with st.container(width="content", gap="xxsmall"):
            if upload and not file:
                st.button("Remove", f"{widget}.remove", on_click=forget, args=(key,), icon=":material/close:")
            paste = st.popover("Paste", icon=":material/content_paste:", key=f"{widget}.paste")
        with paste, st.form(f"{text}.form", border=False):
            st.text_area("Cells copied from a spreadsheet", key=text, height=220, width=420)
            st.form_submit_button("Read these cells", type="primary", on_click=pasted)
    return upload
