"""A whole workspace as one file: a ZIP archive of ``workspace.json`` and the files that its parts name."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

from rcbayes_core.export.archives import Kind, add_member, read_archive, read_member
from rcbayes_core.export.record import entry
from rcbayes_core.versions import versions
from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.kinds import WORKSPACE_RECORD, WORKSPACE_SUFFIX, Bounds
from rcbayes_ui.workspace.parts import parts_of, restore

KIND = Kind(
    "rcbayes-workspace",
    1,
    WORKSPACE_RECORD,
    "workspace",
    f"This is not a saved workspace. Choose a {WORKSPACE_SUFFIX} file, as the Workspace page writes.",
)


def workspace_to_bytes(space: Workspace) -> bytes:
    """The contents of the file. It holds nothing of the browser's key."""
    parts = parts_of(space)
    records = {name: part.record for name, part in parts.items()}
    contents = {"format": KIND.format, "version": KIND.version, "software": versions("embedded"), "parts": records}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        add_member(archive, KIND.record, json.dumps(contents, indent=1).encode())
        for part in parts.values():
            if part.content:
                add_member(archive, f"files/{part.record['file']}", part.content())
    return buffer.getvalue()


def add_saved_workspace(space: Workspace, data: bytes, bounds: Bounds) -> list[str]:
    """Add the file's tables and results, and take its settings. Gives a message for each part left out."""

    def add(archive: zipfile.ZipFile, contents: Mapping[str, Any]) -> list[str]:
        def read(file: str) -> bytes:
            return read_member(archive, f"files/{file}", bounds.most_bytes)

        return list(restore(space, entry(contents, "parts", dict), read, bounds, space.check_room).values())

    return read_archive(io.BytesIO(data), KIND, bounds.most_bytes, add)
