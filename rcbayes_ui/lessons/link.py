"""A lesson's settings, which its address holds. Predictions and answers stay out of it, so a class makes its own."""

import streamlit as st

_OPEN = "lesson_open"


def begin(page: str) -> None:
    """Take up the address, if this tab has not yet seen the lesson. After that the address follows the settings."""
    st.session_state[_OPEN] = st.session_state.setdefault(f"lesson_link_{page}", st.query_params.to_dict())


def settings() -> dict[str, str]:
    """The open lesson's, to read and to change. They may hold anything that a link held."""
    held: dict[str, str] = st.session_state[_OPEN]
    return held


def publish() -> None:
    """Put the settings in the address."""
    if st.query_params.to_dict() != settings():
        st.query_params.from_dict(settings())
