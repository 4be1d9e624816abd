"""Tables that look as if they could be read one way, and mean another."""

import numpy as np
import pandas as pd
import pytest

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_groups, read_schedule
from rcbayes_core.reading.cells.decoding import decode
from rcbayes_core.reading.schedules import understand_schedule
from rcbayes_core.reading.selecting import start
from rcbayes_core.reading.vocabulary import count_unit, rate_unit
from tests.reading.mocks import BOTH, LABELS, MEN, PEOPLE, RATES, STARTS, WOMEN, changed, check, lines, said

OTHERS = [people + 777 for people in PEOPLE]
EVERYONE = np.add(PEOPLE, OTHERS).tolist()
PER_1000 = [round(1000 * rate) for rate in RATES]
BY_SEX = "sex,age,migrants\n" + lines("m", LABELS, MEN) + lines("f", LABELS, WOMEN)


def divided(values, unit):
    return [value / unit for value in values]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "年龄,迁出人数,人口"),
        ("gbk", "组,甲地区,乙地区"),
        ("big5", "年齡,遷出人數,人口數"),
        ("cp949", "연령,전출자수,인구"),
        ("cp949", "구분,서울특별시,부산광역시"),
        ("euc_jp", "年齢,転出者数,人口"),
        ("cp866", "Возраст,Выбывшие,Население"),
        ("cp1254", "Yaş,Verdiği göç,Nüfus"),
        ("cp1257", "Amžius,Išvykusieji"),
        ("cp850", "Âge,Départs Île-de-France,Arrivées Rhône"),
    ],
)
def test_code_pages(encoding, header):
    assert decode(header.encode(encoding))[0] == header


@pytest.mark.parametrize(
    ("text", "counts", "rates"),
    [
        ("Moves ('00)", 100, None),
        ("Выбывшие, тыс. человек", 1000, None),
        ("人口(千人)", 1000, None),
        ("人口(万人)", 10_000, None),
        ("Tens of thousands", 10_000, None),
        ("Population 2020 (million)", 1_000_000, None),
        ("Migrants/1000", None, 1000),
        ("Rate per 1,000,000", None, 1_000_000),
        ("Rounded to the nearest thousand", None, None),
        ("Cells under 1000 persons are unreliable", None, None),
        ("The population was 5.2 million", None, None),
        ("Thousand Oaks", None, None),
        ("Sweden (00)", None, None),
    ],
)
def test_units_in_words(text, counts, rates):
    assert (count_unit(text), rate_unit(text)) == (counts, rates)


def test_each_column_has_its_own_multiple():
    text = "年龄,迁出人口 (hundreds),人口(万人)\n" + lines(LABELS, divided(MEN, 100), divided(PEOPLE, 10_000))
    check(read_schedule(text), MEN, PEOPLE)


@pytest.mark.parametrize(("unit", "note"), [(100, "Figures in hundreds"), (10_000, "单位:万人")])
def test_a_multiple_in_a_note_is_asked_about(unit, note):
    text = "age,migrants\n" + lines(LABELS, divided(MEN, unit)) + f"\n{note}\n"
    with pytest.raises(AmbiguousInputError) as question:
        read_schedule(text)
    assert (question.value.option, question.value.choices) == ("scale", ("1", str(unit)))
    check(read_schedule(text, scale=unit), MEN)


def test_columns_that_become_groups_keep_their_unit():
    header = "age,North moves,South moves,North population (thousands),South population (thousands)\n"
    groups = read_groups(header + lines(LABELS, MEN, WOMEN, divided(PEOPLE, 1000), divided(OTHERS, 1000)), "columns")
    check(groups["South moves"], WOMEN, OTHERS)


def test_a_title_that_promises_rates_is_asked_about():
    text = "Out-migration per 1000 population\nage,out-migration\n" + lines(LABELS, PER_1000)
    with pytest.raises(AmbiguousInputError, match="--per"):
        read_schedule(text)
    check(read_schedule(text, per=1000), rate=divided(PER_1000, 1000))


def test_a_per_cent_sign_counts_only_at_an_age():
    check(read_schedule("age,migrants\n" + lines(LABELS, MEN) + "Share of total,45%\n"), MEN)
    first_only = changed([round(100 * rate, 3) for rate in RATES], _0="1.966%")
    check(read_schedule("age,rate\n" + lines(LABELS, first_only)), rate=RATES)


def test_a_population_is_added_over_years_but_not_over_destinations():
    text = "year,to,age,migrants,population\n" + "".join(
        lines(year, to, LABELS, moves, changed(people, _3=""))
        for year, people in ((2019, PEOPLE), (2020, OTHERS))
        for to, moves in (("North", MEN), ("South", WOMEN))
    )
    schedule = read_schedule(text, where={"year": "*", "to": "*"})
    check(schedule, changed([2 * both for both in BOTH], _3=None), changed(EVERYONE, _3=None))


