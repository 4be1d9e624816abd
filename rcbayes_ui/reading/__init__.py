"""Widgets that take a user's table, show what was understood, and let each guess be corrected.

Each ``*_input`` returns None, and says why, while there is no table or it cannot be read. ``key`` names the table.
"""

from collections.abc import Sequence
from typing import Any

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.joining import LongTable, joined, other_sex
from rcbayes_core.reading.long import understand_long
from rcbayes_core.reading.long_columns import Shape
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.schedules import NamedSchedules, understand_groups, understand_schedule
from rcbayes_ui import widgets
from rcbayes_ui.reading import intake, population, review
from rcbayes_ui.upload import Understand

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
    """A long table, as from `read_long`. If it is one sex's, a second uploader takes the other's."""
    shape = Shape(tuple(keys), tuple(values), tuple(optional), by_age)

    def understand(document: Document, dialogue: Dialogue, named: dict[str, Any]) -> LongTable:
        return understand_long(document, dialogue, shape, named)

    table: LongTable | None = _input(key, label, understand, False)
    if table is None or "sex" not in keys or not (sex := other_sex(table)):
        return table
    if not (other := _input(f"{key}_other_sex", f"The same for {sex}s, if you have it", understand, False)):
        return None if has_table(f"{key}_other_sex") else table
    with widgets.friendly_errors():
        return joined([table, other])
    return None


def _input(key: str, label: str, understand: Understand, for_schedules: bool = True) -> Any:
    upload = intake.take(key, label)
    if upload is None:
        return None
    outcome = population.read(upload, understand) if for_schedules else upload.read(understand)
    review.show(upload, outcome, for_schedules)
    return outcome.value
