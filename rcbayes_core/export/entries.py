"""The entries of a saved file's JSON record, each checked as it is read."""

import math
from collections.abc import Mapping
from typing import Any

from rcbayes_core.data.names import AreaNames

NUMBER = (int, float)
NUMBER_OR_NULL = (int, float, type(None))


class DamageError(Exception):
    """What is wrong with a saved file, as a phrase."""


def require(condition: object, damage: str) -> None:
    """Raise `DamageError` unless the condition holds."""
    if not condition:
        raise DamageError(damage)


def fields_of(source: object, names: Any) -> dict[str, Any]:
    """These attributes, by name."""
    return {name: getattr(source, name) for name in names}


def entry(contents: Any, name: str, kind: Any, each: Any = object) -> Any:
    """One entry of a JSON object, which must be of this ``kind``; a list must have ``each`` item of that kind."""
    if not isinstance(contents, dict) or name not in contents:
        raise DamageError(f"the entry {name} is missing")
    value = contents[name]
    if not _is(value, kind) or (isinstance(value, list) and not all(_is(item, each) for item in value)):
        raise DamageError(f"the entry {name} holds the wrong kind of value")
    return value


def _is(value: Any, kind: Any) -> bool:
    if isinstance(value, bool):
        return kind is bool or (isinstance(kind, tuple) and bool in kind)
    return isinstance(value, kind) and (not isinstance(value, NUMBER) or math.isfinite(value))


def entries(contents: Any, kinds: Mapping[str, Any]) -> dict[str, Any]:
    """An `entry` of each of these kinds, by name."""
    return {name: entry(contents, name, kind) for name, kind in kinds.items()}


def area_names(contents: Any) -> AreaNames:
    """A file that has no such entry shows each area as its label."""
    return AreaNames(texts(contents, "area_names") if "area_names" in contents else {})


def texts(contents: Any, name: str) -> dict[str, str]:
    """An entry that is an object of texts."""
    found = entry(contents, name, dict)
    return entries(found, dict.fromkeys(found, str))
