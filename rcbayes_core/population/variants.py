"""Named variants of a projection, each a few changes to its assumptions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.data.periods import plain_period
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.population.regions import located
from rcbayes_core.population.tables import Reading
from rcbayes_core.population.vital import EXPECTANCIES, MOST_CHILDREN
from rcbayes_core.reading import View
from rcbayes_core.reading.cells.numbers import to_number
from rcbayes_core.reading.tables import read_input
from rcbayes_core.reading.vocabulary import fold
from rcbayes_core.types import Array

_NEEDED = ("variant", "assumption", "change")
VARIANTS = View("variants", (), (), needed=_NEEDED, texts=(*_NEEDED, "area", "from", "to"))
MAIN, MOST_VARIANTS = "main", 20
ASSUMPTIONS = {
    "fertility": "tfr|total fertility( rate)?",
    "life_expectancy": "e ?0|life expectancy at birth",
    "in_migration": "in ?migra(tion|nts)|arrivals",
    "out_migration": "out ?migra(tion|nts)|departures",
    "net_migrants": "net( migration)?",
}
"""With a pattern of each one's other names."""
_BOUNDS = {"fertility": (0, MOST_CHILDREN), "life_expectancy": EXPECTANCIES}
_SIGNS = {"+": "+", "up": "+", "-": "-", "−": "-", "–": "-", "down": "-", "=": "=", "to": "="}
_CHANGE = re.compile(r"'?(up|down|to|[-−–+=]) ?([-−+]?[\d.][\d., ]*?) ?(%?)")


@dataclass(frozen=True)
class Change:
    """To one of the `ASSUMPTIONS`, in some ``areas`` or in all."""

    assumption: str
    areas: tuple[str, ...] | None
    how: str
    """``%`` adds ``amount`` per cent, ``+`` adds it, and ``=`` moves to it."""
    amount: float
    start: int | None = None
    end: int | None = None
    row: int = 0

    def reached(self, years: Array) -> Array:
        """From 0 in the ``start`` (or the first of the ``years``) to 1 in the ``end``. With no end, at once."""
        start = np.min(years) if self.start is None else self.start
        if self.end is None or self.end <= start:
            return np.asarray(years >= start, dtype=float)
        return np.asarray(np.clip((years - start) / (self.end - start), 0, 1))

    def applied(self, values: Array, years: Array) -> Array:
        """The ``values`` after this change. Their ``years`` must broadcast against them."""
        whole = {"%": values * self.amount / 100, "+": self.amount, "=": self.amount - values}[self.how]
        return np.asarray(values + self.reached(years) * whole)


def read_variants(
    source: Any, people: LabelledTable, regions: Mapping[str, tuple[str, ...]] = {}, reading: Mapping[str, Reading] = {}
) -> dict[str, tuple[Change, ...]]:
    """Each variant's changes, in the order of their rows. `MAIN`, which has none, is not among them."""
    if source is None:
        return {}
    frame = read_input(source, "variants", VARIANTS, reading).frame
    rows = frame.assign(**{name: "" for name in VARIANTS.texts if name not in frame}).to_dict("records")
    found, spellings, seen = dict[str, list[Change]](), dict[str, str](), dict[object, int]()
    with blaming(VARIANTS.what):
        places = located(((row["area"], row["row"]) for row in rows), people, regions)
        for row in rows:
            name, at = spellings.setdefault(row["variant"].casefold(), row["variant"]), row["row"]
            if name.casefold() == MAIN and not row["change"]:
                continue
            if name.casefold() in (MAIN, ""):
                problem = f"{MAIN} is the variant with no change" if name else "it is blank"
                raise InputError(f"Row {at}, column variant: {problem}. Give this row's variant a name, such as high.")
            assumption, (where, areas) = _assumption(row["assumption"], at), places[row["area"]]
            how, amount = _change(row["change"], assumption, at)
            start, end = (_year(row[column], column, at) for column in ("from", "to"))
            if start and end and end < start:
                raise InputError(f"Row {at}, column to: {end} is before {start}. Exchange the years.")
            if (first := seen.setdefault((name, assumption, where, start, end), at)) != at:
                raise InputError(f"Rows {first} and {at} both change the {assumption} of {name}. Keep one.")
            found.setdefault(name, []).append(Change(assumption, areas if where else None, how, amount, start, end, at))
        if len(found) > MOST_VARIANTS:
            raise InputError(f"There are {len(found)} variants, and the limit is {MOST_VARIANTS}. Split the table.")
    return {name: tuple(changes) for name, changes in found.items()}


def _assumption(text: str, row: int) -> str:
    for name, others in ASSUMPTIONS.items():
        if re.fullmatch(f"{fold(name)}|{others}", fold(text)):
            return name
    raise InputError(f"Row {row}, column assumption: {text!r} is not known. Write one of {', '.join(ASSUMPTIONS)}.")


def _change(text: str, assumption: str, row: int) -> tuple[str, float]:
    """A spreadsheet drops a plus sign and turns -15% into -0.15, so a bare number or a small fall is refused."""
    where, match = f"Row {row}, column change: {text!r}", _CHANGE.fullmatch(text.casefold())
    marks = ("point", "comma") if assumption not in _BOUNDS or "," not in text else ("comma",)
    numbers = [number for mark in marks if match and (number := to_number(match[2], mark)) is not None]
    if not match or not numbers or not abs(numbers[0]) < 1e9 or (_SIGNS[match[1]] == "=" and match[3]):
        raise InputError(
            f"{where} does not say how to change. Write +15%, +2 or =1.8; or, since a spreadsheet drops those signs, "
            "up 15%, down 2 or to 1.8."
        )
    sign = _SIGNS[match[1]]
    how, amount = match[3] or sign.replace("-", "+"), numbers[0] * (-1 if sign == "-" else 1)
    least, most = _BOUNDS.get(assumption, (-np.inf if assumption == "net_migrants" else 0, np.inf))
    if how == "+" and assumption not in _BOUNDS and 0 < abs(amount) < 1:
        raise InputError(f"{where} is less than one person. If it is a share, write it as in down 15%.")
    if how == "=" and not least <= amount <= most:
        remedy = f"from {least:g} to {most:g}" if most < np.inf else "of 0 or more"
        raise InputError(f"{where} is not possible for {assumption}. Give a value {remedy}.")
    if (how == "%" and amount < -100 and least >= 0) or (how == "+" and abs(amount) > (most - least) / 2):
        raise InputError(f"{where} is more than {assumption} can change by. Give a smaller change, or one in per cent.")
    return how, amount


def _year(text: str, column: str, row: int) -> int | None:
    if text and not re.fullmatch(r"[12][0-9]{3}", plain_period(text)):
        raise InputError(f"Row {row}, column {column}: {text!r} is no year. Write one such as 2040, or leave it blank.")
    return int(plain_period(text)) if text else None
