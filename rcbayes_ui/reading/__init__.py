"""Widgets that take a user's table, show what was understood, and let each guess be corrected.

Each ``*_input`` returns None, and says why, while there is no table or it cannot be read. ``key`` names its slot.
While a slot is empty it offers the workspace's tables that it can read, with the answers that they were given.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading import View
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.joining import joined, other_sex
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.schedules import NamedSchedules, understand_groups, understand_schedule
from rcbayes_core.reading.tables import understand_tables
from rcbayes_ui import widgets, workspace
from rcbayes_ui.reading import intake, population, review, sharing
from rcbayes_ui.reading.offers import Need
from rcbayes_ui.reading.pairing import pair_areas as pair_areas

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


def table_input(
    key: str, view: View, label: str = _LABEL, check: Callable[[LabelledTable], object] = bool
) -> LabelledTable | None:
    """A labelled table, as from `read_table`. If it is one sex's, a second uploader takes the other's.

    A table is offered only if it passes the ``check``, which may raise `InputError`.
    """
    values = (*view.measures, *view.totals) or view.texts

    def understand(document: Document, dialogue: Dialogue, named: dict[str, Any]) -> LabelledTable:
        return understand_tables([(document, dialogue)], view, named)

    def suits(table: LabelledTable, sex: str = "") -> bool:
        if view.texts and not sex:
            return bool(check(table))
        has_values = values[0] in table.measures or table.measures.keys() - {"population"}
        if not has_values or ("age_from" not in table.frame and table.cells().max() + 1 < len(table.frame)):
            return False
        return other_sex(table) not in ("", sex) if sex else bool(check(table))

    table: LabelledTable | None = _input(key, label, Need(understand, suits, values), False)
    if table is None or "sex" not in view.dimensions or not (sex := other_sex(table)):
        return table
    need = Need(understand, partial(suits, sex=sex), values)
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
