"""A population from a second table stays with the selection that it was given for."""

from rcbayes_core.reading.schedules import understand_groups
from rcbayes_ui.reading import population
from rcbayes_ui.upload import Upload
from tests.reading.mocks import LABELS, MEN, PEOPLE, WOMEN, check, lines
from tests.workspace.samples import one_schedule

MOVES = "area,year,age,migrants\n" + "".join(
    lines(area, year, LABELS, counts) for area, counts in (("North", MEN), ("South", WOMEN)) for year in (2019, 2020)
)
FEWER = [people // 2 for people in PEOPLE]


def given(people, moves=MOVES, **where):
    upload = Upload("key", "moves.csv", moves.encode())
    choose(upload, **where)
    upload.answer("population_file", people.encode())
    return upload


def choose(upload, **where):
    for column, value in where.items():
        upload.answer("where", value, column)
    return population.read(upload, one_schedule).value


def test_it_follows_the_columns_that_it_has_and_is_set_aside_for_the_others():
    people = "year,age,population\n" + lines(2019, LABELS, PEOPLE) + lines(2020, LABELS, FEWER)
    upload = given(people, area="North", year="2019")
    check(choose(upload), MEN, PEOPLE)
    check(choose(upload, year="2020"), MEN, FEWER)
    assert choose(upload, area="South").kind == choose(upload, year="2019").kind == "profile"
    check(choose(upload, area="North"), MEN, PEOPLE)


def test_rows_that_were_picked_by_hand_are_picked_for_each_area():
    people = "place,age,population\n" + lines("N", LABELS, PEOPLE) + lines("S", LABELS, FEWER)
    upload = given(people, area="North", year="2019")
    upload.answer("population_where", "N", "place")
    check(choose(upload), MEN, PEOPLE)
    assert choose(upload, area="South").kind == "profile"
    upload.answer("population_file", people.encode())
    assert choose(upload) is None
    upload.answer("population_where", "S", "place")
    check(choose(upload), WOMEN, FEWER)
    check(choose(upload, area="North"), MEN, PEOPLE)


def test_a_column_for_each_area_needs_its_namesake():
    moves = "age,North,South\n" + lines(LABELS, MEN, WOMEN)
    for people, south in (
        ("age,North,South\n" + lines(LABELS, PEOPLE, FEWER), "counts"),
        ("age,population\n" + lines(LABELS, PEOPLE), "profile"),
    ):
        upload = given(people, moves)
        upload.answer("migrants", "North")
        check(choose(upload), MEN, PEOPLE)
        upload.answer("migrants", "South")
        assert choose(upload).kind == south


def test_one_population_serves_many_areas_only_if_the_user_agrees():
    def read():
        return population.read(upload, lambda document, dialogue, _: understand_groups(document, dialogue, ["area"]))

    upload = given("age,population\n" + lines(LABELS, PEOPLE), year="2019")
    question = read().error
    assert read().value is None and "not split by area" in question.question
    upload.answer(question.option, list(question.choices))
    check(read().value["South"], WOMEN, PEOPLE)


def test_a_deleted_table_is_forgotten_even_while_it_is_set_aside():
    upload = given(people := "age,population\n" + lines(LABELS, PEOPLE), area="North", year="2019")
    choose(upload)
    choose(upload, area="South")
    population.forget(upload, people.encode())
    assert choose(upload, area="North").kind == "profile"
