"""From a long table to the rows that are wanted: filters, and measures that are given as labels."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import SEXES, split_by
from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.grid import PLAIN, Aliases, check_size
from rcbayes_core.reading.layout.packed import SERIES
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, as_label, combined, matching, with_distinct_names
from rcbayes_core.reading.options import EVERY, Dialogue, is_cut_from, listing, nearest_first, several, shorten
from rcbayes_core.reading.vocabulary import end_of_move, fold, plain_sex, role_of, row_meaning
from rcbayes_core.types import Array

_MOST_MEASURES = 30
_MOST_SERIES = 2000
_CODE_OF_WHOLE = re.compile(r"00+(?:$|[ :])")
"""Offices give the whole state or country a code of zeros."""


def dimensions(table: Table, given: Sequence[Column] = ()) -> list[Column]:
    """The keys that tell apart the rows which share an age and the ``given`` labels."""
    ages, labels = table.age.factor
    is_age = np.array([parse_age(label) is not None for label in labels])[ages]
    identity = combined([ages[is_age], *(key.factor[0][is_age] for key in given)], int(is_age.sum()))
    found = []
    for key in (key for key in table.keys if key not in given and len(key.factor[1]) > 1):
        codes = key.factor[0][is_age]
        finer = combined([identity, codes], len(identity))
        if finer.max(initial=0) > identity.max(initial=0) and len(key.factor[1]) <= len(identity) / 2:
            found.append(key)
            identity = finer
    return found


def key_column(table: Table, name: object) -> Column:
    """The column that a filter or a grouping names."""
    found = matching(table.keys, name) or matching(table.values, name)
    if len(found) != 1 and not (found and all(each.kind == "area" and go_together(found[0], each) for each in found)):
        names = listing([key.name for key in table.keys], 30) or "none"
        is_heading = found or any(fold(str(name)) in fold(value.name).split() for value in table.values)
        hint = " That name heads a column of numbers: choose it as the migrants or the rate." if is_heading else ""
        raise InputError(
            f"There is no column of labels named {shorten(name)!r}.{hint} The columns of labels are: {names}."
        )
    return found[0]


def apply_where(table: Table, dialogue: Dialogue, later: Collection[str] = ()) -> tuple[Table, list[str]]:
    """The rows that pass the filters, and the names of the columns that were filtered. The ``later`` ones wait."""
    names = []
    for name, wanted in dialogue.options.where.items():
        if name in later:
            continue
        if matching([table.age], name) and not matching(table.columns, name):
            raise InputError(f"The ages cannot be filtered. To leave some out, set them as missing ages, not {name}.")
        if joined := [key.name for key in table.keys if key.name.startswith(f"{name}=") and name != key.name]:
            name, wanted = joined[0], [f"{name}={each}"[len(joined[0]) + 1 :] for each in several(wanted)]
        column = key_column(table, name)
        column = next((key for key in matching(table.keys, name) if str(wanted) in key.factor[1]), column)
        if chosen := choose_labels(column.name, column.factor[1], wanted, dialogue, column.grid.aliases):
            is_kept = np.isin(column.factor[0], chosen)
            _mention_strays(table, column, is_kept, dialogue)
            table = table.take(np.flatnonzero(is_kept))
            names.append(column.name)
    return table, names


def choose_labels(
    name: str, labels: list[str], wanted: object, dialogue: Dialogue, aliases: Aliases = frozenset()
) -> list[int]:
    """The places among a dimension's ``labels`` of those that a filter names."""
    chosen, places = [], {label: number for number, label in enumerate(labels)}
    if every := several(wanted) == [EVERY] and EVERY not in labels:
        wanted = _without_totals(name, labels, dialogue)
    for text in map(as_label, several(wanted)):
        if (number := places[text] if text in places else label_number(labels, text, aliases)) is None:
            problem = "Several labels start with" if text.endswith("…") else "No row that is left has"
            question = f"{problem} {shorten(text)!r} in column {name}. Which is it?"
            raise dialogue.ask(question, "where", nearest_first(labels, text), name)
        chosen.append(number)
    if chosen:
        dialogue.offer("where", _with_every(labels), EVERY if every else [labels[n] for n in chosen], name)
    return chosen


