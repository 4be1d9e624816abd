"""Lesson: what the level and the ages of migration do to a population."""

from functools import partial

import streamlit as st

from rcbayes_core.lessons import pyramids
from rcbayes_core.lessons.places import Place, abroad
from rcbayes_core.lessons.pyramids import EXPECTANCIES, HORIZON, OLD, SOURCES, YEARS, summary
from rcbayes_core.lessons.questions import Estimate, Question, highest, nearest
from rcbayes_ui import widgets
from rcbayes_ui.lessons.flipbook import Slider, flipbook
from rcbayes_ui.lessons.lesson import Lesson


def questions(pattern: Place) -> list[Question]:
    """The prediction, and the exercises."""
    (_, now), (usual, then), (_, doubled) = summary(pattern, year=YEARS[0]), summary(pattern), summary(pattern, 200)
    halved, widths = summary(pattern, 50)[0], pyramids.half_widths((0, 45, 70))
    return [
        nearest(
            f"In {YEARS[0]}, {now:.1f}% of Australians were {OLD} or over. Suppose that twice as many immigrants came, "
            f"every year for {HORIZON} years. What would happen to that share?",
            {
                "It would fall by over a point": -2,
                "It would stay within a point": 0,
                "It would rise by over a point": 2,
            },
            doubled - now,
            f"It would be {doubled:.1f}% in {YEARS[-1]}, against {then:.1f}% with the same number of immigrants as "
            "before. Young arrivals slow the ageing of a population, but they grow old too.",
        ),
        Estimate(
            f"Halve the immigrants, and change nothing else. How many million people are there in {YEARS[-1]}?",
            halved,
            0.1,
            f"There are {halved:.1f} million, and not {usual:.1f}. The children that those immigrants would have had "
            "are missing too.",
            decimals=1,
        ),
        highest(
            f"Which age group's number in {YEARS[-1]} is least certain, for its size?",
            widths,
            f"The 95% bands are {', '.join(f'±{width:.0f}% at {ages}' for ages, width in widths.items())}. The old of "
            "that year are alive already. Its infants, and many of their parents, are still to be born or to arrive.",
        ),
    ]


def activity(pattern: Place) -> None:
    """The pyramid, and then the band."""
    flipbook(
        "pyramid",
        partial(pyramids.pyramid, pattern),
        Slider("level", "Immigrants", range(0, 201, 25), 100, "{}%"),
        Slider("later", "Their peak age", range(-6, 13, 3), 0, "{:+} years"),
        Slider("year", "Year", YEARS, YEARS[-1]),
    )
    st.subheader("Why the bands widen", anchor=False)
    flipbook("fan", pyramids.fan, Slider("sources", "Sources of uncertainty", range(1, len(SOURCES) + 1), 1))
    st.caption(
        "An illustration, not a forecast, on the Australian Bureau of Statistics' population. "
        f"It assumes {pyramids.children():.1f} children a woman, life expectancies of "
        f"{EXPECTANCIES[0]} and {EXPECTANCIES[1]}, and how far those may drift. Emigrants leave at the rates of "
        f"{YEARS[0]}. The band is for that year's immigrants, and net migration strays as much as it has between years."
    )


LESSON = Lesson(
    "pyramids",
    f"Can migration keep a population young? Follow its {widgets.term('cohort', 'cohorts')} for {HORIZON} years.",
    questions,
    lambda pattern: pyramids.pyramid(pattern, year=YEARS[0]),
    activity,
    ("projection", "Project your own population"),
    {"Australia's immigrants": lambda: (abroad("Australia", "immigrants"),)},
    ("The immigrants' rates by age",),
)
