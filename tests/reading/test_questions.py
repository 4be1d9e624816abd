"""Every choice that is offered is accepted, and following the choices always ends."""

import random
from pathlib import Path

import pytest

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.net.panel import read_panel
from rcbayes_core.reading import read_groups, read_schedule
from rcbayes_core.reading.cells.sources import open_source
from tests.reading.test_layouts import ASKED
from tests.reading.test_published import PANELS, moves

FILES = sorted(Path(__file__).with_name("cases").iterdir())
SOURCES = [*FILES, *(case[0] for case in (*ASKED.values(), *PANELS.values())), moves("a,b")]
ROLES = ("area", "period", "sex", "net_migrants", "in_migrants", "out_migrants")


def answered(options, question, choice):
    if question.column:
        return options | {question.option: options.get(question.option, {}) | {question.column: choice}}
    if question.option in ROLES:
        return options | {"columns": options.get("columns", {}) | {question.option: choice}}
    return options | {question.option: choice}


def follow(read, source, options, asked, chance, breadth=3):
    """The number of ways that end in a table. No way meets a question twice, or has its answer rejected."""
    try:
        read(source, **options)
    except AmbiguousInputError as question:
        place = question.option, question.column
        assert place not in asked, (options, question)
        assert question.choices, question
        assert not any(words in str(question) for words in ("There is no column", "No row that is left")), options
        choices = [*question.choices, *["*"] * ('or "*"' in str(question))]
        assert all(f'"{choice}"' in str(question) for choice in choices[:500])
        tried = choices if len(choices) <= breadth else [choices[0], *chance.sample(choices[1:], breadth - 1)]
        return sum(
            follow(read, source, answered(options, question, each), [*asked, place], chance, max(breadth - 1, 2))
            for each in tried
        )
    except InputError as error:
        assert "no column of labels" not in str(error), options
        return 0
    return 1


@pytest.mark.parametrize(
    ("read", "least"),
    [(read_schedule, 100), (lambda source, by=(), **more: read_groups(source, by, **more), 50), (read_panel, 10)],
)
def test_following_the_choices_ends(read, least):
    assert sum(follow(read, open_source(source), {}, [], random.Random(1)) for source in SOURCES) >= least