def _mention_strays(table: Table, key: Column, is_kept: Array, dialogue: Dialogue) -> None:
    """A label that has only an age or two, and just those that the chosen rows lack, may be theirs misspelt."""
    ages, is_age = table.age.factor[0], table.age.ages >= PLAIN
    lacking = is_age & ~np.isin(ages, ages[is_kept])
    if lacking.any() and len(np.unique(ages[is_kept])) > 4:
        codes, labels = key.factor
        own, all_rows = (np.bincount(codes[rows], minlength=len(labels)) for rows in (lacking, is_age))
        stray = np.flatnonzero(lacking & ((own == all_rows) & (own > 0))[codes])
        if 0 < len(np.unique(ages[stray])) <= 3:
            dialogue.say(
                f"Not read: age {listing(dict.fromkeys(table.age.labels[stray]))}, which column "
                f"{key.name} labels {listing(dict.fromkeys(repr(labels[code]) for code in codes[stray]))}. If that is "
                "the same series, choose that label too."
            )


def _without_totals(name: str, labels: list[str], dialogue: Dialogue) -> list[str]:
    totals = [label for label in labels if row_meaning(label) == "total" or _CODE_OF_WHOLE.match(label)]
    if not 0 < len(totals) < len(labels):
        return labels
    dialogue.say(f"Not added, because they are named as totals in column {name}: {listing(totals)}.")
    return [label for label in labels if label not in totals]


def _with_every(labels: list[str]) -> list[str]:
    return [*labels, EVERY] if len(labels) > 1 and EVERY not in labels else labels


def label_number(labels: list[str], text: str, aliases: Aliases = frozenset()) -> int | None:
    """As written; else apart from accents and punctuation, by the code or name in ``SE: Sweden``, or as a number."""
    tests = (
        lambda label: label.casefold() == (text or EMPTY).casefold(),
        lambda label: (text, label) in aliases,
        lambda label: is_cut_from(text, label),
        lambda label: fold(label) == fold(text) != "" and "…" not in text,
        lambda label: text.casefold() in [part.strip() for part in label.casefold().split(":", 1)],
        lambda label: _digits(label) == _digits(text) is not None,
        lambda label: text in SEXES and " " not in label and plain_sex(label) == text,
    )
    for test in tests:
        if len(found := [number for number, label in enumerate(labels) if test(label)]) == 1:
            return found[0]
    return None


def _digits(text: str) -> str | None:
    """The same for 3, 03 and 3.0."""
    match = re.fullmatch(r"0*([0-9]+?)(?:\.0+)?", text)
    return match and match[1]


def require_one_each(table: Table, given: Sequence[Column], dialogue: Dialogue) -> None:
    """Ask for a filter if keys other than the ``given`` ones make the ages repeat."""
    if not (open_keys := dimensions(table, given)):
        return
    key, *later = open_keys = [named_twin(table, key) for key in open_keys]
    then = "".join(f" Then choose in column {each.name} ({listing(each.factor[1], 2)})." for each in later[:3])
    question = (
        f"The {'ages' if len(table.age.factor[1]) > 1 else 'rows'} repeat, once for each value in column {key.name} "
        f"({listing(key.factor[1], 2)}). "
        f"Which one do you want?{then}"
    )
    if key.name in ("Table", "Section") and key.factor[1][0].startswith("rows "):
        question = f"There are several tables under one header ({listing(key.factor[1], 2)}). Which one do you want?"
    if {"origin", "destination"} <= {end_of_move(each.name) for each in table.keys} and end_of_move(key.name):
        question += " For the moves out of an area, choose it as the origin and add up all destinations."
        question += " For the moves into it, do the reverse."
    preview = _previews(table, key)
    error = dialogue.ask(question, "where", preview, key.name, preview=preview if table.values else {})
    for each in open_keys:
        dialogue.offer("where", _with_every(list(preview) if each is key else each.factor[1]), None, each.name)
    raise error


def is_coded(column: Column) -> bool:
    """Whether its labels are codes, and not names."""
    return column.role == "code" or all(re.fullmatch(r"\S*\d\S*", label) for label in column.factor[1][:20])


def go_together(one: Column, other: Column) -> bool:
    """As an area's code and its name do, even if some areas share a name."""
    pairs = combined([one.factor[0], other.factor[0]], len(one.at)).max() + 1
    return bool(pairs == max(len(one.factor[1]), len(other.factor[1])))