def test_a_second_table_has_a_column_for_each_flow_or_group():
    people = "age,m,f\n" + lines(LABELS, PEOPLE, OTHERS)
    wide = "age,m,f\n" + lines(LABELS, MEN, WOMEN)
    check(read_schedule(wide, migrants="m+f", population_file=people), BOTH, EVERYONE)
    check(read_groups(wide, "columns", population_file=people)["f"], WOMEN, OTHERS)
    check(read_groups(BY_SEX, "sex", population_file=people)["f"], WOMEN, OTHERS)


def test_a_second_table_that_may_cover_other_people_is_remarked():
    people = "age,population\n" + lines(LABELS, EVERYONE)
    assert "there is no column sex" in said(read_schedule(BY_SEX, where={"sex": "f"}, population_file=people))
    assert "there is no column sex" in said(read_groups(BY_SEX, "sex", population_file=people)["f"])


def test_labels_in_the_middle_of_their_blocks():
    blocks = (lines(changed([""] * 18, _8=sex), LABELS, moves) for sex, moves in (("m", MEN), ("f", WOMEN)))
    check(read_schedule("sex,age,migrants\n" + "".join(blocks), where={"sex": "m"}), MEN)


@pytest.mark.parametrize(
    "ages", [changed(LABELS, _17="85+ and unknown"), changed(LABELS, _17="All 85 and over"), changed(STARTS, _17=">84")]
)
def test_the_open_group_is_kept(ages):
    check(read_schedule("age,migrants\n" + lines(ages, MEN)), MEN)


@pytest.mark.parametrize(
    "text",
    [
        "In\tOut\n" + lines(LABELS, MEN, WOMEN, separator="\t"),
        "Age group Out In\n" + lines(LABELS, WOMEN, MEN, separator=" "),
        pd.DataFrame({"age": LABELS, "In": MEN, "Out": WOMEN}).set_index("age").to_string(),
    ],
    ids=["no first heading", "two words", "printed index"],
)
def test_pasted_headings_stay_over_their_columns(text):
    check(read_schedule(text, migrants="Out"), WOMEN)


