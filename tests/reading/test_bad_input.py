"""Errors name the row as the user sees it, the column and the remedy; assumptions are said aloud."""

import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_schedule
from rcbayes_core.reading.cells import grid, sources, workbooks
from tests.reading.mocks import LABELS, MEN, PEOPLE, RATES, STARTS, changed, check, lines, rows, said, workbook


def table(ages=LABELS, migrants=MEN, population=PEOPLE):
    """The first age is in row 4."""
    return "Moves in 2020\n\nAge,Migrants,Population\n" + lines(ages, migrants, population)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (table(migrants=changed(MEN, _3="many")), r"Row 7, column Migrants: 'many' is not a number\. Write"),
        (table(migrants=changed(MEN, _3="15O0")), r"Row 7, column Migrants: '15O0' is not a number"),
        (table(migrants=changed(MEN, _3="1.5k")), r"Row 7, column Migrants: '1.5k' is not a number"),
        (table(population=["some"] * 18), r"Row 4, column Population: 'some' is not a number"),
        (table(migrants=["some"] * 18), r"Row 4, column Migrants: 'some' is not a number"),
        (table(migrants=changed(MEN, _3=-5)), r"Row 7, column Migrants: -5 is negative.*Net migration page"),
        (table(population=changed(PEOPLE, _1=-5)), r"Row 5, column Population: -5 is negative\. Correct"),
        (table(population=changed(PEOPLE, _2=0)), r"Row 6, column Population: the population is zero.*Correct"),
        (table(population=changed(PEOPLE, _2="1e999")), r"Row 6, column Population: '1e999' is not a number"),
        (table(ages=changed(LABELS, _4="15-19")), r"Row 8, column Age: age 15-19 is repeated; see also row 7"),
        (table(ages=changed(LABELS, _4="twenty")), r"Row 8, column Age: 'twenty' is not an age\. Write"),
        (table(ages=changed(LABELS, _4="")), r"Row 8, column Age: the age is empty"),
        (table(ages=changed(LABELS, _4="24-20")), r"Row 8, column Age: '24-20' is not an age"),
        (table(ages=changed(LABELS, _4="20-25")), r"Row [89], column Age: the ages .* overlap"),
        (table(ages=changed(STARTS, _17=850)), r"Row 21, column Age: '850' is not an age"),
        (table(ages=changed(STARTS, _0=-1)), r"Row 4, column Age: '-1' is not an age"),
        (table(migrants=[0] * 18), r"Column Migrants is zero in every row"),
        (table(migrants=PEOPLE, population=MEN), r"swapped, choose Population as the migrants"),
        (table(migrants=changed(MEN, _0="1,204")), r"Row 4, column D: the row has 4 cells.*quotes"),
        ("age,rate\n" + lines(STARTS, [str(r).replace(".", ",") for r in RATES]), r"Row 2, column C: the row has 3"),
        (
            "age;rate\n" + lines(STARTS, changed(RATES, _2="0,01"), separator=";"),
            r"Row 4, column rate: .*decimal point",
        ),
        ("age\n" + lines(LABELS), r"no numbers beside the ages"),
        ("age,population\n" + lines(LABELS, PEOPLE), r"No column is headed as migrants"),
        ("migrants,population\n" + lines(MEN, PEOPLE), r"No column or row of ages.* Add a column of ages"),
        ("age,migrants\n", r"no rows of numbers"),
        (
            workbook(S=[["Age", "Moves"], *rows(LABELS, [m / 1000 if m > 999 else m for m in MEN])]),
            r"Row 10, column Moves: 1.19 .* 1190",
        ),
        (b"", r"empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(32)) * 9, r"neither text nor a workbook"),
        (b"<html><table><tr><td>0</td></tr></table></html>", r"web page"),
        (workbook(S=[["age"]])[:900], r"damaged"),
        ("no-such-file.csv", r"Cannot open no-such-file.csv"),
        (42, r"is not a table"),
        (workbook(S=[[], [None, "Age", "Moves"], *rows(None, LABELS, changed(MEN, _1="?!"))]), r"Row 4, column Moves"),
        (
            "Age," + ",".join(LABELS) + "\nMoves," + ",".join(map(str, changed(MEN, _2="abc"))),
            r"Row 2, column D: 'abc'",
        ),
        (pd.DataFrame({"age": LABELS, "migrants": changed(MEN, _2="abc")}), r"Row 2, column migrants"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_errors(source, message):
    with pytest.raises(InputError, match=message):
        read_schedule(source)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"migrants": "Movers"}, r'no column .Movers.*--migrants: "Migrants", "Population"'),
        ({"where": {"sex": "F"}}, r"no column of labels named 'sex'"),
        ({"range": "B6"}, r"two corners"),
        ({"range": "A90:C99"}, r"outside the sheet"),
        ({"per": "lots"}, r"number above zero"),
        ({"dash": "nil"}, r"missing, zero"),
        ({"colour": "red"}, r"Unknown reading option 'colour'"),
        ({"migrants": "B", "rate": "C"}, r"Choose one"),
        ({"missing_ages": "children"}, r"not ages"),
        ({"encoding": "morse"}, r"not in the encoding"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        read_schedule(table().encode(), **options)


def test_a_question_survives_a_worker_process():
    with pytest.raises(AmbiguousInputError) as asked:
        read_schedule(table(ages=changed(LABELS, _4="15-19")))
    copy = pickle.loads(pickle.dumps(asked.value))
    assert (str(copy), copy.option, copy.choices) == (str(asked.value), "repeated", ("first", "last", "sum"))


@pytest.mark.parametrize(("rule", "value"), [("first", 1530), ("last", 4102), ("sum", 5632)])
def test_repeated_ages(rule, value):
    assert read_schedule(table(ages=changed(LABELS, _4="15-19")), repeated=rule).migrants[3] == value


@pytest.mark.parametrize("mark", ["", ":", "..", "...", "-", "NA", "n/a", "x", "<5", "[c]", ": c", "#N/A", "*", "."])
def test_a_suppressed_cell_stays_as_a_missing_age(mark):
    schedule = read_schedule(table(migrants=changed(MEN, _0=mark, _7=mark, _17=mark)))
    check(schedule, changed(MEN, _0=None, _7=None, _17=None), PEOPLE)
    assert "at age 0-4, 35-39, 85+: taken as missing" in said(schedule)


def test_a_dash_is_zero_only_on_evidence():
    text = table(migrants=changed(MEN, _17="–"))
    assert "read as missing" in said(read_schedule(text))
    assert read_schedule(text, dash="zero").migrants[17] == 0
    for evidence in (f"Total,{sum(MEN[:17])},\n", "\n– nil or rounded to zero\n"):
        schedule = read_schedule(text + evidence)
        assert schedule.migrants[17] == 0
        assert "read as zero" in said(schedule)
    assert np.isnan(read_schedule(text + f"Total,{sum(MEN)},\n").migrants[17])


def test_the_total_is_checked():
    assert "unknown age to 8, which matches" in said(read_schedule(table() + "Unknown,8,\nTotal,22010,\n"))
    assert "total is 23,002, a difference of 1,000" in said(read_schedule(table() + "Total,23002,\n"))


def test_zeros_by_design_are_offered_as_missing():
    text = table(migrants=changed(MEN, _0=0))
    assert read_schedule(text).migrants[0] == 0
    assert "set the missing ages to 0-4" in said(read_schedule(text))
    check(read_schedule(text, missing_ages="0-4"), changed(MEN, _0=None), PEOPLE)


def test_an_age_without_people_is_missing():
    schedule = read_schedule(table(migrants=changed(MEN, _17=0), population=changed(PEOPLE, _17=0)))
    check(schedule, changed(MEN, _17=None), changed(PEOPLE, _17=None))
    assert "Row 21, column Population" in said(schedule)


def test_limits(monkeypatch, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit is 100 MB"):
        read_schedule(path)
    with pytest.raises(InputError, match="limit is 5,000,000"):
        read_schedule("\n" * grid.MAX_ROWS + "0,1\n")
    with pytest.raises(InputError, match="limit is 16,384"):
        read_schedule("1," * 20_000 + "\n")
    with pytest.raises(InputError, match="limit is 50,000,000 cells"):
        read_schedule("1," * 16_000 + "\n" + "1,2\n" * 5000)
    monkeypatch.setattr(sources, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="too large"):
        read_schedule(io.BytesIO(table().encode()))


def test_workbook_limits(monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(stray := io.BytesIO())
    with pytest.raises(InputError, match="1,000,000 rows by 16,384 columns"):
        read_schedule(stray)
    with zipfile.ZipFile(packed := io.BytesIO(workbook(S=[[1]])), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3 * 2**20))
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 2 * 2**20)
    with pytest.raises(InputError, match="unpacks to 3 MB, and the limit is 2 MB"):
        read_schedule(packed)


@pytest.mark.parametrize("filled", [True, False])
def test_repeated_cells_in_open_document(filled):
    pd.DataFrame({"age": LABELS, "migrants": MEN}).to_excel(plain := io.BytesIO(), engine="odf", index=False)
    cell = 'office:value-type="float" office:value="1"' * filled + ' table:number-columns-repeated="30"'
    tail = f'<table:table-row table:number-rows-repeated="900000"><table:table-cell {cell}/></table:table-row>'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(padded := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</table:table>", tail.encode() + b"</table:table>"))
    if filled:
        with pytest.raises(InputError, match="limit is 20,000,000 cells"):
            read_schedule(padded)
    else:
        check(read_schedule(padded), MEN)
