"""A menu for each of the reader's decisions."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from rcbayes_core.data.schedule import LONGEST_INTERVAL
from rcbayes_core.reading.measures.columns import NET_RATES
from rcbayes_core.reading.options import COUNT, EACH_COLUMN, EVERY, NONE, SKIP, Menu
from rcbayes_core.reading.vocabulary import MULTIPLES
from rcbayes_core.text import escape_markdown, years_before
from rcbayes_ui import widgets
from rcbayes_ui.upload import Upload

_LABELS = {
    "range": "Table",
    "age": "Ages",
    "migrants": "Migrants or rates",
    "rate": "Migrants or rates",
    "per": "The values are",
    "interval": "The migrants are",
    "scale": "The counts are in",
    "decimal": "Decimal mark",
    "age_style": "Each age is",
    "dash": "A dash means",
    "repeated": "For a repeated age",
    "margin": "Margins of error",
    "confidence": "Confidence of the margins",
    "by": "One curve for each",
    "suppressed": "A sum that lacks a part",
    "stayers": "Moves within one area",
    "moved": "Who moved is shown by",
    "moved_value": "Values that mean moved",
    "weight": "Weights",
}
_WORDING = {
    "per": {COUNT: "Counts of migrants", "1": "Rates per person", "100": "Rates in per cent"}
    | {str(per): f"Rates per {per:,}" for per in (1000, 10_000, 100_000, 1_000_000)},
    "interval": {NONE: "Moves"}
    | {str(n): f"People who lived elsewhere {years_before(n)}" for n in range(1, LONGEST_INTERVAL + 1)},
    "scale": {"1": "Persons"} | {str(unit): name.capitalize() for unit, name in MULTIPLES.items()},
    "decimal": {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"},
    "age_style": {
        "single": "A single year",
        "lower": "A group's first age",
        "midpoint": "A group's midpoint",
        "upper": "A group's last age",
    },
    "last_age": {"open": "Open: that age and over", "closed": "Closed, like the others"},
    "dash": {"missing": "Missing", "zero": "Zero"},
    "repeated": {"first": "Keep the first row", "last": "Keep the last row", "sum": "Add the rows"},
    "where": {EVERY: "All, added together"},
    "population_where": {EVERY: "All, added together"},
    "relabel": {SKIP: "Skip it"},
    "suppressed": {"add-rest": "Add the rest", "missing": "Take as missing"},
    "stayers": {"drop": "Leave them out", "keep": "Count them"},
    "moved": {EVERY: "They all moved", NONE: "The rows are not persons"},
    "confidence": {level: f"{level}%" for level in ("90", "95", "99")},
    "by": {EACH_COLUMN: "Column of numbers"},
}
_ADDABLE = ("where", "population_where", "migrants", "population")


def label(menu: Menu) -> str:
    """A filter is named by its column."""
    if menu.option == "relabel":
        return escape_markdown(menu.title) or f"The ages of “{escape_markdown(menu.column)}”"
    if not menu.column:
        return menu.title or _LABELS.get(menu.option, menu.option.replace("_", " ").capitalize())
    name = f"Column {menu.column}" if len(menu.column) == 1 else escape_markdown(menu.column)
    return name if menu.option == "where" else f"{name}, for the population"


def show(upload: Upload, menus: Sequence[Menu], twin: Upload | None = None) -> None:
    """The menus side by side, as many as fit. A ``twin``, such as the other sex's table, gets the same answers."""
    with st.container(horizontal=True):
        for menu in menus:
            option = "migrants" if menu.option == "rate" and menu.title != NET_RATES else menu.option
            change = partial(_answer, [upload, *filter(None, [twin])], option, menu.column)
            key, wording = f"{upload.key}.{option}.{menu.column}", _WORDING.get(option, {})
            wording = wording | dict(zip(menu.choices, menu.shown, strict=False))
            chosen = [choice for choice in menu.chosen if choice in menu.choices]
            shared = {
                "label": label(menu),
                "options": menu.choices,
                "format_func": partial(_worded, wording),
                "placeholder": "Choose",
                "width": min(max(7 * max(map(len, menu.shown or menu.choices), default=0) + 70, 220), 520),
            }
            if option == "interval":
                shared["width"] = 340
            if option == "relabel" and not menu.shown:
                shared |= {"accept_new_options": True, "placeholder": "Choose, or type them"}
            if option in ("by", "moved_value") or (upload.adding and option in _ADDABLE):
                st.multiselect(**shared, **widgets.bound(f"{key}.several", [c for c in chosen if c != NONE], change))  # type: ignore[call-overload]
            else:
                st.selectbox(**shared, **widgets.bound(key, chosen[0] if chosen else None, change))  # type: ignore[call-overload]


def _answer(uploads: Sequence[Upload], option: str, column: str, value: object) -> None:
    for upload in uploads:
        upload.answer(option, value, column)


def _worded(wording: dict[str, str], choice: str) -> str:
    return wording.get(choice, "None" if choice == NONE else choice)
