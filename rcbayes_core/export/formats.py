"""Every saved format, and how their files are told from others. It imports none of what they hold.

Every later release must open what this one writes. To store more, raise the version and keep reading the earlier ones.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import suppress

from rcbayes_core.errors import InputError
from rcbayes_core.export.container import PACKINGS, UNREADABLE, Format, read_member
from rcbayes_core.export.entries import DamageError

FIT = Format(
    "rcbayes-fit", 3, ".rcfit", "fit.json", "fit", "from the Results page, --out or Fit.save", largest_record=4 * 2**20
)
AREAS = Format(
    "rcbayes-areas", 1, ".rcareas", "areas.json", "fit of many areas", "from the Workspace page", deflate=False
)
NET = Format("rcbayes-net-fit", 2, ".rcnet", "net.json", "net fit", "from the Net migration page or NetFit.save")
PROJECTION = Format(
    *("rcbayes-projection", 2, ".rcproj", "projection.json", "projection"),
    "from the Projection page or Projection.save",
)
RATES = Format("rcbayes-rates", 1, ".rcrates", "rates.json", "joint fit", "from the Many areas page or Rates.save")
WORKSPACE = Format("rcbayes-workspace", 1, ".rcwork", "workspace.json", "workspace", "from the Workspace page")

RESULTS = (FIT, AREAS, NET, PROJECTION, RATES)
FORMATS = (WORKSPACE, *RESULTS)


def by_name(name: str) -> Format | None:
    """The format that a file's name promises."""
    return next((each for each in FORMATS if name.lower().endswith(each.suffix)), None)


def by_contents(data: bytes) -> Format | None:
    """The format whose record the file holds."""
    members = _members(data)
    return next((each for each in FORMATS if each.record in members), None)


def is_bundle(data: bytes) -> bool:
    """Whether this is a ZIP download with saved results among its files.

    A saved file can hold others too, and a download can have a file of a record's name. Only a true record begins
    with its format.
    """
    if not any(by_name(name) in RESULTS for name in _members(data)):
        return False
    if not (found := by_contents(data)):
        return True
    with suppress(*UNREADABLE), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if archive.getinfo(found.record).compress_type in PACKINGS:
            with archive.open(found.record) as file:
                return f'"{found.name}"'.encode() not in file.read(100)
    return False


def bundled(data: bytes, most_bytes: int) -> Iterator[tuple[str, bytes]]:
    """The name and the contents of each saved result in a bundle."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                if by_name(name) in RESULTS:
                    yield name, read_member(archive, name, most_bytes)
    except (*UNREADABLE, DamageError):
        raise InputError("This ZIP archive is damaged. Download it again.") from None


def _members(data: bytes) -> list[str]:
    if data[:2] == b"PK":
        with suppress(*UNREADABLE):
            return zipfile.ZipFile(io.BytesIO(data)).namelist()
    return []
