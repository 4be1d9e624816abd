"""`Schedule`: migration by age group, checked once and immutable afterwards."""

import hashlib
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.types import Array

MAX_AGE = 130
LONGEST_INTERVAL = 15
COLUMNS = ("age_from", "age_to", "migrants", "population", "rate", "weight")

Kind = Literal["counts", "rates", "profile"]
KINDS = {"counts": "migrants and population", "rates": "rates", "profile": "migrants without a population"}
"""Each kind of data, as a phrase."""


def age_label(age_from: float, age_to: float) -> str:
    """An age group as people write it: ``7``, ``5-9`` or ``85+``."""
    if np.isnan(age_to):
        return f"{age_from:g}+"
    return f"{age_from:g}" if age_from == age_to else f"{age_from:g}-{age_to:g}"


@dataclass(frozen=True, eq=False)
class Schedule:
    """Migration by age group, in rising order of age. `read_schedule` makes one from a file or a DataFrame.

    Every column is a read-only float array, with NaN for what is missing or was not given.

    Attributes
    ----------
    age_from, age_to
        Whole years, both inclusive. ``age_to`` is NaN for an open last group.
    migrants, population
        Counts, which need not be whole.
    rate
        Per person. With ``migrants`` it is derived, as ``migrants / population``.
    weight
        For survey estimates: how many people one independent observation stands for. The fit
        treats ``migrants / weight`` as the number of moves seen. 1 for a full count. For rates without a population it
        is one over the age's effective sample size, and ``rate / weight`` is the number of moves seen.
    name
        A label for charts and files. It is the user's text.
    notices
        What was assumed or set aside while reading.
    interval
        None for moves. Otherwise the migrants are people who lived elsewhere so many years before, by their age now,
        and ``rate`` is their share of the population.
    total_moves
        With an ``interval``: the known number of moves in one year, at these ages and those too young to be asked.
    finer_population
        Rows of first age, last age (None if open) and people. In a fit to a standard they weight each group's ages.
    """

    age_from: Array
    age_to: Array
    migrants: Array = None  # type: ignore[assignment]
    population: Array = None  # type: ignore[assignment]
    _: KW_ONLY
    rate: Array = None  # type: ignore[assignment]
    weight: Array = None  # type: ignore[assignment]
    name: str = ""
    notices: tuple[str, ...] = ()
    interval: int | None = None
    total_moves: float | None = None
    finer_population: tuple[tuple[float, float | None, float], ...] = ()

    def __post_init__(self) -> None:
        size = len(self.age_from)
        for column in COLUMNS:
            given = getattr(self, column)
            if given is None:
                given = np.full(size, 1.0 if column == "weight" else np.nan)
            values = np.array(given, dtype=float)
            if values.shape != (size,):
                raise InputError(f"Column {column} has {values.size} values for {size} ages. Give one for each age.")
            object.__setattr__(self, column, values)
        object.__setattr__(self, "notices", tuple(self.notices))
        self._check_ages()
        self._check_values()
        if self.kind != "rates":
            object.__setattr__(self, "rate", self.migrants / self.population)
        self._check_interval()
        self._check_finer_population()
        for column in COLUMNS:
            getattr(self, column).flags.writeable = False

    def __len__(self) -> int:
        return len(self.age_from)

    def __repr__(self) -> str:
        labels = self.labels
        return f"<Schedule {self.name!r}: {self.kind}, {len(self)} age groups from {labels[0]} to {labels[-1]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @property
    def kind(self) -> Kind:
        """``counts`` (with a population), ``rates``, or ``profile`` (counts alone)."""
        if np.isnan(self.migrants).all():
            return "rates"
        return "profile" if np.isnan(self.population).all() else "counts"

    @property
    def observed(self) -> Array:
        """True for each group that has data. The others are estimated."""
        return ~np.isnan(self.rate if self.kind == "rates" else self.migrants)

    @property
    def first_age_at_move(self) -> int:
        """The youngest age whose moves the table can reflect."""
        return int(self.age_from[0]) - (self.interval or 0)

    @property
    def labels(self) -> list[str]:
        """The age groups as text."""
        return [age_label(start, end) for start, end in zip(self.age_from, self.age_to, strict=True)]

    @property
    def fingerprint(self) -> str:
        """A digest of the numbers, which ignores the name, the notices and any finer population."""
        table = np.stack([getattr(self, column) for column in COLUMNS])
        if self.interval:
            table = np.r_[table.ravel(), self.interval, self.total_moves or 0]
        return hashlib.sha256((np.nan_to_num(table, nan=-1.0) + 0.0).astype("<f8").tobytes()).hexdigest()

    def to_frame(self) -> pd.DataFrame:
        """The table as understood: age_from, age_to, migrants, population, rate."""
        frame = pd.DataFrame({column: getattr(self, column) for column in COLUMNS[:5]})
        return frame.astype({"age_from": "int64", "age_to": "Int64"})

    def _refuse(self, bad: Any, column: str, problem: str) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise InputError(f"Row {row + 1} (age {self.labels[row]}), column {column}: {problem}")

    def _check_ages(self) -> None:
        if not len(self):
            raise InputError("The table has no age groups. Give one row for each age.")
        start, end = self.age_from, np.where(np.isnan(self.age_to), MAX_AGE, self.age_to)
        in_range = (start >= 0) & (end <= MAX_AGE) & (start <= end)
        self._refuse(~in_range, "age", f"ages must run upward between 0 and {MAX_AGE}. Correct the age.")
        self._refuse((start % 1 != 0) | (end % 1 != 0), "age", "ages must be whole years. Give the group's bounds.")
        overlap = np.r_[False, start[1:] <= end[:-1]]
        self._refuse(overlap, "age", "it repeats or overlaps the age before it. Keep each age once, in rising order.")

    def _check_interval(self) -> None:
        interval, total = self.interval, self.total_moves
        if interval is None:
            if total is not None:
                raise InputError("A total of moves corrects a census question. Give its interval, or leave it out.")
            return
        if isinstance(interval, bool) or interval not in range(1, LONGEST_INTERVAL + 1):
            raise InputError(f"The interval is {interval!r}. Give whole years from 1 to {LONGEST_INTERVAL}, or None.")
        object.__setattr__(self, "interval", int(interval))
        self._refuse(self.age_from < interval, "age", f"nobody under {interval} can be asked. Start at age {interval}.")
        self._refuse(
            self.rate >= 1,
            "rate" if self.kind == "rates" else "migrants",
            "everyone, or more than everyone, lived elsewhere. Correct it, set this age as missing, or read the "
            "numbers as moves.",
        )
        if total is None:
            return
        if isinstance(total, bool) or not (isinstance(total, Real) and 0 < float(total) < np.inf):
            raise InputError(f"The total of moves is {total!r}. Give a number above zero, or leave it out.")
        if np.isnan(self.population).all():
            raise InputError("A total of moves can set the level only with a population. Give one, or leave it out.")
        object.__setattr__(self, "total_moves", float(total))

    def _check_finer_population(self) -> None:
        if not len(self.finer_population):
            return
        try:
            start, end, people = np.array(self.finer_population, dtype=float).T
            Schedule(start, end, people)
        except (TypeError, ValueError) as error:
            raise InputError(f"The finer population needs rows of first age, last age and people. {error}") from None
        ends = [None if np.isnan(age) else age for age in end.tolist()]
        object.__setattr__(self, "finer_population", tuple(zip(start.tolist(), ends, people.tolist(), strict=True)))

    def _check_values(self) -> None:
        for column in COLUMNS[2:]:
            values = getattr(self, column)
            self._refuse(np.isinf(values), column, "the value is infinite. Correct it, or leave the cell empty.")
            self._refuse(values < 0, column, "the value is negative. Correct it, or use the net migration methods.")
        self._refuse(self.population == 0, "population", "the population is zero. Correct it, or remove the row.")
        self._refuse(self.observed & ~(self.weight > 0), "weight", "the weight must be above zero. Correct it.")
        if self.kind == "counts":
            unmatched = self.observed & np.isnan(self.population)
            self._refuse(unmatched, "population", "there are migrants but no population. Fill it in, or clear both.")
        if not self.observed.any():
            raise InputError("No age has a value. Give a column of migrants or of rates.")
