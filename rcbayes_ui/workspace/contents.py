"""`Workspace`: all that one browser has given and made."""

from __future__ import annotations

import hashlib
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from rcbayes_core import limits
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.export.names import safe_name
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.reading.cells.decoding import NotATableError
from rcbayes_ui.upload import Upload
from rcbayes_ui.workspace.sizes import size_of

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

LONGEST_NAME = 200
Edits = dict[str, dict[tuple[int, int], str]]
_MOST_CHOICES = 500


@dataclass(eq=False)
class StoredTable:
    """A file as it was uploaded, or pasted text. Its ``edits`` hold on every page."""

    id: str
    name: str
    file_name: str
    content: bytes | str
    made: float = field(default_factory=time.time)
    edits: Edits = field(default_factory=dict)
    documents: dict[Any, Any] = field(default_factory=dict, repr=False)
    """The file once it is opened, for all its readings. Like ``trials``, it is never stored."""
    trials: dict[str, Any] = field(default_factory=dict, repr=False)
    """Whether each slot was found able to read it."""

    @property
    def data(self) -> bytes:
        """The contents as a file."""
        return self.content.encode(errors="replace") if isinstance(self.content, str) else self.content

    @cached_property
    def digest(self) -> str:
        """By which a stored copy is known to be whole."""
        return hashlib.sha256(self.data).hexdigest()


@dataclass(eq=False)
class Result:
    """A named result of one of the `KINDS`. A page that can make it again knows it by its ``source``."""

    id: str
    name: str
    kind: str
    value: Any
    made: float = field(default_factory=time.time)
    source: str = ""

    @cached_property
    def size(self) -> int:
        """In memory, when it was first asked for."""
        return size_of(self.value)


@dataclass(eq=False)
class Work:
    """What `Workspace.clear` removes.

    Attributes
    ----------
    tables, results
        By their ids, oldest first.
    readings, using
        How each uploader has read each table, and the table that it reads now. An uploader is known by its slot.
    shown
        The result that each page, or part of one, has open.
    schedule, last_read
        The data that Fit would use now, and what the table on its page last gave.
    settings
        The user's own, for any data.
    tailored
        The fingerprint of one schedule, and the settings that a remedy or an opened fit brought for it alone.
    edited_priors
        The set that the editor began from and the set that it holds, once the user has touched it.
    choices
        The values of the widgets that last.
    memory
        The pages' own objects. They outlast a reload, and are never stored.
    jobs, refusals
        Background work, and why some could not start.
    problems
        What could not be opened, until it is dismissed.
    """

    tables: dict[str, StoredTable] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    readings: dict[tuple[str, str], Upload] = field(default_factory=dict)
    using: dict[str, str] = field(default_factory=dict)
    shown: dict[str, str] = field(default_factory=dict)
    schedule: Schedule | None = None
    last_read: Schedule | None = None
    settings: FitSettings = field(default_factory=FitSettings)
    tailored: tuple[str, FitSettings] | None = None
    edited_priors: tuple[PriorSet, PriorSet] | None = None
    choices: dict[str, Any] = field(default_factory=dict)
    memory: dict[Any, Any] = field(default_factory=dict)
    jobs: dict[str, Any] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class Storage(Protocol):
    """Where a workspace is kept. `store.Store` is the one on disk, and says what each method does."""

    folder: Path
    problem: str

    def save(self, space: Workspace) -> None: ...
    def touch(self) -> None: ...
    def give_up(self) -> None: ...
    def delete(self) -> None: ...


