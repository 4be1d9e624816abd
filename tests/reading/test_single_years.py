"""More mock files: single years of age, and the long or nested downloads that hold them."""

import pytest

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_schedule
from tests.reading.mocks import (
    LABELS,
    MEN,
    PEOPLE,
    RATES,
    STARTS,
    WOMEN,
    changed,
    check,
    grouped,
    labels,
    lines,
    rows,
    said,
    workbook,
)

MOVES = [40 + (age * 37) % 61 + 900 * (18 <= age < 30) for age in range(91)]
OTHER = [moves + 3 for moves in MOVES]
AGES = [*map(str, range(90)), "90+"]


def years(single="{}", last="{}+", first=None):
    return [first or single.format(0), *(single.format(age) for age in range(1, 90)), last.format(90)]


def each(pattern, ages, values=MOVES):
    return "".join(pattern.format(age, value) + "\n" for age, value in zip(ages, values, strict=True))


def in_fives():
    for start in range(0, 90, 5):
        yield [f"{start}-{start + 4}", sum(MOVES[start : start + 5])]
        yield from ([age, MOVES[age]] for age in range(start, start + 5))
        yield []


CASES = {
    "first year in words": (
        f"Aldur;2020\nAlls;{sum(MOVES)}\n" + each("{};{}", years("{} ára", "{} ára og eldri", "Á 1. ári")),
        {},
    ),
    "code and text": (
        '"alder";"Utflytting 2020"\n' + each('"{}";{}', years("{0:03} {0} år", "{0:03}+ {0} år eller eldre")),
        {},
    ),
    "code and text columns": (
        "Zeit;Merkmal_Code;Auspraegung_Code;Auspraegung_Label;BEV082__Fortzuege__Anzahl\n"
        + "".join(
            f"31.12.2020;ALT013;ALT{n:03};{a};{m}\n"
            for n, (a, m) in enumerate(
                zip(years("{}-Jährige", "{} Jahre und mehr", "unter 1 Jahr"), MOVES, strict=True)
            )
        ),
        {},
    ),
    "subtotals and blank rows": (
        workbook(S=[["Age", "Moves"], ["All ages", sum(MOVES)], [], *in_fives(), ["90+", MOVES[90]]]),
        {},
    ),
    "leading dots": ("Characteristic,Movers\n" + each('"{}",{}', years(".{} years", ".{} years and over")), {}),
    "nested headings": (
        "Migraciones\nUnidades: Personas\n\n;2021;2020\n"
        + "".join(
            f"{area};;\n"
            + "".join(
                f"    {sex};;\n        Total;1;2\n"
                + each(
                    "        {};7;{}",
                    years("{} años", "{} y más años"),
                    MOVES if (area, sex) == ("Sur", "Mujeres") else OTHER,
                )
                for sex in ("Hombres", "Mujeres")
            )
            for area in ("Norte", "Sur")
        ),
        {"where": {"Section": "Sur / Mujeres"}, "migrants": 2020},
    ),
    "numbered footnotes": (
        '"Country or Area","Year","Sex","Age","Source Year","Value","Value Footnotes"\n'
        + each('"Land","2011","Male","{}","2013","{}","1"', years(last="{} +"))
        + '\n"footnoteSeqID","Footnote"\n"1","Data refer to residents."\n"2","Provisional."\n',
        {},
    ),
    "lined up text": (
        "Land, moves (period 1x1)\tLast modified: 03 May 2021\n\n  Year    Age      Female       Male\n"
        + each("  2019   {:>4}   {:>9.2f}      12.00", AGES, OTHER)
        + each("  2020   {:>4}   {:>9.2f}      12.00", AGES),
        {"where": {"Year": 2020}, "migrants": "Female"},
    ),
    "flag columns": (
        workbook(
            Summary=[["Contents"], ["Sheet 1", "Annual", "Number"]],
            Structure=[["Dimension", "Label"], *(["Age class", age] for age in years("{} years"))],
            Data=[
                ["Data extracted on 01/02/2024"],
                ["Sex", None, "Total"],
                [],
                ["TIME", "2019", None, "2020", None],
                ["AGE (Labels)", None, None, None, None],
                ["Total", ":", None, sum(MOVES), "p"],
                *(
                    [age, ":", None, moves, "p"]
                    for age, moves in zip(years("{} years", "{} years or over", "Less than 1 year"), MOVES, strict=True)
                ),
                ["Unknown", ":", None, 0],
                [],
                ["Special value"],
                [":", "not available"],
            ],
        ),
        {"migrants": "2020"},
    ),
    "start and span beside the label": (
        "LocID,Location,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,Emigrants\n"
        + "".join(
            f"4,Land,2020,{a},{n},{1 if n < 90 else -1},{m}\n" for n, (a, m) in enumerate(zip(AGES, MOVES, strict=True))
        ),
        {},
    ),
    "origins and destinations": (
        "OutLA,InLA,Age,Sex,Moves\n"
        + "".join(
            f"E1,E2,{n},F,{m - 9 * (n % 2)}\n" + f"E1,E3,{n},F,9\n" * (n % 2) + f"E2,E1,{n},F,5\n"
            for n, m in enumerate(MOVES)
        ),
        {"where": {"OutLA": "E1", "InLA": "*"}, "last_age": "open"},
    ),
    "numbered columns of ages": (
        "name," + ",".join(years("m{}", "m{}+")) + "\nNorth," + ",".join(map(str, MOVES)) + "\n",
        {},
    ),
    "years down, plain ages across": (
        "Year,"
        + ",".join(AGES)
        + "\n"
        + "".join(
            f"{year}," + ",".join(map(str, MOVES if year == 2005 else OTHER)) + "\n" for year in range(2001, 2012)
        ),
        {"where": {"Year": 2005}},
    ),
    "small counts under plain ages": (
        "area,"
        + ",".join(map(str, range(91)))
        + "\n"
        + "".join(f"A{n}," + ",".join(str(m if n == 7 else m * n % 97) for m in MOVES) + "\n" for n in range(30)),
        {"where": {"area": "A7"}, "last_age": "open"},
    ),
    "age named late": ("Migrant age,Number\n" + each("{},{}", range(91)), {"last_age": "open"}),
    "no heading for the ages": (",Number\n" + each("{},{}", AGES), {}),
    "sex within age, no heading": (each("M,{},{}", AGES) + each("F,{},{}", AGES, OTHER), {"where": {"A": "M"}}),
}


