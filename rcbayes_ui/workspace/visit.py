"""Which workspace a tab belongs to. A cookie holds the key, so that it is in no address and no link."""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.registry import Registry, is_key, new_key

COOKIE = "rcbayes_workspace"
_SPACE, _KEY = "workspace", "workspace_key"
_LONGEST_COOKIE = 400 * 86_400  # browsers allow no more; each visit renews it
_REMEMBER = """<script>
document.cookie = "%s=%s; Path=/; Max-Age=%d; SameSite=Strict" + (location.protocol === "https:" ? "; Secure" : "");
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
        given = st.context.cookies.get(COOKIE)
        st.session_state[_KEY] = given if is_key(given) else new_key()
    context = get_script_run_ctx()
    space = st.session_state[_SPACE] = registry.enter(st.session_state[_KEY], context.session_id if context else "")
    return space


def remember() -> None:
    """Have the browser keep the key."""
    if key := st.session_state.get(_KEY):
        st.html(_REMEMBER % (COOKIE, key, _LONGEST_COOKIE), unsafe_allow_javascript=True)
