"""`LabelledTable`: what every file becomes. Schedules, panels, populations and vital rates are views of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from rcbayes_core.data.names import AreaNames
from rcbayes_core.types import Array

DIMENSIONS = ("area", "origin", "destination", "period", "sex", "variant", "trajectory")
"""The types of dimension beside age. Each is also its column's name; any other dimension keeps its own heading."""
AGES = ("age_from", "age_to")
SEXES, BOTH = ("female", "male"), "both"

Quantity = Literal["people", "births", "deaths", "moves", "movers", "net", "share", "rate", "probability", "margin", ""]


@dataclass(frozen=True)
class Measure:
    """What a column of numbers is. Rates, shares and probabilities are per person, and counts are in persons."""

    quantity: Quantity
    heading: str = ""
    """In the user's file."""
    interval: int | None = None
    """For a census question: the years that it looks back, which its counts cover if they state no period."""
    ages_at: Literal["event", "end", ""] = ""
    """Whether its ages are those at the event or at the period's end, if that is known."""

    @property
    def is_count(self) -> bool:
        """Whether its values can be added."""
        return self.quantity in ("people", "births", "deaths", "moves", "movers", "net")

    @property
    def is_migration(self) -> bool:
        """Whether it counts migrants."""
        return self.quantity in ("moves", "movers", "net")


@dataclass(frozen=True)
class Place:
    """An area's code and its name. Either may be empty, and either may be its label in the table."""

    code: str = ""
    name: str = ""


def names_of(places: Mapping[str, Place]) -> AreaNames:
    """Each area's name, with its label where two share one."""
    names = {label: place.name or label for label, place in places.items()}
    uses = Counter(names.values())
    return AreaNames(
        (label, label if label.startswith(name) else f"{name} ({label})" if uses[name] > 1 else name)
        for label, name in names.items()
    )


