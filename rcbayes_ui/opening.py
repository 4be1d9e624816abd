"""Opening a saved result in place of a page's own, until it is closed."""

import io
from collections.abc import Callable
from typing import IO, Any

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.errors import InputError
from rcbayes_core.text import escape_markdown
from rcbayes_ui import widgets


def button(page: str, noun: str, suffix: str, read: Callable[[IO[bytes], int, str], Any]) -> None:
    """The uploader, folded behind a button. ``read`` takes the file, the most bytes to unpack, and its name.

    The count in the keys closes and clears the uploader after each success.
    """
    count, allowed = st.session_state.get(f"{page}_opened_count", 0), limits.current()
    key = f"{page}_open_file_{count}"

    def open_file() -> None:
        if file := st.session_state[key]:
            try:
                allowed.check_upload(file.size)
                found = read(io.BytesIO(file.getvalue()), 2 * allowed.max_upload_mb * 2**20, file.name)
                st.session_state.update({f"{page}_opened": (file.name, found), f"{page}_opened_count": count + 1})
            except InputError as error:
                st.session_state[f"{page}_opened_refusal"] = str(error)

    popover = st.popover(f"Open a saved {noun}", icon=":material/folder_open:", key=f"{page}_open_{count}")
    with popover, st.container(width=400):
        label = f"A saved {'net fit' if page == 'net' else noun}"
        if st.file_uploader(label, suffix, key=key, on_change=open_file, max_upload_size=allowed.max_upload_mb):
            widgets.show_error(st.session_state.get(f"{page}_opened_refusal", ""))


def opened(page: str, noun: str) -> Any:
    """What is open, if anything, under its name and a button that closes it."""
    name, found = st.session_state.get(key := f"{page}_opened", ("", None))
    if found is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Saved {noun}: **{escape_markdown(name)}**", width="content")
            st.button(
                "Close", f"{page}_close", on_click=st.session_state.pop, args=(key, None), icon=":material/close:"
            )
    return found
