"""File names made from users' text."""

import hashlib
import unicodedata
from collections.abc import Iterable

_LONGEST_NAME = 80  # in bytes, which leaves room for a path within Windows' limit
_DEVICES = {"con", "prn", "aux", "nul", *(f"{port}{digit}" for port in ("com", "lpt") for digit in range(10))}


def safe_name(text: object, fallback: str = "unnamed") -> str:
    """Text as one file or folder name that every system accepts: letters and digits of any script, ``-`` and ``_``.

    Examples
    --------
    >>> [safe_name(text) for text in ("Hawke's Bay", "../x", "Suðurnes", "CON", "???")]
    ['Hawke-s-Bay', 'x', 'Suðurnes', 'CON_', 'unnamed']
    """
    normal = unicodedata.normalize("NFKC", str(text))
    words = "".join(char if unicodedata.category(char)[0] in "LMN" or char == "_" else " " for char in normal).split()
    name = "-".join(words).encode()[:_LONGEST_NAME].decode(errors="ignore").strip("-") or fallback
    return f"{name}_" if name.lower() in _DEVICES else name


def stable_name(text: str) -> str:
    """A `safe_name` with a digest of the text, for a file that a later run must find whatever the other names are."""
    return f"{safe_name(text)}-{hashlib.sha256(text.encode(errors='backslashreplace')).hexdigest()[:8]}"


def unique_names(texts: Iterable[str], taken: Iterable[str] = (), longest: int | None = None) -> dict[str, str]:
    """A `safe_name` for each text. They differ from each other and from ``taken``, even where case is ignored.

    Examples
    --------
    >>> list(unique_names(["a/b", "A b", "a-b"]).values())
    ['a-b', 'A-b-2', 'a-b-3']
    """
    used, names = {name.casefold() for name in taken}, {}
    for text in dict.fromkeys(texts):
        stem = safe_name(text)
        name, copy = stem[:longest], 1
        while name.casefold() in used:
            copy += 1
            name = f"{stem[: longest and longest - len(str(copy)) - 1]}-{copy}"
        used.add(name.casefold())
        names[text] = name
    return names
