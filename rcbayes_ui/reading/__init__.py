"""Widgets that take a user's table, show what was understood, and let each guess be corrected.

Each ``*_input`` returns None, and says why, while there is no table or it cannot be read. ``key`` names the table.
"""

from collections.abc import Sequence
from typing import Any

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading.long import LongTable, Shape, understand_long
from rcbayes_core.reading.schedules import NamedSchedules, understand_groups, understand_schedule
from rcbayes_ui.reading import intake, population, review
from rcbayes_ui.reading.upload import Understand

_LABEL = "Your table"


def has_table(key: str = "schedule") -> bool:
    """Whether the visitor has given a table, readable or not."""
    return intake.current(key) is not None


def forget_table(key: str = "schedule") -> None:
    """Stop using the table. It stays in the workspace."""
    intake.forget(key)


def schedule_input(key: str = "schedule", label: str = _LABEL) -> Schedule | None:
    """One schedule."""
    return _input(key, label, lambda document, dialogue, _: understand_schedule(document, dialogue))


def groups_input(key: str = "groups", label: str = _LABEL) -> NamedSchedules | None:
    """Each group's schedule, or the reason why it has none. A menu chooses the columns to group by."""
    return _input(
        key, label, lambda document, dialogue, more: understand_groups(document, dialogue, more.get("by", ()))
    )


def long_input(
    key: str,
    *,
    keys: Sequence[str],
    values: Sequence[str],
    optional: Sequence[str] = (),
    by_age: bool = True,
    label: str = _LABEL,
) -> LongTable | None:
    """A long table, as from `read_long`."""
    shape = Shape(tuple(keys), tuple(values), tuple(optional), by_age)
    return _input(
        key, label, lambda document, dialogue, named: understand_long(document, dialogue, shape, named), False
    )


def _input(key: str, label: str, understand: Understand, for_schedules: bool = True) -> Any:
    upload = intake.take(key, label)
    if upload is None:
        return None
    outcome = population.read(upload, understand) if for_schedules else upload.read(understand)
    review.show(upload, outcome, for_schedules)
    return outcome.value
