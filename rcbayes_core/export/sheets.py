"""Tables as CSV and as an Excel workbook, in which users' text stays text. The index of a table is never written."""

import io
import math
import re
import textwrap
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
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
_WIDEST, _WIDEST_HEADING = 90, 20
_TALLEST = 409
_MIXED = 100
_HEADINGS = {
    "age_from": "First age",
    "age_to": "Last age",
    "median": "Estimate",
    "lower": "Lower 95% limit",
    "upper": "Upper 95% limit",
    "predictive_lower": "One observation, lower 95% limit",
    "predictive_upper": "One observation, upper 95% limit",
    "estimated": "Estimated without data",
    "label": "Index",
    "share": "Share of draws in which it exists",
    "draws": "Draws in each chain",
    "warmup": "Warm-up in each chain",
    "adapt_delta": "Target acceptance",
    "max_treedepth": "Tree depth limit",
    "max_rhat": "Largest R-hat",
    "min_ess_bulk": "Fewest effective draws, bulk",
    "min_ess_tail": "Fewest effective draws, tails",
}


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


@dataclass(frozen=True)
class Chart:
    """Excel's own chart of one of the sheets. Columns count from 0.

    Each of ``lines`` is a column, a colour, and ``solid``, ``dash`` or ``points``. ``x`` is a column of labels.
    """

    sheet: str
    x: int
    lines: tuple[tuple[int, str, str], ...]
    title: str
    y_title: str


def readable(table: pd.DataFrame, headings: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A table for programs, with headings and answers for people. ``headings`` adds to the usual ones."""
    table = table.assign(**{name: np.where(table[name], "Yes", "No") for name in table.select_dtypes(bool)})
    known = {**_HEADINGS, **(headings or {})}
    return table.rename(columns=lambda name: known.get(name, name.replace("_", " ").capitalize()))


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], chart: Chart | None = None) -> bytes:
    """An ``.xlsx`` file with a sheet for each table. Text is stored as text, never as a formula or a link.

    Numbers are stored in full and shown rounded. A ``chart`` gets the second sheet to itself.
    """
    import xlsxwriter

    usable = {name.casefold(): name for name in sheets if _SHEET_NAME.fullmatch(name)}.values()
    renamed = unique_names([name for name in sheets if name not in usable], [*usable, "history"], longest=31)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        look = cache(lambda **properties: book.add_format(properties))
        for place, (name, table) in enumerate(sheets.items()):
            if len(table) > _EXCEL_ROWS:
                raise InputError(f"The table {name} has {len(table):,} rows, more than Excel holds. Use CSV instead.")
            _write_table(book.add_worksheet(renamed.get(name, name)), table, look)
            if chart and not place:
                book.add_worksheet("Chart").insert_chart(0, 0, _native(book, chart, len(sheets[chart.sheet])))
    return buffer.getvalue()


def _write_table(sheet: Any, table: pd.DataFrame, look: Callable[..., Any]) -> None:
    sheet.freeze_panes(1, 0)
    lines = np.ones(len(table) + 1, dtype=int)
    for column, (title, values) in enumerate(table.items()):
        cells, is_number = values.tolist(), values.dtype.kind in "iuf"
        texts = (len(cell) for cell in cells if isinstance(cell, str))
        width = max([11, min(len(str(title)), _WIDEST_HEADING), *texts])
        lines[0] = max(lines[0], len(textwrap.wrap(str(title), width)))
        if width > _WIDEST:  # not every spreadsheet program makes room for wrapped text
            lines[1:] = np.maximum(lines[1:], [len(textwrap.wrap(str(cell), _WIDEST)) for cell in cells])
        side = {"align": "right"} if values.dtype.kind in "iufb" else {"align": "left", "indent": int(column > 0)}
        sheet.set_column(column, column, min(width, _WIDEST) + 3, look(valign="top", text_wrap=width > _WIDEST, **side))
        _write_cell(sheet, 0, column, str(title), look(bold=True, bottom=1, bg_color="#E8F0FA", text_wrap=True, **side))
        formats = _number_formats(values) if is_number else [""] * len(cells)
        for row, (cell, shown) in enumerate(zip(cells, formats, strict=True), start=1):
            value = cell.item() if isinstance(cell, np.generic) else cell
            _write_cell(sheet, row, column, value, look(num_format=shown, valign="top") if shown else None)
    for row in np.flatnonzero(lines > 1).tolist():
        sheet.set_row(row, min(15 * int(lines[row]) + 2, _TALLEST))


def _number_formats(column: pd.Series) -> list[str]:
    """Three figures for a column's typical value, or for each value where they are of very different sizes."""
    sizes = np.abs(column.to_numpy(float, na_value=np.nan))
    known = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not (known % 1).any():
        return ["#,##0" if known.max(initial=0) >= 10_000 else "0"] * len(sizes)  # a year takes no comma
    low, typical, high = np.quantile(known, [0.1, 0.5, 0.9])
    sizes = np.where(np.isfinite(sizes) & (sizes > 0) & (high > _MIXED * low), sizes, typical)
    places = np.maximum(2 - np.floor(np.log10(sizes)), 0).astype(int)
    return ["0.00E+00" if count > 7 else f"#,##0.{'0' * count}".rstrip(".") for count in places]


def _write_cell(sheet: Any, row: int, column: int, value: Any, look: Any = None) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value, look)
    elif isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:])  # or XlsxWriter takes it for its own XML
    elif pd.isna(value) is not True:
        sheet.write_string(row, column, str(value).encode(errors="replace").decode(), look)


def _native(book: Any, chart: Chart, rows: int) -> Any:
    drawn = book.add_chart({"type": "line"})
    for column, colour, kind in chart.lines:
        look: dict[str, Any] = {"line": {"color": colour, "width": 2.25 if kind == "solid" else 1, "dash_type": kind}}
        if kind == "points":
            marker = {"type": "circle", "size": 5, "fill": {"color": colour}, "border": {"none": True}}
            look = {"line": {"none": True}, "marker": marker}
        cells = {
            "categories": [chart.sheet, 1, chart.x, rows, chart.x],
            "values": [chart.sheet, 1, column, rows, column],
        }
        drawn.add_series({"name": [chart.sheet, 0, column], **cells, **look})
    step = 5 if rows > 40 else 1
    grid = {"visible": True, "line": {"color": "#E3E6EA"}}
    drawn.set_title({"name": _chart_text(chart.title), "name_font": {"size": 14}})
    drawn.set_x_axis({"name": "Age", "interval_unit": step, "interval_tick": step})
    drawn.set_y_axis({"name": _chart_text(chart.y_title), "min": 0, "major_gridlines": grid})
    drawn.set_legend({"position": "bottom"})
    drawn.set_size({"width": 960, "height": 520})
    return drawn


def _chart_text(text: str) -> str:
    """XlsxWriter takes a title such as ``Sheet!A1`` for a reference, so a word joiner follows each mark."""
    return "".join(char for char in text if char.isprintable())[:240].replace("!", "!\u2060")


def zip_bytes(files: Mapping[str, bytes | str]) -> bytes:
    """Several files as one ``.zip``."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return buffer.getvalue()
