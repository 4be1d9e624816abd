"""The order and the length of periods, from labels such as ``2010``, ``2010-20`` or ``2015 to 2020``."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

_YEARS = re.compile(r"(?<!\d)([12]\d{3})(?!\d)(?:\s*(?:[-–—/]|to)\s*(\d{4}|\d{2})(?![-/\d]))?")
_YEAR_END = re.compile(r"(?i)\b31\W+(?:12\b|d[eéi][czs])|(?:\b12|\bdec\w*)\W+31\b")
_YEAR_START = re.compile(r"(?i)(?:[\W_]|0?1(?:st)?|(?:jan|ene|gen)[^\W\d]*+)*+")
_YEAR_AS_AMOUNT = re.compile(r"([12])(?:[,.\s]?([0-9]{3})(?:[.,]0+)?|[.,]?([0-9]{0,3})0*[Ee]\+?0*3)")


def plain_period(label: str) -> str:
    """With ordinary digits, and a year that was formatted as an amount (1,990.0; 1.99E+03) bare."""
    match = _YEAR_AS_AMOUNT.fullmatch(label := unicodedata.normalize("NFKC", label))
    return match[1] + (match[2] or match[3].ljust(3, "0")) if match else label


def years_of(labels: Iterable[str]) -> dict[str, tuple[int, int | None]]:
    """For each label that names a year: its first year, and its length if it states one.

    Examples
    --------
    >>> list(years_of(["2020-25", "2025-35"]).values()), list(years_of(["2010-14", "2015-24", "2025"]).values())
    ([(2020, 5), (2025, 10)], [(2010, 5), (2015, 10), (2025, None)])
    """
    spans = {label: span for label in labels if (span := span_of(label))}
    starts, ends = {start for start, _ in spans.values()}, {end for start, end in spans.values() if end > start}
    counts_last_year = not ends & starts and any(end + 1 in starts for end in ends)
    year_ends = set(filter(_YEAR_END.search, spans))
    moved = year_ends if len(year_ends) < len(spans) else ()  # beside other dates, 31 December is as 1 January
    return {
        label: (start + (label in moved), end - start + counts_last_year if end > start else None)
        for label, (start, end) in spans.items()
    }


def new_years(labels: Iterable[str]) -> dict[int, str]:
    """The labels that may stand for the turn of a year, by the year that then begins.

    Examples
    --------
    >>> new_years(["2019", "31 December 2019", "mid-2021", "2021-07-01", "2022-23"])
    {2019: '2019', 2020: '31 December 2019'}
    """
    years = {label: span[0] for label in labels if (span := span_of(label)) and span[0] == span[1]}
    ends = {year + 1: label for label, year in years.items() if _YEAR_END.search(label)}
    return {year: label for label, year in years.items() if _YEAR_START.fullmatch(label.replace(str(year), ""))} | ends


def in_order(labels: Iterable[str]) -> tuple[str, ...]:
    """The distinct labels: by their years, else by their numbers, else as they came."""
    distinct = tuple(dict.fromkeys(labels))
    if all(_YEARS.search(label) for label in distinct):
        return tuple(sorted(distinct, key=lambda label: (_span(label)[0], _numbers(label))))
    return tuple(sorted(distinct, key=_numbers)) if all(map(_numbers, distinct)) else distinct


def gaps(labels: Sequence[str]) -> list[int]:
    """The years from each period's start to the next's; none unless every label has a year of its own."""
    if not all(_YEARS.search(label) for label in labels):
        return []
    found = np.diff([_span(label)[0] for label in labels]).tolist()
    return found if all(found) else []


def years_between(first: str, second: str) -> int | None:
    """From the start of one period to that of another, if both labels have a year."""
    return _span(second)[0] - _span(first)[0] if _YEARS.search(first) and _YEARS.search(second) else None


def following(labels: Sequence[str], count: int, years: float) -> list[str]:
    """Labels for the next periods: the years in which they start, or else numbers."""
    if not _YEARS.search(labels[-1]):
        return [f"Next {number}" for number in range(1, count + 1)]
    step = length_of(labels) or max(round(years), 1)
    return [str(_span(labels[-1])[0] + step * number) for number in range(1, count + 1)]


def length_of(labels: Sequence[str]) -> int | None:
    """The years in a period, as far as the labels show them."""
    step = min(gaps(labels), default=None)
    spans = {end - start for start, end in (_span(label) for label in labels if _YEARS.search(label))}
    if len(spans) != 1 or (span := spans.pop()) <= 0:
        return step
    return step if step == span + 1 else span  # 2010-14 beside 2015-19 counts its last year


def span_of(label: str) -> tuple[int, int] | None:
    """The first and last year that a label names, if it names any."""
    return _span(label) if _YEARS.search(label) else None


def _span(label: str) -> tuple[int, int]:
    match = _YEARS.search(label)
    assert match is not None
    start, end = int(match[1]), match[2] or match[1]
    return start, int(end) if len(end) == 4 else start + (int(end) - start) % 100


def _numbers(label: str) -> list[int]:
    return [int(digits[:18]) for digits in re.findall(r"\d+", label)]
