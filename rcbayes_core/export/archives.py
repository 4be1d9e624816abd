"""What the saved formats share: a ZIP archive with a versioned JSON record, opened within limits."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from rcbayes_core.errors import InputError
from rcbayes_core.export import record
from rcbayes_core.export.files import PathLike

T = TypeVar("T")
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError)


@dataclass(frozen=True)
class Kind:
    """A format: its name and latest version, its record's member, what it holds, and the refusal of other files."""

    format: str
    version: int
    record: str
    noun: str
    refusal: str


def add_member(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    """With no date, so that the same contents give the same bytes."""
    archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)


def read_archive(
    source: PathLike | IO[bytes],
    kind: Kind,
    most_bytes: int,
    rebuild: Callable[[zipfile.ZipFile, Mapping[str, Any]], T],
) -> T:
    """``rebuild(archive, record)``. A file that would unpack to more than ``most_bytes`` is refused."""
    try:
        data = source.read() if hasattr(source, "read") else Path(source).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open {source}: {error.strerror}. Check the path.") from None
    with opened(io.BytesIO(data), kind) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > most_bytes:
            raise InputError(
                f"This {kind.noun} is too large: it unpacks to {size / 2**20:,.0f} MB, and the limit is "
                f"{most_bytes / 2**20:,.0f} MB. Save fewer areas in one file."
            )
        contents = read_record(archive, kind, most_bytes)
        try:
            return rebuild(archive, contents)
        except InputError as error:
            raise record.DamageError(f"it holds an impossible value ({str(error).rpartition('. ')[0][:300]})") from None


@contextmanager
def opened(file: IO[bytes], kind: Kind) -> Iterator[zipfile.ZipFile]:
    """The archive. Damage that is met while it is open becomes an `InputError` that names the cause."""
    if file.read(2) != b"PK":
        raise InputError(kind.refusal)
    try:
        with zipfile.ZipFile(file) as archive:
            if kind.record not in archive.namelist():
                raise InputError(kind.refusal)
            yield archive
            return
    except InputError:
        raise
    except record.DamageError as error:
        cause = str(error)
    except (*UNREADABLE, ValueError):
        cause = "it is cut short, or its contents have changed"
    raise InputError(
        f"This saved {kind.noun} is damaged: {cause}. Use another copy, or make it again from the data."
    ) from None


def read_record(archive: zipfile.ZipFile, kind: Kind, most_bytes: int) -> Any:
    """The archive's record, of a version that this release knows."""
    contents = json.loads(read_member(archive, kind.record, most_bytes))
    if not isinstance(contents, dict) or contents.get("format") != kind.format:
        raise InputError(kind.refusal)
    version = record.entry(contents, "version", int)
    if version > kind.version:
        raise InputError(
            f"This file was saved by a newer release, in version {version} of the format. This release opens versions "
            f"up to {kind.version}. Upgrade rcbayes to open it."
        )
    if version < 1:
        raise record.DamageError(f"there is no version {version} of the format")
    return contents


def read_member(archive: zipfile.ZipFile, name: str, largest: int) -> bytes:
    """A member's contents, of at most ``largest`` bytes."""
    try:
        member = archive.getinfo(name)
    except KeyError:
        raise record.DamageError(f"{name} is missing") from None
    if member.file_size > largest:
        raise record.DamageError(f"{name} is too large")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # only these unpack in bounded steps
        raise record.DamageError(f"{name} is packed in an unknown way")
    with archive.open(member) as file:
        return file.read(largest + 1)
