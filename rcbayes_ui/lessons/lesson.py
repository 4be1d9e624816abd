"""What a lesson is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from rcbayes_core.lessons.picture import Picture
from rcbayes_core.lessons.places import STATES, Place, interstate
from rcbayes_core.lessons.questions import Question

LEAVING_A_STATE = {f"Leaving {area}": partial(lambda area: (interstate(area),), area) for area in STATES}


@dataclass(frozen=True)
class Lesson:
    """``questions``, ``opening`` and ``activity`` each take the places of the chosen case.

    Attributes
    ----------
    page, question
        Its name in `navigation.PAGES`, and the one question that it answers, in Markdown.
    questions
        The prediction, and then the exercises.
    opening
        What is seen before the prediction. Without one, the activity is there from the start.
    activity
        Draws what the student moves.
    onward
        The page that does the same with the student's data, and the words of the link to it.
    cases, roles, suits
        The bundled data, by name; what each of a case's places is; and whether one from the workspace will do.
    """

    page: str
    question: str
    questions: Callable[..., Sequence[Question]]
    opening: Callable[..., Picture] | None
    activity: Callable[..., None]
    onward: tuple[str, str]
    cases: Mapping[str, Callable[[], tuple[Place, ...]]] = field(default_factory=dict)
    roles: tuple[str, ...] = ("Schedule",)
    suits: Callable[[Place], bool] = lambda place: True

    @property
    def usual_questions(self) -> Sequence[Question]:
        """For the data that it opens with."""
        return self.questions(*next(iter(self.cases.values()), tuple)())
