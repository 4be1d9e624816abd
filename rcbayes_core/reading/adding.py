"""What must be settled before rows and columns are added up, so that nobody counts twice and nothing is lost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import combined
from rcbayes_core.data.sums import LEAST_SUM, sums_among
from rcbayes_core.errors import InputError
from rcbayes_core.reading.ages.groups import name
from rcbayes_core.reading.layout.age_rows import AgeRows
from rcbayes_core.reading.layout.table import Column
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import CHOICES, Dialogue, listing, shorten
from rcbayes_core.types import Array

_SMALL_SHARE = 0.02
_MANY_PARTS = 8
"""Among so many, one that makes up a third of the sum may be the whole that the others belong to."""


def with_the_rest(
    counts: Array, columns: Sequence[Values], ages: AgeRows, cells: Array, added: Sequence[Column], dialogue: Dialogue
) -> Array:
    """``counts``, by column and row, with zero for a suppressed part of a sum: unasked if little can be left out."""
    rows, sizes = ages.rows, np.nan_to_num(np.abs(counts))
    hidden = np.isnan(counts) & (np.bincount(cells, (~np.isnan(counts)).sum(axis=0)) > 0)[cells]
    if not hidden.any():
        return counts
    parts, rest = combined([key.factor[0][rows] for key in added], len(rows)), np.bincount(cells, sizes.sum(axis=0))
    shares, names = np.zeros(len(rest)), []
    for values, its_counts, its_sizes, its_hidden in zip(columns, counts, sizes, hidden, strict=True):
        own, whole = np.bincount(parts, its_sizes), np.bincount(parts, rest[cells] * ~np.isnan(its_counts))
        share = np.divide(own, whole, out=np.ones(len(own)), where=whole > 0)  # at the ages where the part is known
        shares += np.bincount(cells, its_hidden * share[parts])
        for row in rows[its_hidden]:
            labels = [key.factor[1][key.factor[0][row]] for key in added if len(key.factor[1]) > 1]
            names.append(" / ".join(labels + [values.column.name] * (len(columns) > 1 or not labels)))
    at_ages = listing(name((low, high)) for low, high in np.unique(ages.bounds[hidden.any(axis=0)], axis=0))
    what = f"{listing(dict.fromkeys(names))} at age {at_ages}"
    if not dialogue.options.suppressed and shares.max() > _SMALL_SHARE:
        question = f"There is no value for {what}. Add the rest without it, or take the whole sum as missing there?"
        raise dialogue.ask(question, "suppressed", CHOICES["suppressed"])
    if dialogue.settle("suppressed", "add-rest") == "missing":
        return counts
    size = f" At the other ages, that is at most {shares.max():.1%} of the sum." if shares.max() < 1 else ""
    dialogue.say(
        f"Left out of the sum, for want of a value: {what}. The rest was added, so the sum is too low there.{size} "
        "To have those ages taken as missing instead, set suppressed to missing."
    )
    return np.where(hidden, 0, counts)


def counted_once(people: Array, rows: Array, cells: Array, added: Sequence[Column], dialogue: Dialogue) -> Array:
    """With zero where a population is repeated. Moves to several destinations share one; two sexes or years do not."""
    kept, apart = np.arange(len(rows)), [key for key in added if np.ptp(key.factor[0][rows])]
    for shared in [apart, *([key] for key in apart)] if apart else []:
        others = [key for key in apart if key not in shared]
        sets = combined([cells[kept], *(key.factor[0][rows[kept]] for key in others)], len(kept))
        found = pd.Series(people[kept]).groupby(sets).agg(["count", "nunique", "size"])
        if found["nunique"].max() == 1 and (found["count"] > 1).sum() > (found["size"] > 1).sum() / 2:
            given_first = np.argsort(np.isnan(people[kept]), kind="stable")
            kept, apart = kept[given_first[np.unique(sets[given_first], return_index=True)[1]]], others
            names = " and ".join(key.name for key in shared)
            dialogue.say(
                f"The rows that were added in column {names} have the same population, so it was counted once."
            )
    return np.bincount(kept, people[kept], len(rows))


def check_double_count(
    counts: Array, names: Sequence[str], what: str, among: Sequence[str], dialogue: Dialogue
) -> None:
    """Refuse to add a total to its parts. ``counts`` are by name and age, and only those ``among`` them are added."""
    sums = counts.sum(axis=1)
    totals = list(sums_among(counts, in_any_shape=True))
    if np.count_nonzero(sums) > 2 and sums.max() > LEAST_SUM and abs(2 * sums.max() - sums.sum()) < 0.001 * sums.max():
        totals.append(int(sums.argmax()))
    for total in (names[at] for at in reversed(totals) if names[at] in among):
        raise InputError(
            f"Among the {what} that were added, {shorten(total)!r} is the total of others, so people would "
            "count twice. Choose that total alone, or its parts without it."
        )
    if len(sums) > 1 and sums.min() == sums.max() > LEAST_SUM:
        dialogue.say(
            f"The {what} that were added ({listing(names)}) each come to {sums[0]:,.0f}. If they are the same "
            "people, counted in different ways, the sum is too large: choose one."
        )
    elif len(sums) >= _MANY_PARTS and 3 * sums.max() > sums.sum() > LEAST_SUM and sums.min() >= 0:
        dialogue.say(
            f"Among the {what} that were added, {shorten(names[int(sums.argmax())])!r} alone is "
            f"{sums.max() / sums.sum():.0%} of the sum. If the others are parts of it, people count twice."
        )


def by_label(counts: Array, key: Column, rows: Array, ages: Array) -> tuple[Array, list[str]]:
    """The ``rows``' counts by the key's label and by age; and those labels."""
    (codes, labels), (columns, distinct) = pd.factorize(key.factor[0][rows]), pd.factorize(ages)
    flat = np.bincount(codes * len(distinct) + columns, np.nan_to_num(counts), len(labels) * len(distinct))
    return flat.reshape(len(labels), -1), [key.factor[1][label] for label in labels]
