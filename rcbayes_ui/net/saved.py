"""Saving a net fit, and opening one."""

import streamlit as st

from rcbayes_core.export.net_saved import SUFFIX, net_to_bytes, read_saved_net
from rcbayes_core.net.result import PanelFit
from rcbayes_ui import opening
from rcbayes_ui.net.session import Study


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
    """The uploader, folded behind a button."""
    opening.button("net", "fit", SUFFIX, lambda file, most, name: Study.of(read_saved_net(file, most), name))


def opened() -> Study | None:
    """The saved fit that is open, if any."""
    study: Study | None = opening.opened("net", "fit")
    return study
