"""How the Diagnostics and Prior sensitivity pages show an answer, and the tables behind it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.finding import Finding

_LOOKS = {
    "good": ("success", "green", ":material/check_circle:"),
    "caution": ("warning", "orange", ":material/warning:"),
    "bad": ("error", "red", ":material/dangerous:"),
    "unknown": ("info", "gray", ":material/info:"),
}


def banner(finding: Finding) -> None:
    """The answer in bold, with one sentence beside it or several as a list."""
    kind, _, icon = _LOOKS[finding.status]
    details = [escape_markdown(detail) for detail in finding.details]
    rest = f" {details[0]}" if len(details) == 1 else "".join(f"\n- {detail}" for detail in details)
    getattr(st, kind)(f"**{escape_markdown(finding.answer)}**{rest}", icon=icon)


def card(question: str, finding: Finding) -> None:
    """A question, its answer, and the reasons."""
    _, colour, icon = _LOOKS[finding.status]
    with st.container(border=True, height="stretch", gap="xsmall"):
        st.markdown(f"**{question}** :{colour}[{icon} **{escape_markdown(finding.answer)}**]")
        st.markdown(escape_markdown(" ".join(finding.details)))


def flagged(text: str, bad: object, word: str = "fails", colour: str = "red") -> str:
    """A table's cell. A bad one is marked by its weight, a sign and a word, as well as by colour."""
    return f":{colour}[**✗&nbsp;{text}**&nbsp;{word}]" if bad else text


def table(columns: Mapping[str, Any], alt: str) -> None:
    """A table to read. Its cells are Markdown, so users' text must come escaped."""
    frame = pd.DataFrame({heading: [str(cell) for cell in cells] for heading, cells in columns.items()})
    st.table(frame, border="horizontal", hide_index=True, alt=alt)
