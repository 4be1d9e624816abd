"""The workspace's tables that an empty slot can read, found by trying them."""

import logging
import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import letter
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.options import NONE, Dialogue, Question
from rcbayes_ui import workspace
from rcbayes_ui.reading import sharing
from rcbayes_ui.upload import Outcome, Understand, Upload
from rcbayes_ui.workspace import StoredTable as Table

_LATEST, _MOST_SHEETS, _MOST_QUESTIONS = 8, 8, 10
_ROWS_TRIED = 2000
_SMALL_BYTES = 2**21
"""A larger file is not opened for a trial, and only the sheet that is in use is tried."""
_ANY_ANSWER = (*sharing.OF_THE_CELLS, "where", "range", "per", "migrants", "rate", "moved", "moved_value")
"""Questions that choose among things that would all serve. Any other shows that a column was not found."""
_UNNAMED = re.compile(r"(?i)(obs.?)?values?|rates?|counts?|numbers?")
_NOT_MIGRANTS = re.compile(r"(?i)population|deaths?|births|(death|fertility).rate|net.migra\w+|n?[mql]x|asfr")


@dataclass(frozen=True)
class Need:
    """How a slot reads a table, and whether what it read ``suits``. That may raise `InputError` in place of False."""

    understand: Understand
    suits: Callable[[Any], object] = bool
    measures: tuple[str, ...] = ("migrants",)
    """The menus that choose its columns of numbers."""

    def found(self, outcome: Outcome) -> dict[str, str]:
        """The heading of each of the ``measures`` that was read."""
        menus = (outcome.dialogue.menus.get((name, "")) for name in self.measures)
        return {menu.option: menu.chosen[0] for menu in menus if menu and menu.chosen and menu.chosen[0] != NONE}


def tables_for(key: str, need: Need) -> list[tuple[Table, str | None]]:
    """The latest first, each with a sheet if only that one serves. A trial is made again only after a change."""
    found = []
    for table in list(workspace.current().tables.values())[::-1][:_LATEST]:
        told = [
            {option: value for option, value in upload.answers.items() if not option.startswith("population")}
            for upload in sharing.readings(table).values()
        ]
        state = (told, table.edits, taken := _taken(key, table), _uses(table))
        if len(table.content) > _SMALL_BYTES and not table.documents:
            continue
        if key not in table.trials or table.trials[key][0] != state:
            try:
                table.trials[key] = deepcopy(state), _sheets(key, table, need, taken)
            except Exception:  # a table that nobody asked for must not stop the page
                logging.getLogger(__name__).warning("A table could not be tried in %s", key, exc_info=True)
                table.trials[key] = deepcopy(state), []
        if sheets := table.trials[key][1]:
            found.append((table, sheets[0] if len(sheets) == 1 else None))
    return found


def _taken(key: str, table: Table) -> list[str | None]:
    """The sheets that the page's other slots read. None stands for the reader's own choice."""
    using, page = workspace.current().using, sharing.page_of(key)
    return [
        upload.answers.get("sheet")
        for other, upload in sharing.readings(table).items()
        if sharing.page_of(other) == page and using.get(other) == table.id
    ]


def _uses(table: Table) -> list[tuple[str | None, frozenset[str]]]:
    """The sheet and the measures of each slot that is reading the table."""
    using = workspace.current().using
    uploads = [upload for key, upload in sharing.readings(table).items() if using.get(key) == table.id]
    return [(upload.answers.get("sheet"), upload._measures) for upload in uploads]


def _means_otherwise(table: Table, upload: Upload, need: Need, outcome: Outcome) -> bool:
    """Any numbers by age can be read as any measure. Their heading shows what they are, or else their use elsewhere."""
    found = need.found(outcome)
    if _NOT_MIGRANTS.fullmatch(found.get("migrants", "")):
        return True
    known = [measures for sheet, measures in _uses(table) if sheet == upload.answers.get("sheet")]
    is_unnamed = all(map(_UNNAMED.fullmatch, found.values()))
    return is_unnamed and bool(known) and all(need.measures[0] not in measures for measures in known)


def _sheets(key: str, table: Table, need: Need, taken: list[str | None]) -> list[str | None]:
    """Those that serve; or None alone, if the table serves as it would first be read."""

    def reading(sheet: str | None = None) -> Upload:
        upload = sharing.new_reading(key, table, sheet)
        upload.edits = table.edits
        return upload

    if not taken and _serves(key, table, reading(), need):
        return [None]
    try:
        sheets = reading().document().sheets if len(table.content) <= _SMALL_BYTES else ()
    except InputError:
        return []
    others = [sheet for sheet in sheets[:_MOST_SHEETS] if len(sheets) > 1 and sheet not in taken]
    return [sheet for sheet in others if _serves(key, table, reading(sheet), need)]


def _serves(key: str, table: Table, upload: Upload, need: Need) -> bool:
    read = partial(upload.read, partial(_understand_start, need.understand))
    for _ in range(_MOST_QUESTIONS):
        outcome = sharing.answered(key, table, upload, read)
        if not isinstance(asked := outcome.error, Question) or asked.option not in _ANY_ANSWER or not asked.choices:
            break
        upload.put(asked.option, asked.choices[0], asked.column)
    try:
        return not (outcome.error or _means_otherwise(table, upload, need, outcome)) and bool(need.suits(outcome.value))
    except InputError:
        return False


def _understand_start(understand: Understand, document: Document, dialogue: Dialogue, named: dict[str, Any]) -> Any:
    """Of a long sheet, only the first rows."""
    options = dialogue.options
    if not options.range and (options.sheet in document.sheets or len(document.sheets) == 1):
        height, width = document.grid(options.sheet or document.sheets[0]).codes.shape
        if height > _ROWS_TRIED:
            dialogue.options = replace(options, range=f"A1:{letter(width - 1)}{_ROWS_TRIED}")
    return understand(document, dialogue, named)
