"""The container of every saved format: a ZIP archive of one versioned JSON record and members, opened within limits.

A member's name says how it is stored. ``.f64`` and ``.f32`` are arrays of little-endian floats with no header,
``.table`` is a DataFrame, and any other is bytes, such as another saved file. ``docs/saved-fits.md`` defines them.

Examples
--------
>>> survey = Format("rcbayes-survey", 1, ".rcsurvey", "survey.json", "survey")
>>> data = survey.to_bytes({"ages": [0, 5]}, {"draws.f64": np.ones((3, 2)), "areas.table": pd.DataFrame({"n": [7]})})
>>> with survey.open(data) as saved:
...     ages = entry(saved.record, "ages", list, int)
...     saved.array("draws.f64", -1, len(ages)).shape, saved.table("areas.table").to_dict("list")
((3, 2), {'n': [7]})
"""

import io
import json
import math
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.export.entries import DamageError, entry, require
from rcbayes_core.export.files import PathLike
from rcbayes_core.fitting.summary import plain
from rcbayes_core.types import Array
from rcbayes_core.versions import versions

Source = PathLike | IO[bytes] | bytes
Members = Mapping[str, Any] | Iterable[tuple[str, Any]]
"""By name. They may come from a generator, so that only one is in memory at a time. One that is None is left out."""

MOST_BYTES = 2**34
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError, ValueError)
PACKINGS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""Only these unpack in bounded steps."""
_FLOATS: dict[str, np.dtype[Any]] = {".f64": np.dtype("<f8"), ".f32": np.dtype("<f4")}
_NUMBERS = ("float64", "float32", "int64", "int32", "int16", "int8", "bool", "Float64", "Int64", "boolean")
_PIECE = 2**20


class TooLargeError(InputError):
    """A saved file is over a limit, which is not damage."""


@dataclass(frozen=True)
class Format:
    """A saved format, at its latest ``version``. ``record`` is the JSON member, by which a file is known."""

    name: str
    version: int
    suffix: str
    record: str
    noun: str
    origin: str = "that rcbayes saved"
    """Ends the sentence "Choose a ``suffix`` file"."""
    deflate: bool = True
    """Whether to compress the members. The record always is, and 32-bit floats, which hardly shrink, never are."""
    largest_record: int = MOST_BYTES

    def to_bytes(self, record: Mapping[str, Any], members: Members = (), engine: str = "embedded") -> bytes:
        """The contents of a file. The record gains ``format``, ``version`` and ``software``, and NaN becomes null."""
        self._write(file := io.BytesIO(), record, members, engine)
        return file.getvalue()

    def pieces(self, record: Mapping[str, Any], members: Members = (), engine: str = "embedded") -> Iterator[bytes]:
        """As `to_bytes`, a piece at a time, for a file that may not fit in memory."""
        with tempfile.SpooledTemporaryFile(8 * _PIECE) as file:
            self._write(file, record, members, engine)
            file.seek(0)
            yield from iter(lambda: file.read(_PIECE), b"")

    def _write(self, file: IO[bytes], record: Mapping[str, Any], members: Members, engine: str) -> None:
        """Members have no date, so that the same contents give the same bytes."""
        heading = {"format": self.name, "version": self.version, "software": versions(engine)}
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo(self.record), _json({**heading, **record}), zipfile.ZIP_DEFLATED, 1)
            for member in members.items() if isinstance(members, Mapping) else members:
                for name, data in _encoded(*member).items():
                    packing = zipfile.ZIP_DEFLATED if self.deflate and not name.endswith(".f32") else zipfile.ZIP_STORED
                    archive.writestr(zipfile.ZipInfo(name), data, packing, 1)

    @contextmanager
    def open(self, source: Source, most_bytes: int = MOST_BYTES) -> Iterator["Saved"]:
        """A file of any version up to this one, which unpacks to at most ``most_bytes``.

        Damage that is met while it is open, and a value that the library refuses, become an `InputError`.
        """
        other = _RefusalError(f"This is not a saved {self.noun}. Choose a {self.suffix} file {self.origin}.")
        with _binary(source) as file:
            try:
                if file.read(2) != b"PK":
                    raise other
                with zipfile.ZipFile(file) as archive:
                    if self.record not in archive.namelist():
                        raise other
                    self._check_size(archive, most_bytes)
                    record = json.loads(read_member(archive, self.record, self.largest_record))
                    if not isinstance(record, dict) or record.get("format") != self.name:
                        raise other
                    self._check_version(entry(record, "version", int))
                    yield Saved(record, archive)
                    return
            except (_RefusalError, TooLargeError):
                raise
            except InputError as error:
                cause = f"it holds an impossible value ({str(error).rpartition('. ')[0][:300]})"
            except DamageError as error:
                cause = str(error)
            except UNREADABLE:
                cause = "it is cut short, or its contents have changed"
        raise InputError(
            f"This saved {self.noun} is damaged: {cause}. Use another copy, or make it again from the data."
        )

    def _check_size(self, archive: zipfile.ZipFile, most_bytes: int) -> None:
        if (size := sum(member.file_size for member in archive.infolist())) > most_bytes:
            raise TooLargeError(
                f"This {self.noun} is too large: it unpacks to {size / 2**20:,.0f} MB, and the limit is "
                f"{most_bytes / 2**20:,.0f} MB. Save fewer areas in one file."
            )

    def _check_version(self, version: int) -> None:
        if version > self.version:
            raise _RefusalError(
                f"This file was saved by a newer release, in version {version} of the format. This release opens "
                f"versions up to {self.version}. Upgrade rcbayes to open it."
            )
        require(version >= 1, f"there is no version {version} of the format")


class _RefusalError(InputError):
    """A file of another kind, or of a later version."""


@dataclass(frozen=True)
class Saved:
    """An open file. A member is unpacked when it is asked for, and one that is missing or wrong is damage."""

    record: dict[str, Any]
    _archive: zipfile.ZipFile

    def file(self, name: str, largest: int = MOST_BYTES) -> bytes:
        """A member's bytes."""
        return read_member(self._archive, name, largest)

    def array(self, name: str, *shape: int) -> Array:
        """An array of this shape, whose last axis varies fastest. One length may be -1, for whatever is there."""
        kind = _FLOATS[name[-4:]]
        size = kind.itemsize * math.prod(shape)
        data = self.file(name, MOST_BYTES if -1 in shape else max(size, 0))
        require(len(data) == size or (-1 in shape and size < 0 and len(data) % size == 0), f"{name} is cut short")
        return np.frombuffer(data, kind).reshape(shape).astype(kind.newbyteorder("="))

    def table(self, name: str) -> pd.DataFrame:
        """A DataFrame, with its columns' types and a new index."""
        described = json.loads(self.file(f"{name}.json"))
        columns = entry(described, "columns", list, dict)
        values = self.array(f"{name}.f64", len(columns), entry(described, "rows", int))
        return pd.DataFrame({entry(c, "name", str): _column(c, row) for c, row in zip(columns, values, strict=True)})


