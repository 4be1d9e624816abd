"""From the chosen cells to a `LabelledTable`. Every view's ages are sorted, and its rows added up, here."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from rcbayes_core.data.ages import age_labels
from rcbayes_core.data.labelled import LabelledTable, Measure, combined, label_column
from rcbayes_core.data.periods import plain_period
from rcbayes_core.errors import InputError
from rcbayes_core.reading import adding, checks
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.grid import NUMBER, PLAIN
from rcbayes_core.reading.layout.age_rows import AgeRows, find_age_rows, settle_repeats
from rcbayes_core.reading.layout.origins import without_non_movers, without_stayers
from rcbayes_core.reading.layout.selection import require_one_each
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.units import mention_mixed_units
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import Dialogue, listing, several
from rcbayes_core.reading.vocabulary import plain_sex, says_dash_is_zero
from rcbayes_core.types import Array

_HOLDS = {"population": "a population", "rate": "rates", "net": "net migration", "margin": "margins of error"}


@dataclass(frozen=True, eq=False)
class Selection:
    """The ``keys`` that are kept apart and those that are ``added``; and each measure's columns."""

    table: Table
    keys: Mapping[str, Column]
    added: Sequence[Column]
    values: Mapping[str, Sequence[Values]]
    measures: Mapping[str, Measure]
    by_age: bool = True

    @property
    def lead(self) -> str:
        """The main measure: the first that is not a number of people, if there is one."""
        return min(self.measures, key=lambda name: self.measures[name].quantity == "people")

    def settled(self, whole: Table, dialogue: Dialogue) -> "Selection":
        """Once every other key has been asked about, and without the stayers among the rows that are added."""
        require_one_each(self.table, [*self.keys.values(), *self.added], dialogue)
        mention_mixed_units(self.table, dialogue)
        selection = self
        if self.added and self.measures[self.lead].is_migration:
            selection = self.movers(whole, lambda each: each.added, dialogue)
        for key in (key for key in selection.added if len(key.factor[1]) > 1):
            dialogue.say(f"The rows for {listing(key.factor[1])} in column {key.name} were added together.")
        shown = [selection.table.age, *(columns[0].column for columns in selection.values.values())][:2]
        dialogue.rows = np.flatnonzero(np.bincount(np.concatenate([each.sheet_rows().clip(0) for each in shown])))
        return selection

    def movers(self, whole: Table, added: Callable[["Selection"], Sequence[Column]], dialogue: Dialogue) -> "Selection":
        """Without those who did not move, or moved within one area, among the keys that are to be ``added``."""
        moved = self._only(without_non_movers(self.table, added(self), dialogue), dialogue)
        return moved._only(without_stayers(whole, moved.table, added(moved), dialogue), dialogue)

    def _only(self, rows: Array | None, dialogue: Dialogue) -> "Selection":
        """Only these rows. A total may include those who stay, and then shows only while their rows are there."""
        if rows is None:
            return self
        fewer, is_age = self.take(rows), np.flatnonzero(self.table.age.ages >= PLAIN)
        counts = np.nansum([values.numbers[is_age] for values in self.values[self.lead]], axis=0)
        for key, left in zip(self.added, fewer.added, strict=True):
            by_label = adding.by_label(counts, key, is_age, self.table.age.factor[0][is_age])
            what = f"rows of column {key.name}"
            adding.check_double_count(*by_label, what, left.factor[1], replace(dialogue, notices=[]))
        return fewer

    def take(self, rows: Array) -> "Selection":
        """Some of the rows."""
        table = self.table.take(rows)
        same = dict(zip(self.table.columns, table.columns, strict=True))
        keys = {name: same.get(key) or key.take(rows) for name, key in self.keys.items()}
        values = {name: [each.take(rows) for each in columns] for name, columns in self.values.items()}
        added = [same.get(key) or key.take(rows) for key in self.added]
        return replace(self, table=table, keys=keys, added=added, values=values)

    def say_unused(self, was_chosen: bool, dialogue: Dialogue) -> None:
        """Name every column of numbers that is not read, unless the user chose another in its place."""
        used = [values.column for columns in self.values.values() for values in columns]
        names = {column.name for column in (*used, *self.keys.values(), *self.added)}
        options, reasons = dialogue.options, dict[str, list[str]]()
        passed_over = ("", self.values[self.lead][0].column.role) * was_chosen + ("population",) * bool(
            options.population or options.population_file is not None
        )
        for column in (*self.table.numeric, *self.table.left_out):
            if column.name not in names and column.role not in passed_over:
                holds = f"holding {_HOLDS[column.role]}" if column.role in _HOLDS else "not headed as anything needed"
                is_rival = any(column.role == each.role != "" for each in used)
                reason = "another column was read instead" if is_rival else holds
                reasons.setdefault(reason if (column.kinds == NUMBER).any() else "no numbers", []).append(column.name)
        if reasons and not self.table.is_own_format:
            unused = "; ".join(f"{listing(columns)} ({reason})" for reason, columns in reasons.items())
            dialogue.say(f"Read: {listing(column.name for column in used)}. Not used: {unused}.")