@dataclass(eq=False)
class Workspace(Work):
    """The work, and where it is kept. A browser's tabs share one, each from its own thread."""

    store: Storage | None = None
    owner: str = field(default_factory=lambda: secrets.token_hex(8))
    """Its name in the queue of jobs."""
    tabs: set[str] = field(default_factory=set)
    """The sessions that are connected to it."""
    lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def fit(self) -> Fit | None:
        """The current fit."""
        result = self.showing("fit")
        return result.value if result else None

    @property
    def size(self) -> int:
        """The bytes that count towards its limit."""
        tables, results = list(self.tables.values()), list(self.results.values())
        return sum(len(table.content) for table in tables) + sum(result.size for result in results)

    @property
    def is_empty(self) -> bool:
        """Whether a new workspace would serve as well."""
        return not (self.tables or self.results or self.choices or self.edited_priors or self.jobs) and (
            self.settings == FitSettings()
        )

    def settings_for(self, schedule: Schedule | None) -> FitSettings:
        """What Fit would use for these data."""
        tailored = self.tailored
        return tailored[1] if tailored and schedule and tailored[0] == schedule.fingerprint else self.settings

    def tailor(self, schedule: Schedule, settings: FitSettings) -> None:
        """Use these settings for these data, and for no other."""
        if settings != self.settings_for(schedule):
            self.tailored = None if settings == self.settings else (schedule.fingerprint, settings)

    def change_settings(self, change: Callable[[FitSettings], FitSettings]) -> None:
        """Make the user's own change, for the current data and for all later data."""
        shown = change(self.settings_for(self.schedule))
        with suppress(InputError):  # it may make sense only beside a tailored setting
            self.settings = change(self.settings)
        if self.schedule:
            self.tailor(self.schedule, shown)
        if self.tailored and self.tailored[1] == self.settings:
            self.tailored = None

    def check_room(self, more: int = 0) -> None:
        """Raise `InputError` if the workspace is full, or would be with ``more`` bytes."""
        limits.current().check_workspace(self.size + more)

    def showing(self, place: str) -> Result | None:
        """The result that is open there."""
        return self.results.get(self.shown.get(place, ""))

    def of_kind(self, kind: str) -> list[Result]:
        """Oldest first."""
        return [result for result in list(self.results.values()) if result.kind == kind]

    def holding(self, value: object) -> Result | None:
        """The result whose value is this very object."""
        return next((result for result in list(self.results.values()) if result.value is value), None)

    def keep(self, kind: str, value: Any, name: str, source: str = "") -> Result:
        """Add a result, unless it is there already. A name that is taken gets a number."""
        with self.lock:
            return self.holding(value) or self.add(Result(new_id(name), name, kind, value, source=source))

    def add(self, item: Any) -> Any:
        """Add a `StoredTable` or a `Result` under a name that no other has."""
        with self.lock:
            kept: dict[str, Any] = self.tables if isinstance(item, StoredTable) else self.results
            item.name = _free_name(item.name, kept.values())
            return kept.setdefault(item.id, item)

    def add_table(self, name: str, content: bytes | str) -> StoredTable:
        """Add a table, unless the same file is there already and has no edits. Refuses a file of another kind."""
        for table in list(self.tables.values()):
            if (table.file_name, table.content) == (name, content) and not table.edits:
                return table
        self.check_room(len(content))
        new = StoredTable(new_id(name.rpartition(".")[0] or name), name, name, content)
        try:
            Upload("", name, content, _documents=new.documents).document()
        except NotATableError:
            raise
        except InputError:
            pass  # the page that reads it says why, and takes a correction
        added: StoredTable = self.add(new)
        return added

    def rename(self, result: Result, name: str) -> None:
        """Raises `InputError` for a name that is empty or taken."""
        if not (name := " ".join(name.split())[:LONGEST_NAME]):
            raise InputError("The name is empty. Type a name.")
        with self.lock:
            if any(other.name == name and other is not result for other in self.results.values()):
                raise InputError(f"Another result is called “{name}”. Choose another name.")
            result.name = name

    def delete(self, item: StoredTable | Result) -> None:
        """Remove a result, or a table with its readings."""
        with self.lock:
            self.results.pop(item.id, None)
            self.tables.pop(item.id, None)
            self.readings = {place: upload for place, upload in list(self.readings.items()) if place[1] != item.id}
            self.using = {slot: table for slot, table in list(self.using.items()) if table != item.id}
            self.shown = {place: result for place, result in list(self.shown.items()) if result != item.id}

    def choose(self, key: str, value: Any) -> None:
        """Keep a widget's value. Keys that name an area or a year pile up, so the oldest go."""
        self.choices.pop(key, None)
        self.choices[key] = value
        for old in list(self.choices)[:-_MOST_CHOICES]:
            self.choices.pop(old, None)

    def save(self) -> None:
        """Write what has changed, if there is a store. A failure is left in the store's ``problem``."""
        if self.store:
            self.store.save(self)

    def clear(self) -> None:
        """Remove everything, from the disk too. The caller stops the jobs."""
        with self.lock:
            if self.store:
                self.store.delete()
            vars(self).update(vars(Work()))


def new_id(name: str) -> str:
    """An id that also serves as a file's name, by which its owner can tell it."""
    return safe_name(f"{safe_name(name)[:24].encode()[:60].decode(errors='ignore')}-{secrets.token_hex(5)}")


def _free_name(name: str, others: Iterable[StoredTable | Result]) -> str:
    taken, stem, number = {other.name for other in others}, name[:LONGEST_NAME], 1
    name = stem
    while name in taken:
        name = f"{stem} ({(number := number + 1)})"
    return name
