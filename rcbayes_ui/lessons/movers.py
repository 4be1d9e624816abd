"""Lesson: why a five-year question does not find five years' moves."""

import streamlit as st

from rcbayes_core.lessons import movers
from rcbayes_core.lessons.movers import YEARS
from rcbayes_core.lessons.places import STATES, Place, interstate
from rcbayes_core.lessons.questions import Estimate, Question, nearest
from rcbayes_ui import widgets
from rcbayes_ui.lessons.flipbook import Slider, flipbook, still
from rcbayes_ui.lessons.lesson import LEAVING_A_STATE, Lesson


def _counts(place: Place) -> movers.Counts:
    return movers.counts(place, has_census=any(place is interstate(area) for area in STATES))


def questions(place: Place) -> list[Question]:
    """The prediction, and the exercises."""
    counts, (moves, found), (recent, recently_found) = _counts(place), movers.seen(YEARS), movers.seen(1)
    why = f"If nobody returned, it would find {counts.ratio_with_no_returns:.1f} times as many."
    if counts.census is None:
        why += " Your data have no census to set beside this. A real one finds fewer, since some return."
    else:
        why = (
            f"The census of 2016 found {counts.ratio:.1f} times as many. {why} Returns hide moves, though the two "
            "sources also differ in their years and methods."
        )
    return [
        nearest(
            f"{place.name}: a census counts those who lived there {YEARS} years ago, and now live elsewhere. How many "
            "times one year's moves out does it find?",
            {"Under 4 times": 3, "4 to 6 times": 5, "Over 6 times": 7},
            counts.ratio,
            why,
        ),
        Estimate(
            f"On the lifelines, ask about {YEARS} years ago. How many more moves are there than people counted?",
            moves - found,
            0,
            f"Moves: {moves}. People counted: {found}. Someone who left and came back is not seen, and someone who "
            "moved three times counts once.",
        ),
        Estimate(
            "Now ask about one year ago. How many more moves are there than people counted?",
            recent - recently_found,
            0,
            f"Moves: {recent}. People counted: {recently_found}. A short interval leaves little time to return, so "
            "transitions come close to moves.",
        ),
    ]


def activity(place: Place) -> None:
    """The lifelines, and then the real tables."""
    flipbook("lexis", movers.lexis, Slider("years", "Where did you live … years ago?", range(1, YEARS + 1), YEARS))
    st.subheader("Annual moves beside a five-year question", anchor=False)
    still("movers", movers.by_age(place, _counts(place)))


LESSON = Lesson(
    "movers",
    f"A register counts {widgets.term('move', 'moves')}, and a census {widgets.term('transition', 'transitions')}. "
    f"Why do they disagree? A {widgets.term('Lexis diagram')} shows it.",
    questions,
    lambda place: movers.lexis(),
    activity,
    ("fit", "Fit your own census question"),
    LEAVING_A_STATE,
)
