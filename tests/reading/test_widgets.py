"""The app's reading widgets, on a page of their own."""

import numpy as np
from streamlit.testing.v1 import AppTest

from rcbayes_ui.upload import Upload
from tests.pages.harness import checked, press, words
from tests.reading.mocks import BOTH, LABELS, MEN, PEOPLE, WOMEN, changed, check, lines

COUNTS = "age,migrants,population\n"


def page(kind):
    import streamlit as st

    from rcbayes_ui import reading

    wanted = {"view": reading.View("panel", ("area",), ("net_migrants",))} if kind == "table" else {}
    st.session_state["result"] = getattr(reading, f"{kind}_input")("table", **wanted)


def paste(text, kind="schedule"):
    at = checked(AppTest.from_function(page, args=(kind,), default_timeout=120).run())
    at.text_area[0].set_value(text)
    return press(at, "Read these cells")


def change(at, widgets, label, value):
    return checked(next(widget for widget in widgets if widget.label == label).set_value(value).run())


def test_questions_are_menus_that_stay():
    text = "<b>sex</b>,age,in,out\n" + lines("M", LABELS, BOTH, MEN) + lines("F", LABELS, BOTH, WOMEN)
    at = paste(text)
    assert at.session_state["result"] is None
    assert "column <b>sex</b>" in words(at.warning)
    assert "<b>" not in at.warning[0].value
    label = at.selectbox[0].label
    change(change(at, at.selectbox, label, "M"), at.selectbox, "Migrants or rates", "out")
    check(at.session_state["result"], MEN)
    check(change(at, at.selectbox, label, "*").session_state["result"], BOTH)
    assert press(at, "Guess again").session_state["result"] is None


def test_swapped_columns_and_zeros_by_design_are_mended_by_a_button():
    at = paste(COUNTS + lines(LABELS, PEOPLE, changed(MEN, _0=0)))
    assert "swapped" in words(at.error)
    check(press(at, "Swap the two columns").session_state["result"], changed(MEN, _0=0), PEOPLE)
    check(press(at, "Treat age 0-4 as missing").session_state["result"], changed(MEN, _0=None), PEOPLE)


def test_a_sample_size_says_what_it_changes():
    at = paste(COUNTS + lines(LABELS, MEN, PEOPLE))
    change(at, at.number_input, "People in the sample", 6900)
    np.testing.assert_allclose(at.session_state["result"].weight, sum(PEOPLE) / 6900)
    assert "times a full count's" in words(at.info)


def test_pasted_text_is_never_a_path():
    assert "no rows of numbers" in words(paste(__file__).error)


def test_groups_and_long_tables():
    text = "year,region,age,balance\n" + "".join(lines(y, r, LABELS, MEN) for y in (2019, 2020) for r in "NS")
    at = paste(text, "groups")
    assert list(change(at, at.selectbox, "year", "2020").session_state["result"]) == ["N", "S"]
    assert len(change(at, at.multiselect, "One curve for each", ["region", "year"]).session_state["result"]) == 4
    at = paste(text, "table")
    change(change(at, at.selectbox, "Net migrants", "balance"), at.selectbox, "year", "2019")
    assert at.session_state["result"].frame["net_migrants"].tolist() == MEN * 2


def test_edits_can_be_undone():
    from rcbayes_core.reading.schedules import understand_schedule

    def read():
        return upload.read(lambda document, dialogue, _: understand_schedule(document, dialogue))

    upload = Upload("key", "moves.csv", (COUNTS + lines(LABELS, changed(MEN, _1="lots"), PEOPLE)).encode())
    upload.edit("", {(2, 1): "987"})
    check(read().value, MEN, PEOPLE)
    upload.undo_edits()
    assert "Row 3, column migrants" in str(read().error)
