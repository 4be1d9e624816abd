"""The parts of the Workspace page."""

from datetime import UTC, datetime, timedelta
from functools import partial

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.errors import InputError
from rcbayes_core.examples.schedules import example
from rcbayes_core.export.formats import WORKSPACE
from rcbayes_core.export.names import safe_name
from rcbayes_core.text import escape_markdown
from rcbayes_ui import housekeeping, jobs, navigation, opening, state, widgets
from rcbayes_ui.reading import intake, population
from rcbayes_ui.workspace import visit
from rcbayes_ui.workspace.archive import workspace_to_bytes
from rcbayes_ui.workspace.contents import LONGEST_NAME, Result, StoredTable, Workspace
from rcbayes_ui.workspace.kinds import KINDS, named_file
from rcbayes_ui.workspace.sizes import in_words

_SLOTS = {"fit": "schedule", "areas": "groups", "net": "net", "projection": "projection_population"}
_UNITS = ((86_400, "day"), (3600, "hour"), (60, "minute"), (1, "second"))
_BYTES = "application/octet-stream"
_MOST_NAMED = 5
_WITHOUT_COOKIE = """<p id="no-cookie" role="alert" hidden><b>This browser refuses the cookie, so a reload will lose
this work. Allow cookies for this site, or download the workspace.</b></p>
<script>setTimeout(() => {
  const warning = document.getElementById("no-cookie");
  if (warning) warning.hidden = document.cookie.includes("%s=");
}, 1000)</script>"""


def whole(space: Workspace) -> None:
    """The workspace as one file, out and in."""
    st.download_button(
        "Download the workspace",
        partial(workspace_to_bytes, space),
        f"rcbayes-{_local(datetime.now(UTC).timestamp()):%Y-%m-%d}{WORKSPACE.suffix}",
        _BYTES,
        help="One file with every table, setting and result: a backup, or a way to another computer.",
        on_click="ignore",
        disabled=space.is_empty,
        icon=":material/download:",
    )
    label, most = (
        "A table, a saved result or a workspace. It is added to what is here",
        limits.current().largest_file_mb,
    )
    opening.folded("Open a file", label, "workspace_open", space.add_table, max_upload_size=most)


def _local(seconds: float) -> datetime:
    """On the visitor's clock."""
    offset = st.context.timezone_offset
    return datetime.fromtimestamp(seconds, UTC) - timedelta(minutes=offset if isinstance(offset, int) else 0)


def _row(item: Result | StoredTable, badges: str, about: str) -> st.delta_generator.DeltaGenerator:
    """An item's name and description. Gives the place for its buttons."""
    made = _local(item.made)
    words, buttons = st.container(border=True, key=f"item_{item.id}").columns([6, 5], vertical_alignment="center")
    words.markdown(
        f"**{escape_markdown(item.name)}**&ensp;{badges}  \n"
        f":gray[:small[{made.day} {made:%b %Y, %H:%M} · {escape_markdown(about)}]]"
    )
    return buttons.container(horizontal=True, horizontal_alignment="right", gap="xsmall")


def results(space: Workspace) -> None:
    """The latest first."""
    if not space.results:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("Each fit that you make is listed here.", width="content")
            start = partial(state.start_fit, example(state.FIRST_EXAMPLE))
            st.button("Fit the Florida example", type="primary", on_click=start, disabled=jobs.running(state.JOB))
    for result in reversed(list(space.results.values())):
        kind = KINDS[result.kind]
        badges = f":gray-badge[{kind.label}] " + ("" if kind.converged(result.value) else widgets.badge(False))
        with _row(result, badges, kind.describe(result.value)):
            if st.button("Open", f"open_{result.id}", type="primary"):
                opening.show(result)
                st.switch_page(navigation.page(kind.pages[0]))
            _rename(space, result)
            name = safe_name(result.name) + kind.format.suffix
            write = partial(named_file, result.kind, result.value, result.name)
            st.download_button("Download", write, name, _BYTES, f"download_{result.id}", on_click="ignore")
            _delete(space, result, "This cannot be undone.")


def _rename(space: Workspace, result: Result) -> None:
    key = f"rename_{result.id}_{result.name}"

    def rename() -> None:
        try:
            space.rename(result, st.session_state[f"{key}.name"])
        except InputError as error:
            st.session_state[f"{key}.refusal"] = str(error)

    with st.popover("Rename", key=key), st.form(f"{key}.form", border=False, width=360):
        st.text_input("Name", result.name, LONGEST_NAME, f"{key}.name")
        st.form_submit_button("Save the name", key=f"save_name_{result.id}", type="primary", on_click=rename)
        if refusal := st.session_state.pop(f"{key}.refusal", ""):
            widgets.show_error(refusal)


