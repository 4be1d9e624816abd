"""One server at a time stores workspaces in a folder, since each holds them in memory and writes what it has."""

import threading
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

_held: dict[Path, BaseFileLock] = {}
_CLAIMING = threading.Lock()


def claim(folder: Path) -> bool:
    """Hold the folder until this process ends, however it ends. False if another process holds it.

    Where no lock can be made, as on a read-only disk, the store is left to say what is wrong.
    """
    with _CLAIMING:
        if folder not in _held:
            lock = FileLock(folder.with_suffix(".lock"), blocking=False, thread_local=False)
            try:
                lock.acquire()
            except Timeout:
                return False
            except (OSError, NotImplementedError):
                return True
            _held[folder] = lock
            with suppress(OSError):
                folder.with_suffix(".address").unlink()
    return True


def note_address(folder: Path, address: str) -> None:
    """Leave word of where the server that holds the folder is."""
    with suppress(OSError):
        folder.with_suffix(".address").write_text(address, encoding="utf-8")


def address_of(folder: Path) -> str:
    """Where the server that holds the folder is, if it left word."""
    with suppress(OSError, ValueError):
        return folder.with_suffix(".address").read_text(encoding="utf-8")
    return ""
