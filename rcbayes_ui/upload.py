"""A visitor's table, with their answers and edits. It lives in their workspace, and in no shared cache."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.sources import Document, open_source
from rcbayes_core.reading.checks import NetMigrationError, SwappedError
from rcbayes_core.reading.layout.locate import NoAgesError
from rcbayes_core.reading.options import Dialogue, Options, Question
from rcbayes_core.reading.selecting import start

Understand = Callable[[Document, Dialogue, dict[str, Any]], Any]
"""Reads a document. Its last argument has the answers that are not reading options, such as ``by``."""

OF_THE_TEXT = ("encoding", "separator")
_OF_THE_FILE = (*OF_THE_TEXT, "sheet")
_FOLLOWS = {
    "migrants": ("per", "margin"),
    "by": ("where",),
    "moved": ("moved_value",),
    "ages": ("migrants", "population", "margin"),
    "margin": ("sample_size",),
    "population_sheet": ("population", "population_where"),
}


@dataclass(frozen=True)
class Outcome:
    """Either a ``value`` or an ``error``, and the decisions on the way to it."""

    value: Any
    error: InputError | None
    dialogue: Dialogue
    document: Document | None


@dataclass
class Upload:
    """``key`` prefixes the keys of its widgets. ``asked`` lists the menus that stay in view, in order."""

    key: str
    name: str
    content: bytes | str
    answers: dict[str, Any] = field(default_factory=dict)
    edits: dict[str, dict[tuple[int, int], str]] = field(default_factory=dict)
    asked: list[tuple[str, str]] = field(default_factory=list)
    population_name: str = ""
    adding: bool = False
    unfolded: bool = False
    revision: int = 0
    _documents: dict[tuple[Any, ...], Document] = field(default_factory=dict)
    _shared: dict[str, Any] | None = None
    _borrows: bool = True
    _measures: frozenset[str] = frozenset()
    _edited: Document | None = None
    _outcome: Outcome | None = None

    def answer(self, option: str, value: Any, column: str = "") -> None:
        """Set an option, or with an empty value return it to the reader's guess. Answers that rest on it lapse."""
        if option in (*_OF_THE_FILE, "range"):
            self.answers = {name: kept for name, kept in self.answers.items() if name in _OF_THE_FILE}
            self.asked = [menu for menu in self.asked if menu[0] in ("sheet", "range")]
            self.population_name = ""
        for dependent in _FOLLOWS.get(option, ()):
            self.answers.pop(dependent, None)
        self._borrows &= bool(value or not column)
        self.put(option, value, column)

    def put(self, option: str, value: Any, column: str = "") -> None:
        """Set an option, and leave every other as it is."""
        if option in OF_THE_TEXT:
            self._edited = None
        target, name = (self.answers.setdefault(option, {}), column) if column else (self.answers, option)
        if value in (None, "", []):
            target.pop(name, None)
        else:
            target[name] = value
        self._outcome = None

    def edit(self, sheet: str, cells: dict[tuple[int, int], str]) -> None:
        """Change cells, which are given by row and column."""
        self.edits.setdefault(sheet, {}).update(cells)
        self._changed()

    def undo_edits(self) -> None:
        """Back to the file as it was."""
        self.edits = {}
        self._changed()

    def start_again(self) -> None:
        """Back to the reader's own guesses. The edits stay."""
        self.answers, self.asked, self.population_name, self._borrows = {}, [], "", False
        self._changed()

    def _changed(self) -> None:
        self._edited = self._outcome = None
        self.revision += 1

    def read(self, understand: Understand) -> Outcome:
        """Read the table, unless nothing has changed since the last time."""
        if self._outcome is None:
            dialogue, known = Dialogue(Options()), Options.__dataclass_fields__
            try:
                options = {name: value for name, value in self.answers.items() if name in known}
                if self.population_name and (people := options.get("population_file")):
                    options["population_file"] = file = io.BytesIO(people)
                    file.name = self.population_name
                document, dialogue = start(self.document(), options)
                value = understand(document, dialogue, {n: v for n, v in self.answers.items() if n not in known})
                self._outcome = Outcome(value, None, dialogue, document)
            except InputError as error:
                self._outcome = Outcome(None, error.with_traceback(None), dialogue, self._edited)
                has_own_remedy = isinstance(error, Question | NetMigrationError | SwappedError | NoAgesError)
                self.unfolded |= not has_own_remedy or getattr(error, "option", "") == "repeated"
        return self._outcome

    def document(self) -> Document:
        """The cells, with the edits. The file is opened once for all the readings of its table."""
        if self._edited is None:
            encoding, separator = how = tuple(map(self.answers.get, OF_THE_TEXT))
            if (opened := self._documents.get(how)) is None:
                content = self.content + "\n" if isinstance(self.content, str) else self.content  # never a path
                opened = open_source(content, encoding, separator, self.name)
                self._documents.clear()
                self._documents[how] = opened
            self._edited = opened.edited(self.edits)
        return self._edited
