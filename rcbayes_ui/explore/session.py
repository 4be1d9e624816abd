"""Explore's curves. Each tab has its own, and the workspace keeps the last that were changed, for a new tab."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import streamlit as st

from rcbayes_core.analysis.representative import representative_values
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.figures.curves import as_drawn, smooth_ages
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_ui import workspace
from rcbayes_ui.explore.sketch import MAX_AGES, Sketch, axis_top, pinned_in

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

FIRST = "Fundamental"
FITTED = "Your fitted curve"
LINKED = "The curve in the link"
_KEY, _SEEN = "explore", "explore_address_seen"
_REPLACE_HISTORY = """<script>
if (!history.pushNewPage) {
  history.pushNewPage = history.pushState;
  history.pushState = (state, title, url) => {
    const samePage = new URL(url, location).pathname === location.pathname;
    history[samePage ? "replaceState" : "pushNewPage"](state, title, url);
  };
}
</script>"""


@dataclass
class Workbench:
    """The sketch, the curves that it can start from, and what is drawn behind it."""

    start: str = FIRST
    starts: dict[str, Sketch] = field(
        default_factory=lambda: {name: Sketch.of(values) for name, values in STANDARD_SCHEDULES.items()}
    )
    sketch: Sketch = field(default_factory=lambda: Sketch.of(STANDARD_SCHEDULES[FIRST]))
    pinned: Mapping[str, float] | None = None
    fit: Fit | None = None
    fitted_note: str = ""
    problem: str = ""
    top: float | None = None
    kept: dict[str, Any] | None = None
    """The `record` that the workspace was last given, or has no need of."""

    @property
    def data(self) -> Schedule | None:
        """The data behind the curve, while it is the fitted one that is being explored."""
        return self.fit.schedule if self.fit is not None and self.start == FITTED else None

    def load(self, start: str, sketch: Sketch | None = None) -> None:
        """Begin again from one of ``starts``, or from a new ``sketch`` of that name."""
        if sketch is not None:
            self.starts[start] = sketch
        self.start, self.sketch, self.problem = start, self.starts[start], ""
        if sketch is not None or self.pinned is None:
            self.top = None

    def change(self, settings: Mapping[str, float], components: Collection[str]) -> None:
        """Take what the sliders hold, or say why not."""
        try:
            self.sketch, self.problem = self.sketch.changed(settings, components), ""
        except InputError as error:
            self.problem = str(error)

    @property
    def query(self) -> dict[str, str]:
        """The curve and the pinned one, for an address."""
        return self.sketch.to_query(self.pinned)

    def load_fit(self, fit: Fit) -> None:
        """Begin from a fitted curve, with its data behind it."""
        values, self.fitted_note = representative_values(fit)
        self.fit = fit
        self.load(FITTED, Sketch.of(values, int(np.clip(fit.age_range[1], *MAX_AGES))))

    def record(self) -> dict[str, Any]:
        """What `restore` takes, as plain values."""
        fit = workspace.current().holding(self.fit)
        return {
            "start": [self.start, self.starts[self.start].to_query()],
            "query": self.query,
            "settings": dict(self.sketch.settings),
            "fit": [fit.id if fit else "", self.fitted_note],
        }

    def restore(self, record: Mapping[str, Any]) -> None:
        """Take up the curves of a `record`, as far as it can be read."""
        with suppress(InputError, LookupError, TypeError, ValueError, AttributeError):
            (start, origin), (fit, note) = record["start"], record["fit"]
            self.load(str(start), Sketch.from_query(origin))
            if (result := workspace.current().results.get(fit)) and result.kind == "fit":
                self.fit, self.fitted_note = result.value, str(note)
            if sketch := Sketch.from_query(record["query"]):
                self.sketch, self.pinned = sketch, pinned_in(record["query"])
                self.change(record["settings"], sketch.components)

    def settle_axis(self) -> float:
        """The top of the rate axis, for all that is drawn."""
        ages = smooth_ages(0, self.sketch.max_age)
        heights = [curve(ages, values).max() for values in (self.sketch.values, self.pinned) if values]
        if self.data is not None:
            heights.append(np.nanmax(as_drawn(self.data)))
        self.top = axis_top(float(max(heights)), self.top)
        return self.top


def workbench() -> Workbench:
    """This tab's workbench."""
    if _KEY not in st.session_state:
        st.session_state[_KEY] = new = Workbench()
        new.restore(workspace.current().choices.get(_KEY, {}))
        new.kept = new.record()
    bench: Workbench = st.session_state[_KEY]
    return bench


def follow_address() -> Workbench:
    """The workbench, opened on the address's curve when a tab first sees it. After that the address follows it."""
    bench, query = workbench(), st.query_params.to_dict()
    if not st.session_state.get(_SEEN) and query != bench.query:
        try:
            if linked := Sketch.from_query(query):
                bench.pinned = pinned_in(query)
                bench.load(LINKED, linked)
                bench.kept = bench.record()  # only to look at a link changes nothing
        except InputError as error:
            bench.problem = f"The curve in this link could not be read, so another is shown. {error}"
    if (record := bench.record()) != bench.kept:
        workspace.current().choose(_KEY, record)
        bench.kept = record
    st.session_state[_SEEN] = True
    untouched = not query and bench.sketch == bench.starts[FIRST] and not bench.pinned
    if not untouched and query != bench.query:
        st.query_params.from_dict(bench.query)
    return bench


def keep_back_button() -> None:
    """Streamlit adds each new address to the browser's history, so Back would have every nudge to wade through."""
    st.html(_REPLACE_HISTORY, unsafe_allow_javascript=True)