def tabulate(selection: Selection, rows: Array, is_strict: bool, dialogue: Dialogue) -> tuple[LabelledTable, AgeRows]:
    """The table in ``rows``, indexed by them. Unless it ``is_strict``, a repeated age is left for the view to name."""
    table, keys, added = selection.table, list(selection.keys.values()), selection.added
    lead = selection.values[selection.lead][0]
    ages = AgeRows(rows, np.zeros((len(rows), 2)))
    if selection.by_age:
        ages = find_age_rows(table, rows, keys, lead.numbers, dialogue)
    if adds := bool(is_strict or dialogue.options.repeated or any(len(key.factor[1]) > 1 for key in added)):
        ages = settle_repeats(table, ages, [*keys, *added], dialogue)
    rows, (low, high) = ages.rows, ages.bounds.T
    cells = (
        combined([*(key.factor[0][rows] for key in keys), low.astype(int)], len(rows)) if adds else np.arange(len(rows))
    )
    frame = {name: label_column(plain_labels(name, key), key.factor[0][rows]) for name, key in selection.keys.items()}
    frame |= {"age_from": low, "age_to": np.where(np.isinf(high), np.nan, high)} if selection.by_age else {}
    frame |= {name: _numbers(selection, name, ages, cells, dialogue) for name in selection.values}
    sizes = np.bincount(cells)
    if not dialogue.options.repeated and sizes.min() < sizes.max():
        outcome = "those ages were taken as missing" if ages.overlapped else "the absent rows were counted as zero"
        dialogue.say(f"Not everything that was added has a row for every age: {outcome}.")
        for name in selection.values if ages.overlapped else ():
            frame[name][sizes[cells] < sizes.max()] = np.nan
    places = [table.age, *(values.column for columns in selection.values.values() for values in columns)]
    frame["row"] = np.maximum.reduce([each.at[rows] // each.grid.codes.shape[1] for each in places]) + 1
    labelled = LabelledTable(pd.DataFrame(frame, index=rows, copy=False), selection.measures)
    return labelled.summed() if sizes.max() > 1 else labelled, ages


def plain_labels(dimension: str, key: Column) -> list[str]:
    """With one spelling for each accent, year and sex."""
    plain = {"period": plain_period, "sex": plain_sex}.get(dimension, lambda label: normalize("NFC", label))
    labels = list(map(plain, key.factor[1]))
    return labels if dimension != "sex" or len(set(labels)) == len(labels) else key.factor[1]


def _numbers(selection: Selection, name: str, ages: AgeRows, cells: Array, dialogue: Dialogue) -> Array:
    """Each row's part of its cell's sum."""
    columns, measure, rows = selection.values[name], selection.measures[name], ages.rows
    is_lead, is_added = name == selection.lead, cells.max() + 1 < len(cells)
    if (is_added or len(columns) > 1) and not (measure.is_count or measure.quantity == "margin"):
        what = "rates, which" if measure.quantity == "rate" else "values that"
        raise InputError(f"Column {columns[0].column.name} holds {what} cannot be added. Choose one row for each age.")
    counts = np.array([values.numbers[rows] for values in columns])
    if is_added and name == "population" and not is_lead:
        counts = np.array([adding.counted_once(each, rows, cells, selection.added, dialogue) for each in counts])
    for values, its_counts in zip(columns, counts, strict=True):
        values.check(rows)
        values.mention_flags(rows, dialogue)
        is_whole = measure.is_count and np.array_equal(its_counts, values.numbers[rows], equal_nan=True)
        adds_up = is_whole and bool(ages.totals) and checks.compare_total(values, ages, not is_lead, dialogue)
        if (dashes := values.dashes[rows]).any():
            its_counts[dashes] = _dash_value(selection.table, values, adds_up, dialogue)
    if measure.is_count and (is_added or len(columns) > 1) and (is_lead or measure.quantity != "people"):
        if measure.quantity != "people" or dialogue.options.suppressed:
            counts = adding.with_the_rest(counts, columns, ages, cells, selection.added, dialogue)
        names, by_age = [values.column.name for values in columns], ages.bounds[:, 0].astype(int)
        by_column = np.array([np.bincount(by_age, np.nan_to_num(each)) for each in counts])
        adding.check_double_count(by_column, names, "columns", names, dialogue)
        for key in selection.added:
            matrix, labels = adding.by_label(np.nansum(counts, axis=0), key, rows, by_age)
            adding.check_double_count(matrix, labels, f"rows of column {key.name}", labels, dialogue)
    return np.asarray(counts.sum(axis=0))


def _dash_value(table: Table, values: Values, adds_up: bool, dialogue: Dialogue) -> float:
    """Zero if the table's total or its legend shows that; otherwise missing."""
    in_legend = any(map(says_dash_is_zero, table.notes + table.titles))
    meaning = dialogue.settle("dash", "zero" if adds_up or in_legend else "missing")
    why = "as the table's total shows" if adds_up else "as the table's note says" if in_legend else "not as zero"
    other = "missing" if meaning == "zero" else "zero"
    if not dialogue.options.dash:
        dialogue.say(
            f"A dash in column {values.column.name} was read as {meaning}, {why}. If it means {other}, "
            f"set dash to {other}."
        )
    return 0.0 if meaning == "zero" else math.nan


def without_missing_ages(table: LabelledTable, dialogue: Dialogue) -> LabelledTable:
    """With no migrants or rates at the ages that the user wants treated as missing."""
    dialogue.applied.add("missing_ages")
    if not (given := several(dialogue.options.missing_ages or None)):
        return table
    frame, missing = table.frame, np.zeros(len(table.frame), dtype=bool)
    for part in filter(str.strip, (part for each in given for part in re.split("[,;]", str(each)))):
        if (age := parse_age(part.strip())) is None:
            raise InputError(f"The missing ages {part!r} are not ages. Write them as in 0-4, or 0, 85+.")
        missing |= (frame["age_from"] >= age.low) & (age.high is None or frame["age_to"] <= age.high)
    names = listing(age_labels(frame[missing].drop_duplicates("age_from")))
    dialogue.say(
        f"As asked, these ages are treated as missing, and will be estimated: {names}."
        if names
        else "No age group lies wholly within the missing ages, so none was left out."
    )
    flows = [name for name, measure in table.measures.items() if measure.quantity not in ("people", "margin", "")]
    return replace(table, frame=frame.assign(**{name: frame[name].mask(missing) for name in flows}))
