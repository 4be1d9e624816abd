"""The menus that choose a part of a joint fit. Each is drawn only if there is a choice."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core.rates.result import JointRates
from rcbayes_core.wording import rates_tables as tables
from rcbayes_ui import widgets, workspace


def kept(name: str, default: Any, allowed: Sequence[Any], slider: bool = False) -> dict[str, Any]:
    """The arguments that make a widget's value last, for as long as it is ``allowed``."""
    space = workspace.current()
    value = space.choices.get(key := f"rates_{name}", default)
    value = value if all(one in allowed for one in (value if isinstance(value, list) else [value])) else default
    return widgets.bound(f"{key}_widget", value, partial(space.choose, key), slider)


def menu(label: str, options: Sequence[Any], shown: Callable[[Any], str] = str, width: int = 170) -> Any:
    """Its ``label`` is left to a screen reader, since the options speak for themselves."""
    if len(options) == 1:
        return options[0]
    binding = kept(label.lower(), options[0], options)
    return st.selectbox(label, options, format_func=shown, width=width, label_visibility="collapsed", **binding)


def area(result: JointRates) -> str:
    """The whole first."""
    return str(menu("Area", list(dict.fromkeys([result.whole, *result.areas])), result.area_names.__getitem__, 260))


def sex_name(sex: str) -> str:
    """``Females``."""
    return "Both sexes" if sex == "both" else f"{sex.capitalize()}s"


def flow_name(flow: str) -> str:
    """``In-migration``."""
    return tables.migration(flow).capitalize()


def sex(result: JointRates) -> str:
    """Both first."""
    return str(menu("Sex", tables.shown_sexes(result), sex_name, 140))


def flow(result: JointRates) -> str:
    """The net last."""
    return str(menu("Flow", tables.shown_flows(result), flow_name))


def year(result: JointRates) -> int:
    """A slider that starts at the last fitted year."""
    years, last = result.years.tolist(), result.last_year or 0
    if len(years) == 1:
        return last
    binding = kept(f"year {years[0]} {last}", last, years, slider=True)

    def named(each: int) -> str:
        return f"{each}, forecast" if each > last else str(each)

    return int(st.select_slider("Year", years, format_func=named, label_visibility="collapsed", **binding))


def page(count: int, size: int, label: str) -> slice:
    """So many of a long list at a time."""
    start = menu(
        label, range(0, max(count, 1), size), lambda at: f"{at + 1:,}–{min(at + size, count):,} of {count:,}", 200
    )
    return slice(start, start + size)
