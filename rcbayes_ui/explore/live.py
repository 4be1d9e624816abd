"""Explore's chart and sliders, which run in the browser so that the curve follows the hand. See ``browser/``."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from rcbayes_core.data.groups import grouping_of, rate_label
from rcbayes_core.figures import style
from rcbayes_core.figures.curves import as_drawn, group_spans
from rcbayes_core.model.components import COMPONENTS, TERMS
from rcbayes_ui.explore.session import Workbench
from rcbayes_ui.explore.sketch import MAX_AGES

SLIDERS = "explore_sliders"


@cache
def source(*names: str) -> str:
    """These files of ``browser/``, end to end."""
    return "\n".join((Path(__file__).with_name("browser") / name).read_text(encoding="utf-8") for name in names)


def terms() -> list[dict[str, Any]]:
    """The table of components, as the browser takes it."""
    return [
        {
            **{key: getattr(term, key) for key in ("name", "label", "colour")},
            "shape": term.shape.code,
            "switchable": term.name in COMPONENTS,
            "parameters": [
                {
                    "name": each.name,
                    "role": each.role,
                    "label": f"{each.label} {each.symbol}",
                    "brief": f"{each.label.split()[-1].capitalize()} {each.symbol}",
                    "meaning": f"{each.meaning} In files and code it is {each.name}.",
                }
                for each in term.parameters
            ],
        }
        for term in TERMS.values()
    ]


def chart(bench: Workbench, key: str = "explore", scored: bool = False, pinned_name: str = "Pinned") -> None:
    """The curve, with any pinned curve and data behind it. A ``scored`` one says how far it lies from the data."""
    points = groups = None
    if scored and bench.data is not None:
        grouping = grouping_of(bench.data)
        groups = [np.c_[grouping.ages, weights][weights > 0].tolist() for weights in grouping.weights]
    if bench.data is not None:
        points = np.c_[(*group_spans(bench.data), as_drawn(bench.data))][bench.data.observed].tolist()
    data = {
        "terms": terms(),
        "values": bench.sketch.values,
        "maxAge": bench.sketch.max_age,
        "top": bench.settle_axis(),
        "pinned": bench.pinned and dict(bench.pinned),
        "pinnedName": pinned_name,
        "points": points,
        "groups": groups,
        "yTitle": "Migration rate" if bench.data is None else rate_label(bench.data),
        "colours": {"total": style.CURVE, "pinned": style.REFERENCE, "data": style.DATA},
    }
    component("chart", "curve.js")(key=f"{key}_chart", data=data)


def sliders(bench: Workbench, key: str = SLIDERS) -> None:
    """The switches and sliders, in a box that scrolls beside the chart."""

    def given() -> dict[str, Any]:
        return (st.session_state.get(key) or {}).get("sketch") or {}

    def take() -> None:
        if change := given():
            bench.change(change["settings"], change["components"])

    sketch = bench.sketch
    data = {
        "terms": terms(),
        "sketch": {"settings": {**sketch.settings, "max_age": sketch.max_age}, "components": sketch.components},
        "ranges": {**sketch.ranges, "max_age": (*MAX_AGES, 1)},
        "heard": given().get("id"),
    }
    component("sliders")(key=key, data=data, on_sketch_change=take)


def component(name: str, *needs: str) -> Any:
    """The one that ``browser/NAME.js`` draws."""
    script = source("shared.js", *needs, f"{name}.js")
    return st.components.v2.component(f"explore_{name}", js=script, css=source("live.css"), isolate_styles=False)
