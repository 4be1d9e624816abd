"""The areas that two tables have left over, for the user to pair."""

import streamlit as st

from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.reading.areas import Places, pair_and_say, places_in
from rcbayes_core.reading.options import Dialogue, Options
from rcbayes_core.text import escape_markdown
from rcbayes_ui.reading import intake, menus


def pair_areas(key: str, table: LabelledTable | None, ours: Places, what: tuple[str, str]) -> None:
    """A menu of ``ours`` for each area of the slot's ``table`` that has no match. ``what`` names ours and the table.

    An answer relabels the area in that table, and so stands among its other answers from then on.
    """
    if table is None or (upload := intake.current(key)) is None:
        return
    pair_and_say(ours, places_in(table), what, dialogue := Dialogue(Options()))
    if dialogue.menus:
        with st.container(border=True):
            text = f"These areas of the {what[1]} have no match in the {what[0]}. Pair any that are the same area."
            st.markdown(f":orange[:material/join_inner:] {escape_markdown(text)}")
            menus.show(upload, list(dialogue.menus.values()), intake.current(f"{key}_other_sex"))