AREAS = {"Coast": BOTH, "Port": MEN, "Bay": WOMEN, "Hills": PER_1000}
REFUSED = {
    r"Row 5, column rate: '2.9%' is in another unit": ("age,rate\n" + lines(LABELS, changed(RATES, _3="2.9%")), {}),
    "Row 5, column D: .* moved to the right": (
        "age;in;out\n" + lines(LABELS, changed(MEN, _3=";1530"), WOMEN, separator=";"),
        {"migrants": "out"},
    ),
    "Row 2, column C: .* Give every column a heading": (
        "North\tSouth\n" + lines(LABELS, MEN, WOMEN, separator="\t"),
        {"migrants": "South"},
    ),
    "Row 1, column C: .* With spaces": ("age migrants\n" + lines(LABELS, 12, 345, separator=" "), {}),
    "'Coast' is the total of others": (
        "area,age,migrants\n" + "".join(lines(area, LABELS, moves) for area, moves in AREAS.items()),
        {"where": {"area": "*"}},
    ),
    "Rates cannot be added": ("age,migrants,rate\n" + lines(LABELS, MEN, RATES), {"migrants": "migrants+rate"}),
    "Which column, if any, holds the population": (
        "age,North moves,South moves,North population\n" + lines(LABELS, MEN, WOMEN, PEOPLE),
        {"migrants": "South moves"},
    ),
    'holds the population .* "Mid-year estimate", "none"': (
        "age,Moved out,Moved in,Mid-year estimate\n" + lines(LABELS, MEN, WOMEN, PEOPLE),
        {"migrants": "Moved out"},
    ),
    'holds the population .* "Census 2021", "Base", "none"': (
        "age,Men,Women,Total,Census 2021,Base\n" + lines(LABELS, MEN, WOMEN, BOTH, PEOPLE, OTHERS),
        {"migrants": "Men"},
    ),
    r"than people \(column population\). If the population is in thousands": (
        "age,migrants,population\n" + lines(LABELS, MEN, [round(people / 1000, 1) for people in PEOPLE]),
        {},
    ),
    r"in column A \(In, Out\). Which one do you want\? Then choose in column B \(Men, Women\)": (
        ",,age,migrants\n" + "".join(lines(a, b, LABELS, MEN) for a in ("In", "Out") for b in ("Men", "Women")),
        {},
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    text, options = REFUSED[message]
    with pytest.raises(InputError, match=message):
        read_schedule(text, **options)


REMARKED = {
    "Age 25-29 stands far above": ("age,migrants\n" + lines(LABELS, changed(MEN, _5=99999)), {}),
    "running totals": ("age,migrants\n" + lines(LABELS, np.cumsum(MEN).tolist()), {}),
    "only from 0 to 17": ("AGEGRP,migrants\n" + lines(list(range(18)), MEN), {}),
    "The index was read as the ages": (pd.Series(MEN, index=range(20, 38)), {}),
    "named as totals in column sex: All Saints": (BY_SEX + lines("All Saints", LABELS, 7), {"where": {"sex": "*"}}),
    "different units": (BY_SEX.replace("f,", "f (thousands),"), {"where": {"sex": "*"}}),
    "named as totals in column fips: 000": (
        "fips,age,migrants\n" + lines("000", LABELS, MEN) + lines("013", LABELS, WOMEN) + lines("016", LABELS, 9),
        {"where": {"fips": "*"}},
    ),
    "(COMPLET, REACH) each come to 22,002": (
        "agedef,age,migrants\n" + lines("COMPLET", LABELS, MEN) + lines("REACH", LABELS, MEN[::-1]),
        {"where": {"agedef": "*"}},
    ),
    "'Alba' alone is 63% of the sum": (
        "area,age,migrants\n" + lines("Alba", LABELS, MEN) + "".join(lines(f"D{n}", LABELS, 90) for n in range(8)),
        {"where": {"area": "*"}},
    ),
    "Row 5, column population: 530,570 is far above": (
        "age,migrants,population\n" + lines(LABELS, MEN, changed(PEOPLE, _3=10 * PEOPLE[3])),
        {},
    ),
    "Row 2, column population: 6,125 is far below": (
        "age,migrants,population\n" + lines(LABELS, MEN, changed(PEOPLE, _0=PEOPLE[0] // 10)),
        {},
    ),
    "In column population, the ages add up to 711,857, but the table's total is 691,857": (
        "age,migrants,population\n"
        + lines(LABELS, MEN, changed(PEOPLE, _3=PEOPLE[3] + 20_000))
        + f"Total,{sum(MEN)},{sum(PEOPLE)}\n",
        {},
    ),
}


@pytest.mark.parametrize("notice", REMARKED)
def test_remarked(notice):
    source, options = REMARKED[notice]
    assert notice in said(read_schedule(source, **options))


def test_a_total_of_destinations_is_not_offered_as_the_population():
    total = [8 * moves for moves in MEN]
    text = "age," + "".join(f"Moves to {area}," for area in "ABCDEFGH") + "Total\n" + lines(LABELS, *[MEN] * 8, total)
    check(read_schedule(text, migrants="Moves to A"), MEN)


@pytest.mark.parametrize("heading", ["Population", "Population (thousands)"])
def test_a_notes_thousands_may_be_the_populations_alone(heading):
    table = f"age,migrants,{heading}\n" + lines(LABELS, MEN, divided(PEOPLE, 1000)) + "\nPopulation in thousands\n"
    check(read_schedule(table), MEN, PEOPLE)


def test_answering_persons_about_a_note_leaves_a_headings_unit_in_force():
    few = [moves // 200 for moves in MEN]
    table = "age,migrants,Population ('000)\n" + lines(LABELS, few, divided(PEOPLE, 1000)) + "\nIn thousands\n"
    check(read_schedule(table, scale=1), few, PEOPLE)


def test_a_footnote_about_age_does_not_name_the_ages():
    document, dialogue = start("Age group,migrants\n" + lines(LABELS, MEN) + "\nAge at last birthday\n", {})
    understand_schedule(document, dialogue)
    assert dialogue.menus["age", ""].chosen == ("Age group",)


@pytest.mark.parametrize(("unit", "per"), [("1,000 people", 1000), ("100,000", 100_000)])
def test_a_titles_unit_survives_its_unquoted_comma(unit, per):
    table = f"Out-migration rates per {unit}\nage,rate\n" + lines(LABELS, [rate * per for rate in RATES])
    np.testing.assert_allclose(read_schedule(table.encode()).rate, RATES)


def test_a_row_that_lacks_a_separator_is_refused_and_one_with_an_empty_cell_is_not():
    table = "age,women,men\n" + lines(LABELS, WOMEN, MEN)
    whole = f"{LABELS[3]},{WOMEN[3]},{MEN[3]}"
    with pytest.raises(InputError, match=r"Row 5, column C: .* not clear which one is missing"):
        read_schedule(table.replace(whole, f"{LABELS[3]},{MEN[3]}").encode(), migrants="women")
    gap = read_schedule(table.replace(whole, f"{LABELS[3]},,{MEN[3]}").encode(), migrants="women")
    assert list(np.flatnonzero(~gap.observed)) == [3]