def _delete(space: Workspace, item: Result | StoredTable, warning: str) -> None:
    def delete() -> None:
        space.delete(item)
        if isinstance(item, StoredTable):
            for upload in list(space.readings.values()):
                population.forget(upload, item.data)

    with st.popover("Delete", key=f"delete_{item.id}"):
        st.markdown(f"Delete **{escape_markdown(item.name)}**? {warning}")
        st.button("Yes, delete it", f"confirm_{item.id}", type="primary", on_click=delete)


def tables(space: Workspace) -> None:
    """The latest first."""
    if not space.tables:
        st.markdown("A table that you upload on any page is listed here, and every other page offers it.")
    for table in reversed(list(space.tables.values())):
        titles = {page: navigation.PAGES[page].title for page in _SLOTS}
        used = [titles[page] for page, slot in _SLOTS.items() if space.using.get(slot) == table.id]
        about = [in_words(len(table.content)), *([f"In use on {', '.join(used)}"] if used else [])]
        edits = ":gray-badge[Edited here]" if any(table.edits.values()) else ""
        with _row(table, edits, " · ".join(about)):
            if page := st.menu_button("Use on", list(titles), key=f"use_{table.id}", format_func=titles.__getitem__):
                intake.use(_SLOTS[page], table)
                if page == "fit":
                    space.schedule = space.last_read
                elif page != "areas":
                    space.shown.pop(page, None)
                st.switch_page(navigation.page(page))
            _delete(space, table, "Results made from it stay, with their own copy of the numbers.")


def others() -> None:
    """On one's own machine: the work of another browser, or of this one before its cookies were cleared."""

    def adopt(name: str) -> None:
        with widgets.friendly_errors():
            visit.adopt(housekeeping.registry(), name)

    if found := visit.others(housekeeping.registry()):
        st.subheader("Other work on this computer", anchor=False)
        st.caption("From another browser, or from before the cookies were cleared. You can switch back here.")
    for name, names in found.items():
        more = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(escape_markdown(" · ".join([*names[:_MOST_NAMED], *more])))
            st.button("Switch to this work", f"adopt_{name}", on_click=adopt, args=(name,))


def keeping(space: Workspace) -> None:
    """Where, for how long and within what size; and the way to delete it all."""
    allowed, is_own = limits.current(), limits.keeping().is_own
    if space.store and is_own:
        st.markdown("It is stored on this computer, and stays through a restart until you delete it. Its folder is:")
        st.code(str(space.store.folder), None, wrap_lines=True)
    elif space.store:
        st.markdown(
            f"It is stored on the server, and deleted **{_span(allowed.keep_days * 86_400)}** after your last visit."
        )
    else:
        st.markdown(
            f"It is kept in the server's memory, not on its disk, for **{_span(allowed.keep_seconds)}** after you "
            "close your last tab. It goes sooner if the server restarts or runs short of room, so download what you "
            "need."
        )
    reach = "No other browser can open it, so download it before you clear your cookies."
    reach = "Any other browser on this computer is offered it, on this page." if space.store and is_own else reach
    with st.container(gap=None):
        st.markdown(
            f"It holds {in_words(space.size) if space.size else 'nothing'} of the {allowed.max_workspace_mb:,} MB "
            f"allowed. This browser keeps its key in a cookie, and no link that you share leads to it. {reach}"
        )
        st.html(_WITHOUT_COOKIE % visit.cookie(), unsafe_allow_javascript=True)

    def delete() -> None:
        with widgets.friendly_errors():
            jobs.stop_all(space)
            space.clear()
            visit.start_afresh()
            navigation.announce("The workspace was deleted.")

    with st.popover("Delete everything", icon=":material/delete:", key=f"workspace_delete_{id(space.tables)}"):
        st.markdown("Delete every table, setting and result? This cannot be undone.")
        st.button("Yes, delete everything", type="primary", on_click=delete)


def _span(seconds: int) -> str:
    size, unit = next(each for each in _UNITS if seconds % each[0] == 0)
    return f"{seconds // size:,} {unit}{'' if seconds == size else 's'}"
