"""Taking in a file. One that rcbayes saved opens wherever it is dropped, on the page that shows its kind."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import DeletedFile

from rcbayes_core import limits
from rcbayes_core.errors import InputError
from rcbayes_core.export import formats
from rcbayes_core.model.presets import parse_priors
from rcbayes_core.text import escape_markdown
from rcbayes_ui import navigation, widgets, workspace
from rcbayes_ui.workspace import Result
from rcbayes_ui.workspace.kinds import BUNDLE, KINDS, PRIORS, WORKSPACE, Bounds, by_suffix, name_in, recognise

Other = Callable[[str, bytes], object]
"""Takes the name and the contents of a file that rcbayes did not save. It may raise `InputError`."""
_ACCEPTED = "results accepted"


def accept(kind: str, use: Callable[[Result], str]) -> None:
    """A saved result of this kind that is dropped anywhere on this page stays here, and goes to ``use``.

    That gives the sentence which tells the visitor what became of it.
    """
    st.session_state.setdefault(_ACCEPTED, {})[kind] = use


def new_page() -> None:
    """Forget what the last page accepted."""
    st.session_state.pop(_ACCEPTED, None)


def uploader(label: str, key: str, other: Other | None = None, *, priors: Other | None = None, **options: Any) -> None:
    """A place to drop a file, with the reason if it was refused. It empties itself, since the workspace has the file.

    ``priors`` takes a priors file, which otherwise goes into the settings. ``options`` go to `st.file_uploader`.
    """
    widget = f"{key}.file.{st.session_state.get(f'{key}.tries', 0)}"
    options.setdefault("max_upload_size", limits.current().max_upload_mb)

    def dropped() -> None:
        """A rerun can stop this anywhere, so the uploader keeps the file until it has been taken."""
        file = st.session_state[widget]
        if not file or isinstance(file, DeletedFile):  # a rerun that crosses the drop calls this a second time
            return
        try:
            _take(file.name, file.getvalue(), other, priors)
            _count(f"{key}.taken")
        except InputError as error:
            st.session_state[f"{key}.refusal"] = f"{file.name}: {error}"
        _count(f"{key}.tries")
        if context := get_script_run_ctx():  # Streamlit would keep its copy until the tab is closed
            manager: Any = context.uploaded_file_mgr
            manager.remove_file(context.session_id, file.file_id)

    with st.container(gap="xsmall"):
        if st.file_uploader(label, key=widget, on_change=dropped, **options):
            dropped()
            st.rerun()
        if refusal := st.session_state.pop(f"{key}.refusal", ""):
            widgets.show_error(refusal)


def folded(button: str, label: str, key: str, other: Other | None = None, **options: Any) -> None:
    """The `uploader` behind a button, which closes after each success."""
    taken = st.session_state.get(f"{key}.taken", 0)
    with st.popover(button, icon=":material/folder_open:", key=f"{key}.{taken}"), st.container(width=400):
        uploader(label, key, other, **options)


def _count(name: str) -> None:
    st.session_state[name] = st.session_state.get(name, 0) + 1


def _take(name: str, data: bytes, other: Other | None, priors: Other | None) -> None:
    kind, space = recognise(name, data), workspace.current()
    if kind != WORKSPACE:
        limits.current().check_upload(len(data))
    if handler := {None: other, PRIORS: priors}.get(kind):
        handler(name, data)
    elif kind is None:
        endings = ", ".join(each.suffix for each in formats.RESULTS)
        raise InputError(
            f"This is not a saved fit, projection or workspace. Choose a file that rcbayes saved ({endings} or "
            ".rcwork). A table goes on the Upload and fit page."
        )
    elif kind == PRIORS:
        space.change_settings(partial(replace, priors=parse_priors(data)))
        navigation.announce(f"The next fit will use the priors in {name}.")
    elif kind == WORKSPACE:
        from rcbayes_ui.workspace.archive import add_saved_workspace

        space.problems += add_saved_workspace(space, data, Bounds.of_uploads())
        navigation.announce(f"Opened {name}.", ("workspace",))
    else:
        results = _bundled(data) if kind == BUNDLE else [_keep(kind, name, data)]
        if len(results) == 1 and (use := st.session_state.get(_ACCEPTED, {}).get(results[0].kind)):
            navigation.announce(use(results[0]))
            return
        show(results[-1])
        navigation.announce(f"Opened {name}.", KINDS[results[0].kind].pages if len(results) == 1 else ("workspace",))


def _keep(kind: str, file_name: str, data: bytes) -> Result:
    space = workspace.current()
    space.check_room(len(data))
    value = KINDS[kind].read(data, Bounds.of_uploads())
    name = name_in(data) or (value.schedule.name if kind == "fit" else "")
    return space.keep(kind, value, name or PurePosixPath(file_name).stem)


def _bundled(data: bytes) -> list[Result]:
    """The saved results in one of the app's ZIP downloads."""
    files = formats.bundled(data, Bounds.of_uploads().most_bytes)
    return [_keep(kind, name, contents) for name, contents in files if (kind := by_suffix(name))]


def show(result: Result) -> None:
    """Make a result the one that its page shows. A fit brings its data, and its settings for them alone."""
    space = workspace.current()
    if result.kind == "fit":
        space.schedule = result.value.schedule
        space.tailor(result.value.schedule, result.value.settings)
        space.shown["fit"] = result.id
    elif result.kind == "areas":
        from rcbayes_ui.open_runs import reopen

        reopen(result)
    elif result.kind == "rates":
        from rcbayes_ui.open_runs import reopen_joint

        reopen_joint(result)
    else:
        space.shown[result.kind] = result.id
        if result.kind == "net":
            space.choose("net_no_history", False)


def opened(kind: str, noun: str) -> Result | None:
    """The result that is open in place of the page's own, if any, under its name and a button that closes it."""
    space = workspace.current()
    if result := space.showing(kind):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"Saved {noun}: **{escape_markdown(result.name)}**", width="content")
            close: Callable[..., Any] = space.shown.pop
            st.button("Close", f"{kind}_close", on_click=close, args=(kind, None), icon=":material/close:")
    return result


def keep_button(kind: str, value: Any, name: str) -> None:
    """For a result that its page makes afresh after every change: a button that keeps this one under a name."""
    space = workspace.current()
    kept = space.holding(value)
    label, hint = "Kept in the workspace" if kept else "Keep in the workspace", "To open later, whatever you change."
    if st.button(label, f"{kind}_keep", hint, disabled=kept is not None, icon=":material/bookmark_add:"):
        with widgets.friendly_errors():
            space.check_room()
            navigation.announce(f"Kept as “{space.keep(kind, value, name).name}”.")
            st.rerun()
