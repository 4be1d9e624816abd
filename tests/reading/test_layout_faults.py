"""Layouts that lose or misplace numbers unless the reader takes care. All figures are invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rcbayes_core.data.groups import gives_shares, measure_of, rate_label
from rcbayes_core.errors import AmbiguousInputError
from rcbayes_core.reading import read_groups, read_schedule
from rcbayes_core.reading.layout.locate import find_table
from rcbayes_core.reading.selecting import start

FAULTS = Path(__file__).with_name("faults")
AGES = [f"{low}-{low + 4}" for low in range(0, 55, 5)] + ["55+"]
MOVES = [60, 42, 35, 90, 210, 180, 120, 80, 55, 40, 32, 25]


def lines(*columns):
    cells = [column if isinstance(column, list) else [column] * len(AGES) for column in columns]
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*cells, strict=True))


def across(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def laid_out(source, by_age=True, **options):
    document, dialogue = start(source, options)
    return find_table(document, dialogue, by_age), " ".join(dialogue.notices)


def test_six_columns_for_each_age():
    where, asked = {"Year": 2020, "Kreis": "Norvale"}, []
    for answer in ("Zu", "männlich"):
        with pytest.raises(AmbiguousInputError) as question:
            read_schedule(FAULTS / "six-columns-for-each-age.xlsx", where=where)
        where[question.value.column] = answer
        asked.append(set(question.value.choices) - {"*"})
    assert asked == [{"Zu", "Fo", "Wa"}, {"männlich", "weiblich"}]
    assert read_schedule(FAULTS / "six-columns-for-each-age.xlsx", where=where).migrants.tolist() == MOVES


def test_an_age_that_spans_the_headings_above_it():
    ages = [cell for age in AGES for cell in (age, "")]
    text = across(["", *["Men", "Women"] * 12], ["", *ages], ["Norvale", *np.outer(MOVES, [1, 2]).ravel()])
    assert read_schedule(text, where={"Row 1": "Women"}).migrants.sum() == 2 * 969


def test_a_fifth_row_of_headings_is_kept():
    upper = [["", *[first] * 12, *[second] * 12] for first, second in (("In", "Out"), "aa", "bb", "cc")]
    text = across(*upper, ["Area", *AGES * 2], ["Norvale", *MOVES, *np.multiply(MOVES, 3)])
    assert read_schedule(text, where={"Row 1": "Out"}).migrants.sum() == 3 * 969


def test_an_open_ended_label_starts_no_table():
    options = {"by": ["year", "sex"], "migrants": "population", "population": "none"}
    own, plain = (
        read_groups(FAULTS / f"population-{name}.csv", **options) for name in ("open-ended-label", "two-years")
    )
    assert len(own) == 4 and own.keys() == plain.keys()
    for name, schedule in own.items():
        assert schedule.labels == plain[name].labels and schedule.migrants.tolist() == plain[name].migrants.tolist()


@pytest.mark.parametrize("last", [25, 2010])
def test_a_last_label_that_mentions_age(last):
    schedule = read_schedule("age,moves\n" + lines([*AGES[:-1], "Open age group"], [*MOVES[:-1], last]))
    assert schedule.labels == AGES and schedule.migrants[-1] == last


def test_years_to_2100_are_headings():
    path = FAULTS / "population-years-to-2100.csv"
    schedule = read_schedule(path, where={"sex": "male", "Year": 2100})
    assert schedule.migrants.tolist() == pd.read_csv(path).query("sex == 'male'")["2100"].tolist()
    table, _ = laid_out("County,2090,2100,2150\nNorvale,5,6,7\nEastmere,1,2,3\n", by_age=False)
    assert [column.name for column in table.values] == ["2090", "2100", "2150"] and len(table) == 2


def test_sdmx_in_hundreds():
    schedule = read_schedule(FAULTS / "sdmx-in-hundreds.csv")
    assert schedule.migrants.tolist() == MOVES and "multiplied by 100," in " ".join(schedule.notices)


@pytest.mark.parametrize("powers", [[6] * 12, [-1] * 12, [0, 1, 2, 3] * 3])
def test_any_power_of_ten_in_any_row(powers):
    values = [f"{moves / 10**power:.8f}" for moves, power in zip(MOVES, powers, strict=True)]
    assert read_schedule("AGE,OBS_VALUE,UNIT_MULT\n" + lines(AGES, values, powers)).migrants.tolist() == MOVES


def test_series_in_different_units_are_added_in_persons():
    text = "REF_AREA,AGE,OBS_VALUE,UNIT_MULT,Unit multiplier\n" + lines("N", AGES, MOVES, 0, "Units")
    text += lines("E", AGES, MOVES, 3, "Thousands")
    assert read_schedule(text, where={"REF_AREA": "*"}).migrants.sum() == 1001 * 969


def test_a_scale_that_was_given_is_not_applied_twice():
    text = "AGE,OBS_VALUE,UNIT_MULT\n" + lines(AGES, MOVES, 3)
    assert read_schedule(text, scale=1000).migrants.sum() == read_schedule(text).migrants.sum() == 969_000


PLAIN = "age,moves\n" + lines(AGES, MOVES)
TOTALS = "area,total\nNorvale,5\n{}\nEastmere,7\n"
YEARS = list(range(12))


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        (PLAIN + "\n\n\n\nAbroad,77\n", {}, "no age: B18 (77)"),
        ("Abroad,77\n\n" + PLAIN, {}, "no age: B1 (77)"),
        (PLAIN + "\n\nSex,Moves,Stayers\nMen,500,900\nWomen,469,800\n", {}, "B17:C18 (500, …)"),
        ("age,moves,age\n" + lines(YEARS, MOVES, YEARS), {}, "second line of ages: C2:C13"),
        ("stock,age,moves\n" + lines(5000, AGES, MOVES), {}, "with age: stock"),
        (across(["area", "stock", *AGES], ["N", 5000, *MOVES], ["E", 6000, *MOVES]), {}, "with age: stock"),
        (across(["area", *AGES], ["N", *MOVES], ["E", 77]), {}, "B3 (77)"),
        ("age,moves,back\n" + lines(AGES, MOVES, ["few"] * 7 + MOVES[:5]), {}, "with age: back"),
        ("age,moves\n2020\n" + lines(AGES, MOVES) + "2021\n" + lines(AGES, MOVES), {}, ""),
        ("area,total\nNorvale,5\nEastmere,7\nWestby,many\n", {"by_age": False}, "A4:B4 (Westby, …)"),
        (TOTALS.format(",77"), {"by_age": False}, "B3 (77)"),
        (TOTALS.format("Westby,.."), {"by_age": False}, "A3:B3 (Westby, …)"),
        (across(["area", "c1", "c2", "c3"], ["N", 5, 6, 7], ["E", *"xxx"], ["W", 1, 2, 3]), {"ages": "0,1,2"}, "A3:D3"),
        ("Year,2020\n\n" + PLAIN + "\n1,Provisional\n", {}, ""),
    ],
)
def test_numbers_that_are_not_values_are_named(text, options, named):
    said = laid_out(text, **options)[1]
    assert named in said if named else not said


@pytest.mark.parametrize(("ages", "span"), [(YEARS, "year of age"), (AGES, "age group")])
def test_one_answer_to_whether_values_are_shares(ages, span):
    shares = [round(moves / 969, 5) for moves in MOVES]
    alone = read_schedule("age,rate\n" + lines(ages, shares))
    assert measure_of(alone) == "share" and gives_shares(alone) and alone.rate.tolist() == shares
    assert rate_label(alone) == f"Share of migrants per {span}" and "were taken as shares" in " ".join(alone.notices)
    beside = read_schedule("age,rate,population\n" + lines(ages, shares, [1000 + moves for moves in MOVES]))
    assert measure_of(beside) == "rate" and not gives_shares(beside) and "may be shares" in " ".join(beside.notices)