@dataclass(frozen=True, eq=False)
class LabelledTable:
    """``frame`` has the dimensions (text), `AGES` if it is by age, the ``measures``, and each ``row`` in the file.

    ``age_to`` is NaN for an open group, and a sex is one of `SEXES` or `BOTH` wherever its label shows which.
    """

    frame: pd.DataFrame
    measures: Mapping[str, Measure]
    name: str = ""
    notices: tuple[str, ...] = ()
    places: Mapping[str, Place] = field(default_factory=dict)
    """By an area's label."""
    sums: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The areas that were kept apart as sums of others, each with its parts."""
    layout: str = ""
    """``bayesPop`` for a file in that program's layout."""

    @property
    def dimensions(self) -> list[str]:
        """Those beside age."""
        return [name for name in self.frame if name not in (*AGES, "row", "span", *self.measures)]

    def labels(self, dimension: str) -> list[str]:
        """In order of appearance; none if the table lacks that dimension."""
        return list(self.frame[dimension].unique()) if dimension in self.frame else []

    @cached_property
    def area_names(self) -> AreaNames:
        """What each area is shown as."""
        return names_of(self.places)

    @cached_property
    def rows_by_area(self) -> dict[str, Array]:
        """The positions of each area's rows, in the table's order; none if it names no areas."""
        if "area" not in self.frame:
            return {}
        codes, labels = pd.factorize(self.frame["area"])
        return dict(zip(labels, split_by(codes), strict=False))

    def cells(self, without: Sequence[str] = ()) -> Array:
        """A number for each row, which is the same for rows of one age and the same labels."""
        names = [name for name in (*self.dimensions, *AGES) if name in self.frame and name not in without]
        return combined([pd.factorize(self.frame[name])[0] + 1 for name in names], len(self.frame))

    def said(self, *notices: str) -> LabelledTable:
        """With more notices."""
        return replace(self, notices=tuple(dict.fromkeys([*self.notices, *notices])))

    def take(self, rows: Array | pd.Series) -> LabelledTable:
        """The rows that are marked True."""
        return replace(self, frame=self.frame[np.asarray(rows)])

    def with_measure(self, name: str, measure: Measure, values: Array | pd.Series) -> LabelledTable:
        """With one more, or with other values for one."""
        return replace(self, frame=self.frame.assign(**{name: values}), measures={**self.measures, name: measure})

    def without(self, name: str) -> LabelledTable:
        """With one measure or dimension fewer."""
        measures = {other: measure for other, measure in self.measures.items() if other != name}
        return replace(self, frame=self.frame.drop(columns=name), measures=measures)

    def relabelled(self, dimension: str, labels: Mapping[str, str]) -> LabelledTable:
        """With other labels in place of some."""
        if not (labels := {old: new for old, new in labels.items() if old != new}) or dimension not in self.frame:
            return self
        codes, old = pd.factorize(self.frame[dimension])
        frame = self.frame.assign(**{dimension: label_column([labels.get(each, each) for each in old], codes)})
        places = {labels.get(label, label): place for label, place in self.places.items()}
        return replace(self, frame=frame, places=places if dimension == "area" else self.places)

    def summed(self, over: Sequence[str] = ()) -> LabelledTable:
        """With one row for each age and set of labels, apart from the dimensions that are added ``over``.

        Counts add, and margins add in squares. A sum that lacks a part is missing.
        """
        cells, frame = self.cells(over), self.frame.drop(columns=list(over)) if over else self.frame
        if not len(frame) or cells.max() + 1 == len(frame):
            return replace(self, frame=frame)
        order, sizes = np.argsort(cells, kind="stable"), np.bincount(cells)
        starts, sums = np.cumsum(sizes) - sizes, {}
        for name, measure in self.measures.items():
            if not (power := 2 if measure.quantity == "margin" else int(measure.is_count)):
                continue
            sums[name] = np.add.reduceat(frame[name].to_numpy()[order] ** power, starts) ** (1 / power)
        return replace(self, frame=frame.iloc[order[starts]].assign(**sums))

    def both_sexes(self) -> LabelledTable:
        """Each cell's row for both, or else the sexes' sum, which is missing unless each is there once."""
        cells, (sexes, labels) = self.cells(["sex"]), pd.factorize(self.frame["sex"])
        is_whole = np.asarray(labels == BOTH)[sexes]
        is_part = np.bincount(cells, is_whole)[cells] == 0
        firsts = np.unique(combined([cells, sexes], len(cells)), return_index=True)[1]
        wanted = max(len(set(labels) - {BOTH}), 2)
        is_odd = ((np.bincount(cells) != wanted) | (np.bincount(cells[firsts]) != wanted))[cells] & is_part
        frame = self.frame.assign(**{name: self.frame[name].mask(is_odd) for name in self.measures})
        parts = replace(self, frame=frame[is_part]).summed(["sex"]).frame
        return replace(self, frame=pd.concat([frame[is_whole].drop(columns="sex"), parts]).sort_index(kind="stable"))

    def matrix(self, dimension: str, measure: str) -> Array:
        """A row for each of the dimension's `labels`, and a column for each cell. What is missing counts as zero."""
        codes, cells = pd.factorize(self.frame[dimension])[0], self.cells([dimension])
        shape = (codes.max() + 1, min(cells.max() + 1, _MOST_COLUMNS))
        values = np.nan_to_num(self.frame[measure].to_numpy())
        return np.bincount(codes * shape[1] + cells % shape[1], values, shape[0] * shape[1]).reshape(shape)


_MOST_COLUMNS = 1009
"""Further cells are added to earlier ones, which keeps every sum a sum."""


def combined(codes: Sequence[Array], size: int) -> Array:
    """One number for each different combination, in order of appearance."""
    identity = np.zeros(size, dtype=np.int64)
    for each in codes:
        identity = pd.factorize(identity * (int(each.max(initial=0)) + 1) + each)[0]
    return identity


def split_by(codes: Array) -> list[Array]:
    """The positions of each code, from 0 up."""
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])


def label_column(labels: Sequence[str], codes: Array) -> pd.api.extensions.ExtensionArray:
    """The label of each code, as pandas holds text."""
    return pd.Series(labels, dtype=str).array.take(codes)
