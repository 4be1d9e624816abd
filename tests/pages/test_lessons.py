import json
import re
from dataclasses import replace

import numpy as np
import pytest

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import example
from rcbayes_core.lessons import movers, pyramids, structure
from rcbayes_core.lessons.places import abroad, census, interstate, own_place
from rcbayes_core.lessons.questions import Choice
from rcbayes_ui.lessons import course
from tests.pages.harness import APP, checked, open_page, press, space, traces, words


def give(at, question, value):
    """Answer in the question's own form."""
    start = re.sub(r"\W", "", question.text)
    box = next(each for each in (*at.radio, *at.number_input) if start in re.sub(r"\W", "", each.label))
    box.set_value(value)
    return checked(next(button for button in at.button if button.form_id == box.form_id).click().run())


def right(question):
    return question.answer if isinstance(question, Choice) else float(question.answer)


def wrong(question):
    if isinstance(question, Choice):
        return next(option for option in question.options if option != question.answer)
    return question.value + question.within + 1


@pytest.mark.parametrize("page", course.LESSONS)
def test_a_prediction_comes_first_and_each_exercise_is_checked_and_explained(page):
    at, (prediction, *exercises) = open_page(page), course.LESSONS[page].usual_questions
    assert len(at.radio) == 1 and not at.success and not at.number_input
    assert "Give an answer first" in words(press(at, "Show the answer").info)
    assert prediction.why in words(give(at, prediction, wrong(prediction)).info)
    for number, question in enumerate(exercises):
        assert len(give(at, question, wrong(question)).success) == number
        assert question.why in words(give(at, question, right(question)).success)


def test_every_bundled_case_and_a_table_of_ones_own_give_whole_sentences():
    own = tuple(own_place(name, example(name)) for name in ("florida", "small-area"))
    for lesson in course.LESSONS.values():
        for places in [*(make() for make in lesson.cases.values()), own[: len(lesson.roles)]] if lesson.cases else []:
            assert not re.search(r"\b(nan|inf)\b", " ".join(each.text + each.why for each in lesson.questions(*places)))
            json.dumps(lesson.opening(*places).plain(), allow_nan=False)


def test_a_table_is_swapped_in_and_one_that_will_not_do_is_refused():
    at = open_page("movers")
    assert "first example is shown" in words(checked(at.selectbox[0].set_value(course.OWN).run()).warning)
    space(at).schedule = replace(example("florida"), name="*Mine*")
    assert not checked(at.run()).warning and "*Mine*: from your workspace" in words(at.caption)
    florida = example("florida")
    counts_alone = Schedule(florida.age_from, florida.age_to, florida.migrants)
    assert [own_place("", each) for each in (counts_alone, example("missing-ages"), census("Tasmania", "left"))] == [
        None
    ] * 3


def test_the_split_of_two_crude_rates_is_as_worked_by_hand():
    def place(young, rates):
        ages = np.arange(0, 80, 10)
        return own_place(
            "", Schedule(ages, ages + 9, population=np.repeat([young, 1000 - young], 4), rate=np.repeat(rates, 4))
        )

    one, other = place(750, [0.08, 0.02]), place(500, [0.04, 0.02])
    assert (structure.crude(one, one), structure.crude(other, other)) == pytest.approx((65, 30))
    assert structure.from_structure(one, other) == pytest.approx(1000 * 0.25 * (0.06 - 0.02))
    assert structure.gmr(one) == pytest.approx(40 * 0.08 + 35 * 0.02)


def test_a_constant_rate_gives_the_textbook_chance_of_having_left():
    ages = np.arange(90)
    counts = movers.counts(own_place("", Schedule(ages, ages, rate=np.full(90, 0.1))), has_census=False)
    assert counts.multiplied == pytest.approx(50) and counts.no_returns == pytest.approx(100 * (1 - np.exp(-0.5)))
    assert interstate("New South Wales").schedule.rate[0] == 9770 / 507204


def test_the_pyramid_starts_from_australia_and_gains_its_immigrants():
    pattern = abroad("Australia", "immigrants")
    assert pyramids.summary(pattern, year=2016) == pytest.approx((24.2, 15.2), abs=0.1)  # as the ABS publishes
    gained = 1e6 * (pyramids.summary(pattern, year=2021)[0] - pyramids.summary(pattern, 0, year=2021)[0])
    assert gained == pytest.approx(5 * pattern.schedule.migrants.sum(), rel=0.06)


def test_the_worksheet_has_every_question_and_no_explanation():
    sheet = course.printable().replace("&#x27;", "'")
    for question in (each for lesson in course.LESSONS.values() for each in lesson.usual_questions):
        assert question.text in sheet and question.why not in sheet


def test_the_teachers_notes_give_the_computed_answers():
    notes = (APP.parent / "docs" / "teaching.md").read_text(encoding="utf-8")
    for page, lesson in course.LESSONS.items():
        row = next(line for line in notes.splitlines() if f"`/{page}`" in line)
        assert row.split(" | ")[-1] == "; ".join(each.answer for each in lesson.usual_questions) + " |"


def test_a_fit_is_swapped_in(florida_fit):
    at = open_page("pyramids", fits={"Ours": florida_fit})
    checked(at.selectbox[0].set_value(course.OWN).run())
    assert not at.warning and "Ours: from your workspace" in words(at.caption)
    at = open_page("teaching", fits={"Ours": florida_fit})
    at = checked(at.selectbox("teaching_truth").set_value("Fit: Ours").run())
    linked = open_page("glossary").switch_page("pages/teaching.py")
    linked.query_params.update(at.query_params)
    checked(linked.run())
    assert traces(linked)["The truth"]["y"] == pytest.approx(traces(at)["The truth"]["y"])
    assert traces(linked)["The truth"]["y"].max() != traces(open_page("teaching"))["The truth"]["y"].max()
