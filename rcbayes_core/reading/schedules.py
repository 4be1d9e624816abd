"""One schedule, or one for each group of a long table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading.long import read_long

VALUES = ("migrants", "population", "rate")


def read_schedule(source: Any, **options: Any) -> Schedule:
    """Read a tidy table."""
    columns = {role: options[role] for role in VALUES if options.get(role)}
    table = read_long(source, values=VALUES, optional=VALUES, columns=columns, where=options.get("where"))
    return Schedule(**table.frame.drop(columns="row"), name=table.name)


def read_groups(source: Any, by: str | Sequence[str], **options: Any) -> dict[str, Schedule | InputError]:
    """Each group's schedule, or the reason why it has none."""
    keys = [by] if isinstance(by, str) else list(by)
    columns = {role: options[role] for role in VALUES if options.get(role)}
    table = read_long(source, keys=keys, values=VALUES, optional=VALUES, columns=columns, where=options.get("where"))
    groups: dict[str, Schedule | InputError] = {}
    for labels, rows in table.frame.groupby(keys, sort=False):
        name = " / ".join(labels)
        try:
            groups[name] = Schedule(**rows.drop(columns=["row", *keys]), name=name)
        except InputError as error:
            groups[name] = error
    return groups
