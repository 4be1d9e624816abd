"""Which workspace a tab belongs to. A cookie holds the key, so that it is in no address and no link."""

from urllib.parse import quote, urlsplit

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from rcbayes_core import limits
from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.registry import Registry, is_key, new_key

_COOKIE = "rcbayes_workspace"
_SPACE, _KEY = "workspace", "workspace_key"
_LONGEST_COOKIE = 400 * 86_400  # browsers allow no more; each visit renews it
_REMEMBER = """<script>
document.cookie = "%s=%s; Path=/%s; Max-Age=%d; SameSite=Strict" + (location.protocol === "https:" ? "; Secure" : "");
document.currentScript?.remove();
</script>"""


def current() -> Workspace:
    """This browser's workspace. Outside the app's frame, it is the session's own."""
    if _SPACE not in st.session_state:
        st.session_state[_SPACE] = Workspace()
    space: Workspace = st.session_state[_SPACE]
    return space


def enter(registry: Registry) -> Workspace:
    """Find the workspace, before every page. A tab that was away may find that the one it had is gone from memory."""
    if _KEY not in st.session_state:
        given = st.context.cookies.get(cookie()) or st.context.cookies.get(_COOKIE)
        st.session_state[_KEY] = given if is_key(given) else new_key()
    context = get_script_run_ctx()
    space = st.session_state[_SPACE] = registry.enter(st.session_state[_KEY], context.session_id if context else "")
    return space


def others(registry: Registry) -> dict[str, list[str]]:
    """`Registry.others`, for a browser on this very machine that comes through no proxy."""
    headers = st.context.headers
    is_direct = not any(name.lower().startswith(("x-forwarded", "forwarded", "x-real-ip", "via")) for name in headers)
    is_here = (
        not isinstance(st.context.ip_address, str)
        and urlsplit(f"//{headers.get('Host', 'localhost')}").hostname in limits.LOOPBACK
    )
    return registry.others(st.session_state[_KEY]) if is_direct and is_here else {}


def adopt(registry: Registry, name: str) -> None:
    """Open one of the `others` in this browser, from now on."""
    registry.adopt(st.session_state[_KEY], name)
    start_afresh()


def start_afresh() -> None:
    """Drop all that this tab remembers of its pages."""
    for key in [key for key in st.session_state if not str(key).startswith(("workspace", "navigation"))]:
        del st.session_state[key]


def _base() -> str:
    return str(st.get_option("server.baseUrlPath")).strip("/")


def cookie() -> str:
    """Its name. A browser sends the cookie of an app at ``/`` to every app below it, so each needs its own."""
    return _COOKIE + (f".{quote(_base(), safe='')}" if _base() else "")


def remember() -> None:
    """Have the browser keep the key."""
    if key := st.session_state.get(_KEY):
        st.html(_REMEMBER % (cookie(), key, quote(_base()), _LONGEST_COOKIE), unsafe_allow_javascript=True)
