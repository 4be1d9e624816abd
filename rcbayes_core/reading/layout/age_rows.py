"""Which rows of one schedule are its age groups, and which are set aside."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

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

GAPS = "The table has no row for these ages"


@dataclass(frozen=True)
class AgeRows:
    """The table's rows for each age group, in rising order; and those for totals and for unknown ages."""

    groups: dict[Group, list[int]]
    totals: list[int]
    unknown: list[int]
    overlapped: bool = False
    """Whether any groups were set aside for overlapping these."""
    others: Sequence[int] = ()
    """The rows that were set aside as no ages."""

    @property
    def rows(self) -> list[int]:
        """Those of all the groups, in order."""
        return [row for its_rows in self.groups.values() for row in its_rows]

    @property
    def places(self) -> Array:
        """For each of the `rows`, its group's place in the order."""
        return np.repeat(np.arange(len(self.groups)), [len(its_rows) for its_rows in self.groups.values()])


def sort_rows(table: Table, rows: Array, values: Array, dialogue: Dialogue) -> AgeRows:
    """``values`` holds a number or NaN for each of the table's rows. Repeated ages are left for the caller."""
    cells = {int(row): table.age.cell(row) for row in rows}
    skipped = _relabel(cells, dialogue) if dialogue.options.relabel else set()
    bounds = {cell: table.bound.cell(row) for row, cell in cells.items()} if table.bound else {}
    known = resolve(list(dict.fromkeys(cell for row, cell in cells.items() if row not in skipped)), bounds, dialogue)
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
    groups = {group: found[group] for group in kept}
    whole = np.nansum([values[row] for its_rows in groups.values() for row in its_rows])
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
        dialogue.say(f"{GAPS}: {listing(map(name, gaps))}.")
    return AgeRows(groups, aside["total"], aside["unknown"], len(kept) < len(found), aside["other"] + aside[SKIP])


def _relabel(cells: dict[int, Cell], dialogue: Dialogue) -> set[int]:
    """Put the user's ages in place of their labels. Returns the rows to skip."""
    skipped, labels = set(), {row: as_text(cell) or EMPTY for row, cell in cells.items()}
    for old, new in ((as_label(old), as_label(new)) for old, new in dialogue.options.relabel.items()):
        rows = [row for row, label in labels.items() if label == old]
        if new == SKIP:
            skipped.update(rows)
        elif not parse_age(new):
            question = f"{shorten(new)!r} is not an age such as 7, 5-9 or 85+. What does {shorten(old)!r} stand for?"
            raise dialogue.ask(question, "relabel", [SKIP], old)
        elif rows:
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


def settle_repeats(table: Table, ages: AgeRows, added: Sequence[Column], dialogue: Dialogue) -> AgeRows:
    """Rows of one age may differ in the ``added`` keys, as two sexes that were both chosen do. Otherwise ask."""
    groups = dict(ages.groups)
    for group, rows in groups.items():
        by_part: dict[tuple[int, ...], list[int]] = {}
        for row in rows:
            by_part.setdefault(tuple(key.factor[0][row] for key in added), []).append(row)
        if twice := next((same for same in by_part.values() if len(same) > 1), None):
            if not dialogue.options.repeated:
                question = (
                    f"{table.age.place(twice[1])}: age {name(group)} is repeated; see also "
                    f"{table.age.place(twice[0]).replace('Row', 'row', 1)}. "
                    "Correct the age, or say whether to keep the first row, the last, or their sum."
                )
                raise dialogue.ask(question, "repeated", CHOICES["repeated"])
            rule = dialogue.settle("repeated", "")
            pick = {"first": slice(1), "last": slice(-1, None), "sum": slice(None)}[rule]
            groups[group] = [row for same in by_part.values() for row in same[pick]]
            dialogue.say(
                f"Where an age is repeated, the {'rows were added' if rule == 'sum' else rule + ' row was kept'}."
            )
    return replace(ages, groups=groups)
