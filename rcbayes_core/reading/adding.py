"""Adding up the rows and columns of each age group, so that nobody counts twice."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading import checks
from rcbayes_core.reading.ages.groups import name
from rcbayes_core.reading.cells.grid import PLAIN
from rcbayes_core.reading.layout.age_rows import AgeRows
from rcbayes_core.reading.layout.table import Column, Table, combined
from rcbayes_core.reading.measures.values import Values, read_values
from rcbayes_core.reading.options import CHOICES, Dialogue, listing, shorten
from rcbayes_core.reading.vocabulary import says_dash_is_zero
from rcbayes_core.types import Array

_LEAST_TOTAL = 200
"""Smaller counts add up to one another by chance."""
_SMALL_SHARE = 0.02
_MANY_PARTS = 8
"""Among so many, one that makes up a third of the sum may be the whole that the others belong to."""


def by_group(table: Table, columns: Sequence[Values], ages: AgeRows, are_counts: bool, dialogue: Dialogue) -> Array:
    """Each age group's value, added over its rows and the ``columns``. NaN if any of them is missing."""
    rows, sizes = ages.rows, np.bincount(ages.places)
    total = np.zeros(len(sizes))
    for values in columns:
        values.check(rows)
        values.mention_flags(rows, dialogue)
        numbers = values.numbers[rows]
        adds_up = are_counts and checks.compare_total(values, ages, float(np.nansum(numbers)), dialogue)
        if (dashes := values.dashes[rows]).any():
            numbers[dashes] = dash_value(table, values, adds_up, dialogue)
        total += np.add.reduceat(numbers, np.cumsum(sizes) - sizes)
    if dialogue.options.repeated or sizes.min() == sizes.max():
        return total
    outcome = "those ages were taken as missing" if ages.overlapped else "the absent rows were counted as zero"
    dialogue.say(f"Not everything that was added has a row for every age: {outcome}.")
    return np.where(ages.overlapped & (sizes < sizes.max()), np.nan, total)


def with_the_rest(
    sums: Array, columns: Sequence[Values], ages: AgeRows, added: Sequence[Column], dialogue: Dialogue
) -> Array:
    """Where only some parts of a sum are suppressed, the sum of the others: unasked if little can be left out."""
    rows, places = np.array(ages.rows), ages.places
    counts = np.array([values.numbers[rows] for values in columns])
    rest = np.bincount(places, np.nansum(counts, axis=0))
    is_partial = np.isnan(sums) & (np.bincount(places, (~np.isnan(counts)).sum(axis=0)) > 0)
    hidden = np.isnan(counts) & is_partial[places]
    if not hidden.any():
        return sums
    parts = combined([key.factor[0][rows] for key in added], len(rows))
    shares, names = np.zeros(len(sums)), []
    for values, its_counts, its_hidden in zip(columns, counts, hidden, strict=True):
        known = ~np.isnan(its_counts)
        own, whole = (np.bincount(parts, np.where(known, each, 0)) for each in (its_counts, rest[places]))
        share = np.divide(own, whole, out=np.ones(len(own)), where=whole > 0)  # at the ages where the part is known
        shares += np.bincount(places, its_hidden * share[parts])
        for row in rows[its_hidden]:
            labels = [key.factor[1][key.factor[0][row]] for key in added if len(key.factor[1]) > 1]
            names.append(" / ".join(labels + [values.column.name] * (len(columns) > 1 or not labels)))
    at_ages = listing(map(name, compress(ages.groups, np.bincount(places, hidden.sum(axis=0)))))
    what = f"{listing(dict.fromkeys(names))} at age {at_ages}"
    if not dialogue.options.suppressed and shares.max() > _SMALL_SHARE:
        question = f"There is no value for {what}. Add the rest without it, or take the whole sum as missing there?"
        raise dialogue.ask(question, "suppressed", CHOICES["suppressed"])
    if dialogue.settle("suppressed", "add-rest") == "missing":
        return sums
    size = f" At the other ages, that is at most {shares.max():.1%} of the sum." if shares.max() < 1 else ""
    dialogue.say(
        f"Left out of the sum, for want of a value: {what}. The rest was added, so the sum is too low there.{size} "
        "To have those ages estimated instead, set suppressed to missing."
    )
    return np.where(np.bincount(places, hidden.sum(axis=0)) > 0, rest, sums)


def dash_value(table: Table, values: Values, adds_up: bool, dialogue: Dialogue) -> float:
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


def counted_once(people: Values, ages: AgeRows, added: Sequence[Column], dialogue: Dialogue) -> AgeRows:
    """The rows whose populations are added. Moves to several destinations share one; two sexes or years do not."""
    rows, places = np.array(ages.rows), ages.places
    apart = [key for key in added if np.ptp(key.factor[0][rows])]
    for shared in [apart, *([key] for key in apart)] if apart else []:
        others = [key for key in apart if key not in shared]
        sets = combined([places, *(key.factor[0][rows] for key in others)], len(rows))
        numbers = pd.Series(people.numbers[rows])
        found = numbers.groupby(sets).agg(["count", "nunique"])
        if found["nunique"].max() == 1 and (found["count"] > 1).sum() > (numbers.groupby(sets).size() > 1).sum() / 2:
            given_first = np.argsort(numbers.isna().to_numpy(), kind="stable")
            kept = np.sort(given_first[np.unique(sets[given_first], return_index=True)[1]])
            rows, places, apart = rows[kept], places[kept], others
            names = " and ".join(key.name for key in shared)
            dialogue.say(
                f"The rows that were added in column {names} have the same population, so it was counted once."
            )
    groups = {group: rows[places == place].tolist() for place, group in enumerate(ages.groups)}
    return AgeRows(groups, [], [], ages.overlapped)


