"""Widgets that take a user's table, show what was understood, and let each guess be corrected.

Each ``*_input`` returns None, and says why, while there is no table or it cannot be read. ``key`` names its slot.
While a slot is empty it offers the workspace's tables that it can read, with the answers that they were given.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.joining import LongTable, joined, other_sex
from rcbayes_core.reading.long import understand_long
from rcbayes_core.reading.long_columns import Shape
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.schedules import NamedSchedules, understand_groups, understand_schedule
from rcbayes_ui import widgets, workspace
from rcbayes_ui.reading import intake, population, review, sharing
from rcbayes_ui.reading.offers import Need

_LABEL = "Your table"


def has_table(key: str = "schedule") -> bool:
    """Whether the visitor has given a table, readable or not."""
    return intake.current(key) is not None


def forget_table(key: str = "schedule") -> None:
    """Stop using the table. It stays in the workspace."""
    intake.forget(key)


def schedule_input(key: str = "schedule", label: str = _LABEL) -> Schedule | None:
    """One schedule."""
    return _input(key, label, Need(lambda document, dialogue, _: understand_schedule(document, dialogue), _is_schedule))


def groups_input(key: str = "groups", label: str = _LABEL) -> NamedSchedules | None:
    """Each group's schedule, or the reason why it has none. A menu chooses the columns to group by."""
    need = Need(
        lambda document, dialogue, more: understand_groups(document, dialogue, more.get("by", ())),
        lambda groups: sum(map(_is_schedule, groups.values())) > 1,
    )
    return _input(key, label, need)


def _is_schedule(found: object) -> bool:
    return isinstance(found, Schedule)


def long_input(
    key: str,
    *,
    keys: Sequence[str],
    values: Sequence[str],
    optional: Sequence[str] = (),
    by_age: bool = True,
    label: str = _LABEL,
    check: Callable[[LongTable], object] = bool,
) -> LongTable | None:
    """A long table, as from `read_long`. If it is one sex's, a second uploader takes the other's.

    A table is offered only if it passes the ``check``, which may raise `InputError`.
    """
    shape = Shape(tuple(keys), tuple(values), tuple(optional), by_age)

    def understand(document: Document, dialogue: Dialogue, named: dict[str, Any]) -> LongTable:
        return understand_long(document, dialogue, shape, named)

    def suits(table: LongTable, sex: str = "") -> bool:
        frame = table.frame
        has_values = values[0] in frame or any(name in frame for name in values if name != "population")
        if not has_values or (not by_age and frame.assign(_=0).duplicated([*set(keys) & set(frame), "_"]).any()):
            return False
        return other_sex(table) not in ("", sex) if sex else bool(check(table))

    table: LongTable | None = _input(key, label, Need(understand, suits, tuple(values)), False)
    if table is None or "sex" not in keys or not (sex := other_sex(table)):
        return table
    need = Need(understand, partial(suits, sex=sex), tuple(values))
    if not (other := _input(f"{key}_other_sex", f"The same for {sex}s, if you have it", need, False)):
        return None if has_table(f"{key}_other_sex") else table
    with widgets.friendly_errors():
        return joined([table, other])
    return None


def _input(key: str, label: str, need: Need, for_schedules: bool = True) -> Any:
    upload = intake.take(key, label, need)
    if upload is None:
        return None
    space = workspace.current()
    read = partial(population.read, upload, need.understand) if for_schedules else partial(upload.read, need.understand)
    table = space.tables.get(space.using.get(key, ""))
    outcome = sharing.answered(key, table, upload, read) if table else read()
    upload._measures = frozenset([need.measures[0], *need.found(outcome)])
    review.show(upload, outcome, for_schedules)
    return outcome.value
