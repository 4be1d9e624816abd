"""From the table that people already have to a labelled table, and the schedules in it.

A source becomes a grid (`cells`), then a long table of those cells (`layout`) with typed `dimensions`. Its rows are
chosen (`narrowing`), its columns of numbers found (`measures`), and `tabulating` makes the `LabelledTable`.
Every guess, notice and question on the way goes through one `options.Dialogue`.
"""

from rcbayes_core.reading.schedules import read_groups, read_schedule
from rcbayes_core.reading.tables import read_table
from rcbayes_core.reading.views import View

__all__ = ["View", "read_groups", "read_schedule", "read_table"]
