"""What the user said about a table, and what the reader assumed, offered and asked in return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from rcbayes_core.errors import AmbiguousInputError, InputError, unknown

NONE = "none"
COUNT = "count"
EVERY = "*"
EACH_COLUMN = "columns"
CHOICES = {
    "decimal": ("point", "comma"),
    "age_style": ("single", "lower", "midpoint", "upper"),
    "last_age": ("open", "closed"),
    "dash": ("missing", "zero"),
    "repeated": ("first", "last", "sum"),
    "population_ages": ("exact", "merge"),
}
_LISTED = 40


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_schedule`. Whatever is None is guessed or asked."""

    sheet: str | None = None
    range: str | None = None
    age: str | None = None
    migrants: str | Sequence[str] | None = None
    population: str | Sequence[str] | None = None
    rate: str | None = None
    per: float | str | None = None
    scale: float | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    age_style: str | None = None
    last_age: str | None = None
    dash: str | None = None
    repeated: str | None = None
    missing_ages: str | None = None
    sample_size: float | str | None = None
    margin: str | None = None
    confidence: float | None = None
    population_file: Any = None
    population_sheet: str | None = None
    population_range: str | None = None
    population_where: Mapping[str, Any] = field(default_factory=dict)
    population_ages: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Check the names and the fixed choices."""
        names = [option.name for option in fields(cls)]
        given = {name: value for name, value in given.items() if value is not None}
        if str(given.get("decimal")) in (".", ","):
            given["decimal"] = "point" if given["decimal"] == "." else "comma"
        for name, value in given.items():
            if name not in names:
                raise unknown("reading option", name, names)
            if name in CHOICES and value not in CHOICES[name]:
                raise unknown(name.replace("_", " "), value, CHOICES[name])
            if name.endswith("where") and not isinstance(value, Mapping):
                raise InputError(f"Give {name} as a dictionary of columns and values, such as {{'sex': 'Female'}}.")
        return cls(**given)


def positive(value: object, name: str) -> float:
    """An option's value as a number above zero."""
    try:
        number = float(str(value))
    except ValueError:
        number = 0.0
    if not 0 < number < float("inf"):
        raise InputError(f"The {name} is {value!r}. Give a number above zero, without a thousands mark.")
    return number


def several(value: object) -> list[Any]:
    """An option that takes one value or a list of them, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few of ``items``, for a message."""
    texts = [shorten(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shorten(text: object, most: int = 100) -> str:
    """A cell's text at a length that suits a message."""
    whole = str(text)
    return whole if len(whole) <= most else whole[: most - 1] + "…"


class Question(AmbiguousInputError):
    """``question`` is the message without the flag, for the app. ``column`` is the one that a ``where`` is about."""

    question = ""
    column = ""

    @classmethod
    def of(cls, question: str, option: str, choices: Iterable[str], column: str = "") -> Question:
        """The message names the flag, which is also the keyword argument, and the choices."""
        choices = tuple(choices)
        flag = "--" + option.replace("_", "-")
        if column:
            flag += f' "{column}=VALUE"'
        quoted = listing((f'"{shorten(choice, 90)}"' for choice in choices), _LISTED)
        quoted += f'; or "{EVERY}" to add them all' if column else ""
        error = cls(f"{question} Choose with {flag}: {quoted}.", option, choices)
        error.question, error.column = question, column
        return error


@dataclass(frozen=True)
class Menu:
    """One decision that the user may change: the ``choices`` for an ``option``, and those now in force."""

    option: str
    choices: tuple[str, ...]
    chosen: tuple[str, ...]
    column: str = ""


@dataclass
class Dialogue:
    """The record of one reading. It is filled as the reading goes, so that it is of use after an error too."""

    options: Options
    notices: list[str] = field(default_factory=list)
    menus: dict[tuple[str, str], Menu] = field(default_factory=dict)
    rows: Sequence[int] = ()
    """The rows of the sheet that are in use, counted from 0."""
    suspect_zeros: str = ""
    """The ages that seem to be zero by design."""
    followed: set[str] | None = None
    """The columns of labels, and ``migrants``, whose choice a population from a second table follows by itself."""

    def say(self, notice: str) -> None:
        """Tell the user what was assumed or set aside."""
        if notice not in self.notices:
            self.notices.append(notice)

    def offer(self, option: str, choices: Iterable[str], chosen: object, column: str = "") -> None:
        """Record a decision."""
        self.menus[option, column] = Menu(option, tuple(choices), tuple(map(str, several(chosen))), column)

    def ask(self, question: str, option: str, choices: Iterable[str], column: str = "") -> Question:
        """Record an open decision, and return the error to raise."""
        error = Question.of(question, option, choices, column)
        self.offer(option, error.choices, None, column)
        return error

    def settle(self, option: str, guess: str) -> str:
        """The user's answer to one of the fixed `CHOICES`, else the guess."""
        chosen = getattr(self.options, option) or guess
        self.offer(option, CHOICES[option], chosen)
        return str(chosen)
