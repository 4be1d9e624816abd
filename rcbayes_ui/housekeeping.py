"""Looks after the workspaces while no page is running, and frees the memory of closed tabs.

Streamlit keeps a closed tab's session for ``server.disconnectedSessionTTL`` seconds, in case it comes back, but drops
it only when another tab closes later. On a quiet server, a whole class's sessions would stay for ever.
Streamlit has no public way to ask for this sooner, so a browser test guards the private names used here.
"""

import ctypes
import gc
import itertools
import logging
import platform
import threading
import time
from functools import cache
from typing import Any

import streamlit as st
from streamlit import runtime

from rcbayes_core import data_folder, limits
from rcbayes_ui import jobs
from rcbayes_ui.workspace.registry import Registry

_log = logging.getLogger(__name__)
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_TRIM_THRESHOLD, _M_ARENA_MAX = -1, -8
_TICK, _TICKS_BETWEEN_TRIES, _TICKS_BETWEEN_CLEARINGS = 1, 30, 3600
_STARTING = threading.Lock()


def _share_one_heap() -> None:
    """Streamlit starts a thread for every run of a page. glibc would give them many heaps, each keeping its peak."""
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, 2**20)


def _release() -> None:
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)


def registry() -> Registry:
    """This server's workspaces. The first call starts the housekeeping."""
    with _STARTING:
        return _start()


@cache
def _start() -> Registry:
    spaces = Registry(limits.keeping())
    if runtime.exists():
        _share_one_heap()
        _sweep_sessions(server := runtime.get_instance())
        threading.Thread(target=_tend, args=(spaces, server), name="rcbayes-workspaces", daemon=True).start()
    return spaces


def _tend(spaces: Registry, server: runtime.Runtime) -> None:
    for tick in itertools.count():
        time.sleep(_TICK)
        try:
            _keep_results(spaces, try_again=tick % _TICKS_BETWEEN_TRIES == 0)
            if _expire(spaces, server):
                _release()
            if tick % _TICKS_BETWEEN_CLEARINGS == 0:
                _clear_disk(spaces)
        except Exception:
            _log.exception("The workspaces could not be looked after")


def _keep_results(spaces: Registry, try_again: bool) -> None:
    for space in spaces.spaces():
        is_due = try_again and space.store and space.store.problem
        if jobs.collect(space) or is_due or jobs.have_ended(space):
            space.save()


def _expire(spaces: Registry, server: runtime.Runtime) -> bool:
    dropped = spaces.expire(server.is_active_session)
    for space in dropped:
        jobs.stop_all(space)
    return bool(dropped)


def _clear_disk(spaces: Registry) -> None:
    if spaces.keeping.folder and not spaces.keeping.is_own and data_folder.claim(spaces.keeping.folder):
        from rcbayes_ui.workspace.store import remove_unused

        for space in spaces.spaces():
            if space.store:
                space.store.touch()
        remove_unused(spaces.keeping.folder, limits.current().keep_days)


def _sweep_sessions(server: Any) -> None:
    try:
        loop, sessions = server._get_async_objs().eventloop, server._session_mgr
        closed, lock = sessions._session_storage._cache, sessions._storage_lock
    except AttributeError:
        _log.warning("This version of Streamlit is left to free closed tabs by itself")
        return
    interval = max(st.get_option("server.disconnectedSessionTTL") / 4, 1)

    def sweep() -> None:
        with lock:
            expired = closed.expire()
        if expired:
            while expired:
                expired.pop()[1].session.shutdown()
            _release()
        loop.call_later(interval, sweep)

    loop.call_soon_threadsafe(sweep)
