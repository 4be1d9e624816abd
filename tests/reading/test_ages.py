import pytest

from rcbayes_core.reading import read_schedule
from rcbayes_core.reading.cells.age_labels import parse_age


@pytest.mark.parametrize(
    ("low", "high", "texts"),
    [
        (
            0,
            4,
            [
                "0-4",
                "0 – 4",
                "00-04",
                "Under 5 years",
                "Y_LT5",
                "unter 5",
                "[0,5)",
                "[0.0, 5.0)",
                "4 and under",
                "Aged 0 to 4",
            ],
        ),
        (
            5,
            9,
            ["5 to 9 years", "de 5 a 9 años", "5 bis unter 10", "Y5T9", "5-9 (a)", "'5-9", "5_9", "(4,9]", "5〜9歳"],
        ),
        (0, 0, ["Under 1", "<1", "Y_LT1", "0-11 months", "Less than 1 year", "Under one year", "0 Years", "0 ára"]),
        (20, 20, ["20", "20 ára", "Y20", "20.0", "Age 20", "20-Jährige", "020", "20 år"]),
        (
            85,
            None,
            ["85+", "85 +", "85 and over", "≥85", ">=85", "Y_GE85", "85 ans ou plus", "85 y más", "85-", "85歳以上"],
        ),
    ],
)
def test_labels(low, high, texts):
    assert {text: (age := parse_age(text)) and (age.low, age.high) for text in texts} == dict.fromkeys(
        texts, (low, high)
    )


@pytest.mark.parametrize(
    "text", ["Table 1", "2015-2020", "9-5", "200", "1-11 months", "Total", "1.5-3", "5 6", "v10", ""]
)
def test_not_ages(text):
    assert parse_age(text) is None


@pytest.mark.parametrize(
    ("given", "options", "expected"),
    [
        ("0 1 2 3", {}, "0 1 2 3"),
        ("0 1 2 3", {"last_age": "open"}, "0 1 2 3+"),
        ("0.0E+00 5.0E+00 1.0E+01 1.5E+01", {}, "0-4 5-9 10-14 15-19"),
        ("0 1 2 5 6", {}, "0 1 2 5 6"),
        ("60 65 70 75", {}, "60-64 65-69 70-74 75+"),
        ("60 65 70 75", {"last_age": "closed"}, "60-64 65-69 70-74 75-79"),
        ("60 65 70 75", {"age_style": "single"}, "60 65 70 75"),
        ("0 1 5 10 15", {}, "0 1-4 5-9 10-14 15-19"),
        ("0 15 25 45 65", {}, "0-14 15-24 25-44 45-64 65+"),
        ("0 5 10 20 25 30 35", {}, "0-4 5-9 10-14 20-24 25-29 30-34 35-39"),
        ("0 5 10 15+", {}, "0-4 5-9 10-14 15+"),
        ("<1 1 2 3+", {}, "0 1 2 3+"),
        ("0 1-4 5-9", {}, "0 1-4 5-9"),
        ("2.5 7.5 12.5", {}, "0-4 5-9 10-14"),
        ("2 7 12 17", {}, "0-4 5-9 10-14 15-19"),
        ("0.5 1.5 2.5", {}, "0 1 2"),
        ("0.5 3 7.5 12.5 17.5", {}, "0 1-4 5-9 10-14 15-19"),
        ("4 9 14 19", {}, "0-4 5-9 10-14 15-19"),
        ("70-74 75-79 >80", {}, "70-74 75-79 80+"),
        ("71-75 76-80 >80", {}, "71-75 76-80 81+"),
        ("0 1 2 3 4 0-4 5-9 0-9", {}, "0 1 2 3 4 5-9"),
        ("Y_LT1 Y1 Y2 Y_OPEN", {}, "0 1 2 3+"),
        ("0 4-Jan 9-May 14-Oct 15-19 20-24", {}, "0 1-4 5-9 10-14 15-19 20-24"),
    ],
)
def test_columns_of_ages(given, options, expected):
    text = "age,migrants\n" + "".join(f"{age},{200 + row}\n" for row, age in enumerate(given.split()))
    assert read_schedule(text, **options).labels == expected.split()


def test_groups_stand_in_for_single_years_without_data():
    text = "age,migrants\n" + "".join(f"{age},:\n" for age in range(10)) + "0-4,50\n5-9,40\n"
    assert read_schedule(text).migrants.tolist() == [50, 40]
