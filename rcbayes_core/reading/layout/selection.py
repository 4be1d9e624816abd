"""From a long table to the rows that are wanted: filters, and measures that are given as labels."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, as_label, matching, with_distinct_names
from rcbayes_core.reading.options import EVERY, Dialogue, listing, several, shorten
from rcbayes_core.reading.vocabulary import fold, role_of, row_meaning
from rcbayes_core.types import Array

_MOST_MEASURES = 30
_CODE_OF_WHOLE = re.compile(r"00+(?:$|[ :])")
"""Offices give the whole state or country a code of zeros."""


def combined(codes: Sequence[Array], size: int) -> Array:
    """One number for each different combination, in order of appearance."""
    identity = np.zeros(size, dtype=np.int64)
    for each in codes:
        identity = pd.factorize(identity * (int(each.max(initial=0)) + 1) + each)[0]
    return identity


def dimensions(table: Table, given: Sequence[Column] = ()) -> list[Column]:
    """The keys that tell apart the rows which share an age and the ``given`` labels."""
    ages, labels = table.age.factor
    is_age = np.array([parse_age(label) is not None for label in labels])[ages]
    identity = combined([ages[is_age], *(key.factor[0][is_age] for key in given)], int(is_age.sum()))
    found = []
    for key in table.keys:
        codes = key.factor[0][is_age]
        finer = combined([identity, codes], len(identity))
        if finer.max(initial=0) > identity.max(initial=0) and len(key.factor[1]) <= len(identity) / 2:
            found.append(key)
            identity = finer
    return found


def key_column(table: Table, name: object) -> Column:
    """The column that a filter or a grouping names."""
    found = matching(table.keys, name) or matching(table.values, name)
    if len(found) != 1:
        names = listing([key.name for key in table.keys], 30) or "none"
        is_heading = found or any(fold(str(name)) in fold(value.name).split() for value in table.values)
        hint = " That name heads a column of numbers: choose it as the migrants or the rate." if is_heading else ""
        raise InputError(
            f"There is no column of labels named {shorten(name)!r}.{hint} The columns of labels are: {names}."
        )
    return found[0]


def apply_where(table: Table, dialogue: Dialogue) -> tuple[Table, list[str]]:
    """The rows that pass the filters, and the names of the columns that were filtered."""
    names = []
    for name, wanted in dialogue.options.where.items():
        if matching([table.age], name) and not matching(table.columns, name):
            raise InputError(f"The ages cannot be filtered. To leave some out, set them as missing ages, not {name}.")
        column = key_column(table, name)
        codes, labels = column.factor
        chosen, places = [], {label: number for number, label in enumerate(labels)}
        if every := several(wanted) == [EVERY] and EVERY not in labels:
            wanted = _without_totals(column, dialogue)
        for value in several(wanted):
            text = as_label(value)
            if (number := places.get(text) or _label_number(labels, text)) is None:
                question = f"No row that is left has {shorten(text)!r} in column {column.name}. Which is it?"
                raise dialogue.ask(question, "where", labels, column.name)
            chosen.append(number)
        if chosen:
            dialogue.offer("where", _with_every(labels), EVERY if every else [labels[n] for n in chosen], column.name)
            table = table.take(np.flatnonzero(np.isin(codes, chosen)))
            names.append(column.name)
    return table, names


def _without_totals(key: Column, dialogue: Dialogue) -> list[str]:
    labels = key.factor[1]
    totals = [label for label in labels if row_meaning(label) == "total" or _CODE_OF_WHOLE.match(label)]
    if not 0 < len(totals) < len(labels):
        return labels
    dialogue.say(f"Not added, because they are named as totals in column {key.name}: {listing(totals)}.")
    return [label for label in labels if label not in totals]


def _with_every(labels: list[str]) -> list[str]:
    return [*labels, EVERY] if len(labels) > 1 and EVERY not in labels else labels


def _label_number(labels: list[str], text: str) -> int | None:
    """As written; else apart from accents and punctuation, by the code or name in ``SE: Sweden``, or as a number."""
    tests = (
        lambda label: label.casefold() == (text or EMPTY).casefold(),
        lambda label: fold(label) == fold(text) != "",
        lambda label: text.casefold() in [part.strip() for part in label.casefold().split(":", 1)],
        lambda label: label.isdecimal() and text.isdecimal() and label.lstrip("0") == text.lstrip("0"),
    )
    for test in tests:
        if len(found := [number for number, label in enumerate(labels) if test(label)]) == 1:
            return found[0]
    return None


def require_one_each(table: Table, given: Sequence[Column], dialogue: Dialogue) -> None:
    """Ask for a filter if keys other than the ``given`` ones make the ages repeat."""
    if not (open_keys := dimensions(table, given)):
        return
    key, *later = open_keys
    then = "".join(f" Then choose in column {each.name} ({listing(each.factor[1], 2)})." for each in later[:3])
    question = (
        f"The ages repeat, once for each value in column {key.name} ({listing(key.factor[1], 2)}). "
        f"Which one do you want?{then}"
    )
    error = dialogue.ask(question, "where", key.factor[1], key.name)
    for each in open_keys:
        dialogue.offer("where", _with_every(each.factor[1]), None, each.name)
    raise error


def spread_measures(table: Table, fixed: Sequence[str], named: Sequence[object]) -> Table:
    """Where a key's labels are measures, such as migrants and population, make a column of each.

    The keys in ``fixed`` are left alone. ``named`` are the columns that the user asked for.
    """
    for key in table.keys:
        labels = key.factor[1]
        if key.name in fixed or not 2 <= len(labels) <= _MOST_MEASURES or key not in dimensions(table):
            continue
        roles = {role_of(label) for label in labels}
        asked = any(fold(str(name)) in map(fold, labels) and not matching(table.values, name) for name in named)
        has_own = any(value.role == "population" for value in table.values)
        if asked or (
            "population" in roles
            and len(roles) > 1
            and not has_own
            and (len(labels) == 2 or roles != {"", "population"})
        ):
            return _spread(table, key)
    only = [key.factor[1][0] for key in table.keys if len(key.factor[1]) == 1]
    measures = [label for label in only if role_of(label) in ("migrants", "rate", "net")]
    return replace(table, values=tuple(replace(value, headings=(*measures, *value.headings)) for value in table.values))


def _spread(table: Table, key: Column) -> Table:
    codes, labels = key.factor
    identity = combined([each.factor[0] for each in (table.age, *dimensions(table, [key]))], len(table))
    occurrence = pd.Series(identity).groupby([identity, codes]).cumcount().to_numpy()
    identity = combined([identity, occurrence], len(table))
    firsts = np.unique(identity, return_index=True)[1]
    values = []
    for number, label in enumerate(labels):
        rows = np.flatnonzero(codes == number)
        source = np.full(len(firsts), -1)
        source[identity[rows]] = rows
        units = tuple(
            other.factor[1][other.factor[0][rows[0]]]
            for other in table.keys
            if other is not key and len(other.factor[1]) > 1 and np.ptp(other.factor[0][rows]) == 0
        )
        for value in table.values:
            name = label if len(table.values) == 1 else f"{label} / {value.name}"
            values.append(replace(value.take(source), name=name, headings=(*units, *value.headings, label)))
    wide = replace(table, keys=tuple(other for other in table.keys if other is not key)).take(firsts)
    return replace(wide, values=tuple(with_distinct_names(values)))


def split_rows(table: Table, keys: Sequence[Column]) -> list[tuple[list[str], Array]]:
    """The labels and the rows of each group, in order of appearance."""
    identity = combined([key.factor[0] for key in keys], len(table))
    order = np.argsort(identity, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(identity[order])) + 1)
    return [([key.factor[1][key.factor[0][rows[0]]] for key in keys], rows) for rows in groups]
