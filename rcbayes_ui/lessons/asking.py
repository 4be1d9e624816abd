"""A prediction, and exercises. What a student has answered belongs to their tab, and to the question's very words."""

from collections.abc import Sequence
from zlib import crc32

import streamlit as st

from rcbayes_core.lessons.questions import Choice, Question
from rcbayes_core.text import escape_markdown


def _answers() -> dict[Question, object]:
    answers: dict[Question, object] = st.session_state.setdefault("lesson_answers", {})
    return answers


def has_answer(question: Question) -> bool:
    """Whether one was given."""
    return _answers().get(question) is not None


def _form(question: Question, lead: str, button: str, primary: bool = False) -> None:
    key, given = f"lesson_{crc32(repr(question).encode())}", _answers().get(question)
    label = f"**{lead}** {escape_markdown(question.text)}"
    with st.form(f"{key}_form", border=False):
        if isinstance(question, Choice):
            at = question.options.index(str(given)) if given in question.options else None
            st.radio(label, question.options, at, escape_markdown, key)
        else:
            st.number_input(label, value=given if isinstance(given, float) else None, step=1.0, format="%g", key=key)
        st.form_submit_button(
            button,
            type="primary" if primary else "secondary",
            on_click=lambda: _answers().update({question: st.session_state[key]}),
        )
    if question in _answers() and given is None:
        st.info("Give an answer first. A guess will do.")


def _verdict(question: Question, right: str, wrong: str) -> None:
    if question.is_right(_answers()[question]):
        st.success(f"**{right}** {escape_markdown(question.why)}", icon=":material/check_circle:")
    else:
        words = f"**{wrong} The answer: {escape_markdown(question.answer)}.** {escape_markdown(question.why)}"
        st.info(words, icon=":material/lightbulb:")


def predict(question: Question) -> None:
    """Ask once. After that, show how it came out."""
    if has_answer(question):
        _verdict(question, "As you predicted.", "Not as you predicted.")
    else:
        with st.container(border=True, key="lesson_prediction"):
            _form(question, "Predict.", "Show the answer", primary=True)


def exercises(questions: Sequence[Question]) -> None:
    """Side by side, each checked and explained."""
    st.subheader("Exercises", anchor=False)
    for number, (column, question) in enumerate(zip(st.columns(len(questions), border=True), questions, strict=True)):
        with column, st.container(key=f"lesson_exercise_{number + 1}"):
            _form(question, f"{number + 1}\\.", "Check")
            if has_answer(question):
                _verdict(question, "Right.", "Not quite.")