def check_double_count(flows: Sequence[Values], ages: AgeRows, added: Sequence[Column], dialogue: Dialogue) -> None:
    """Refuse to add a total to its parts. Where the numbers only hint that people count twice, say so."""
    rows, places = np.array(ages.rows), ages.places
    counts = np.nan_to_num([flow.numbers[rows] for flow in flows])
    by_column = np.array([np.bincount(places, its_counts) for its_counts in counts])
    summands = [("columns", [flow.column.name for flow in flows], by_column)]
    for key in added:
        codes, labels = pd.factorize(key.factor[0][rows])
        by_label = np.zeros((len(labels), len(ages.groups)))
        np.add.at(by_label, (codes, places), counts.sum(axis=0))
        summands.append((f"rows of column {key.name}", [key.factor[1][label] for label in labels], by_label))
    for what, names, by_age in summands:
        if (total := _total_among(by_age)) is not None:
            raise _counted_twice(what, names[total])
        sums = by_age.sum(axis=1)
        if len(sums) > 1 and sums.min() == sums.max() > _LEAST_TOTAL:
            dialogue.say(
                f"The {what} that were added ({listing(names)}) each come to {sums[0]:,.0f}. If they are the same "
                "people, counted in different ways, the sum is too large: choose one."
            )
        elif len(sums) >= _MANY_PARTS and 3 * sums.max() > sums.sum() > _LEAST_TOTAL:
            dialogue.say(
                f"Among the {what} that were added, {shorten(names[np.argmax(sums)])!r} alone is "
                f"{sums.max() / sums.sum():.0%} of the sum. If the others are parts of it, people count twice."
            )


def check_total_with_stayers(
    fuller: Table, whole: Table, flows: Sequence[Values], added: Sequence[Column], dialogue: Dialogue
) -> None:
    """A total may include those who stay, and then shows only in the ``fuller`` table that still has their rows."""
    rows, names = np.flatnonzero(fuller.age.ages >= PLAIN), {flow.column.name for flow in flows}
    columns, aside = [each for each in fuller.columns if each.name in names], replace(dialogue, notices=[])
    counts = np.nansum([read_values(column, whole, aside).numbers[rows] for column in columns], axis=0)
    ages = fuller.age.factor[0][rows]
    for key in added:
        codes, labels = next(each for each in fuller.columns if each.name == key.name).factor
        by_label = np.zeros((len(labels), ages.max(initial=0) + 1))
        np.add.at(by_label, (codes[rows], ages), counts)
        if (total := _total_among(by_label)) is not None and labels[total] in key.factor[1]:
            raise _counted_twice(f"rows of column {key.name}", labels[total])


def check_total_in_cells(values: Array, cells: Array, key: Column) -> None:
    """Refuse a label that is the sum of the others in each of a long table's ``cells``. Values may be negative."""
    (codes, labels), values = key.factor, np.nan_to_num(values)
    sizes = np.bincount(codes, np.abs(values))
    if np.count_nonzero(sizes) < 3:
        return
    places = combined([cells, codes], len(values))
    firsts = np.unique(places, return_index=True)[1]
    own, sums = np.bincount(places, values), np.bincount(cells, values)
    met = np.bincount(codes[firsts], np.abs(sums[cells[firsts]]))
    gaps = np.bincount(codes[firsts], np.abs(2 * own - sums[cells[firsts]])) + np.abs(sums).sum() - met
    for total in np.flatnonzero((gaps < 0.001 * sizes) & (sizes > _LEAST_TOTAL)):
        raise _counted_twice(f"rows of column {key.name}", labels[total])


def _counted_twice(what: str, total: str) -> InputError:
    return InputError(
        f"Among the {what} that were added, {shorten(total)!r} is the total of others, so people would "
        "count twice. Choose that total alone, or its parts without it."
    )


def _total_among(counts: Array) -> int | None:
    """The row that is about the sum of all the others, or at every age the sum of some just before or after it."""
    sums = counts.sum(axis=1)
    if np.count_nonzero(sums) < 3 or sums.max() <= _LEAST_TOTAL:
        return None
    if abs(2 * sums.max() - sums.sum()) < 0.001 * sums.max():
        return int(np.argmax(sums))
    filled = np.flatnonzero(sums)
    for order in (filled, filled[::-1]):
        running = np.cumsum(counts[order], axis=0)
        ends = np.searchsorted(running.sum(axis=1), running.sum(axis=1) + sums[order] - 1e-6).clip(max=len(order) - 1)
        is_sum = np.isclose(running[ends] - running, counts[order]).all(axis=1)
        is_sum &= (ends > np.arange(len(order)) + 1) & (sums[order] > _LEAST_TOTAL)
        if is_sum.any():
            return int(order[np.argmax(is_sum)])
    return None
