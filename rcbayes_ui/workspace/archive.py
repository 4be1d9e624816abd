"""A whole workspace as one file, `formats.WORKSPACE`: its parts' records, and the files that they name."""

from rcbayes_core.export.entries import entry
from rcbayes_core.export.formats import WORKSPACE
from rcbayes_ui.workspace.contents import Workspace
from rcbayes_ui.workspace.kinds import Bounds
from rcbayes_ui.workspace.parts import parts_of, restore


def workspace_to_bytes(space: Workspace) -> bytes:
    """The contents of the file. It holds nothing of the browser's key."""
    parts = parts_of(space)
    files = ((f"files/{part.record['file']}", part.content()) for part in parts.values() if part.content)
    return WORKSPACE.to_bytes({"parts": {name: part.record for name, part in parts.items()}}, files)


def add_saved_workspace(space: Workspace, data: bytes, bounds: Bounds) -> list[str]:
    """Add the file's tables and results, and take its settings. Gives a message for each part left out."""
    with WORKSPACE.open(data, bounds.most_bytes) as saved:
        records = entry(saved.record, "parts", dict)
        return list(
            restore(space, records, lambda file: saved.file(f"files/{file}"), bounds, space.check_room).values()
        )
