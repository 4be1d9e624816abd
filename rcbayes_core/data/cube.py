"""One area's rows of a labelled table as checked arrays, or a message that names the cell and the remedy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import MAX_AGE, age_label
from rcbayes_core.errors import InputError
from rcbayes_core.text import listed
from rcbayes_core.types import Array

Rows: TypeAlias = pd.DataFrame | Mapping[str, Array]
"""Columns by name. Plain arrays are quicker."""
_LARGEST = 1e12


@dataclass(frozen=True, eq=False)
class Cube:
    """Where each row lies among the ``labels`` of some dimensions and, last, the ages.

    A dimension that the table lacks has no labels, and length one.
    """

    labels: Mapping[str, Array]
    age_from: Array
    age_to: Array
    cells: Array

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Each dimension's length, and the number of age groups."""
        return tuple(max(len(each), 1) for each in (*self.labels.values(), self.age_from))

    def filled(self, values: Array) -> Array:
        """The rows' values in their cells, and zero in any others."""
        return np.bincount(self.cells, values, math.prod(self.shape)).reshape(self.shape)

    def named(self, cell: int, verb: str) -> str:
        """As in ``age 20-24 is missing in year 2005, female``."""
        *places, age = np.unravel_index(cell, self.shape)
        words = ", ".join(
            f"{name} {labels[place]}".removeprefix("sex ")
            for (name, labels), place in zip(self.labels.items(), places, strict=True)
            if len(labels)
        )
        if not len(self.age_from):
            return f"{words or 'this area'} is {verb}"
        return f"age {age_label(self.age_from[age], self.age_to[age])} is {verb}" + f" in {words}" * bool(words)


def cube_of(where: str, rows: Rows, dimensions: Mapping[str, Sequence[Any] | None], is_sparse: bool = False) -> Cube:
    """Each dimension has the labels that are given for it, or else the rows' own. Each cell needs one row."""
    labels, places, lines = {}, [], np.asarray(rows["row"])
    for name, wanted in dimensions.items():
        if name not in rows:
            labels[name], codes = np.empty(0), np.zeros(len(lines), dtype=int)
        else:
            codes, own = pd.factorize(np.asarray(rows[name]), sort=name == "year")
            labels[name] = np.asarray(own if wanted is None else wanted)
            order, own = {label: place for place, label in enumerate(labels[name].tolist())}, own.tolist()
            if not is_sparse and (missing := sorted(order.keys() - own, key=order.__getitem__)):
                what = f"there are no {missing[0]} rows" if name == "sex" else f"{name} {listed(missing)} is missing"
                raise InputError(f"{where}: {what}. Add its rows.")
            if (codes := np.array([order.get(label, -1) for label in own])[codes]).min() < 0:
                raise InputError(
                    f"{where}: most areas have no {name} {listed(label for label in own if label not in order)} (row "
                    f"{lines[codes.argmin()]}). Correct the {name}, remove its rows, or add it to the other areas."
                )
        places.append(codes)
    starts = ends = np.empty(0)
    ages = np.zeros(len(lines), dtype=int)
    if "age_from" in rows:
        low, high = np.asarray(rows["age_from"], dtype=np.float64), np.asarray(rows["age_to"], dtype=np.float64)
        firsts, ages = np.unique(low * 1000 + np.nan_to_num(high, nan=999), return_index=True, return_inverse=True)[1:]
        starts, ends = low[firsts], high[firsts]
    shape = Cube(labels, starts, ends, ages).shape
    if math.prod(shape) > 4 * len(lines) + 10_000:
        raise InputError(f"{where}: most combinations of {listed(dimensions)} and age have no row. Give them all.")
    cube = Cube(labels, starts, ends, np.ravel_multi_index([*places, ages], shape))
    counts = np.bincount(cube.cells, minlength=math.prod(shape))
    if counts.max() > 1:
        raise InputError(
            f"{where}: {cube.named(int(counts.argmax()), 'repeated')} (rows "
            f"{listed(lines[cube.cells == counts.argmax()])}). Keep one, or add a column that tells them apart."
        )
    if len(starts) and not (starts[0] >= 0 and np.nanmax(np.r_[starts, ends]) <= MAX_AGE):
        raise InputError(f"{where}: ages must lie between 0 and {MAX_AGE}. Correct column age.")
    if len(overlaps := np.flatnonzero(~(starts[1:] > ends[:-1]))):
        rare = min(overlaps[0], overlaps[0] + 1, key=lambda age: (ages == age).sum())
        other, row = 2 * overlaps[0] + 1 - rare, np.argmax(ages == rare)
        raise InputError(
            f"{where}: the age groups differ: {cube.named(cube.cells[row], 'given')} (row {lines[row]}), and "
            f"{age_label(starts[other], ends[other])} elsewhere. Give the same age groups throughout."
        )
    if counts.min() == 0 and not is_sparse:
        raise InputError(f"{where}: {cube.named(int(counts.argmin()), 'missing')}. Add a row for it.")
    return cube


def check_adjoining(where: str, age_from: Array, age_to: Array) -> None:
    """Refuse a gap between age groups."""
    for gap in np.flatnonzero(age_from[1:] > age_to[:-1] + 1):
        raise InputError(
            f"{where}: age {age_label(age_to[gap] + 1, age_from[gap + 1] - 1)} is missing. Add a row for it."
        )


def numbers(where: str, rows: Rows, column: str, *, needed: bool = True, signed: bool = False) -> Array:
    """A column's values, checked; all NaN if the table has no such column."""
    lines = np.asarray(rows["row"])
    values = np.asarray(rows[column], dtype=np.float64) if column in rows else np.full(len(lines), np.nan)
    if len(values) and -_LARGEST * signed <= values.min() and values.max() <= _LARGEST:
        return values
    for bad, problem in (
        (np.isnan(values) & needed, "the value is missing. Fill it in"),
        (np.abs(values) > _LARGEST, "the value is too large. Correct it"),
        ((values < 0) & (not signed), "the value is negative. Correct it"),
    ):
        if bad.any():
            raise InputError(f"{where}: row {lines[bad.argmax()]}, column {column}: {problem}.")
    return values
