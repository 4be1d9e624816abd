"""Opening a saved fit. One that cannot be opened leaves the current fit as it is."""

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.api.fit import Fit
from rcbayes_core.errors import InputError
from rcbayes_core.export.saved import SUFFIX, fit_from_bytes
from rcbayes_ui import state, widgets

_OPENED = "results_opened"
"""How many fits have been opened. It is in the widgets' keys, so each success clears and closes them."""
_REFUSAL = "results_refusal"


def button() -> None:
    """The uploader, folded behind a button."""
    key = f"results_open_{st.session_state.get(_OPENED, 0)}"
    with st.popover("Open a saved fit", icon=":material/folder_open:", key=key), st.container(width=400):
        uploader("It replaces the current fit")


def uploader(label: str) -> None:
    """A place to drop a saved fit, with the reason if it was refused."""
    key, allowed = f"results_file_{st.session_state.get(_OPENED, 0)}", limits.current()

    def open_file() -> None:
        if file := st.session_state[key]:
            try:
                allowed.check_upload(file.size)
                state.set_fit(Fit.of(fit_from_bytes(file.getvalue(), allowed.max_chains * allowed.max_iterations)))
                st.session_state[_OPENED] = st.session_state.get(_OPENED, 0) + 1
            except InputError as error:
                st.session_state[_REFUSAL] = str(error)

    if st.file_uploader(label, SUFFIX, key=key, on_change=open_file, max_upload_size=allowed.max_upload_mb):
        widgets.show_error(st.session_state.get(_REFUSAL, ""))