@pytest.mark.parametrize("name", CASES)
def test_single_years(name):
    source, options = CASES[name]
    check(read_schedule(source, **options), MOVES, ages=AGES)


def test_ages_in_three_cells():
    text = "Alter von ... bis unter ... Jahren;;;Fortzüge\n"
    text += lines(
        STARTS, changed(["-"] * 18, _17="und mehr"), changed([s + 5 for s in STARTS], _17=""), MEN, separator=";"
    )
    check(read_schedule(text), MEN)


def test_a_survey_table_with_a_block_for_each_kind_of_move():
    def block(title, values):
        return f'"{title}","{sum(values):,}","±900"\n' + lines(
            labels('"\xa0\xa0{} to {} years"', '"\xa0\xa0{} years and over"'),
            [f'"{text}"' for text in grouped(values, ",")],
            [f'"±{1.645 * (40 * value) ** 0.5:,.0f}"' for value in values],
        )

    text = '"Label (Grouping)","Land!!Estimate","Land!!Margin of Error"\n'
    text += block("Total:", PEOPLE) + block("Same house 1 year ago:", WOMEN) + block("Moved from different state:", MEN)
    with pytest.raises(AmbiguousInputError) as asked:
        read_schedule(text)
    assert asked.value.choices == ("Total", "Same house 1 year ago", "Moved from different state")
    section = {"Section": "Moved from different state"}
    schedule = read_schedule(text, where=section, population_where={"Section": "Total"})
    check(schedule, MEN, PEOPLE)
    assert schedule.weight == pytest.approx(40, rel=0.02)


def test_a_survey_table_of_percentages():
    text = "Label,Land!!Total!!Estimate,Land!!Moved; from different state!!Estimate\n"
    text += 'Population 1 year and over,"690,000",3.2%\nAGE,,\n'
    text += lines(LABELS, [f'"{p}"' for p in grouped(PEOPLE, ",")], [f"{100 * rate:.3f}%" for rate in RATES])
    text += 'Median age (years),35.1,27.0\nSEX,,\nMale,"350,000",3.4%\n'
    check(read_schedule(text, migrants="C", population="none"), rate=RATES)


def test_a_sample_in_the_title_does_not_make_counts_into_rates():
    counts = [men / 100 + 0.005 for men in MEN]
    check(read_schedule("Census, 5% sample\n\nAge,Movers\n" + lines(LABELS, counts), per="count"), counts)
    with pytest.raises(AmbiguousInputError, match="--per"):
        read_schedule("Census, 5% sample\n\nAge,Movers\n" + lines(LABELS, counts))


def test_adding_everything_leaves_out_a_total():
    parts = {"Men": MEN, "Women": WOMEN, "Both sexes": (both := [a + b for a, b in rows(MEN, WOMEN)])}
    text = "sex,age,moves\n" + "".join(lines(sex, LABELS, values) for sex, values in parts.items())
    schedule = read_schedule(text, where={"sex": "*"})
    check(schedule, both)
    assert "Men, Women in column sex were added" in said(schedule)
    with pytest.raises(InputError, match="count twice"):
        read_schedule(text.replace("Both sexes", "9"), where={"sex": "*"})