def named_twin(table: Table, key: Column) -> Column:
    """In place of a column of codes, the one that names them."""
    if key.role == "period" or not is_coded(key):
        return key
    twins = (other for other in table.keys if len(other.factor[1]) == len(key.factor[1]) and not is_coded(other))
    return next((other for other in twins if np.array_equal(other.factor[0], key.factor[0])), key)


def _previews(table: Table, key: Column) -> dict[str, str]:
    """The labels that have rows with ages, and the first values of each."""
    rows = np.flatnonzero(table.age.ages >= PLAIN)
    firsts = pd.DataFrame({"label": key.factor[0][rows], "age": table.age.codes[rows], "row": rows})
    firsts = firsts.drop_duplicates(["label", "age"]).groupby("label").head(3)
    found: dict[str, list[int]] = {}
    for label, row in zip(firsts["label"], firsts["row"], strict=True):
        found.setdefault(key.factor[1][label], []).append(row)
    value = next((each for each in table.values if each.role == "migrants"), (table.values or [key])[0])
    return {label: value.preview(table.age, found[label]) for label in key.factor[1] if label in found}


def spread_measures(table: Table, fixed: Sequence[str], named: Sequence[object]) -> Table:
    """Where a key's labels are measures, such as migrants and population, make a column of each.

    The keys in ``fixed`` are left alone. ``named`` are the columns that the user asked for.
    """
    for key in table.keys:
        labels = key.factor[1]
        most = _MOST_SERIES if key.name == SERIES else _MOST_MEASURES
        if key.name in fixed or not 2 <= len(labels) <= most or key not in dimensions(table):
            continue
        roles = {role_of(label) for label in labels}
        has_own = any(value.role == "population" for value in table.values)
        has_people = "population" in roles and not has_own and (len(labels) == 2 or roles != {"", "population"})
        if names_label(table, key, named) or (len(roles) > 1 and (has_people or "margin" in roles)):
            return spread(table, key)
    only = [key.factor[1][0] for key in table.keys if len(key.factor[1]) == 1]
    measures = [label for label in only if role_of(label) in ("migrants", "rate", "net")]
    return replace(table, values=tuple(replace(value, headings=(*measures, *value.headings)) for value in table.values))


def names_label(table: Table, key: Column, named: Sequence[object]) -> bool:
    """Whether any of the columns that the user asked for is one of the key's labels."""
    names = [part for name in named if not matching(table.values, name) for part in (name, *str(name).split("+"))]
    return bool(names) and not {fold(str(name)) for name in names}.isdisjoint(map(fold, key.factor[1]))


def spread(table: Table, key: Column) -> Table:
    """A column for each of the key's labels."""
    codes, labels = key.factor
    identity = combined([each.factor[0] for each in (table.age, *dimensions(table, [key]))], len(table))
    occurrence = pd.Series(identity).groupby([identity, codes]).cumcount().to_numpy()
    identity = combined([identity, occurrence], len(table))
    firsts = np.unique(identity, return_index=True)[1]
    values, filled = [], table.numeric or table.values
    check_size(len(firsts), len(labels))
    for label, rows in zip(labels, split_by(codes), strict=True):
        source = np.full(len(firsts), -1)
        source[identity[rows]] = rows
        units = tuple(
            other.factor[1][other.factor[0][rows[0]]]
            for other in table.keys
            if other is not key and len(other.factor[1]) > 1 and np.ptp(other.factor[0][rows]) == 0
        )
        for value in filled:
            name = label if len(filled) == 1 else f"{label} / {value.name}"
            values.append(replace(value.take(source), name=name, headings=(*units, *value.headings, label)))
    wide = replace(table, keys=tuple(other for other in table.keys if other is not key)).take(firsts)
    return replace(wide, values=tuple(with_distinct_names(values)))


def split_rows(table: Table, keys: Sequence[Column]) -> list[tuple[list[str], Array]]:
    """The labels and the rows of each group, in order of appearance."""
    groups = split_by(combined([key.factor[0] for key in keys], len(table)))
    return [([key.factor[1][key.factor[0][rows[0]]] for key in keys], rows) for rows in groups]
