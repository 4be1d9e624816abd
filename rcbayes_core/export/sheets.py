"""Tables as CSV and as an Excel workbook, in which users' text stays text. The index of a table is never written."""

import io
import math
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.export.names import unique_names

# A spreadsheet set for decimal commas starts a new cell at each semicolon.
_FORMULA = re.compile(r'^(?=[\s"]*[=+\-@])|(?<=[;\t\r\n])(?=[ "]*(?:[=@]|[+\-]\S))')
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_SHEET_NAME = re.compile(r"(?!history$)\w[\w ,()-]{0,30}", re.IGNORECASE)
_EXCEL_ROWS = 1_048_575
_WIDEST = 90


def _defused(value: Any) -> Any:
    return _FORMULA.sub("'", value) if isinstance(value, str) and not _NUMBER.fullmatch(value) else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as UTF-8 CSV, with an apostrophe before any text that a spreadsheet would run as a formula.

    A file with other than ASCII letters starts with a byte-order mark, without which Excel garbles them.

    Examples
    --------
    >>> csv_bytes(pd.DataFrame({"area": ["=1+1"], "net": [-5]}))
    b"area,net\\r\\n'=1+1,-5\\r\\n"
    """
    safe = table.rename(columns=_defused)
    for position, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_defused))
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An ``.xlsx`` file with a sheet for each table. Text is stored as text, never as a formula or a link."""
    import xlsxwriter

    usable = {name.casefold(): name for name in sheets if _SHEET_NAME.fullmatch(name)}.values()
    renamed = unique_names([name for name in sheets if name not in usable], [*usable, "history"], longest=31)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        wrapped = book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
        for name, table in sheets.items():
            if len(table) > _EXCEL_ROWS:
                raise InputError(f"The table {name} has {len(table):,} rows, more than Excel holds. Use CSV instead.")
            sheet = book.add_worksheet(renamed.get(name, name))
            sheet.freeze_panes(1, 0)
            for column, (title, values) in enumerate(table.items()):
                cells = values.tolist()
                width = max([11, len(str(title)), *(len(cell) for cell in cells if isinstance(cell, str))])
                sheet.set_column(column, column, min(width, _WIDEST) + 2, wrapped if width > _WIDEST else None)
                sheet.write_string(0, column, str(title), heading)
                for row, cell in enumerate(cells, start=1):
                    _write_cell(sheet, row, column, cell.item() if isinstance(cell, np.generic) else cell)
    return buffer.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:])  # or XlsxWriter takes it for its own XML
    elif pd.isna(value) is not True:
        sheet.write_string(row, column, str(value).encode(errors="replace").decode())


def zip_bytes(files: Mapping[str, bytes | str]) -> bytes:
    """Several files as one ``.zip``."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return buffer.getvalue()
