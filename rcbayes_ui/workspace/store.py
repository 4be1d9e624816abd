"""A workspace on disk: ``index.sqlite`` holds its parts' records, and ``files/`` its tables and results.

A file is written whole before a record names it, and each change to the records is one transaction. Only what has
changed is written, so two servers that share the folder keep each other's tables and results.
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

from rcbayes_core.errors import InputError
from rcbayes_core.export.files import write_file
from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.kinds import Bounds
from rcbayes_ui.workspace.parts import Part, file_of, parts_of, restore, salvaged

VERSION = 1
INDEX = "index.sqlite"
_SLOW_SECONDS = 2
_SCHEMA = "CREATE TABLE IF NOT EXISTS parts (name TEXT PRIMARY KEY, record TEXT NOT NULL, checksum INTEGER NOT NULL)"
_STILL_HERE = "It is all still here, until the app stops. To keep it, download it from the Workspace page."
_DAMAGED = (
    "The index of your stored work was damaged. Your tables and results were recovered from their files, under "
    "shortened names. The settings, edits to cells and how each table was read were not: check them before you fit."
)


class NewerError(Exception):
    """The index is of a later version, and is left alone."""


class Store:
    """One workspace's folder. ``problem`` says why the last save fell short, and is empty if it did not."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.problem = folder, ""
        self._index, self._files = folder / INDEX, folder / "files"
        self._written: dict[str, str] = {}
        self._unread: list[str] = []
        self._is_barred, self._not_before = False, 0.0

    def load(self, space: Workspace) -> None:
        """Fill a new workspace. What cannot be opened goes among its ``problems``, and stays on the disk."""
        try:
            records = self._records()
            if is_lost := records is None:
                records = self._salvage()
        except (NewerError, sqlite3.Error, OSError) as error:
            self._is_barred = True
            self.problem = (
                f"Your stored work could not be opened: {_cause(error)}. It is left as it is, and new work is not "
                "saved to disk. Download that from the Workspace page."
            )
            return
        failed = restore(space, records, lambda file: (self._files / file).read_bytes(), Bounds())
        space.problems += [_DAMAGED] * (is_lost and bool(records)) + list(failed.values())
        self._unread = list(failed)
        if not is_lost:
            self._written = {name: _text(part) for name, part in parts_of(space).items() if name in records}
        self.touch()

    def touch(self) -> None:
        """Note that the workspace is in use."""
        with suppress(OSError):
            os.utime(self.folder)

    def save(self, space: Workspace) -> None:
        """Write what has changed. A file that cannot be written holds up no other, and is tried again next time."""
        with space.lock:
            if self._is_barred or (start := time.monotonic()) < self._not_before:
                return
            try:
                self.problem = self._save(space)
            except (NewerError, sqlite3.Error, OSError) as error:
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
            if self.folder.exists():
                shutil.rmtree(self.folder)
        except OSError as error:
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
        parts, problem = parts_of(space), ""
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
        with closing(sqlite3.connect(self._index, isolation_level=None)) as index:
            index.text_factory = lambda data: data.decode(errors="replace")
            if index.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                raise NewerError("a newer release of rcbayes wrote it, so upgrade this one")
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

    def _set_aside(self) -> None:
        self._index.replace(self.folder / f"damaged-{INDEX}")

    def _salvage(self) -> dict[str, Any]:
        files = [path for path in self._files.glob("*.*") if path.is_file() and file_of({"file": path.name})]
        return dict(salvaged(path.name, path.stat().st_mtime) for path in files)


def remove_unused(root: Path, days: float) -> None:
    """Delete each workspace under ``root`` that has not been used for so long."""
    for index in list(root.glob(f"*/{INDEX}")):
        with suppress(OSError):
            if time.time() - index.parent.stat().st_mtime > days * 86_400:
                shutil.rmtree(index.parent)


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
