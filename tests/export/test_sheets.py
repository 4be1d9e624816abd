import csv
import io

import numpy as np
import openpyxl
import pandas as pd

from rcbayes_core.export.sheets import csv_bytes, workbook_bytes

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1", "\t=1+1"]
HARMLESS = [
    "<b>x</b>",
    "[a](b)",
    "$x$",
    "../x",
    "{=1+1}",
    "https://example.org",
    "<r>&</r>",
    "007",
    "-5",
    "a\rb",
    "Ōtaki",
]


def rows_of(table):
    return list(csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"), newline="")))


def test_csv_marks_formulas_as_text_and_changes_nothing_else():
    table = pd.DataFrame({"=area": FORMULAS + HARMLESS, "net": -0.1 - 0.2})
    header, *rows = rows_of(table)
    assert header == ["'=area", "net"]
    assert all(row[0].startswith("'") for row in rows[: len(FORMULAS)])
    assert [row[0] for row in rows[len(FORMULAS) :]] == HARMLESS
    assert {float(row[1]) for row in rows} == {-0.1 - 0.2}
    assert table["=area"][0] == "=1+1"


def test_csv_covers_categories_and_semicolons():
    assert rows_of(pd.DataFrame({"a": pd.Categorical(["=1", "x;=1+1"])}))[1:] == [["'=1"], ["x;'=1+1"]]


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one():
    assert csv_bytes(pd.DataFrame({"a": ["x"]})) == b"a\r\nx\r\n"
    assert csv_bytes(pd.DataFrame({"a": ["Ō"]})).startswith(b"\xef\xbb\xbf")


def test_a_workbook_stores_text_as_text():
    texts = [text for text in FORMULAS + HARMLESS if "\r" not in text and "<r>" not in text]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"T": pd.DataFrame({"=a": texts})}))).active
    assert [cell.value for cell in sheet["A"]] == ["=a", *texts]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}


def test_text_that_looks_like_the_workbooks_own_xml_does_not_break_it():
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"T": pd.DataFrame({"a": ["<r>&</r>"]})}))).active
    assert sheet["A2"].value == "<r>&</r>"


def test_a_workbook_keeps_kinds_and_gaps_and_mends_sheet_names():
    table = pd.DataFrame({"n": pd.array([1, None], "Int64"), "x": [np.nan, -0.25], "ok": [True, False]})
    names = ["Rates by age", "a/b", "a:b", "History", "x" * 40, "x" * 41, "RATES BY AGE"]
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(dict.fromkeys(names, table))))
    assert len(book.sheetnames) == len(names)
    assert list(book["a-b-2"].values) == [("n", "x", "ok"), (1, None, True), (None, -0.25, False)]
