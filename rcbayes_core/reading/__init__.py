"""From the table that people already have to a `Schedule`."""

from rcbayes_core.reading.long import LongTable, read_long
from rcbayes_core.reading.schedules import read_groups, read_schedule

__all__ = ["LongTable", "read_groups", "read_long", "read_schedule"]
