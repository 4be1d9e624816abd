"""Saving a net fit, and opening one."""

import streamlit as st

from rcbayes_core.export.net_saved import SUFFIX, net_to_bytes
from rcbayes_core.net.result import PanelFit
from rcbayes_ui import opening
from rcbayes_ui.net.session import Study, kept, name_of


def save_buttons(fit: PanelFit, table: str) -> None:
    """A download of the whole fit, and a place for it in the workspace."""
    st.download_button(
        "Save this fit",
        lambda: net_to_bytes(fit),
        f"rcbayes-net{SUFFIX}",
        "application/octet-stream",
        icon=":material/save:",
        on_click="ignore",
        help="One file with the data and the fit, to open here later without fitting again.",
    )
    opening.keep_button("net", fit, name_of(fit, table))


def open_button() -> None:
    """The uploader, folded behind a button."""
    opening.folded("Open a saved fit", "A saved net fit", "net_open")


def opened() -> Study | None:
    """The saved fit that is open, if any."""
    if (result := opening.opened("net", "fit")) is None:
        return None
    return kept("opened", (result, result.name), lambda: Study.of(result.value, result.name))
