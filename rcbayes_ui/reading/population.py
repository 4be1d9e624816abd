"""Adding a population to a table of counts, and keeping it tied to the rows and the column that it was given for.

A second table follows a choice by itself only where it has the same column. When any other choice changes, such as the
area, the population is set aside. It comes back with that choice.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.reading.options import EACH_COLUMN, EVERY, Menu, Question, several
from rcbayes_core.reading.vocabulary import sex_of
from rcbayes_core.text import escape_markdown, join_words
from rcbayes_ui import opening, widgets, workspace
from rcbayes_ui.reading import menus
from rcbayes_ui.upload import Outcome, Understand, Upload
from rcbayes_ui.workspace import StoredTable as Table

_SOURCES = ("population_file", "population_sheet", "population_range")
_OPTIONS = (*_SOURCES, "population_where", "population", "population_ages")
# These are kept among the answers, so that they are stored with them and lapse with them.
_TIE, _ASIDE, _FOR_ALL = "population_tie", "populations_aside", "population_for_all"
_COLUMN = "migrants"
_MOST_ASIDE = 100

Tie = dict[str, Any]
"""The ``selection`` that a population was given for, and the keys of it that the population ``follows``."""


def read(upload: Upload, understand: Understand) -> Outcome:
    """Read the table, with the population that belongs to its present selection, if any does."""
    answers, selection = upload.answers, _selection(upload)
    if _is_attached(upload) and _TIE in answers and _differences(answers[_TIE], selection):
        options = {name: answers[name] for name in _OPTIONS if name in answers}
        aside = {**answers[_TIE], "options": options, "name": upload.population_name}
        answers[_ASIDE] = [*answers.get(_ASIDE, []), aside][-_MOST_ASIDE:]
        _attach(upload, "", {})
    if not _is_attached(upload):
        answers.pop(_TIE, None)
        if fitting := [each for each in answers.get(_ASIDE, []) if not _differences(each, selection)]:
            answers[_ASIDE] = [each for each in answers[_ASIDE] if each is not fitting[-1]]
            _attach(upload, fitting[-1]["name"], fitting[-1]["options"])
            answers[_TIE] = {"selection": selection, "follows": fitting[-1]["follows"]}
    outcome = upload.read(understand)
    if not _is_attached(upload) or (followed := outcome.dialogue.followed) is None:
        return outcome
    answers[_TIE] = {"selection": selection, "follows": sorted(followed)}
    by = outcome.dialogue.menus.get(("by", ""))
    shared = [key for key in by.chosen if key not in followed] if by else []
    if outcome.value and shared and answers.get(_FOR_ALL) != shared:
        return replace(outcome, value=None, error=_same_for_all(shared))
    return outcome


def _same_for_all(keys: list[str]) -> Question:
    groups = join_words(["column of numbers" if key == EACH_COLUMN else key for key in keys])
    text = f"The population is not split by {groups}, so every group would get the same one. Is that right?"
    return Question.of(text, _FOR_ALL, keys)


def _selection(upload: Upload) -> dict[str, list[str]]:
    chosen = {**upload.answers.get("where", {}), _COLUMN: upload.answers.get("migrants")}
    return {key: sorted(map(str, several(value))) for key, value in chosen.items() if value}


def _differences(tie: Tie, selection: dict[str, list[str]]) -> list[str]:
    keys = dict.fromkeys([*tie["selection"], *selection])
    return [key for key in keys if key not in tie["follows"] and tie["selection"].get(key) != selection.get(key)]


def _in_words(selection: dict[str, list[str]], keys: list[str]) -> str:
    def one(key: str) -> str:
        values = " + ".join("all" if value == EVERY else value for value in selection.get(key, []))
        if key == _COLUMN:
            return f"the column {values}" if values else "the column that the reader chose"
        return f"{key} {values}" if values else f"no choice of {key}"

    return escape_markdown(join_words([one(key) for key in keys]))


def _is_attached(upload: Upload) -> bool:
    return any(upload.answers.get(name) for name in (*_SOURCES, "population_where"))


def _attach(upload: Upload, name: str, options: dict[str, Any]) -> None:
    """In place of any earlier population. With no ``options``, there is none."""
    for option in _OPTIONS:
        upload.answer(option, options.get(option))
    for mark in (_TIE, _FOR_ALL):
        upload.answers.pop(mark, None)
    upload.population_name = name


def _use(upload: Upload, table: Table) -> None:
    _attach(upload, table.name, {"population_file": table.data})


def _use_file(upload: Upload, name: str, content: bytes) -> None:
    _use(upload, workspace.current().add_table(name, content))


def leave_sex_open(upload: Upload) -> None:
    """Take back any choice of one sex's column or rows of population, so that they follow the migrants' sex."""
    where = [
        ("population_where", column, value) for column, value in upload.answers.get("population_where", {}).items()
    ]
    for option, column, value in [("population", "", upload.answers.get("population")), *where]:
        if any(map(sex_of, map(str, several(value)))):
            upload.put(option, None, column)
            upload.answers.pop(_TIE, None)


def forget(upload: Upload, content: bytes) -> None:
    """Drop every use of a table that has been deleted."""
    if upload.answers.get("population_file") == content:
        _attach(upload, "", {})
    aside = upload.answers.get(_ASIDE, [])
    aside[:] = [each for each in aside if each["options"].get("population_file") != content]


def remedies(upload: Upload, outcome: Outcome) -> None:
    """The button that answers a question about the population, if one was asked of the table or of any group."""
    asked = {each.option: each for each in [outcome.error, *_found(outcome)] if isinstance(each, Question)}
    if "population_ages" in asked:
        merge = partial(upload.answer, "population_ages", "merge")
        st.button("Merge the age groups", f"{upload.key}.merge", type="primary", on_click=merge)
    if _FOR_ALL in asked:
        agree = partial(upload.answer, _FOR_ALL, list(asked[_FOR_ALL].choices))
        st.button("Yes, use it for every group", f"{upload.key}.for_all", on_click=agree)


def _found(outcome: Outcome) -> list[Any]:
    return list(outcome.value.values()) if isinstance(outcome.value, dict) else [outcome.value]


def show(upload: Upload, outcome: Outcome) -> None:
    """Under the reader's notices: whose population is in use, or the offer to add one."""
    if _is_attached(upload):
        _in_use(upload)
    elif any(isinstance(each, Schedule) and each.kind == "profile" for each in _found(outcome)):
        _offer(upload)


