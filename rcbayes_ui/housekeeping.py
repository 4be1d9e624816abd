"""Frees the memory of closed tabs.

Streamlit keeps a closed tab's session for ``server.disconnectedSessionTTL`` seconds, in case it comes back, but drops
it only when another tab closes later. On a quiet server, a whole class's uploads and fits would stay for ever.
Streamlit has no public way to ask for this sooner, so a browser test guards the private names used here.
"""

import ctypes
import gc
import logging
import platform
from functools import cache
from typing import Any

import streamlit as st
from streamlit import runtime

_log = logging.getLogger(__name__)
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_TRIM_THRESHOLD, _M_ARENA_MAX = -1, -8


def _share_one_heap() -> None:
    """Streamlit starts a thread for every run of a page. glibc would give them many heaps, each keeping its peak."""
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, 2**20)


def _release() -> None:
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)


@cache
def start() -> None:
    """Sweep at intervals from now on. Only the first call does anything."""
    if not runtime.exists():
        return
    _share_one_heap()
    server: Any = runtime.get_instance()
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
