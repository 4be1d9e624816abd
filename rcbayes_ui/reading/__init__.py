"""Widgets that take a user's table, show what was understood, and let each guess be corrected."""

from __future__ import annotations

import io
from collections.abc import Sequence

import streamlit as st

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading import LongTable, read_groups, read_long, read_schedule


def _upload(key: str) -> io.BytesIO | None:
    if file := st.file_uploader("Your table"):
        st.session_state[f"reading.{key}"] = file.getvalue()
    return io.BytesIO(st.session_state[f"reading.{key}"]) if has_table(key) else None


def has_table(key: str = "schedule") -> bool:
    return f"reading.{key}" in st.session_state


def forget_table(key: str = "schedule") -> None:
    st.session_state.pop(f"reading.{key}", None)


def schedule_input(key: str = "schedule") -> Schedule | None:
    return read_schedule(file) if (file := _upload(key)) else None


def groups_input(key: str = "groups") -> dict[str, Schedule | InputError] | None:
    return read_groups(file, "area") if (file := _upload(key)) else None


def long_input(
    key: str, *, keys: Sequence[str], values: Sequence[str], optional: Sequence[str] = ()
) -> LongTable | None:
    return read_long(file, keys=keys, values=values, optional=optional) if (file := _upload(key)) else None