def read_member(archive: zipfile.ZipFile, name: str, largest: int) -> bytes:
    """A member's contents, of at most ``largest`` bytes."""
    try:
        member = archive.getinfo(name)
    except KeyError:
        raise DamageError(f"{name} is missing") from None
    require(member.file_size <= largest, f"{name} is too large")
    require(member.compress_type in PACKINGS, f"{name} is packed in an unknown way")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _binary(source: Source) -> IO[bytes]:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    try:
        return io.BytesIO(source.read()) if hasattr(source, "read") else Path(source).expanduser().open("rb")
    except OSError as error:
        raise InputError(f"Cannot open {source}: {error.strerror}. Check the path.") from None


def _json(value: Any) -> bytes:
    return json.dumps(plain(value), indent=1, allow_nan=False).encode()


def _encoded(name: str, value: Any) -> dict[str, bytes]:
    if value is None or isinstance(value, bytes):
        return {} if value is None else {name: value}
    if not name.endswith(".table"):
        return {name: np.asarray(value, _FLOATS[name[-4:]]).tobytes()}
    columns, rows = [], []
    for label, column in value.items():
        if str(column.dtype) in _NUMBERS:
            columns.append({"name": label, "type": str(column.dtype)})
            rows.append(column.to_numpy(float, na_value=np.nan))
            if "int" in str(column.dtype).lower() and (np.abs(rows[-1]) >= 2**53).any():
                raise ValueError(f"The whole numbers of {label} are too large to be stored exactly")
        else:
            coded, kind = pd.Categorical(column), "category" if column.dtype == "category" else "labels"
            columns.append({"name": label, "type": kind, "labels": list(coded.categories), "ordered": coded.ordered})
            rows.append(coded.codes)
    return {f"{name}.json": _json({"rows": len(value), "columns": columns}), **_encoded(f"{name}.f64", rows)}


def _column(described: Mapping[str, Any], values: Array) -> pd.Series:
    if (kind := entry(described, "type", str)) in _NUMBERS:
        with np.errstate(invalid="ignore"), suppress(TypeError, ValueError):
            column = pd.Series(values).astype(kind)
            if np.array_equal(column.to_numpy(float, na_value=np.nan), values, equal_nan=True):
                return column
        raise DamageError("a column's numbers are not of its type")
    labels = entry(described, "labels", list, (str, int, float, bool))
    require(np.isin(values, range(-1, len(labels))).all(), "a column's labels are out of range")
    coded = pd.Categorical.from_codes(values.astype(int), labels, entry(described, "ordered", bool))
    return pd.Series(coded if kind == "category" else np.asarray(coded))
