"""A path, a buffer, pasted text or a DataFrame, opened as sheets of cells."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells import cubes, frames, r_data, workbooks
from rcbayes_core.reading.cells.decoding import decode
from rcbayes_core.reading.cells.delimited import read_text, split_single_column
from rcbayes_core.reading.cells.grid import MAX_BYTES, MAX_UNPACKED_BYTES, Grid, too_large
from rcbayes_core.reading.options import shorten

FORMATS = "CSV or other text, Excel, OpenDocument, PC-Axis, JSON-stat, R, Stata, SPSS, Parquet, or a ZIP of those"
"""What can be read, in words."""
Sheets = dict[str, Callable[[], Grid]]

_ENDING = re.compile(
    r"(?i)(\.(csv|tsv|txt|tab|dat|prn|xls[xmb]?|ods|px|json(-?stat)?|rda|rdata|rds|dta|z?sav|parquet|zip))?(\.(gz|bz2|xz|zst))?$"
)
_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\\(\xb5/\xfd": partial(pyarrow.input_stream, compression="zstd"),
}
_LEFT_OUT = re.compile(r"(?i)(^|[/\\])(\.(?!\.?[/\\])|__MACOSX|~\$)|\.zip$")
"""Of an archive: hidden files, Excel's lock files and other archives. The folders . and .. are not hidden."""
_MOST_OPENED = 10
_GUESSED_ENCODING = "The file does not state its encoding, and was read as {}. If letters look wrong, set the encoding."
_INDEX_AS_AGES = "The index was read as the ages. If it only numbers the rows, add a column of ages."


@dataclass(frozen=True, eq=False)
class Document:
    """An opened source. Each sheet is loaded when it is first needed. Text has one sheet, whose name is empty."""

    name: str
    sheets: tuple[str, ...]
    load: Callable[[str], Grid]
    notice: str = ""
    """What was assumed in opening it."""
    folder: Path | None = None
    _grids: dict[str, Grid] = field(default_factory=dict)

    def grid(self, sheet: str) -> Grid:
        """One of the ``sheets``."""
        if sheet not in self._grids:
            self._grids[sheet] = self.load(sheet)
        return self._grids[sheet]

    def edited(self, edits: Mapping[str, Mapping[tuple[int, int], str]]) -> Document:
        """With other text in some cells, which are given by sheet, then by row and column."""

        def load(sheet: str) -> Grid:
            return self.grid(sheet).edited(edits[sheet]) if edits.get(sheet) else self.grid(sheet)

        return Document(self.name, self.sheets, load, self.notice, self.folder)


def open_source(source: Any, encoding: str | None = None, separator: str | None = None, name: str = "") -> Document:
    """Open anything that `read_schedule` takes. A string with a line break in it is the table itself."""
    if isinstance(source, Document):
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(source)
        notice = _INDEX_AS_AGES if frame.shape[1] == 1 and frames.is_only_numbered(frame) else ""
        return Document(name, ("",), lambda _: frames.frame_grid(frame, own_row_names=True), notice)
    content, found_name = _content(source)
    name = _ENDING.sub("", name or found_name, count=1)
    if isinstance(content, bytes) and content.startswith(b"PK\3\4") and not workbooks.is_workbook(content):
        sheets, notice = _archive(content, encoding, separator), ""
    else:
        sheets, notice = _sheets(content, encoding, separator)
    folder = Path(source).expanduser().parent if found_name and isinstance(source, str | os.PathLike) else None
    return Document(name, tuple(sheets), lambda sheet: sheets[sheet](), notice, folder)


def _sheets(content: bytes | str, encoding: str | None, separator: str | None) -> tuple[Sheets, str]:
    """By the content, since the name may be wrong or absent; and what was assumed."""
    text, guessed = content, ""
    if isinstance(content, bytes):
        data = _unpacked(content)
        if workbooks.is_workbook(data):
            return {name: partial(_worksheet, data, name) for name in workbooks.sheet_names(data)}, ""
        if r_data.is_r_data(data):
            return r_data.r_tables(data), ""
        for is_its_format, read in (
            (frames.is_stata(data), frames.stata_grid),
            (data.startswith((b"$FL2", b"$FL3")), frames.spss_grid),
            (data.startswith(b"PAR1") and not data[:200].isascii(), frames.parquet_grid),
        ):
            if is_its_format:
                return {"": partial(read, data)}, ""
        text, guessed = decode(data, encoding)
        if guessed and cubes.is_pc_axis(text) and (named := cubes.in_named_code_page(data)):
            text, guessed = named, ""
    text, notice = str(text).lstrip("\ufeff"), _GUESSED_ENCODING.format(guessed) if guessed else ""
    if not text.strip():
        raise InputError("The file is empty. Give a table with a column of ages and a column of migrants or rates.")
    if cubes.is_json(text):
        return cubes.json_stat_tables(text), notice
    if cubes.is_pc_axis(text):
        return {"": partial(cubes.pc_axis_grid, text)}, notice
    grid = read_text(text, separator)
    grid = grid if separator else split_single_column(grid)
    return {"": lambda: grid}, notice


