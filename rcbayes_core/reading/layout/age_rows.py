"""Which of a table's rows are age groups, and which are set aside."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import combined, split_by
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.errors import InputError
from rcbayes_core.reading.ages.groups import Group, finest, name, resolve
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, as_label
from rcbayes_core.reading.options import CHOICES, SKIP, Dialogue, Question, listing, shorten
from rcbayes_core.reading.vocabulary import row_meaning
from rcbayes_core.types import Array

_GAPS = "The table has no row for these ages"
_MOST_NOTICES = 12


@dataclass(frozen=True, eq=False)
class AgeRows:
    """The ``rows`` that are age groups, by series and in rising order, and each one's first and last age."""

    rows: Array
    bounds: Array
    overlapped: bool = False
    """Whether any groups were set aside for overlapping these."""
    totals: list[int] = field(default_factory=list)
    """For one series, the rows for its total, for ``unknown`` ages, and the ``others`` that are no ages."""
    unknown: list[int] = field(default_factory=list)
    others: list[int] = field(default_factory=list)


def find_age_rows(table: Table, rows: Array, keys: Sequence[Column], values: Array, dialogue: Dialogue) -> AgeRows:
    """Among ``rows``, for each series that the ``keys`` tell apart. ``values`` has a number or NaN for every row."""
    series = split_by(combined([key.factor[0][rows] for key in keys], len(rows))) if keys else []
    if len(series) < 2:
        return _one_series(table, rows, values, dialogue)
    found, aside, own = list[tuple[Array, AgeRows]](), list[str](), replace(dialogue, notices=[])
    seen: dict[bytes, tuple[Array, AgeRows]] = {}
    patterns = table.age.codes * 2 + np.isnan(values)
    for its_rows in (rows[places] for places in series):
        if known := seen.get(pattern := patterns[its_rows].tobytes()):  # most series have the same labels
            found.append((its_rows[known[0]], known[1]))
            continue
        labels = [key.factor[1][key.factor[0][its_rows[0]]] for key in keys]
        texts = (as_text(table.age.cell(row)) for row in its_rows)
        is_sum = len(its_rows) == 1 and "total" in map(row_meaning, labels) and not table.age.ages[its_rows[0]]
        if is_sum or all(not text or row_meaning(text) for text in texts):
            aside.append(" / ".join(labels))
            continue
        ages = _one_series(table, its_rows, values, own)
        found.append((ages.rows, ages))
        if not table.bound and all(row_meaning(as_text(table.age.cell(row))) for row in ages.totals):
            seen[pattern] = np.searchsorted(its_rows, ages.rows), ages
        own.notices[:] = [each for each in own.notices if not each.startswith(_GAPS)]  # a view can name the area
    if not found:
        raise InputError("These rows hold only totals. Choose rows that are split by age.")
    more = [f"There are {left:,} more remarks on the ages."] if (left := len(own.notices) - _MOST_NOTICES) > 0 else []
    dialogue.say(*own.notices[:_MOST_NOTICES], *more)
    dialogue.say(*[f"Set aside, as not split by age: {listing(aside)}."] * bool(aside))
    bounds = np.concatenate([ages.bounds for _, ages in found])
    return AgeRows(np.concatenate([each for each, _ in found]), bounds, any(ages.overlapped for _, ages in found))


def _one_series(table: Table, rows: Array, values: Array, dialogue: Dialogue) -> AgeRows:
    cells = {int(row): table.age.cell(row) for row in rows}
    skipped = _relabel(cells, dialogue) if dialogue.options.relabel else set()
    bounds = {cell: table.bound.cell(row) for row, cell in cells.items()} if table.bound else {}
    labels = list(dict.fromkeys(cell for row, cell in cells.items() if row not in skipped))
    known = resolve(labels, bounds, table.has_single_ages, dialogue)
    found: dict[Group, list[int]] = {}
    aside: dict[str, list[int]] = {"total": [], "unknown": [], "statistic": [], "": [], SKIP: [], "other": []}
    for row, cell in cells.items():
        if row in skipped:
            aside[SKIP].append(row)
        elif cell in known:
            found.setdefault(known[cell], []).append(row)
        else:
            aside[row_meaning(as_text(cell))].append(row)
    if not found:
        raise InputError(
            f"{table.age.place(rows[0])}: there are no ages here, only totals or other labels. "
            "Choose rows that are split by age."
        )
    if len(found) > 1:
        aside["total"] += found.pop((0, math.inf), [])
    has_data = {group: not np.isnan(values[its_rows]).all() for group, its_rows in found.items()}
    kept = finest(has_data)
    _explain_overlaps(table, found, kept, has_data, dialogue)
    used = np.array([row for group in kept for row in found[group]])
    whole = np.nansum(values[used])
    gaps = [(int(a[1]) + 1, b[0] - 1) for a, b in pairwise(kept) if b[0] > a[1] + 1]
    for row in aside.pop(""):
        if whole > 0 and abs(values[row] - whole) <= 0.02 * whole:
            aside["total"].append(row)
        else:
            _check_harmless(table, row, rows, kept, gaps, not np.isnan(values[row]), dialogue)
            aside["other"].append(row)
    reasons = {"total": "a total", "unknown": "unknown age", "statistic": "not an age", "other": "not an age"}
    reasons[SKIP] = "as asked"
    lines = {
        f"{shorten(as_text(cells[row]) or EMPTY, 40)!r} ({reasons[kind]})": None
        for kind, its_rows in aside.items()
        for row in its_rows
    }
    if lines:
        dialogue.say(f"Set aside: {listing(lines)}.")
    if gaps:
        dialogue.say(f"{_GAPS}: {listing(map(name, gaps))}.")
    groups = np.repeat(np.array(kept, dtype=float), [len(found[group]) for group in kept], axis=0)
    return AgeRows(used, groups, len(kept) < len(found), aside["total"], aside["unknown"], aside["other"] + aside[SKIP])