def for_rates(upload: Upload, is_lacking: bool) -> None:
    """As `show`, for a table that is of no use without a population."""
    if _is_attached(upload):
        _in_use(upload)
    elif is_lacking:
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(
                ":orange[:material/groups:] **No population**, and rates need one. Without it, *Separate or pooled* "
                "fits give each age's share of the migrants."
            )
            add_button(upload, "reading", in_this_file=False)


def _in_use(upload: Upload) -> None:
    tie = upload.answers.get(_TIE, {"selection": {}, "follows": []})
    whose = (
        f" You gave it for the migrants of {_in_words(tie['selection'], keys)}."
        if (keys := _differences(tie, {}))
        else ""
    )
    source = f"**{escape_markdown(upload.population_name)}**" if upload.population_name else "other cells of this file"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f":material/groups: The population is from {source}.{whose}", width="content")
        remove = partial(_attach, upload, "", {})
        st.button("Remove the population", f"{upload.key}.no_population", on_click=remove)


def add_button(upload: Upload, place: str, in_this_file: bool = True) -> None:
    """An uploader and the workspace's other tables, behind a button. ``place`` tells two on a page apart."""
    space, key = workspace.current(), f"{upload.key}.population.{place}"
    with st.popover("Add a population", icon=":material/group_add:", key=key), st.container(width=440):
        opening.uploader("A table of the population by age", key, partial(_use_file, upload))
        for table in reversed([table for table in list(space.tables.values()) if table.content != upload.content]):
            st.button(f"Use {escape_markdown(table.name)}", f"{key}.{table.id}", on_click=_use, args=(upload, table))
        if in_this_file:
            st.caption(
                "If it is in this same file, name its column or cells under *See or correct this*, *Population*."
            )


def _offer(upload: Upload) -> None:
    selection = _selection(upload)
    latest = upload.answers.get(_ASIDE, [])[-1:]
    text = "**No population.** A fit will give each age's share of the migrants, not its rate."
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        for aside in latest:
            keys, name = _differences(aside, selection), escape_markdown(aside["name"] or "this file")
            text = (
                f"**No population for {_in_words(selection, keys)}.** The one in {name} was given for "
                f"{_in_words(aside['selection'], keys)}, and is set aside. A fit will give shares, not rates."
            )
        st.markdown(f":orange[:material/groups:] {text}")
        add_button(upload, "reading")
        for aside in latest:
            options = {name: aside["options"].get(name) for name in (*_SOURCES, "population_ages")}
            if any(map(options.get, _SOURCES)):
                again = partial(_attach, upload, aside["name"], options)
                st.button("Use it here too", f"{upload.key}.again_population", on_click=again)


def details(upload: Upload, outcome: Outcome, columns: list[Menu]) -> None:
    """The folded corrections: another column, sheet or range."""

    def bind(option: str, empty: Any = None) -> dict[str, Any]:
        value = upload.answers.get(option, empty)
        return widgets.bound(f"{upload.key}.set.{option}", value, partial(upload.answer, option))

    st.caption("Counts alone give the shape of migration by age. With a population they give rates.")
    menus.show(upload, columns)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if outcome.document and len(sheets := outcome.document.sheets) > 1 and not upload.population_name:
            st.selectbox("Or another sheet of this workbook", sheets, None, width=260, **bind("population_sheet"))
        st.text_input(
            "Cells that hold the population", placeholder="Such as H6:I24", width=260, **bind("population_range", "")
        )
        label = "A second file with the population by age"
        opening.folded("From a second file", label, f"{upload.key}.second", partial(_use_file, upload))
