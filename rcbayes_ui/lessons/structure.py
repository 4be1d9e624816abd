"""Lesson: how much of a crude rate is the schedule, and how much is who lives there."""

from functools import partial

from rcbayes_core.lessons import structure
from rcbayes_core.lessons.places import OLDEST, Place, abroad
from rcbayes_core.lessons.questions import Estimate, Question, highest
from rcbayes_core.lessons.structure import crude, gmr, moves
from rcbayes_ui import widgets
from rcbayes_ui.lessons.flipbook import Slider, flipbook
from rcbayes_ui.lessons.lesson import Lesson

_PAIRS = (
    ("Northern Territory", "Western Australia"),
    ("Northern Territory", "New South Wales"),
    ("Victoria", "Tasmania"),
)


def questions(one: Place, other: Place) -> list[Question]:
    """The prediction, and the exercises."""
    own, others = crude(one, one), crude(other, other)
    ages = structure.from_structure(one, other)
    rates = own - others - ages
    return [
        highest(
            f"The crude rate is {own:.1f} moves per 1,000 in {one.name}, and {others:.1f} in {other.name}. "
            "Which does more to set them apart?",
            {"The ages of the people who live there": abs(ages), "How often people of the same age move": abs(rates)},
            f"Of the difference of {own - others:+z.2f} per 1,000, age structure gives {ages:+z.2f} and the rates by "
            f"age give {rates:+z.2f}. A place with many young adults has many moves, even at the same rates.",
        ),
        Estimate(
            f"Give {one.name} the age structure of {other.name}, but keep its own rates. What is its crude rate?",
            crude(one, other),
            0.1,
            f"It goes from {own:.1f} to {crude(one, other):.1f}, though no age's rate has changed. This is a "
            f"standardised rate, and can fairly be set beside {others:.1f}.",
            decimals=1,
        ),
        highest(
            f"Add up the rates of every age from 0 to {OLDEST}. What would change this sum, the gross migraproduction "
            "rate?",
            {"Twice as many people at every age": 0, "An older population": 0, "More moves per person at age 25": 1},
            f"It is the moves of one person who lives through those ages: {gmr(one):.2f} in {one.name}, and "
            f"{gmr(other):.2f} in {other.name}. Their counts, {moves(one):,.0f} and {moves(other):,.0f}, depend on "
            "size and age structure as well.",
        ),
    ]


def activity(one: Place, other: Place) -> None:
    """Turn one place into the other, by its people or by its rates."""
    flipbook(
        "structure",
        partial(structure.blend, one, other),
        Slider("ages", f"Take the age structure of {other.name}", range(0, 101, 10), 0, "{}%"),
        Slider("rates", f"Take the rates of {other.name}", range(0, 101, 10), 0, "{}%"),
    )


def _emigrants(*areas: str) -> tuple[Place, ...]:
    return tuple(abroad(area, "emigrants") for area in areas)


LESSON = Lesson(
    "structure",
    f"Two places differ in their {widgets.term('crude rate')}. Is it how people move, or who lives there?",
    questions,
    structure.structures,
    activity,
    ("compare", "Compare two schedules of your own"),
    {f"Emigrants: {one}, {other}": partial(_emigrants, one, other) for one, other in _PAIRS},
    ("First place", "Second place"),
    lambda place: place.has_people,
)
