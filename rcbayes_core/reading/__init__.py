"""From the table that people already have to a `Schedule`.

A source becomes a grid (`cells`), then a long table (`layout`), whose columns (`measures`) and rows (`ages`) make the
schedule (`assembly`). Every guess, notice and question on the way goes through one `options.Dialogue`.
"""

from rcbayes_core.reading.joining import LongTable
from rcbayes_core.reading.long import read_long
from rcbayes_core.reading.schedules import read_groups, read_schedule

__all__ = ["LongTable", "read_groups", "read_long", "read_schedule"]
