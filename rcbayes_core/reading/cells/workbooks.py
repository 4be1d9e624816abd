"""From .xlsx, .xls and .ods to grids."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any
from xml.parsers import expat

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.grid import (
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_CELLS,
    Grid,
    check_size,
    column_number,
    too_large,
)
from rcbayes_core.reading.cells.numbers import Cell

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,4})([0-9]{1,10})["'][^<>/]{0,200}>""")


def is_workbook(data: bytes) -> bool:
    """By the content, since the name may be wrong or absent."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def as_cell(value: Any) -> Cell:
    """A typed value as a number or as text."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return value if type(value) in (str, float, int) else str(value)


def sheet_names(data: bytes) -> list[str]:
    """The worksheets, the hidden ones only if there are no others. Refuses a workbook past the limits."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _readable():
        if data.startswith(_ZIP):
            _check_archive(data)
        sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)).sheets_metadata
    sheets = [sheet for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]
    if not sheets:
        raise InputError("The workbook has no worksheet. Save the table on a sheet of its own.")
    return [sheet.name for sheet in [each for each in sheets if each.visible == SheetVisibleEnum.Visible] or sheets]


def read_sheet(data: bytes, name: str) -> Grid:
    """One sheet, from cell A1. A formula gives the value that was saved with it."""
    from python_calamine import CalamineWorkbook

    with _readable():
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        check_size(last_row + 1, last_column + 1, MAX_WORKBOOK_CELLS)
        rows = sheet.to_python(skip_empty_area=False)
    return Grid.of([as_cell(value) for value in row] for row in rows)


@contextmanager
def _readable() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        expected = (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)
        is_panic = type(error).__name__ == "PanicException"  # Rust's cannot be imported, and is not an Exception
        if not (is_panic or isinstance(error, (*expected, expat.ExpatError))):
            raise
        raise InputError(
            "The workbook cannot be opened: it is damaged, too large, or protected by a password. "
            "Open it in a spreadsheet and save the table again as .xlsx or CSV."
        ) from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
            raise too_large(f"The workbook unpacks to {size / 2**20:,.0f} MB", f"{MAX_UNPACKED_BYTES // 2**20} MB")
        if not any(re.search(r"workbook\.(xml|bin)$|^content\.xml$", member.filename) for member in members):
            raise InputError(
                "This is a ZIP archive or a document, not a workbook. Unpack it, and use the table inside."
            )
        for member in members:
            with archive.open(member) as stream:
                (_check_repeats if member.filename == "content.xml" else _check_extent)(stream)


def _check_extent(stream: IO[bytes]) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could fill the memory."""
    rows = columns = 0
    tail = b""
    while chunk := stream.read(2**20):
        if found := _FILLED_CELL.findall(tail + chunk):
            letters, numbers = zip(*found, strict=True)
            columns = max(columns, *(column_number(each.decode()) + 1 for each in set(letters)))
            rows = max(rows, *map(int, set(numbers)))
            check_size(rows, columns, MAX_WORKBOOK_CELLS)
        tail = chunk[-500:]


def _check_repeats(stream: IO[bytes]) -> None:
    """OpenDocument can repeat one cell millions of times in a few bytes, and all its sheets are loaded together."""
    earlier = row = column = rows = columns = 0

    def element(name: str, attributes: dict[str, str]) -> None:
        nonlocal earlier, row, column, rows, columns
        if name == "table:table":
            earlier += rows * columns
            row = rows = columns = 0
        elif name == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif name.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                rows, columns = row, max(columns, column)
                check_size(rows, columns, MAX_WORKBOOK_CELLS)
                if earlier + rows * columns > MAX_WORKBOOK_CELLS:
                    raise too_large("The sheets together span too many cells", f"{MAX_WORKBOOK_CELLS:,}")

    parser = expat.ParserCreate()
    parser.StartElementHandler = element
    parser.ParseFile(stream)
