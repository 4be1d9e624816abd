"""Saving a net fit, and opening one."""

import io

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.errors import InputError
from rcbayes_core.export.net_saved import SUFFIX, net_to_bytes, read_saved_net
from rcbayes_core.net.result import PanelFit
from rcbayes_core.text import escape_markdown
from rcbayes_ui import widgets
from rcbayes_ui.net.session import Study

_STUDY, _COUNT, _REFUSAL = "net_opened", "net_opened_count", "net_opened_refusal"


def save_button(fit: PanelFit) -> None:
    """A download of the whole fit."""
    st.download_button(
        "Save this fit",
        lambda: net_to_bytes(fit),
        f"rcbayes-net{SUFFIX}",
        "application/octet-stream",
        icon=":material/save:",
        on_click="ignore",
        help="One file with the data and the fit, to open here later without fitting again.",
    )


def open_button() -> None:
    """The uploader, folded behind a button. The count in the keys closes and clears it after each success."""
    count, allowed = st.session_state.get(_COUNT, 0), limits.current()
    key = f"net_open_file_{count}"

    def open_file() -> None:
        if file := st.session_state[key]:
            try:
                allowed.check_upload(file.size)
                fit = read_saved_net(io.BytesIO(file.getvalue()), 2 * allowed.max_upload_mb * 2**20)
                st.session_state.update({_STUDY: Study.of(fit, file.name), _COUNT: count + 1})
            except InputError as error:
                st.session_state[_REFUSAL] = str(error)

    with (
        st.popover("Open a saved fit", icon=":material/folder_open:", key=f"net_open_{count}"),
        st.container(width=400),
    ):
        if st.file_uploader(
            "A saved net fit", SUFFIX, key=key, on_change=open_file, max_upload_size=allowed.max_upload_mb
        ):
            widgets.show_error(st.session_state.get(_REFUSAL, ""))


def opened() -> Study | None:
    """The saved fit that is open, if any, under its name and a button that closes it."""
    if (study := st.session_state.get(_STUDY)) is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Saved fit: **{escape_markdown(study.panel.name)}**", width="content")
            st.button("Close", "net_close", on_click=st.session_state.pop, args=(_STUDY, None), icon=":material/close:")
    return study
