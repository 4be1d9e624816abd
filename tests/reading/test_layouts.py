"""Mock files in the shapes that statistical offices publish. Each is read rightly, or asked about."""

import datetime
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from rcbayes_core.errors import AmbiguousInputError
from rcbayes_core.reading import read_schedule
from tests.reading.mocks import (
    BOTH,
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

COUNTS = {"migrants": MEN, "population": PEOPLE}
ALONE = {"migrants": MEN}
CODES = labels("Y{}T{}", "Y_GE{}", "Y_LT5")
PER_1000 = [f"{1000 * rate:.2f}" for rate in RATES]
HALF = [people // 2 for people in PEOPLE]


def across(*cells, separator=","):
    return separator.join(str(each) for cell in cells for each in (cell if isinstance(cell, list) else [cell])) + "\n"


# name: (the file, what it holds)
UNAIDED = {
    "german": (
        (
            "Tabelle: 12\nFortzüge, nach Altersgruppen;;\n\nAltersgruppen;Fortzüge;Bevölkerung\n"
            ";Anzahl;Anzahl\n"
            + lines(
                labels("{} bis unter {} Jahre", "{} Jahre und mehr", "unter 5 Jahre", 5),
                grouped(MEN, "."),
                grouped(PEOPLE, "."),
                separator=";",
            )
            + "Insgesamt;22.002;690.000\n__________\n© Amt, 2024\nStand: 01.02.2024 / 10:11:12\n"
        ).encode("cp1252"),
        COUNTS,
    ),
    "french": (
        "Tranche d'âge;Départs;Population\n"
        + lines(
            labels("De {} à {} ans", "{} ans ou plus", "Moins de 5 ans"),
            grouped(MEN, "\u202f"),
            grouped(PEOPLE, "\xa0"),
            separator=";",
        )
        + "Ensemble;22 002;\nChamp : France hors Mayotte.\n",
        COUNTS,
    ),
    "french rates": (
        "Âge;Taux de migration (‰)\n"
        + lines(labels("{} à {} ans", "{} ans et plus"), [r.replace(".", ",") for r in PER_1000], separator=";"),
        {"rate": RATES},
    ),
    "spanish long": (
        "Sexo\tEdad\tPeriodo\tTotal\nHombres\tTodas las edades\t2021\t22.002\n"
        + lines("Hombres", labels("De {} a {} años", "{} y más años"), 2021, grouped(MEN, "."), separator="\t"),
        ALONE,
    ),
    "swedish px-web": (
        (
            '"Flyttningar efter region, ålder och år"\n\n"region","ålder","kön","Utflyttningar 2022"\n'
            + lines('"01 Län"', labels('"{}-{} år"', '"{}+ år"'), '"män"', MEN)
        ).encode("latin-1"),
        ALONE,
    ),
    "finnish": (
        "Ikä;Lähtömuutto\nYhteensä;22002\n" + lines(labels("{} - {}", "{} -", "- 4"), MEN, separator=";"),
        ALONE,
    ),
    "icelandic": (
        "Aldur;Brottfluttir\nAlls;22002\n" + lines(labels("{}-{} ára", "{} ára og eldri"), MEN, separator=";"),
        ALONE,
    ),
    "dutch": (
        "Leeftijd;Vertrek\n" + lines(labels("{} tot {} jaar", "{} jaar of ouder", end=5), MEN, separator=";"),
        ALONE,
    ),
    "italian": (
        "Età;Cancellati\n" + lines(labels("{}-{} anni", "{} anni e più", "fino a 4 anni"), MEN, separator=";"),
        ALONE,
    ),
    "polish": (
        ("Wiek;Odpływ\nOgółem;22002\n" + lines(labels("{}-{}", "{} lat i więcej"), MEN, separator=";")).encode(
            "cp1250"
        ),
        ALONE,
    ),
    "russian": (
        ("Возраст;Выбывшие;Население\n" + lines(labels("{}-{} лет", "{} и старше"), MEN, PEOPLE, separator=";")).encode(
            "cp1251"
        ),
        COUNTS,
    ),
    "japanese": (
        ("年齢,転出者数,人口\n総数,22002,\n" + lines(labels("{}～{}歳", "{}歳以上"), MEN, PEOPLE)).encode("cp932"),
        COUNTS,
    ),
    "unknown language": ("Umri,Wahamaji\n" + lines(labels("{}-{} miaka", "{} na zaidi", "chini ya 5"), MEN), ALONE),
    "mac en dashes": (("age,migrants\r" + lines(labels("{}–{}"), MEN).replace("\n", "\r")).encode("mac_roman"), ALONE),
    "utf-16": (("age\tmigrants\r\n" + lines(LABELS, MEN, separator="\t")).encode("utf-16"), ALONE),
    "gzip": (gzip.compress(("age,migrants\n" + lines(LABELS, MEN)).encode()), ALONE),
    "sdmx with measures": (
        "DATAFLOW,MEASURE,AGE,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS\n"
        + lines("X:MIG(1.0)", "Emigrants", CODES, 2020, MEN, 0, changed([""] * 18, _3="p"))
        + lines("X:MIG(1.0)", "Population", CODES, 2020, PEOPLE, 0, ""),
        COUNTS,
    ),
    "codes with labels": (
        "AGE: Age,OBS_VALUE\n_T: Total,22002\n"
        + lines([f"{c}: {t}" for c, t in zip(CODES, labels("{} to {}", "{} and over"), strict=True)], MEN),
        ALONE,
    ),
    "code beside label": ("Age code,Age group,Moves\n" + lines(list(range(1, 19)), LABELS, MEN), ALONE),
    "headerless paste": (lines(LABELS, MEN, PEOPLE, separator="\t"), COUNTS),
    "headerless population first": (lines(STARTS, PEOPLE, MEN, separator="\t"), COUNTS),
    "headerless rates": (lines(STARTS, RATES, separator="\t"), {"rate": RATES}),
    "spaces": (
        "Age Migrants Population\n" + lines(labels("{} - {}", "{} and over"), MEN, PEOPLE, separator=" "),
        COUNTS,
    ),
    "fixed width": (
        "Moves by age, 2020\n\nAge group      Out migrants   Population\n"
        + "".join(f"{a:<14}{m:>12,}{p:>14,}\n" for a, m, p in rows(labels("{} to {}", "{} and over"), MEN, PEOPLE)),
        COUNTS,
    ),
    "markdown": ("| age | migrants |\n|---|---|\n" + lines("", LABELS, MEN, "", separator="|"), ALONE),
    "r write.csv": (
        '"","age","migrants","pop"\n' + lines([f'"{n}"' for n in range(1, 19)], STARTS, MEN, PEOPLE),
        COUNTS,
    ),
    "r write.table": (
        '"age" "migrants" "pop"\n' + lines([f'"{n}"' for n in range(1, 19)], STARTS, MEN, PEOPLE, separator=" "),
        COUNTS,
    ),
    "r cut": ("age,migrants\n" + lines(labels('"[{},{})"', '"[{},Inf)"', end=5), MEN), ALONE),
    "shared ends": ("age,migrants\n" + lines(labels(end=5), MEN), ALONE),
    "start and width": (
        "x,n,Mx,Nx\n".replace("Mx", "Out") + lines(STARTS, changed([5] * 18, _17="NA"), MEN, PEOPLE),
        COUNTS,
    ),
    "from and to": (
        "Age from,Age to,Migrants\n" + lines(STARTS, changed([s + 4 for s in STARTS], _17=999), MEN),
        ALONE,
    ),
    "ages last, reversed": ("population,migrants,age\n" + lines(PEOPLE[::-1], MEN[::-1], LABELS[::-1]), COUNTS),
    "dates for ages": ("age,migrants\n" + lines(changed(LABELS, _1="05-Sep", _2="Oct-14"), MEN), ALONE),
    "american dates": ("age,migrants\n" + lines(changed(LABELS, _1="5/9/2024", _2="10/14/2024"), MEN), ALONE),
    "german dates": ("Alter;Fortzüge\n" + lines(changed(LABELS, _1="05. Sep", _2="Okt 14"), MEN, separator=";"), ALONE),
    "date cells": (
        workbook(
            S=[
                ["age", "migrants"],
                *rows(changed(LABELS, _1=datetime.date(2024, 9, 5), _2=datetime.date(2014, 10, 1)), MEN),
            ]
        ),
        ALONE,
    ),
    "date serials": ("age,migrants\n" + lines(changed(LABELS, _1=45540, _2=41913), MEN), ALONE),
    "transposed": (across("Age", LABELS) + across("Migrants", MEN) + across("Population", PEOPLE), COUNTS),
    "transposed plain ages": (across("age", STARTS) + across("rate", RATES), {"rate": RATES}),
    "two pasted rows": (across(LABELS, separator="\t") + across(MEN, separator="\t"), ALONE),
    "ages in names": (across("area", "total", labels("age_{}_{}", "age_{}_plus")) + across("North", 22002, MEN), ALONE),
    "wrapped": (
        "Age,Migrants,,Age,Migrants\n"
        + "".join(f"{LABELS[i]},{MEN[i]},,{LABELS[i + 9]},{MEN[i + 9]}\n" for i in range(9)),
        ALONE,
    ),
    "side by side": ("Age,Migrants,,Age,Population\n" + lines(LABELS, MEN, "", LABELS, PEOPLE), COUNTS),
    "stacked measures": (
        "Emigrants\nAge,Number\n" + lines(LABELS, MEN) + "\nPopulation\nAge,Number\n" + lines(LABELS, PEOPLE),
        COUNTS,
    ),
    "numbered columns and notes": (
        "Age,Migrants,Population\n1,2,3\n" + lines(STARTS, MEN, PEOPLE) + "\nNotes\n1,Provisional.\n2,Rounded.\n",
        COUNTS,
    ),
    "population in thousands": (
        "Age,Departures,Population ('000)\n" + lines(LABELS, MEN, [f"{p / 1000:.3f}" for p in PEOPLE]),
        COUNTS,
    ),
    "unit in the title": (
        "Out-migration per 1,000 population\n\nAge,2020\n" + lines(LABELS, PER_1000),
        {"rate": RATES},
    ),
    "per cent signs": ("Age,Moved\n" + lines(LABELS, [f"{100 * r:.3f}%" for r in RATES]), {"rate": RATES}),
    "counts, population and rate": (
        "Age,Population,Movers,Rate (%)\n" + lines(LABELS, PEOPLE, MEN, [f"{100 * r:.1f}" for r in RATES]),
        COUNTS,
    ),
    "flags": (
        "age,migrants\n" + lines(LABELS, changed(MEN, _0="1204 p", _1="987*", _2="811 (e)", _3="1530[r]", _4="4102¹")),
        ALONE,
    ),
    "swiss": (
        "Alter;Wegzüge;Bevölkerung\n" + lines(LABELS, grouped(MEN, "'"), grouped(PEOPLE, "’"), separator=";"),
        COUNTS,
    ),
    "whole lines in one cell": (
        workbook(S=[[line] for line in ("age;migrants\n" + lines(LABELS, MEN, separator=";")).split()]),
        ALONE,
    ),
    "contents and notes sheets": (
        workbook(
            Contents=[["Contents"], *([n, f"Table {n}"] for n in range(1, 8))],
            Table_1=[
                ["Table 1: Moves by age"],
                ["This worksheet has one table."],
                [],
                ["Age", "Outflow [note 1]"],
                *rows(LABELS, MEN),
            ],
            Notes=[["Note", "Text"], [1, "Rounded"]],
        ),
        ALONE,
    ),
    "statistics among the ages": (
        "Age,Migrants\nAll ages,22002\n"
        + lines(LABELS, MEN)
        + "Not stated,0\nMedian age (years),27.4\n15-64,17745\n65 and over,1255\n",
        ALONE,
    ),
    "frame": (pd.DataFrame({"age": STARTS, "migrants": MEN, "population": PEOPLE}), COUNTS),
    "frame by index": (pd.DataFrame({"mx": RATES}, index=pd.Index(LABELS, name="Age")), {"rate": RATES}),
    "series": (pd.Series(MEN, index=STARTS), ALONE),
}


@pytest.mark.parametrize("name", UNAIDED)
def test_read_with_no_options(name):
    source, expected = UNAIDED[name]
    check(read_schedule(source), **expected)


SEXES = ["Males", "Females"]
INNER = "".join(f"{a},Males,{m}\n,Females,{w}\n" for a, m, w in rows(LABELS, MEN, WOMEN))

# name: (the file, each question's option with the answer, what that selects)
ASKED = {
    "sex across columns": (
        "Age,Males,Females,Total\n" + lines(LABELS, MEN, WOMEN, BOTH),
        [("migrants", "Males")],
        ALONE,
    ),
    "countries as columns": ("Age,SE,MX\n" + lines(LABELS, MEN, WOMEN), [("migrants", "SE")], ALONE),
    "places as columns": (
        "Age,Upper Hutt,Cook County\n" + lines(LABELS, MEN, WOMEN),
        [("migrants", "Upper Hutt")],
        ALONE,
    ),
    "periods as columns": ("Age,Period 1,Period 2\n" + lines(LABELS, MEN, WOMEN), [("migrants", "Period 1")], ALONE),
    "years as columns": ("Moves\n,2019,2020\n" + lines(LABELS, WOMEN, MEN), [("migrants", "2020")], ALONE),
    "rates by year": ("age,2019,2020\n" + lines(STARTS, RATES[::-1], RATES), [("migrants", "2020")], {"rate": RATES}),
    "two header rows": (
        "Table 3\n\n,Females,,Males,\nAge,Migrants,Population,Migrants,Population\n"
        + lines(LABELS, WOMEN, HALF, MEN, PEOPLE),
        [("migrants", "Males / Migrants")],
        COUNTS,
    ),
    "measure above sex": (
        "Age,Departures,,Population,\n,Male,Female,Male,Female\n" + lines(LABELS, MEN, WOMEN, PEOPLE, HALF),
        [("migrants", "Departures / Male")],
        COUNTS,
    ),
    "suffixes": (
        "age,out_f,out_m,pop_f,pop_m\n" + lines(LABELS, WOMEN, MEN, HALF, PEOPLE),
        [("migrants", "out_m")],
        COUNTS,
    ),
    "population of both sexes": (
        "age,Male migrants,Female migrants,Population\n" + lines(LABELS, MEN, WOMEN, PEOPLE),
        [("migrants", "Male migrants"), ("population", "none")],
        ALONE,
    ),
    "three header rows": (
        workbook(
            S=[
                ["Internal migration"],
                [],
                [None, None, 2019, None, 2020, None],
                [None, None, "Inflow", "Outflow", "Inflow", "Outflow"],
                ["Code", "Age", "no.", "no.", "no.", "no."],
                *rows("E06", LABELS, BOTH, WOMEN, WOMEN, MEN),
            ]
        ),
        [("migrants", "2020 / Outflow")],
        ALONE,
    ),
    "sections over the numbers": (
        workbook(
            S=[
                ["Table 7 Interstate moves"],
                ["Age group (years)", "North", "South"],
                [None, "FEMALES"],
                *rows(LABELS, WOMEN, BOTH),
                ["All ages", sum(WOMEN), sum(BOTH)],
                [None, "MALES"],
                *rows(LABELS, MEN, BOTH),
                ["All ages", sum(MEN), sum(BOTH)],
            ]
        ),
        [("where", "MALES"), ("migrants", "North")],
        ALONE,
    ),
    "sections among the ages": (
        "Age,Moves\nMales,\n" + lines(LABELS, MEN) + "Females,\n" + lines(LABELS, WOMEN),
        [("where", "Males")],
        ALONE,
    ),
    "sections with totals": (
        f"Label,Estimate\nTotal:,{sum(BOTH)}\nFemale:,{sum(WOMEN)}\n"
        + lines(LABELS, WOMEN)
        + f"Male:,{sum(MEN)}\n"
        + lines(LABELS, MEN),
        [("where", "Male")],
        ALONE,
    ),
    "nameless blocks": (
        "age,migrants\n" + lines(LABELS, WOMEN) + lines(LABELS, MEN),
        [("where", "rows 20 to 37")],
        ALONE,
    ),
    "stacked tables": (
        "Women\nAge,Moves\n" + lines(LABELS, WOMEN) + "\nMen\nAge,Moves\n" + lines(LABELS, MEN),
        [("where", "Men")],
        ALONE,
    ),
    "different tables": (
        "Age,Arrivals\n" + lines(LABELS, WOMEN) + "\nAge,Departures,Population\n" + lines(LABELS, MEN, PEOPLE),
        [("range", "A21:C39")],
        COUNTS,
    ),
    "titled tables side by side": (
        "Women,,,Men,\nAge,Moves,,Age,Moves\n" + lines(LABELS, WOMEN, "", LABELS, MEN),
        [("migrants", "Men")],
        ALONE,
    ),
    "labels given once": (
        "Region,Year,Age,Moves\n"
        + lines(changed([""] * 18, _0="North"), changed([""] * 18, _0=2019), LABELS, WOMEN)
        + lines("", changed([""] * 18, _0=2020), LABELS, MEN)
        + lines(changed([""] * 18, _0="South"), changed([""] * 18, _0=2019), LABELS, BOTH),
        [("where", "North"), ("where", "2020")],
        ALONE,
    ),
    "ages given once": ("Age,Sex,Moves\n" + INNER, [("where", "Males")], ALONE),
    "ages given once, last row": ("Age,Sex,Moves\n" + INNER, [("where", "Females")], {"migrants": WOMEN}),
    "numeric codes": ("age,sexe,n_mig\n" + lines(STARTS, 2, WOMEN) + lines(STARTS, 1, MEN), [("where", "1")], ALONE),
    "long with attributes": (
        "REF_DATE,GEO,Sex,Age group,UOM,UOM_ID,SCALAR_FACTOR,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + "".join(
            lines(
                "2020/2021",
                "Land",
                sex,
                labels("{} to {} years", "{} years and older"),
                "Persons",
                249,
                "units",
                [f"v{n}{s}" for s in STARTS],
                [f"1.{n}.{s}" for s in STARTS],
                values,
                "",
                0,
            )
            for n, (sex, values) in enumerate(zip(SEXES, (MEN, WOMEN), strict=True))
        ),
        [("where", "Males")],
        ALONE,
    ),
    "packed key": (
        "freq,age,sex\\TIME_PERIOD\t2019 \t2020 \n"
        + "".join(f"A,{a},F\t: \t{w} \nA,{a},M\t: \t{m} p\n" for a, m, w in rows(CODES, MEN, WOMEN)),
        [("where", "M")],
        ALONE,
    ),
    "areas down, ages across": (
        "Moves by age\n"
        + across("Code", "Name", "All ages", LABELS)
        + across("E1", "North", sum(WOMEN), WOMEN)
        + across("E2", "South", sum(MEN), MEN),
        [("where", "South")],
        ALONE,
    ),
    "sex above ages across": (
        across("", "Females", [""] * 17, "Males", [""] * 17)
        + across("Year", LABELS, LABELS)
        + across(2019, BOTH, BOTH)
        + across(2020, WOMEN, MEN),
        [("where", "2020"), ("where", "Males")],
        ALONE,
    ),
    "sex below ages across": (
        across("", [each for label in LABELS for each in (label, "")])
        + across("Area", SEXES * 18)
        + across("North", [n for pair in rows(MEN, WOMEN) for n in pair]),
        [("where", "Males")],
        ALONE,
    ),
    "sex in the ages' names": (
        across("area", labels("F_{}_{}", "F_{}_plus"), labels("M_{}_{}", "M_{}_plus")) + across("North", WOMEN, MEN),
        [("where", "M")],
        ALONE,
    ),
    "a sheet for each sex": (
        workbook(Females=[["Age", "Moves"], *rows(LABELS, WOMEN)], Males=[["Age", "Moves"], *rows(LABELS, MEN)]),
        [("sheet", "Males")],
        ALONE,
    ),
    "every number has a comma": (
        "age\tmigrants\n" + lines(LABELS, grouped(PEOPLE, ","), separator="\t"),
        [("decimal", "point")],
        {"migrants": PEOPLE},
    ),
    "every number has a point": (
        "age;migrants\n" + lines(LABELS, grouped(PEOPLE, "."), separator=";"),
        [("decimal", "comma")],
        {"migrants": PEOPLE},
    ),
    "rates without a unit": ("age,rate\n" + lines(LABELS, PER_1000), [("per", "1000")], {"rate": RATES}),
    "counts or rates": ("age,value\n" + lines(LABELS, PER_1000), [("per", "1000")], {"rate": RATES}),
    "thousands in the title": (
        "Movers (Numbers in thousands)\n\nAge,Movers\n" + lines(LABELS, [m / 1000 for m in MEN]),
        [("scale", "1000")],
        ALONE,
    ),
    "unknown headings": (
        "Umri,Wahamaji,Watu\n" + lines(LABELS, MEN, PEOPLE),
        [("migrants", "Wahamaji"), ("population", "Watu")],
        COUNTS,
    ),
    "grouped differently": (
        "area,age,migrants\n" + lines("North", LABELS, MEN) + "".join(f"South,{age},{age + 9}\n" for age in range(90)),
        [("where", "North")],
        ALONE,
    ),
    "frame with two header rows": (
        pd.DataFrame(
            np.array([WOMEN, MEN]).T, index=LABELS, columns=pd.MultiIndex.from_product([["Moves"], SEXES[::-1]])
        ),
        [("migrants", "Males")],
        ALONE,
    ),
}


@pytest.mark.parametrize("name", ASKED)
def test_each_question_offers_the_answer(name):
    source, answers, expected = ASKED[name]
    options = {"where": {}}
    for option, answer in answers:
        with pytest.raises(AmbiguousInputError) as asked:
            read_schedule(source, **options)
        assert asked.value.option == option, asked.value
        assert answer in asked.value.choices, asked.value
        assert f"--{option}" in str(asked.value)
        if option == "where":
            options["where"][asked.value.column] = answer
        else:
            options[option] = answer
    check(read_schedule(source, **options), **expected)


def test_open_document(tmp_path):
    pd.DataFrame({"age": LABELS, "migrants": MEN}).to_excel(tmp_path / "moves.ods", index=False, startrow=2, startcol=1)
    schedule = read_schedule(tmp_path / "moves.ods", range="B3:C21")
    check(schedule, MEN)
    assert schedule.name == "moves"


def test_old_excel():
    xlwt = pytest.importorskip("xlwt")
    sheet = (book := xlwt.Workbook()).add_sheet("Moves")
    for row, cells in enumerate([["age", "migrants"], *rows(LABELS, MEN)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(buffer := io.BytesIO())
    check(read_schedule(buffer), MEN)


def test_sexes_are_added_as_rows_or_as_columns():
    schedule = read_schedule("Age,Sex,Moves\n" + INNER, where={"sex": SEXES})
    check(schedule, BOTH)
    assert "added together" in said(schedule)
    check(read_schedule(ASKED["sex across columns"][0], migrants="Males+Females"), BOTH)
    wide = ASKED["measure above sex"][0]
    check(read_schedule(wide, migrants=["B", "C"]), BOTH, [a + b for a, b in rows(PEOPLE, HALF)])


def test_destinations_share_one_population():
    text = "to,age,migrants,population\n" + lines("East", LABELS, MEN, PEOPLE) + lines("West", LABELS, WOMEN, PEOPLE)
    check(read_schedule(text, where={"to": ["East", "West"]}), BOTH, PEOPLE)
