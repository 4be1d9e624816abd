"""A workspace on disk: ``index.sqlite`` holds its parts' records, and ``files/`` its tables and results.

A file is written whole before a record names it, and each change to the records is one transaction. Only what has
changed is written, and only by the server that has claimed the folder above.
"""

import json
import os
import shutil
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from rcbayes_core import data_folder
from rcbayes_core.errors import InputError
from rcbayes_core.export.files import STAGING, write_file
from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.kinds import Bounds
from rcbayes_ui.workspace.parts import Part, file_of, parts_of, restore, salvaged

VERSION = 1
INDEX = "index.sqlite"
_SLOW_SECONDS, _PATIENCE = 2, 5.0
_JOBS = "jobs"
_SCHEMA = "CREATE TABLE IF NOT EXISTS parts (name TEXT PRIMARY KEY, record TEXT NOT NULL, checksum INTEGER NOT NULL)"
_STILL_HERE = "It is all still here, until the app stops. To keep it, download it from the Workspace page."
_DAMAGED = (
    "The index of your stored work was damaged. Your tables and results were recovered from their files, under "
    "shortened names. The settings, edits to cells and how each table was read were not: check them before you fit."
)


class NotOursError(Exception):
    """The index is of a later version, or another server's, and is left alone."""


class Store:
    """One workspace's folder. ``problem`` says why the last save fell short, and is empty if it did not."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.problem = folder, ""
        self._index, self._files = folder / INDEX, folder / "files"
        self._written: dict[str, str] = {}
        self._unread: list[str] = []
        self._is_barred, self._not_before = False, 0.0

    def load(self, space: Workspace) -> None:
        """Fill a workspace. What cannot be opened goes among its ``problems``, and stays on the disk.

        If nothing can be, each `save` tries again. What was done meanwhile then stands over what was stored.
        """
        try:
            self._claim()
            records = self._records()
            if is_lost := records is None:
                records = self._salvage()
        except (NotOursError, sqlite3.Error, OSError) as error:
            self._is_barred = True
            self.problem = (
                f"Your stored work could not be opened: {_cause(error)}. It is left as it is, and opens when that is "
                "mended. Until then new work is not saved to disk, so download it from the Workspace page."
            )
            return
        was_barred, self._is_barred, self.problem = self._is_barred, False, ""
        new, choices = _texts(Workspace()), dict(space.choices)
        since = {name for name, text in _texts(space).items() if text != new.get(name)} - {"choices"}
        wanted = {name: record for name, record in records.items() if name not in since}
        failed = restore(space, wanted, lambda file: (self._files / file).read_bytes(), Bounds())
        space.choices.update(choices)
        space.problems += [_DAMAGED] * (is_lost and bool(records)) + [*failed.values(), *_stopped(records.get(_JOBS))]
        self._unread = list(failed)
        if not (is_lost or was_barred):
            self._written = {name: text for name, text in _texts(space).items() if name in records}
        self._written |= {_JOBS: "{}"} if _JOBS in records else {}
        self.touch()

    def names(self) -> list[str]:
        """Of its results and tables, the latest first, without opening them. Empty if the index cannot be read."""
        with suppress(NotOursError, sqlite3.Error, ValueError, LookupError, TypeError):
            if self._index.exists():
                with self._connected() as index:
                    rows = index.execute("SELECT record FROM parts WHERE name GLOB 'table/*' OR name GLOB 'result/*'")
                    records = [json.loads(text) for (text,) in rows]
                return [str(each["name"]) for each in sorted(records, key=lambda each: -each["made"])]
        return []

    def touch(self) -> None:
        """Note that the workspace is in use."""
        with suppress(OSError):
            os.utime(self.folder)

    def save(self, space: Workspace) -> None:
        """Write what has changed. A file that cannot be written holds up no other, and is tried again next time."""
        with space.lock:
            if self._is_barred:
                self.load(space)
            if self._is_barred or (start := time.monotonic()) < self._not_before:
                return
            try:
                self.problem = self._save(space)
            except (NotOursError, sqlite3.Error, OSError) as error:
                self.problem = _unsaved(error)
                if _is_damage(error):
                    with suppress(OSError):
                        self._set_aside()
                        self.problem = self._save(space)
            if self.problem and (spent := time.monotonic() - start) > _SLOW_SECONDS:
                self._not_before = start + 10 * spent  # so that a full disk does not hold up every click

    def give_up(self) -> None:
        """Drop the records that could not be opened, at the next save. Their files stay until all is deleted."""
        self._written = dict.fromkeys(self._unread, "{}") | self._written
        self._unread = []

    def delete(self) -> None:
        """Remove the folder, or raise `InputError`."""
        self._written = {}
        try:
            self._claim()
            if self.folder.exists():
                shutil.rmtree(self.folder)
        except (NotOursError, OSError) as error:
            raise InputError(
                f"The stored work could not be deleted: {_cause(error)}. Close any program that has its files open, "
                "and try again."
            ) from None
        self._unread, self._is_barred, self.problem = [], False, ""

    def _save(self, space: Workspace) -> str:
        if not self._index.exists():
            self._written = {}
            if space.is_empty:
                return ""
        parts, problem = parts_of(space) | _under_way(space), ""
        changed = {name: text for name, part in parts.items() if (text := _text(part)) != self._written.get(name)}
        gone = [name for name in self._written if name not in parts]
        for name in gone:  # first, since a full disk may have no room for the transaction until they go
            if file := file_of(json.loads(self._written[name])):
                with suppress(OSError):
                    (self._files / file).unlink()
        if not changed and not gone:
            return ""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in list(changed):
            try:
                self._write(parts[name])
            except Exception as error:  # no page may fail because a result cannot be stored
                problem = _unsaved(error.__cause__ or error)
                del changed[name]
        with self._connected() as index:
            index.execute("BEGIN IMMEDIATE")
            index.execute(_SCHEMA)
            index.execute(f"PRAGMA user_version = {VERSION}")
            rows = [(name, text, _checksum(name, text)) for name, text in changed.items()]
            index.executemany("INSERT OR REPLACE INTO parts VALUES (?, ?, ?)", rows)
            index.executemany("DELETE FROM parts WHERE name = ?", [(name,) for name in gone])
            index.execute("COMMIT")
        self._written = {name: text for name, text in (self._written | changed).items() if name in parts}
        return problem

    def _write(self, part: Part) -> None:
        if part.content and not (path := self._files / part.record["file"]).exists():
            write_file(path, part.content())

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        """For one use, so that no open file keeps Windows from deleting or moving the folder."""
        with closing(sqlite3.connect(self._index, 0 if self._is_barred else _PATIENCE, isolation_level=None)) as index:
            index.text_factory = lambda data: data.decode(errors="replace")
            if index.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                raise NotOursError("a newer release of rcbayes wrote it, so upgrade this one")
            index.execute("PRAGMA secure_delete = ON")
            yield index

    def _records(self) -> dict[str, Any] | None:
        """None if the index is missing or damaged. A single record that is damaged is None."""
        if not self._index.exists():
            return None
        try:
            with self._connected() as index:
                rows = index.execute("SELECT name, record, checksum FROM parts").fetchall()
        except sqlite3.Error as error:
            if not _is_damage(error):
                raise
            self._set_aside()
            return None
        return {str(name): json.loads(text) if check == _checksum(name, text) else None for name, text, check in rows}

    def _claim(self) -> None:
        if not data_folder.claim(self.folder.parent):
            raise NotOursError("another rcbayes is running with the same data folder")

    def _set_aside(self) -> None:
        self._index.replace(self.folder / f"damaged-{INDEX}")

    def _salvage(self) -> dict[str, Any]:
        files = [path for path in self._files.glob("*.*") if path.is_file() and file_of({"file": path.name})]
        return dict(salvaged(path.name, path.stat().st_mtime) for path in files)


def remove_unused(root: Path, days: float) -> None:
    """Delete each workspace under ``root`` that has not been used for so long, even one that never got its index."""
    for folder in {path.parent for name in (INDEX, "files") for path in root.glob(f"*/{name}")}:
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > days * 86_400:
                shutil.rmtree(folder)


def remove_unfinished(root: Path) -> None:
    """Delete what a killed server was writing. Call it before this one writes."""
    for path in list(root.glob(f"*/files/{STAGING}*")):
        shutil.rmtree(path, ignore_errors=True)


def _under_way(space: Workspace) -> dict[str, Part]:
    """So that the next server can say what was stopped."""
    labels = [entry.label for entry in list(space.jobs.values()) if not entry.job.over]
    return {_JOBS: Part({"labels": labels})} if labels else {}


def _stopped(record: Any) -> list[str]:
    labels = record.get("labels", []) if isinstance(record, dict) else []
    return [f"The app was stopped while it was {label[:1].lower()}{label[1:]}. Start that again." for label in labels]


def _texts(space: Workspace) -> dict[str, str]:
    return {name: _text(part) for name, part in parts_of(space).items()}


def _text(part: Part) -> str:
    return json.dumps(part.record)


def _checksum(name: object, text: object) -> int:
    return zlib.crc32(f"{name} {text}".encode())


def _is_damage(error: Exception) -> bool:
    """As opposed to a disk that is full, locked or out of reach. A missing table is the plain ``SQLITE_ERROR``."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _cause(error: BaseException) -> str:
    cause = str(getattr(error, "strerror", None) or error).rstrip(".")
    return cause[:1].lower() + cause[1:]


def _unsaved(error: BaseException) -> str:
    return f"Your latest work could not be saved to disk: {_cause(error)}. {_STILL_HERE}"
