"""What happens around every page: its workspace is found before it, and saved before and after."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from rcbayes_core.errors import InputError
from rcbayes_core.text import escape_markdown
from rcbayes_ui import housekeeping, jobs, navigation, opening, widgets
from rcbayes_ui.workspace import Workspace, visit


@contextmanager
def around(page: st.Page) -> Iterator[None]:
    """A result is on the disk before it is shown, or else the page says that it is not."""
    try:
        space = visit.enter(spaces := housekeeping.registry())
    except InputError as error:
        widgets.show_error(error)
        st.stop()
    navigation.follow_announcement(page)
    opening.new_page()
    jobs.begin_run()
    space.save()
    with st.container():  # so that the page keeps its place as messages come and go
        _problems(space)
        if not (space.tables or space.results or page.url_path == "workspace") and visit.others(spaces):
            widgets.page_link("workspace", "Earlier work is stored on this computer. **Open it**")
    try:
        yield
    finally:
        space.save()


def _problems(space: Workspace) -> None:
    def dismiss() -> None:
        space.problems.clear()
        if space.store:
            space.store.give_up()

    if space.store and space.store.problem:
        st.warning(escape_markdown(space.store.problem), icon=":material/save:")
    if space.problems:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(widgets.as_list([*space.problems, "Nothing else was lost."]), icon=":material/warning:")
            st.button("Dismiss", "workspace_dismiss", on_click=dismiss)
