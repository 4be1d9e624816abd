"""A browser's work: its tables, how they were read, its settings, jobs and named results.

``contents`` holds them, and ``registry`` finds them again by the key in the browser's cookie. ``parts`` turns them into
records and files, which ``store`` keeps on disk and ``archive`` packs into one file.
"""

from rcbayes_ui.workspace.contents import Result, StoredTable, Workspace
from rcbayes_ui.workspace.visit import current

__all__ = ["Result", "StoredTable", "Workspace", "current"]
