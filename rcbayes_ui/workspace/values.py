"""Answers and choices as JSON, and back. They are stored whatever their names, so a new option needs no code here."""

import base64
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rcbayes_core.export.entries import DamageError
from rcbayes_ui.workspace.contents import StoredTable

_SEQUENCES = {"tuple": tuple, "set": set}


def encode(value: Any, tables: Iterable[StoredTable] = ()) -> Any:
    """What JSON lacks becomes an object of one tagged entry. The contents of one of the ``tables`` become its id.

    A value of any other kind becomes None, which stands for the default.
    """
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bytes):
        table = next((table for table in tables if table.data == value), None)
        return {"table": table.id} if table else {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, dict):
        return {"pairs": [[encode(key), encode(each, tables)] for key, each in list(value.items())]}
    if isinstance(value, list | tuple | set):
        items = [encode(each, tables) for each in list(value)]
        return items if isinstance(value, list) else {"set" if isinstance(value, set) else "tuple": items}
    return value if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)) else None


def decode(value: Any, tables: Mapping[str, StoredTable]) -> Any:
    """The reverse of `encode`. An option that names a file must hold its contents: text would be taken for a path."""
    if isinstance(value, list):
        return [decode(each, tables) for each in value]
    if not isinstance(value, dict):
        return value
    ((tag, inner),) = value.items()
    if tag == "table":
        if inner not in tables:
            raise DamageError("a table that it uses is missing")
        return tables[inner].data
    if tag == "bytes":
        return base64.b64decode(inner)
    if tag != "pairs":
        return _SEQUENCES[tag](decode(each, tables) for each in inner)
    found = {decode(key, tables): decode(each, tables) for key, each in inner}
    if any(str(key).endswith("_file") and not isinstance(each, bytes | None) for key, each in found.items()):
        raise DamageError("it names a file outside the workspace")
    return found
