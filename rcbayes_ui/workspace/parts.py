"""A workspace as parts, each a JSON record with perhaps one file. ``docs/saved-fits.md`` defines them.

The store and the archive hold the same parts, and every later release must open what this one writes. Each is opened
by itself, so that one which is damaged costs no other.
"""

import logging
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from pathlib import PurePath
from typing import Any

from rcbayes_core.errors import InputError
from rcbayes_core.export import record
from rcbayes_core.export.entries import NUMBER, DamageError, entries, entry, fields_of
from rcbayes_core.export.names import safe_name
from rcbayes_core.fitting.summary import plain
from rcbayes_core.model.presets import get_priors
from rcbayes_ui.upload import Upload
from rcbayes_ui.workspace.contents import Result, StoredTable, Workspace
from rcbayes_ui.workspace.kinds import KINDS, Bounds, by_suffix
from rcbayes_ui.workspace.values import decode, encode

_ORDER = ("table", "result", "reading", "settings", "tailored", "priors", "data", "choices", "open")
_NOUNS = {"reading": "How a table was read", "settings": "The settings", "data": "The data to fit"}
_FROM_THE_TABLE = ("key", "name", "content", "edits")
_DRAFT = ("origin", "edited")
_LAST_DATE = 2**32


@dataclass(frozen=True)
class Part:
    """``content`` gives the bytes of the file that the record names. A file never changes."""

    record: dict[str, Any]
    content: Callable[[], bytes] | None = None


def parts_of(space: Workspace) -> dict[str, Part]:
    """By name. No result is written out until its ``content`` is called."""
    tables, parts = list(space.tables.values()), {}
    for table in tables:
        suffix = safe_name(PurePath(table.file_name).suffix[:11], "txt")
        more = {"file": f"{table.id}.{suffix}", "text": isinstance(table.content, str), "edits": encode(table.edits)}
        described = fields_of(table, ["name", "file_name", "made", "digest"]) | more
        parts[f"table/{table.id}"] = Part(described, partial(getattr, table, "data"))
    for result in list(space.results.values()):
        kind = KINDS[result.kind]
        described = fields_of(result, ["name", "kind", "made", "source"]) | {"file": result.id + kind.format.suffix}
        parts[f"result/{result.id}"] = Part(described, partial(kind.write, result.value))
    for (slot, table_id), upload in list(space.readings.items()):
        parts[f"reading/{table_id}/{slot}"] = Part({"fields": encode(fields_of(upload, _own_fields()), tables)})
    schedules = fields_of(space, ["schedule", "last_read"])
    if tailored := space.tailored:
        parts["tailored"] = Part({"fingerprint": tailored[0], "settings": plain(record.describe_settings(tailored[1]))})
    if edited := space.edited_priors:
        parts["priors"] = Part(plain(dict(zip(_DRAFT, (each.to_dict() for each in edited), strict=True))))
    return parts | {
        "settings": Part(plain(record.describe_settings(space.settings))),
        "data": Part(plain({name: one and record.describe_schedule(one) for name, one in schedules.items()})),
        "choices": Part({"values": encode(space.choices)}),
        "open": Part({"using": dict(space.using), "shown": dict(space.shown)}),
    }


def _own_fields() -> list[str]:
    return [field.name for field in fields(Upload) if field.name[0] != "_" and field.name not in _FROM_THE_TABLE]


def salvaged(file: str, made: float) -> tuple[str, dict[str, Any]]:
    """The name and the record of a file that has lost its own."""
    stem, _, suffix = file.partition(".")
    name, described = stem.rpartition("-")[0] or stem, {"file": file, "made": made}
    if kind := by_suffix(file):
        return f"result/{stem}", described | {"name": name, "kind": kind, "source": ""}
    names = dict.fromkeys(("name", "file_name"), f"{name}.{suffix}")
    return f"table/{stem}", described | names | {"digest": "", "text": False, "edits": encode({})}


def file_of(described: Any) -> str | None:
    """The file that a record names, if that is a plain name."""
    file = described.get("file") if isinstance(described, dict) else None
    is_plain = isinstance(file, str) and "." in file and all(safe_name(bit) == bit for bit in file.split(".", 1))
    return file if is_plain else None


