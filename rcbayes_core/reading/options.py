"""What the user said about a table, and what the reader assumed, offered and asked in return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from rcbayes_core.errors import AmbiguousInputError, InputError, unknown
from rcbayes_core.text import join_words, listed
from rcbayes_core.types import Array

NONE = "none"
COUNT = "count"
EVERY = "*"
EACH_COLUMN = "columns"
SKIP = "skip"
CHOICES = {
    "decimal": ("point", "comma"),
    "age_style": ("single", "lower", "midpoint", "upper"),
    "last_age": ("open", "closed"),
    "dash": ("missing", "zero"),
    "repeated": ("first", "last", "sum"),
    "population_ages": ("exact", "merge"),
    "suppressed": ("add-rest", "missing"),
    "stayers": ("drop", "keep"),
}
_NEEDS = {
    "sheet": "the file has no sheets",
    "migrants rate per": "no column of this table is read as that",
    "age_style last_age": "no age is given as one number that could mean several things",
    "dash": "no value is a dash",
    "repeated": "no age is repeated",
    "suppressed": "no sum lacks a part",
    "stayers": "none of the rows that were added are of people who stayed",
    "missing_ages": "this kind of table needs a value at every age",
    "sample_size margin confidence": "a survey's precision is taken only for a schedule, and a confidence for margins",
    "moved moved_value weight": "this table is not read as person records",
    "population_file": "this kind of table has no population of its own",
    "population_ages": "no age groups had to be merged",
    "interval": "it is for arrivals or departures by age",
    "total_moves": "it corrects the level of one schedule that has an interval",
}
"""For the options that may have nothing to act on, why that is."""
_LISTED = 500
_LONGEST_CHOICE = 400
_PREVIEWED = 3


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
    relabel: Mapping[Any, Any] = field(default_factory=dict)
    ages: str | Sequence[str] | None = None
    suppressed: str | None = None
    stayers: str | None = None
    moved: str | None = None
    moved_value: Any = None
    weight: str | None = None
    population_ages: str | None = None
    interval: int | str | None = None
    total_moves: float | None = None

    @classmethod
    def names(cls) -> list[str]:
        """Those of all the options."""
        return [option.name for option in fields(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Check the names and the fixed choices."""
        names = cls.names()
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
            if name == "relabel" and not isinstance(value, Mapping):
                raise InputError("Give relabel as a dictionary of labels and ages, such as {'0-5': '0-4'}.")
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
    return listed(map(shorten, items), most)


def shorten(text: object, most: int = 100) -> str:
    """A cell's text at a length that suits a message."""
    whole = str(text)
    return whole if len(whole) <= most else whole[: most - 1] + "…"


def is_cut_from(text: str, whole: str) -> bool:
    """Whether ``text`` is the ``whole`` with an ellipsis in place of a part."""
    start, ellipsis, end = text.partition("…")
    return bool(ellipsis and start) and whole.startswith(start) and whole.endswith(end)


def nearest_first(choices: Iterable[str], text: str) -> list[str]:
    """Those that hold the ``text`` come first, so that a part of a name finds it in any list."""
    part = text.partition("…")[0].casefold()
    return sorted(choices, key=lambda choice: part not in choice.casefold())


