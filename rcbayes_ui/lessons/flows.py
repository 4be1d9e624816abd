"""Lesson: net migration is the small difference of two large flows."""

from rcbayes_core.lessons.flows import Flows, of_census, of_standard
from rcbayes_core.lessons.places import Place
from rcbayes_core.lessons.questions import Estimate, Question, nearest
from rcbayes_ui import widgets
from rcbayes_ui.lessons.flipbook import Slider, flipbook
from rcbayes_ui.lessons.lesson import Lesson

_LEVELS = range(50, 151, 5)


def questions(into: Place, out_of: Place) -> list[Question]:
    """The prediction, and the exercises."""
    flows, more = Flows.of(into, out_of), Flows.of(into, out_of, inflow=110)
    best = int(flows.net.argmax())
    return [
        nearest(
            "Over all these ages, of every 100 moves in or out of the place, how many are left as a net gain or loss?",
            {"Under 20": 10, "20 to 40": 30, "Over 40": 50},
            flows.effectiveness,
            f"With each age counted equally, arrivals average {flows.arrivals.mean():.1f} per 1,000 and departures "
            f"{flows.departures.mean():.1f}, so "
            f"{flows.effectiveness:.0f} moves in 100 are left over. The rest cancel, unseen in a net figure.",
        ),
        Estimate(
            "Raise the arrivals to 110%, and change nothing else. What is the mean net rate per 1,000?",
            more.net.mean(),
            0.1,
            f"It goes from {flows.net.mean():+z.1f} to {more.net.mean():+z.1f}. The net takes the whole of any change "
            "in a flow, which is why it is so hard to forecast.",
            decimals=1,
        ),
        Estimate(
            "With the flows as they were, at what age is the net rate highest?",
            best,
            2,
            f"At {best}, {flows.arrivals[best]:.0f} per 1,000 arrive and {flows.departures[best]:.0f} leave. The net "
            f"peaks where arrivals do best against departures. Young arrivals peak at {into.peak_age:g}, "
            f"and departures at {out_of.peak_age:g}. Now try another place under Data.",
        ),
    ]


def activity(into: Place, out_of: Place) -> None:
    """Move either flow, and watch the net."""
    flipbook(
        "flows",
        lambda **moved: Flows.of(into, out_of, **moved).picture(),
        Slider("inflow", "Arrivals", _LEVELS, 100, "{}%"),
        Slider("outflow", "Departures", _LEVELS, 100, "{}%"),
        Slider("later", "Peak age of departures", range(-6, 7), 0, "{:+} years"),
    )


LESSON = Lesson(
    "flows",
    f"What does {widgets.term('net migration')} hide?",
    questions,
    lambda into, out_of: Flows.of(into, out_of).net_alone(),
    activity,
    ("net", "Split your own net migration into two flows"),
    {
        "A student town: Passau": lambda: (
            of_standard("Student town, arrivals"),
            of_standard("Student town, departures"),
        ),
        "A retirement area: Tasmania": lambda: (of_census("Tasmania", "arrived"), of_census("Tasmania", "left")),
    },
    ("Arrivals", "Departures"),
)