def _worksheet(data: bytes, name: str) -> Grid:
    return split_single_column(workbooks.read_sheet(data, name))


def _unpacked(data: bytes) -> bytes:
    for start, opener in _PACKED.items():
        if re.match(start, data):
            try:
                return bytes(_within_limit(opener(io.BytesIO(data)).read(MAX_BYTES + 1)))
            except (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError):
                raise InputError("The compressed file is damaged. Download it again.") from None
    return data


def _archive(data: bytes, encoding: str | None, separator: str | None) -> Sheets:
    """Each table in a ZIP archive is a sheet. A file is unpacked when it is needed, or if it may hold several."""

    def opened(member: zipfile.ZipInfo) -> Sheets:
        if member.file_size > MAX_BYTES:
            raise too_large(
                f"{shorten(member.filename)} unpacks to {member.file_size / 2**20:,.0f} MB", f"{MAX_BYTES // 2**20} MB"
            )
        with frames.readable("ZIP"), archive.open(member) as stream:
            content = _within_limit(stream.read(MAX_BYTES + 1))
        return _sheets(content, encoding, separator)[0]

    def sheet(member: zipfile.ZipInfo, name: str | None = None) -> Grid:
        found = opened(member)
        if name is None and len(found) > 1:
            raise InputError(f"{shorten(member.filename)} holds several tables. Unpack it, and use it by itself.")
        return found[next(iter(found)) if name is None else name]()

    with frames.readable("ZIP"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
        raise too_large(f"The archive unpacks to {size / 2**20:,.0f} MB", f"{MAX_UNPACKED_BYTES // 2**20} MB")
    members = [
        member
        for member in archive.infolist()
        if _ENDING.search(member.filename)[0] and not _LEFT_OUT.search(member.filename)  # type: ignore[index]
    ]
    if not members:
        raise InputError(f"This is a ZIP archive or a document with no table in it. Give one of these: {FORMATS}.")
    sheets: Sheets = {}
    for member in members:
        names: list[str] = []
        if len(members) <= _MOST_OPENED and re.search(r"(?i)\.(xls.?|ods|rda|rdata|json)$", member.filename):
            with suppress(InputError):  # it is raised again if that file is chosen
                names = list(opened(member))
        path = member.filename.removeprefix("./")
        several = {f"{path}: {name}": partial(sheet, member, name) for name in names}
        sheets |= several if len(names) > 1 else {path: partial(sheet, member)}
    return sheets


def _within_limit(content: Any) -> Any:
    if len(content) > MAX_BYTES:
        raise too_large("The file is too large", f"{MAX_BYTES // 2**20} MB")
    return content


def _content(source: Any) -> tuple[bytes | str, str]:
    if isinstance(source, bytes | bytearray):
        return _within_limit(bytes(source)), ""
    if isinstance(source, str) and re.search("[\r\n]", source):
        return _within_limit(source), ""
    if hasattr(source, "read"):
        if getattr(source, "seekable", bool)():
            source.seek(0)
        name = getattr(source, "name", "")
        return _within_limit(source.read(MAX_BYTES + 1)), Path(name).name.strip("<>") if isinstance(name, str) else ""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A {type(source).__name__} is not a table. Give a path, an open file, text or a DataFrame.")
    try:
        path = Path(source).expanduser()
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large(f"The file has {size / 2**20:,.0f} MB", f"{MAX_BYTES // 2**20} MB")
        with path.open("rb") as file:
            return _within_limit(file.read(MAX_BYTES + 1)), path.name
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot open {shorten(source, 300)}: {reason}. Check the file's name and folder.") from None