def restore(
    space: Workspace,
    records: Mapping[str, Any],
    read: Callable[[str], bytes],
    bounds: Bounds,
    check_room: Callable[[], None] = lambda: None,
) -> dict[str, str]:
    """Add the parts to a workspace. ``read`` gives a file. Gives a message for each part left out."""

    def place(name: str) -> tuple[int, float]:
        made = records[name].get("made") if isinstance(records[name], dict) else 0
        return _ORDER.index(name.partition("/")[0]), made if isinstance(made, NUMBER) else 0

    def content(described: Any) -> bytes:
        check_room()
        if not (file := file_of(described)):
            raise DamageError("it names no file")
        return read(file)

    problems = {}
    for name in sorted((name for name in records if name.partition("/")[0] in _ORDER), key=place):
        described = records[name]
        try:
            _restore(space, name, described, partial(content, described), bounds)
            continue
        except InputError as error:
            cause = f". {error}"
        except DamageError as error:
            cause = f": {error}."
        except FileNotFoundError:
            cause = ": its file is missing."
        except Exception:  # whatever is wrong with one part, the others must open
            logging.getLogger(__name__).warning("The part %r could not be opened", name, exc_info=True)
            cause = ": it is damaged, or cannot be read."
        title = described.get("name") if isinstance(described, dict) else None
        noun = f"“{title}”" if title else _NOUNS.get(name.partition("/")[0], "A part of the workspace")
        problems[name] = f"{noun} could not be opened{cause}"
    return problems


def _restore(space: Workspace, name: str, described: Any, content: Callable[[], bytes], bounds: Bounds) -> None:
    part, _, own = name.partition("/")
    if part in ("table", "result"):
        if safe_name(own) != own or not 0 <= entry(described, "made", NUMBER) < _LAST_DATE:
            raise DamageError("its id or its date is out of range")
        if own not in space.tables and own not in space.results:
            space.add(
                _table(own, described, content()) if part == "table" else _result(own, described, content, bounds)
            )
    elif part == "reading":
        table, _, slot = own.partition("/")
        if table in space.tables:
            given = dict(decode(entry(described, "fields", dict), space.tables))
            space.readings[slot, table] = reading_of(space.tables[table], slot, given)
    elif part == "settings":
        space.settings = record.settings_of(described)
    elif part == "tailored":
        space.tailored = entry(described, "fingerprint", str), record.settings_of(entry(described, "settings", dict))
    elif part == "priors":
        space.edited_priors = (
            get_priors(entry(described, _DRAFT[0], dict)),
            get_priors(entry(described, _DRAFT[1], dict)),
        )
    elif part == "data":
        given = entries(described, dict.fromkeys(("schedule", "last_read"), (dict, type(None))))
        space.schedule, space.last_read = (record.schedule_of(one) if one else None for one in given.values())
    elif part == "choices":
        space.choices.update(decode(entry(described, "values", dict), {}))
    else:
        using, shown = entries(described, {"using": dict, "shown": dict}).values()
        space.using.update({slot: table for slot, table in using.items() if table in space.tables})
        for place, result in shown.items():
            if result in space.results and space.results[result].kind == place.partition("/")[0]:
                space.shown[place] = result


def _table(own: str, described: Any, data: bytes) -> StoredTable:
    known = entries(described, {"name": str, "file_name": str, "made": NUMBER})
    content = data.decode() if entry(described, "text", bool) else data
    sheets = dict(decode(entry(described, "edits", dict), {})).items()
    edits = {str(s): {(int(r), int(c)): str(text) for (r, c), text in dict(cells).items()} for s, cells in sheets}
    table = StoredTable(own, content=content, edits=edits, **known)
    if entry(described, "digest", str) not in ("", table.digest):
        raise DamageError("its contents have changed since it was uploaded")
    return table


def _result(own: str, described: Any, content: Callable[[], bytes], bounds: Bounds) -> Result:
    known = entries(described, {"name": str, "kind": str, "made": NUMBER, "source": str})
    if known["kind"] not in KINDS:
        raise DamageError("it is of a kind that only a newer release knows")
    return Result(own, value=KINDS[known["kind"]].read(content(), bounds), **known)


def reading_of(table: StoredTable, slot: str, given: Mapping[str, Any] | None = None) -> Upload:
    """A new reading of a table. Of the ``given`` fields, it takes those that it has and that are of the right type."""
    upload = Upload(
        f"reading.{slot}.{secrets.token_hex(4)}", table.file_name, table.content, _documents=table.documents
    )
    for name in _own_fields():
        default = getattr(upload, name)
        if given and name in given and (default is None or type(given[name]) is type(default)):
            setattr(upload, name, given[name])
    return upload
