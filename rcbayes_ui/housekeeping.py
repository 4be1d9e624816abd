"""Frees the memory of closed tabs.

Streamlit keeps a closed tab's session for ``server.disconnectedSessionTTL`` seconds, in case it comes back, but drops
it only when another tab closes later. On a quiet server, a whole class's uploads and fits would stay for ever.
Streamlit has no public way to ask for this sooner, so a browser test guards the private names used here.
"""

from __future__ import annotations

import ctypes
import gc
import logging
import platform
from functools import cache
from typing import Any

import streamlit as st
from streamlit import runtime

_log = logging.getLogger(__name__)


def _release() -> None:
    """glibc keeps what each thread frees for later use, and Streamlit starts a thread for every run of a page."""
    gc.collect()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


@cache
def start() -> None:
    """Sweep at intervals from now on. Only the first call does anything."""
    if not runtime.exists():
        return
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
