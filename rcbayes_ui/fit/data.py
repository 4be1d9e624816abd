"""Choosing the data: the user's table, an example, or what another page has opened."""

from functools import partial

import pandas as pd
import streamlit as st

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import EXAMPLES
from rcbayes_core.figures.curves import data_figure
from rcbayes_core.reading.schedules import understand_schedule
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.sentences import describe_data
from rcbayes_ui import opening, reading, state, widgets, workspace
from rcbayes_ui.compare import entry
from rcbayes_ui.reading import intake, population

_SLOT, _READ = "schedule", "fit_table_read"


def choose() -> Schedule | None:
    """The upload, and the data to fit. None while the user's table cannot be read."""
    _own_table()
    if state.current_schedule() is None and not reading.has_table():
        state.set_schedule(EXAMPLES[state.FIRST_EXAMPLE].schedule)
    return state.current_schedule()


def _own_table() -> None:
    """The reader, whose table becomes the current data, unless other data have been opened since it was read."""
    space = workspace.current()
    table = space.using.get(_SLOT)
    if table and space.choices.get(_READ) == table and space.last_read != space.schedule:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            opening.uploader("Another table", "fit_another", _read_another)
            back = partial(state.set_schedule, space.last_read)
            st.button("Back to your own table", icon=":material/undo:", on_click=back)
        return
    schedule = reading.schedule_input(_SLOT)
    entry.from_table(_SLOT)
    if reading.has_table(_SLOT):
        space.choose(_READ, table)
        space.last_read = schedule
        state.set_schedule(schedule)
    elif space.choices.pop(_READ, None):
        if space.last_read == space.schedule:
            state.set_schedule(None)
        space.last_read = None


def _read_another(name: str, content: bytes) -> None:
    intake.keep(_SLOT, name, content)
    workspace.current().choices.pop(_READ, None)


def is_uploaded(schedule: Schedule) -> bool:
    """Whether these are the data of the table on the page, whose notices the reader already shows."""
    return reading.has_table(_SLOT) and workspace.current().last_read == schedule


def read_without(schedule: Schedule, ages: str) -> Schedule | None:
    """If these are the data of the table on the page, add to its missing ages and read it again."""
    if not (is_uploaded(schedule) and (upload := intake.current(_SLOT))):
        return None
    upload.answer("missing_ages", ", ".join(filter(None, [upload.answers.get("missing_ages"), ages])))
    outcome = population.read(upload, lambda document, dialogue, _: understand_schedule(document, dialogue))
    if outcome.error:
        raise outcome.error
    workspace.current().last_read = outcome.value
    return workspace.current().last_read


def offer_population(schedule: Schedule) -> None:
    """For a fit of the table on the page, if that has none."""
    if schedule.kind == "profile" and is_uploaded(schedule) and (upload := intake.current(_SLOT)):
        population.add_button(upload, "result")


def _example_key(schedule: Schedule | None) -> str | None:
    return next((key for key, example in EXAMPLES.items() if example.schedule == schedule), None)


def examples() -> None:
    """The menu of examples, and the template."""

    def pick(key: str | None) -> None:
        if key is not None:
            state.set_schedule(EXAMPLES[key].schedule)

    st.selectbox(
        "Try an example",
        list(EXAMPLES),
        label_visibility="collapsed",
        index=None,
        format_func=lambda key: f"Example: {EXAMPLES[key].title}",
        placeholder="Try an example",
        **widgets.bound("fit_example", _example_key(state.current_schedule()), pick),
    )
    widgets.csv_button("Template", template, "rcbayes-template.csv", help="An empty table to fill in.")


def template() -> pd.DataFrame:
    """An empty table in the plainest layout."""
    return pd.DataFrame({"age": [*map(str, range(90)), "90+"], "migrants": "", "population": ""})


def summary(schedule: Schedule) -> str:
    """The data's name and extent, as one line of Markdown."""
    return f"**{escape_markdown(schedule.name or 'Your data')}**&ensp;:gray[:small[{describe_data(schedule)}]]"


def credit(schedule: Schedule) -> None:
    """Where an example comes from."""
    if key := _example_key(schedule):
        st.caption(escape_markdown(EXAMPLES[key].description))


def show(schedule: Schedule) -> None:
    """The data as they will be fitted."""
    with st.container(gap=None):
        st.markdown(summary(schedule))
        widgets.chart(data_figure(schedule, height=380), "data_chart", "The data by age, before fitting")
    credit(schedule)