def _relabel(cells: dict[int, Cell], dialogue: Dialogue) -> set[int]:
    """Put the user's ages in place of their labels. Returns the rows to skip."""
    skipped, labels = set(), {row: as_text(cell) or EMPTY for row, cell in cells.items()}
    for old, new in ((as_label(old), as_label(new)) for old, new in dialogue.options.relabel.items()):
        if not (rows := [row for row, label in labels.items() if label == old]):
            continue
        if new == SKIP:
            skipped.update(rows)
        elif not parse_age(new):
            question = f"{shorten(new)!r} is not an age such as 7, 5-9 or 85+. What does {shorten(old)!r} stand for?"
            raise dialogue.ask(question, "relabel", [SKIP], old)
        else:
            cells.update(dict.fromkeys(rows, new))
            dialogue.say(f"As asked, the age {shorten(old)!r} was read as {new}.")
        dialogue.offer("relabel", dict.fromkeys([new, SKIP]), new, old)
    return skipped


def _ask_label(problem: str, table: Table, row: int, likely: Sequence[Group], dialogue: Dialogue) -> Question:
    label = as_text(table.age.cell(row)) or EMPTY
    question = (
        f"{table.age.place(row)}: {problem} Say which ages {shorten(label)!r} means wherever it occurs, or skip it."
    )
    return dialogue.ask(question, "relabel", [*map(name, likely), SKIP], label)


def _check_harmless(
    table: Table, row: int, rows: Array, kept: list[Group], gaps: list[Any], has_value: bool, dialogue: Dialogue
) -> None:
    """A label that is not understood is an error, unless it cannot be one of the ages."""
    label = as_text(table.age.cell(row))
    beyond = any(kept[-1][0] < int(number) < 888 for number in re.findall("[0-9]{1,9}", label))  # 999 is a code
    complete = kept[0][0] == 0 and kept[-1][1] == math.inf and not gaps and not beyond
    at_edge = row in (*rows[:2], *rows[-3:])
    if complete or not has_value or (label and not any(map(str.isdigit, label)) and (at_edge or not gaps)):
        return
    problem = f"{shorten(label)!r} is not an age" if label else "the age is empty"
    likely = [(0, kept[0][0] - 1)] * (kept[0][0] > 0) + gaps
    likely += [(int(kept[-1][1]) + 1, math.inf)] if kept[-1][1] < MAX_AGE else []
    raise _ask_label(
        f"{problem}. Write whole years from 0 to 130, such as 7, 5-9 or 85+.", table, row, likely, dialogue
    )


def _explain_overlaps(
    table: Table, found: dict[Group, list[int]], kept: list[Group], has_data: dict[Group, bool], dialogue: Dialogue
) -> None:
    dropped = [group for group in found if group not in kept]
    for low, high in dropped:
        met = [group for group in kept if group[0] <= high and low <= group[1]]
        inside = [group for group in met if low <= group[0] and group[1] <= high]
        covered = met[0][0] <= low and high <= met[-1][1] and all(b[0] == a[1] + 1 for a, b in pairwise(met))
        if has_data[low, high] and not covered and len(inside) < 2:
            first, second = sorted([(low, high), met[-1]])
            # Of the two, the one that is wider than most groups is the likelier slip.
            usual = np.median([group[1] - group[0] for group in found])
            if first[0] < second[0] and (first[1] - first[0] != usual or second[1] - second[0] == usual):
                odd, other, likely = first, second, (first[0], second[0] - 1.0)
            else:
                odd, other, likely = second, first, (int(min(first[1], MAX_AGE)) + 1, second[1])
            problem = f"the ages {name(odd)} overlap {name(other)}, and neither adds up the other."
            is_new = likely[0] <= min(likely[1], MAX_AGE) and likely not in found
            raise _ask_label(problem, table, found[odd][0], [likely] * is_new, dialogue)
    if dropped:
        dialogue.say(f"Set aside, because they overlap the groups that were kept: {listing(map(name, dropped))}.")
        for key in table.keys:
            used, unused = ({key.factor[0][found[group][0]] for group in part} for part in (kept, dropped))
            if len(used) == 1 and not used & unused and len(dropped) >= 3 and key.name not in dialogue.options.where:
                question = f"The ages are grouped differently for each value in column {key.name}. Which do you want?"
                raise dialogue.ask(question, "where", key.factor[1], key.name)


def settle_repeats(table: Table, ages: AgeRows, keys: Sequence[Column], dialogue: Dialogue) -> AgeRows:
    """Ask about the rows that have the same age and the same labels in the ``keys``."""
    same = combined([ages.bounds[:, 0].astype(int), *(key.factor[0][ages.rows] for key in keys)], len(ages.rows))
    if not (is_again := pd.Series(same).duplicated().to_numpy()).any():
        return ages
    if not dialogue.options.repeated:
        first, second = ages.rows[same == same[is_again][0]][:2]
        low, high = ages.bounds[is_again][0]
        question = (
            f"{table.age.place(second)}: age {name((low, high))} is repeated; see also "
            f"{table.age.place(first).replace('Row', 'row', 1)}. "
            "Correct the age, or say whether to keep the first row, the last, or their sum."
        )
        raise dialogue.ask(question, "repeated", CHOICES["repeated"])
    rule = dialogue.settle("repeated", "")
    dialogue.say(f"Where an age is repeated, the {'rows were added' if rule == 'sum' else rule + ' row was kept'}.")
    kept = slice(None) if rule == "sum" else ~pd.Series(same).duplicated(rule).to_numpy()
    return replace(ages, rows=ages.rows[kept], bounds=ages.bounds[kept])
