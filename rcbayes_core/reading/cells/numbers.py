"""Numbers as offices print them: decimal and thousands marks, flags, and the signs for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float

UNCALCULATED = "=?"
"""Stands for a formula that was saved without its value."""
UNCALCULATED_REMEDY = (
    "formulas with no saved value. Open the workbook in a spreadsheet, have it recalculate, and save it again."
)
DASHES = "-‐‑‒–—―−－"
_TIDY = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys("’‘`´", "'") | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾", "*"))
_FLAG = r"[*†‡#^]+|\([a-z]{1,3}\)|\(\d\)|\[[^\]]{1,12}\]| \d\)|[bdeprsu]{1,3}| (?!k|m|bn|tsd|ths)[a-z]{1,3}"
_NUMBER = re.compile(
    r"(?:[*~≈]+ ?|± ?|\+/- ?)?(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,']|[ ](?=[0-9]{3}))*)"
    rf"(?P<power>e[-+]?[0-9]{{1,3}})? ?(?P<unit>[%‰])?(?P<flag>(?: ?(?:{_FLAG})(?![a-z])){{0,2}})",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"[:.…*/?·•_#]+(?: ?[a-z]{1,3})?|-+|[(\[](?:[a-z.:*-]{1,3}|low)[)\]]|[xcsfzu]|n[./ ]?[adpr]\.?|nan|null|none|<na>"
    r"|#n/a|#nv|#div/0!|k\.? ?a\.?|s\.? ?o\.?|missing|suppressed|confidential|not available|(?:<=?|≤) ?[0-9]{1,2}",
    re.IGNORECASE,
)
_SHAPES = {
    name: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}})"
        rf"(?:{point}[0-9]*)?"
    )
    for name, point, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}


def _tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_TIDY))


def _match(text: str) -> re.Match[str] | None:
    if text.startswith("(") and text.endswith(")"):  # as accountants write a negative number
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[-2:-1].isdigit():
        text = "-" + text[:-1]
    return _NUMBER.fullmatch(_tidy(text)) if len(text) <= 60 else None


def decimal_marks(text: str) -> tuple[str, ...]:
    """The decimal marks with which the text is a number: both for ``12`` and ``1,234``, none for a word."""
    match = _match(text)
    return tuple(name for name, shape in _SHAPES.items() if shape.fullmatch(match["digits"])) if match else ()


def plain_values(cells: Iterable[Cell]) -> list[float]:
    """Most cells of a large file are bare digits. Their values, if the decimal mark is a point; NaN for the others."""
    return [
        float(cell)
        if not isinstance(cell, str) or (cell.replace(".", "", 1).isdigit() and cell.isascii() and len(cell) < 30)
        else math.nan
        for cell in cells
    ]


def is_missing(text: str) -> bool:
    """Whether this is a sign for a value that is unknown or suppressed."""
    return len(text) <= 16 and bool(_MISSING.fullmatch(_tidy(text)))


def is_dash(cell: Cell) -> bool:
    """A dash is zero to some offices, and missing to others."""
    return isinstance(cell, str) and len(cell) == 1 and cell in DASHES


def suffix(cell: Cell, part: str) -> str:
    """The ``unit`` (per cent or per mille sign) or the ``flag`` after a number."""
    match = _match(cell) if isinstance(cell, str) else None
    return (match[part] or "").strip() if match else ""


def to_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value; NaN if it is empty or marked as missing; None if it is not a finite number."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    match = _match(cell)
    if not match or not _SHAPES[decimal].fullmatch(match["digits"]):
        return math.nan if cell in ("", UNCALCULATED) or is_missing(cell) else None
    digits = re.sub("[, ']" if decimal == "point" else "[. ']", "", match["digits"]).replace(",", ".")
    value = float(match["sign"] + digits + (match["power"] or ""))
    return value if math.isfinite(value) else None


def proven_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark that most of the cells which allow only one point to."""
    votes = [marks[0] for cell in cells if isinstance(cell, str) and len(marks := decimal_marks(cell)) == 1]
    return max(_SHAPES, key=votes.count) if votes else None


def two_faced(cells: Iterable[Cell]) -> list[str]:
    """The cells, such as ``1,234``, whose value depends on the decimal mark."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    return [cell for cell in marked if len(decimal_marks(cell)) == 2]


def mark_by_size(doubtful: list[str], neighbours: Iterable[Cell]) -> str | None:
    """The decimal mark, if whole numbers beside the doubtful ones show that those hold thousands marks.

    703 beside 1,797 does: decimals would not all have three places, and 1.797 would be out of scale.
    """
    grouped = "point" if "," in doubtful[0] else "comma"
    smallest = min(abs(to_number(cell, grouped) or 0) for cell in doubtful)
    values = (to_number(cell, grouped) for cell in set(neighbours) - set(doubtful))
    whole = [abs(value) for value in values if value and value % 1 == 0]
    return grouped if whole and smallest / 30 <= max(whole) < min(smallest, 10_000) else None
