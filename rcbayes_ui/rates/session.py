"""The joint fit's table and settings, its background job and its result."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import streamlit as st

from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.examples import overseas
from rcbayes_core.rates.changes import FEWEST_YEARS
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.running import fit_table
from rcbayes_core.rates.tables import MOVES, FlowTable, flows_of, read_flows
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.rates import title
from rcbayes_ui import jobs, reading, widgets, workspace
from rcbayes_ui.open_runs import JOINT_OPENED, JOINT_SLOT
from rcbayes_ui.reading import intake, population
from rcbayes_ui.workspace import Workspace

JOB = "rates"
_READ, _EXAMPLE, _ON_EXAMPLE = "rates_read", "rates_example", "rates_on_example"
_USUALLY_AHEAD, _MOST_AHEAD = 5, 30
_FIRST_EXAMPLE: list[JointRates] = []
"""The example as it opens, fitted once for all visitors."""


@dataclass(frozen=True)
class Settings:
    """The last year that gets rates and the last that is fitted, which a table without years has neither of."""

    to: int | None
    from_year: int | None
    seed: int = 1

    @classmethod
    def usual(cls, data: FlowTable) -> "Settings":
        """Every year is fitted, and a few are forecast if there are enough to go on."""
        if not data.has_years:
            return cls(None, None)
        last, step = int(data.years[-1]), data.period_years
        return cls(last + step * -(-_USUALLY_AHEAD // step) * (len(data.years) >= FEWEST_YEARS), last)

    @classmethod
    def of(cls, result: JointRates) -> "Settings":
        """Those that give this result."""
        return cls(int(result.years[-1]) or None, result.last_year, result.seed)

    def choose(self, data: FlowTable) -> None:
        """Put them in the widgets."""
        for name, value in vars(self).items():
            if value is not None:
                workspace.current().choose(_key(name, data), value)


def _key(name: str, data: FlowTable) -> str:
    return f"rates_{name} {data.years[0]} {data.years[-1]} {len(data.years)}"


@cache
def example() -> FlowTable:
    """The bundled table."""
    return replace(read_flows(overseas.PATH), name=overseas.NAME)


def is_same(one: FlowTable, other: FlowTable) -> bool:
    """Whether they hold the same numbers under the same labels."""
    labels = [(each.areas, each.sexes, each.period_years, list(each.counts)) for each in (one, other)]
    arrays = [(each.years, each.age_from, each.age_to, each.exposure, *each.counts.values()) for each in (one, other)]
    return one is other or (labels[0] == labels[1] and all(map(partial(np.array_equal, equal_nan=True), *arrays)))


def choose_data() -> FlowTable | None:
    """Draw the upload. Gives the visitor's table, else that of the open result, else the example."""
    space = workspace.current()
    if space.memory.pop(JOINT_OPENED, False) and (opened := space.showing("rates")):
        if _READ not in space.memory or not is_same(space.memory[_READ][1], opened.value.data):
            reading.forget_table(JOINT_SLOT)
        Settings.of(opened.value).choose(opened.value.data)
    label = "Migrants and population by age, and by area, sex or year"
    table = reading.table_input(JOINT_SLOT, MOVES, label, lambda found: found.measures.keys() - {"population"})
    upload, shown = intake.current(JOINT_SLOT), space.showing("rates")
    if (upload or shown) and space.memory.pop(_ON_EXAMPLE, False):
        jobs.forget(JOB)
    if upload is None:
        return shown.value.data if shown else example()
    is_lacking = table is not None and "population" not in table.measures
    population.for_rates(upload, is_lacking)
    return None if table is None or is_lacking else _flows(table)


def _flows(table: LabelledTable) -> FlowTable | None:
    memory = workspace.current().memory
    with widgets.friendly_errors():
        if memory.get(_READ, (None,))[0] is not table:
            memory[_READ] = table, flows_of(table)
        found: FlowTable = memory[_READ][1]
        return found
    return None


def _back_to_example() -> None:
    """The visitor's table and results stay in the workspace."""
    reading.forget_table(JOINT_SLOT)
    workspace.current().shown.pop("rates", None)


def choose_settings(data: FlowTable) -> Settings:
    """The horizon in view, and the rest behind a button."""
    usual, years, step = Settings.usual(data), data.years.tolist(), data.period_years
    to = from_year = None
    if data.has_years:
        chosen = workspace.current().choices.get(_key("to", data), years[-1])
        ends = sorted({*range(years[-1], years[-1] + max(_MOST_AHEAD, 6 * step) + 1, step), chosen})

        def named(year: int) -> str:
            return f"Forecast to {year}" if year > years[-1] else f"Up to {year}"

        to = st.selectbox(
            "Forecast",
            ends,
            ends.index(usual.to),
            named,
            width=190,
            label_visibility="collapsed",
            **widgets.lasting(_key("to", data)),
        )
    with st.popover("Settings", icon=":material/settings:"):
        if data.has_years:
            hint = "Choose an earlier year to test the forecast against what followed."
            from_year = st.selectbox("Fit up to", years[::-1], help=hint, **widgets.lasting(_key("from_year", data)))
        hint = "The same seed gives the same result."
        seed = st.number_input("Seed", 0, 2**32 - 1, 1, help=hint, **widgets.lasting(_key("seed", data)))
    return Settings(to, from_year, seed)


def start(data: FlowTable, settings: Settings) -> None:
    """Fit in the background, in one process, as every job behind a page is."""
    settings.choose(data)
    workspace.current().memory[_ON_EXAMPLE] = data is example()
    task = partial(fit_table, data, settings.to, settings.from_year, settings.seed, workers=1)
    jobs.start(JOB, task, label="Fitting the joint model", context=data, long=True, keep=_fitted)


def _fitted(space: Workspace, done: jobs.Finished) -> None:
    """The example's fits are not listed among the visitor's results."""
    result: JointRates = replace(done.value, data=done.context)
    if result.data is not example():
        is_tested = result.last_year and result.last_year < result.data.years[-1]
        name = f"{title(result)}, joint fit" + f" up to {result.last_year}" * bool(is_tested)
        space.shown["rates"] = space.keep("rates", result, name).id
        return
    space.memory[_EXAMPLE] = result
    if Settings.of(result) == Settings.usual(result.data):
        _FIRST_EXAMPLE[:] = [result]


def result_for(data: FlowTable | None) -> JointRates | None:
    """The open result, even if it is out of date. The example is fitted unasked, once."""
    space = workspace.current()
    if data is not example():
        return shown.value if (shown := space.showing("rates")) else None
    result: JointRates | None = space.memory.get(_EXAMPLE) or next(iter(_FIRST_EXAMPLE), None)
    if result is None and _ON_EXAMPLE not in space.memory and not jobs.running(JOB):
        start(data, Settings.usual(data))
    return result


def changes_since(result: JointRates, data: FlowTable | None, settings: Settings | None) -> str:
    """``data``, ``settings``, or nothing."""
    if data is None or not is_same(data, result.data):
        return "data"
    return "" if settings == Settings.of(result) else "settings"


def whose(data: FlowTable | None) -> None:
    """Which data these are, if they are not an upload's; and the way back to the example."""
    if data is example():
        st.markdown(f"Example: **{overseas.NAME}**", width="content")
        return
    if not reading.has_table(JOINT_SLOT) and (shown := workspace.current().showing("rates")):
        st.markdown(f"Saved result: **{escape_markdown(shown.name)}**", width="content")
    st.button("Show the example", on_click=_back_to_example, type="tertiary")
