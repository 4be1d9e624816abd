"""The server's workspaces, each under a digest of its browser's key, and how long they are kept."""

import hashlib
import re
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields

from rcbayes_core import data_folder, limits
from rcbayes_core.export.files import write_file
from rcbayes_core.limits import Keeping
from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.sizes import size_of

_LEAST_SIZE = 2**16
_ADOPTED = ".opens"
_SETTLING_SECONDS = 5
"""A workspace is measured once it has been idle for longer than a reload takes."""


def new_key() -> str:
    """256 random bits."""
    return secrets.token_hex(32)


def is_key(text: object) -> bool:
    """Whether `new_key` could have made it."""
    return isinstance(text, str) and re.fullmatch("[0-9a-f]{64}", text) is not None


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:32]


def _is_name(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None


@dataclass
class _Held:
    space: Workspace
    last_seen: float = field(default_factory=time.monotonic)
    tabs: dict[str, float] = field(default_factory=dict)
    """When each was last connected. One that has dropped can come back without running a page."""
    size: int | None = None
    is_loaded: bool = False


class Registry:
    """Every method may be called from any thread."""

    def __init__(self, keeping: Keeping) -> None:
        self.keeping = keeping
        self._held: dict[str, _Held] = {}
        self._lock = threading.Lock()
        self._adopted: dict[str, str] = {}
        if keeping.folder and data_folder.claim(keeping.folder):
            from rcbayes_ui.workspace.store import remove_unfinished

            remove_unfinished(keeping.folder)

    def enter(self, key: str, tab: str) -> Workspace:
        """The key's workspace: the one in memory, else the one on disk, else a new one."""
        name = self._name(key)
        with self._lock:
            if (held := self._held.get(name)) is None:
                held = self._held[name] = _Held(Workspace())
            held.last_seen, held.size = time.monotonic(), None
            held.tabs[tab] = held.last_seen
            held.space.tabs.add(tab)
        if not held.is_loaded and self.keeping.folder:
            from rcbayes_ui.workspace.store import Store

            with held.space.lock:
                if not held.is_loaded:
                    (store := Store(self.keeping.folder / name)).load(held.space)
                    held.space.store, held.is_loaded = store, True
        return held.space

    def others(self, key: str) -> dict[str, list[str]]:
        """On one's own machine, the workspaces of other browsers: what each holds, by its folder's name."""
        if not (self.keeping.is_own and self.keeping.folder):
            return {}
        from rcbayes_ui.workspace.store import Store

        folders = sorted(set(self.keeping.folder.glob("*/")) - {self.keeping.folder / self._name(key)})
        return {folder.name: names for folder in folders if _is_name(folder.name) and (names := Store(folder).names())}

    def adopt(self, key: str, name: str) -> None:
        """From now on the key opens one of its `others`, which that one's own browser keeps too."""
        if self.keeping.folder and name in self.others(key):
            write_file(self.keeping.folder / f"{_digest(key)}{_ADOPTED}", name)
            self._adopted[key] = name

    def _name(self, key: str) -> str:
        if not (self.keeping.is_own and self.keeping.folder):
            return _digest(key)
        if key not in self._adopted:
            name = ""
            with suppress(OSError, ValueError):
                name = (self.keeping.folder / f"{_digest(key)}{_ADOPTED}").read_text(encoding="utf-8")
            self._adopted[key] = name if _is_name(name) else _digest(key)
        return self._adopted[key]

    def spaces(self) -> list[Workspace]:
        """Those in memory."""
        with self._lock:
            return [held.space for held in self._held.values()]

    def expire(self, is_connected: Callable[[str], bool]) -> list[Workspace]:
        """Drop from memory those that have had no tab for too long, then the longest idle while they take too much."""
        allowed, now = limits.current(), time.monotonic()
        with self._lock:
            for held in self._held.values():
                held.space.tabs = set(filter(is_connected, held.tabs))
                held.tabs |= dict.fromkeys(held.space.tabs, now)
                held.tabs = {tab: seen for tab, seen in held.tabs.items() if now - seen <= allowed.keep_seconds}
                if held.space.tabs:
                    held.last_seen, held.size = now, None
            idle = sorted((item for item in self._held.items() if not item[1].space.tabs), key=lambda i: i[1].last_seen)
        for _, held in idle:
            if held.size is None and now - held.last_seen > _SETTLING_SECONDS and not _is_busy(held.space):
                held.size = _settled_size(held.space)
        dropped, excess = [], sum(held.size or 0 for _, held in idle) - allowed.max_idle_mb * 2**20
        with self._lock:
            for name, held in idle:
                is_due = now - held.last_seen > allowed.keep_seconds or (excess > 0 and held.size)
                if is_due and not held.space.tabs and not self._would_lose(held.space):
                    excess -= held.size or 0
                    dropped.append(self._held.pop(name).space)
        return dropped

    def _would_lose(self, space: Workspace) -> bool:
        """On one's own machine, work that is not yet on the disk is never dropped."""
        return self.keeping.is_own and bool(space.store and (space.store.problem or _is_busy(space)))


def _is_busy(space: Workspace) -> bool:
    return any(not entry.job.over for entry in list(space.jobs.values()))


def _settled_size(space: Workspace) -> int:
    """What a workspace holds, once its readings have let go of the cells that they can read again."""
    for upload in list(space.readings.values()):
        for cache in fields(upload):
            if cache.name.startswith("_") and cache.default is None:
                setattr(upload, cache.name, None)
    results = [entry.job.results for entry in list(space.jobs.values())]
    return _LEAST_SIZE + size_of(space.tables, space.results, space.readings, space.memory, results)
