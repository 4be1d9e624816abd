"""A picture with sliders. The browser gets a picture for each position of each, so it follows the hand at once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import streamlit as st

from rcbayes_core.lessons.picture import Picture
from rcbayes_ui.explore import live
from rcbayes_ui.lessons import link


class Slider(NamedTuple):
    """``name`` is its argument of the function that draws, and its key in the address. ``form`` formats a value."""

    name: str
    label: str
    values: Sequence[int]
    start: int
    form: str = "{}"

    @property
    def value(self) -> int:
        """Where it stands."""
        return next((each for each in self.values if str(each) == link.settings().get(self.name)), self.start)


def flipbook(key: str, draw: Callable[..., Picture], *sliders: Slider) -> None:
    """Show ``draw``, which takes each slider's value by its name."""
    key, settings = f"lesson_{key}", link.settings()

    def given() -> dict[str, Any]:
        return (st.session_state.get(key) or {}).get("moved") or {}

    def take() -> None:
        settings.update({each.name: str(given()[each.name]) for each in sliders if each.name in given()})

    now = {each.name: each.value for each in sliders}
    data = {
        "picture": draw(**now).plain(),
        "heard": given().get("id"),
        "sliders": [
            {
                "name": each.name,
                "label": each.label,
                "values": list(each.values),
                "texts": [each.form.format(value) for value in each.values],
                "at": each.values.index(each.value),
                "pictures": [draw(**now | {each.name: value}).plain() for value in each.values],
            }
            for each in sliders
        ],
    }
    live.component("flipbook")(key=key, data=data, on_moved_change=take)


def still(key: str, picture: Picture) -> None:
    """A picture with nothing to move."""
    flipbook(key, lambda: picture)
