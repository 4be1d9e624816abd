"""Lesson: fit a real schedule by hand, and then see what Stan finds."""

from dataclasses import dataclass, replace

import streamlit as st

from rcbayes_core.analysis.representative import representative_values
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.lessons import shape
from rcbayes_core.lessons.places import Place
from rcbayes_core.lessons.questions import Estimate, Question, highest
from rcbayes_core.model.forms import is_height
from rcbayes_core.text import escape_markdown
from rcbayes_ui import jobs, state, widgets, workspace
from rcbayes_ui.explore import live
from rcbayes_ui.explore.session import Workbench
from rcbayes_ui.explore.sketch import Sketch
from rcbayes_ui.lessons import link
from rcbayes_ui.lessons.lesson import LEAVING_A_STATE, Lesson

_JOB = "lesson_shape"


def questions(place: Place) -> list[Question]:
    """The prediction, and the exercises."""
    echo = shape.echo(place)
    return [
        highest(
            "Which children move more often?",
            {"Those aged 0-4": echo.young, "Those aged 10-14": echo.older},
            f"Of 1,000 children, {echo.young:.1f} move in a year at ages 0-4, and {echo.older:.1f} at 10-14. Children "
            "move with their parents, and the youngest have the youngest parents.",
        ),
        Estimate(
            "At about what age do young adults move most?",
            place.peak_age,
            3,
            f"The data peak near {place.peak_age:g}. Study, first jobs and new households crowd into these years.",
        ),
        Estimate(
            "Past the peak, at about what age do adults move as often as children aged 0-4?",
            echo.parents_of_young,
            4,
            f"Ages 0-4 are nearest to age {echo.parents_of_young}, and 10-14 to {echo.parents_of_older}. This gap is "
            "the parental shift. Where children echo their parents, it is about one generation.",
        ),
    ]


@dataclass
class _Bench(Workbench):
    schedule: Schedule | None = None

    @property
    def data(self) -> Schedule | None:
        return self.schedule


def _bench(place: Place) -> _Bench:
    """This tab's curve. The first comes from the link, and other data start afresh."""
    old: _Bench | None = st.session_state.get(_JOB)
    if old is not None and old.schedule == place.schedule:
        return old
    bench = st.session_state[_JOB] = _Bench(sketch=Sketch.of(shape.poor_start(place)), schedule=place.schedule)
    reach = float(f"{5 * bench.sketch.settings['a2']:.1g}")
    heights = dict.fromkeys(filter(is_height, bench.sketch.values), (0, reach, reach / 500))
    try:
        bench.sketch = (old is None and Sketch.from_query(link.settings())) or bench.sketch
    except InputError as error:
        bench.problem = f"The curve in this link could not be read, so another is shown. {error}"
    fitting = {name: span for name, span in heights.items() if bench.sketch.settings[name] <= reach}
    bench.sketch = replace(bench.sketch, ranges={**bench.sketch.ranges, **fitting})
    return bench


def _start(schedule: Schedule) -> None:
    with widgets.friendly_errors():
        jobs.start(_JOB, state.fit_task(schedule, shape.SETTINGS), label="Fitting")


def activity(place: Place) -> None:
    """Explore's chart and sliders, with a score."""
    bench, settings, memory = _bench(place), link.settings(), workspace.current().memory
    for name in (*bench.sketch.settings, "max_age"):
        settings.pop(name, None)
    settings.update(bench.sketch.to_query())
    for done in jobs.take(_JOB):
        memory[_JOB] = done.value, representative_values(done.value)[0]
    fit, values = memory.get(_JOB, (None, None))
    is_fitted = fit is not None and fit.schedule == place.schedule
    bench.pinned = values if is_fitted and fit.converged else None
    with st.container(key="workbench"):
        with st.container(gap="xsmall"):
            if bench.problem:
                st.warning(escape_markdown(bench.problem))
            live.chart(bench, _JOB, scored=True, pinned_name="Stan's curve")
        live.sliders(bench, f"{_JOB}_sliders")
        with st.container():
            if bench.pinned:
                st.markdown(
                    f"Stan's curve leaves a gap of **{shape.gap(place, values):.1%}**, and yours "
                    f"**{shape.gap(place, bench.sketch.values):.1%}**. Stan weighs each age by its evidence, and also "
                    f"gives a {widgets.term('credible band')}. {widgets.badge(True)}"
                )
            elif is_fitted:
                st.markdown(f"{widgets.badge(False)} Stan's curve is not shown. Try other data.")
            else:
                with st.container(horizontal=True, vertical_alignment="center"):
                    st.markdown("Move the sliders until the gap is as small as you can make it. Then:", width="content")
                    st.button("See what Stan finds", on_click=_start, args=(place.schedule,), type="primary")
            jobs.show(_JOB)


LESSON = Lesson(
    "shape",
    f"Why does the {widgets.term('age schedule')} of migration look so alike from place to place?",
    questions,
    shape.adults,
    activity,
    ("fit", "Fit a curve to your own table"),
    LEAVING_A_STATE,
)