class Question(AmbiguousInputError):
    """``question`` is the message without the flag, for the app. ``column`` is the column or label that it is about.

    ``preview`` has the first values of each choice.
    """

    question = ""
    column = ""
    preview: Mapping[str, str] = {}

    @classmethod
    def of(
        cls,
        question: str,
        option: str,
        choices: Iterable[str],
        column: str = "",
        preview: Mapping[str, str] = {},
        table: str = "",
    ) -> Question:
        """The message names the flag, which is also the keyword argument, and the choices.

        Where a command takes several files, ``table`` says which one the answer is for.
        """
        choices, half = tuple(choices), _LONGEST_CHOICE // 2
        flag = "--" + option.replace("_", "-") + (f' "{column}=VALUE"' if column else "")
        if table:
            setting = f"{table}.{option}".replace("_", "-") + f"={column}" * bool(column)
            flag = f'--read "{setting}=VALUE"'
        texts = (
            text if len(text) <= _LONGEST_CHOICE else f"{text[:half]}…{text[-half:]}" for text in choices[:_LISTED]
        )
        quoted = ", ".join(f'"{text}"' for text in texts)
        if len(choices) > _LISTED:
            quoted += f" and {len(choices) - _LISTED:,} more (give a part of a name to have it listed first)"
        if option.endswith("where"):
            quoted += f'; or "{EVERY}" to add them all'
        starts = "; ".join(f"{shorten(choice, 60)} has {preview[choice]}" for choice in list(preview)[:_PREVIEWED])
        remedy = f"Choose with {flag}: {quoted}."
        error = cls(" ".join(filter(None, [question, starts and f"({starts}.)", remedy])), option, choices)
        error.question, error.column, error.preview = question, column, preview
        return error


@dataclass(frozen=True)
class Menu:
    """One decision that the user may change: the ``choices`` for an ``option``, and those now in force."""

    option: str
    choices: tuple[str, ...]
    chosen: tuple[str, ...]
    column: str = ""
    title: str = ""
    """What the choices are, where the option's own name would not say."""
    shown: tuple[str, ...] = ()
    """What the choices are shown as, if not as themselves."""


@dataclass
class Dialogue:
    """The record of one reading. It is filled as the reading goes, so that it is of use after an error too."""

    options: Options
    notices: list[str] = field(default_factory=list)
    menus: dict[tuple[str, str], Menu] = field(default_factory=dict)
    rows: Sequence[int] | Array = ()
    """The rows of the sheet that are in use, counted from 0."""
    labels: Sequence[str] = ()
    """Those in the table's line of ages, any of which the user may relabel."""
    suspect_zeros: str = ""
    """The ages that seem to be zero by design."""
    suspect_interval: int = 0
    """The years that a census question seems to look back, for a table that was read as moves."""
    followed: set[str] | None = None
    """The columns of labels, and ``migrants``, whose choice a population from a second table follows by itself."""

    applied: set[str] = field(default_factory=set)
    """The options that had something to act on."""

    def say(self, *notices: str) -> None:
        """Tell the user what was assumed or set aside."""
        self.notices.extend(notice for notice in notices if notice not in self.notices)

    def say_unapplied(self) -> None:
        """Name each option that was given and had nothing to act on."""
        for names, reason in _NEEDS.items():
            values = {name: getattr(self.options, name) for name in names.split()}
            given = [
                name for name, each in values.items() if hasattr(each, "shape") or each not in (None, NONE, "", [], ())
            ]
            if idle := [name.replace("_", " ") for name in given if name not in self.applied]:
                self.say(f"The setting for {join_words(idle)} was not used: {reason}.")
        relabelled = {column for option, column in self.menus if option == "relabel"}
        for old in self.options.relabel:
            if " ".join(str(old).removesuffix(".0").split()) not in relabelled:
                self.say(f"No age has the label {shorten(old)!r}, nor any area, so that was not relabelled.")

    def offer(
        self,
        option: str,
        choices: Iterable[str],
        chosen: object,
        column: str = "",
        title: str = "",
        shown: Iterable[str] = (),
    ) -> None:
        """Record a decision."""
        self.applied.add(option)
        self.menus[option, column] = Menu(
            option, tuple(choices), tuple(map(str, several(chosen))), column, title, tuple(shown)
        )

    def ask(
        self,
        question: str,
        option: str,
        choices: Iterable[str],
        column: str = "",
        *,
        title: str = "",
        preview: Mapping[str, str] = {},
    ) -> Question:
        """Record an open decision, and return the error to raise."""
        error = Question.of(question, option, choices, column, preview)
        self.offer(option, error.choices, None, column, title)
        return error

    def settle(self, option: str, guess: str) -> str:
        """The user's answer to one of the fixed `CHOICES`, else the guess."""
        chosen = getattr(self.options, option) or guess
        self.offer(option, CHOICES[option], chosen)
        return str(chosen)
