"""From .xlsx, .xls and .ods to grids."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any
from xml.etree import ElementTree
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
from rcbayes_core.reading.cells.numbers import UNCALCULATED, Cell

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,4})([0-9]{1,10})["'][^<>/]{0,200}>""")
_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})([0-9]{1,7})"([^<>]{0,200})>'
    rb"<f(?:[^<>]{0,200}/>|[^<]{0,9000}</f>)(?:<v ?/>|<v>([^<]{0,99})</v>)?</c>"
)
_BOOK_PARTS = ("workbook.xml", "_rels/workbook.xml.rels")


def is_workbook(data: bytes) -> bool:
    """By the content, since the name may be wrong or absent."""
    if not data.startswith(_ZIP):
        return data.startswith(_OLD_EXCEL)
    with _readable(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(re.search(r"workbook\.(xml|bin)$|^content\.xml$", name) for name in archive.namelist())


def as_cell(value: Any) -> Cell:
    """A typed value as a number or as text."""
    if isinstance(value, datetime.timedelta):
        return "{}:{:02}:00".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime.datetime) and value.year in (1899, 1900) and value.minute:  # a time past 24:00
        return as_cell(value.time())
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
        for row, column in _uncalculated(data, name) if data.startswith(_ZIP) else ():
            check_size(max(row, last_row) + 1, max(column, last_column) + 1, MAX_WORKBOOK_CELLS)
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = UNCALCULATED
    return Grid.of([as_cell(value) for value in row] for row in rows)


def _uncalculated(data: bytes, sheet: str) -> list[tuple[int, int]]:
    """The formulas of an .xlsx that a program wrote and no spreadsheet has worked out: they hold nothing, or all 0."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            book, links = (ElementTree.parse(archive.open(f"xl/{name}")) for name in _BOOK_PARTS)
            entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
            link = next(each for each in links.iter() if each.get("Id") in entry.attrib.values())
            stream = archive.open("xl/" + link.attrib["Target"].removeprefix("/xl/"))
        except (KeyError, StopIteration, ElementTree.ParseError):
            return []
        empty, zeros, tail = set(), set(), b""
        may_be_zeros = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind(".//{*}calcPr"))
        while chunk := stream.read(2**20):
            for letters, number, more, value in _FORMULA.findall(tail + chunk) if b"<f" in tail + chunk else ():
                place = int(number) - 1, column_number(letters.decode())
                if not value and b'"str"' not in more:
                    empty.add(place)
                may_be_zeros &= value in (b"", b"0")
                if may_be_zeros and value:
                    zeros.add(place)
            tail = chunk[-10_000:]
    return sorted(place for place in empty | (zeros if may_be_zeros else set()) if place[0] >= 0)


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
