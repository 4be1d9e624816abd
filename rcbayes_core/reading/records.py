"""Person records: a row for each person, with an age, perhaps a weight, and a column that shows who moved."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.cells.grid import BLANK, HEADING, MARK, PLAIN, Box, Grid, as_text, column_number
from rcbayes_core.reading.cells.numbers import is_missing
from rcbayes_core.reading.layout.flat import headed_columns
from rcbayes_core.reading.layout.selection import apply_where, key_column, label_number
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, as_label, combined, matching
from rcbayes_core.reading.measures.roles import Measures
from rcbayes_core.reading.measures.survey import Survey
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import EVERY, NONE, Dialogue, listing, several, shorten
from rcbayes_core.types import Array

_TOP_ROWS = 30
_LEAST_RECORDS = 100
_SAMPLE = 20_000
_MOST_VALUES = 300
"""Of a column that shows who moved. It may name where they came from."""


def find_records(grid: Grid, box: Box, dialogue: Dialogue) -> Table | None:
    """The records, with every column as a key; None if this is a table of counts."""
    options = dialogue.options
    is_said = options.moved is not None or options.weight is not None
    if options.moved == NONE or (
        not is_said and (options.migrants or options.rate or options.repeated or options.ages)
    ):
        return None
    top = np.s_[box.top : min(box.bottom, box.top + _TOP_ROWS), box.left : box.right]
    filled = np.count_nonzero(grid.codes[top], axis=1)
    header = box.top + int(np.argmax(filled >= max(0.8 * filled.max(), 1)))
    rows = header + 1 + np.flatnonzero(np.count_nonzero(grid.codes[header + 1 : box.bottom], axis=1) > 1)
    has_ages_across = np.count_nonzero(grid.ages[header]) > max(8, 0.2 * filled.max())
    if not len(rows) or (not is_said and (len(rows) < _LEAST_RECORDS or has_ages_across)):
        return None
    columns = headed_columns(grid, box, header, rows[:: len(rows) // _SAMPLE + 1])
    headed = [each for each in columns if grid.ages[header, column_number(each.letter)] == HEADING]
    ages = [each for each in (columns if options.age or not headed else headed) if np.mean(each.ages >= PLAIN) > 0.5]
    named = matching(ages, options.age or "age") or ([] if options.age else [each for each in ages if each in headed])
    if not is_said and not (named and _are_records(named[0], headed_columns(grid, box, header, rows[:_SAMPLE]))):
        return None
    if not ages:
        raise InputError("No column of these records holds ages. Add one headed age.")
    if len(named) != 1:
        raise dialogue.ask("Which column holds each person's age?", "age", [each.name for each in named or ages])
    dialogue.offer("age", [each.name for each in ages], named[0].name)
    whole = {each.name: replace(each, at=each.at[0] + (rows - rows[0]) * grid.codes.shape[1]) for each in columns}
    return Table(whole.pop(named[0].name), tuple(whole.values()), (), box)


def _are_records(age: Column, columns: list[Column]) -> bool:
    """Ages recur, and not as in a table of counts: evenly, and once for each combination of the other labels."""
    ages = next(each for each in columns if each.name == age.name).codes
    counts = np.unique(ages, return_counts=True)[1]
    others = {each: len(np.unique(each.codes)) for each in columns if each.name != age.name}
    if np.median(counts) < 2 or any(
        each.role in ("migrants", "rate", "net") and each.is_numeric and size > 60 for each, size in others.items()
    ):
        return False
    weights = [each for each in others if vocabulary.names_a_weight(each.name) and each.is_numeric]
    traits = [each.codes for each, size in others.items() if 1 < size <= len(ages) / 3 and each not in weights]
    is_uneven = np.mean(np.abs(counts - np.median(counts)) <= 0.02 * counts) <= 0.6
    are_alike = combined([ages, *traits], len(ages)).max() < 0.75 * len(ages)
    has_names = any(size == len(ages) and each.role == "code" for each, size in others.items())
    if weights:
        return bool(is_uneven or are_alike or has_names)
    has_counts = any(each.role == "population" or vocabulary.fold(each.name) in ("value", "count") for each in others)
    return bool(traits and are_alike and (is_uneven or has_names) and not has_counts)


def tally_records(records: Table, by: Sequence[str] | None, dialogue: Dialogue) -> tuple[Table, Measures, Survey]:
    """The weighted movers and people at each age, in each group."""
    few = {key.name: size for key in records.keys if 1 < (size := len(pd.unique(key.codes))) <= _MOST_VALUES}
    for key in (key for key in records.keys if key.name in few and key.name not in (by or ())):
        if key.role in ("period", "area") or vocabulary.names_sex(key.name):
            dialogue.offer("where", [*key.factor[1], EVERY], EVERY, key.name)
    table = apply_where(records, dialogue)[0]
    has_moved, is_known = _movers(table, few, dialogue)
    weights, is_weighted = _weights(table, dialogue)
    if by is not None:
        by = by or [key.name for key in table.keys if key.role == "area" and key.name in few][:1]
        if not by:
            raise dialogue.ask("Which column names the groups?", "by", few)
        dialogue.offer("by", dict.fromkeys([*few, *by]), by)
    is_used = is_known & (weights > 0) & (table.age.kinds != BLANK) & (table.age.kinds != MARK)
    if not (is_used & has_moved).any():
        raise InputError("None of these records has an age, a weight and a move. Choose other values or other rows.")
    if not is_used.all():
        dialogue.say(f"Left out: {np.sum(~is_used):,} records with no age, no weight or no answer about moving.")
    rows = np.flatnonzero(is_used)
    keys, age = [key_column(table, name).take(rows) for name in by or ()], _whole_years(table.age.take(rows), dialogue)
    weights, has_moved = weights[rows], has_moved[rows]
    group = combined([key.factor[0] for key in keys], len(rows))
    cell = combined([group, age.codes], len(rows))
    firsts = np.unique(cell, return_index=True)[1]
    # Kish's effective sample size, over all ages. An age's own weights are large just when its estimate is high.
    each = (np.bincount(group, weights**2) / np.bincount(group, weights))[group[firsts]]
    scale = 1 / np.minimum(each, 1)  # weights that average below 1 are brought up to the effective sample
    sums = {
        "migrants": np.bincount(cell, weights * has_moved),
        "population": np.bincount(cell, weights),
        "weight": each,
    }
    summed = Table(age.take(firsts), tuple(key.take(firsts) for key in keys), (), table.box)
    columns = [
        Column.of_labels(name, (values * scale).tolist(), np.arange(len(firsts))) for name, values in sums.items()
    ]
    moves, people, weight = (read_values(column, summed, dialogue) for column in columns)
    implied = f"an effective sample size of {weights.sum() ** 2 / (weights**2).sum():,.0f}"
    dialogue.say(
        f"{len(rows):,} person records were read, of which {has_moved.sum():,} moved. "
        + (
            f"Their weights imply {implied}, and the fit allows for it."
            if is_weighted
            else "Each counts as one person."
        )
    )
    is_own = not has_moved.all() and dialogue.options.population != NONE and dialogue.options.population_file is None
    dialogue.options = replace(dialogue.options, per="count", decimal="point")
    dialogue.applied.add("per")
    return replace(summed, values=tuple(columns)), Measures([moves], [people] * is_own, None), Survey("weight", weight)


def _movers(table: Table, few: dict[str, int], dialogue: Dialogue) -> tuple[Array, Array]:
    """Who moved, and of whom that is known."""
    options, everyone = dialogue.options, np.ones(len(table), dtype=bool)
    likely = sorted(few, key=lambda name: vocabulary.role_of(name) != "migrants")
    name, values = options.moved, several(options.moved_value)
    if name and "=" in name and not matching(table.keys, name):
        name, _, given = name.partition("=")
        values = given.split(",")
    choices, found = [*likely, EVERY, NONE], matching(table.keys, name) if name else []
    if name != EVERY and len(found) != 1:
        question = (
            f"There is no column {shorten(name)!r}." if name else "Each row seems to be one person."
        ) + f" Which column shows who moved? Choose {EVERY} if they all did, or {NONE} if the rows are not persons."
        preview = {each: listing(key_column(table, each).factor[1], 4) for each in likely}
        raise dialogue.ask(question, "moved", choices, preview=preview)
    dialogue.offer(
        "moved", dict.fromkeys([*(each.name for each in found), *choices]), found[0].name if found else EVERY
    )
    if not found:
        return everyone, everyone
    codes, labels = found[0].factor
    counts = dict(sorted(zip(labels, np.bincount(codes), strict=True), key=lambda pair: (len(pair[0]), pair[0])))
    numbers = [label_number(labels, as_label(value), found[0].grid.aliases) for value in values]
    if not numbers or None in numbers:
        question = f"Which values of column {found[0].name} mean that the person moved? There may be several."
        raise dialogue.ask(question, "moved_value", counts, preview={k: f"{n:,} records" for k, n in counts.items()})
    dialogue.offer("moved_value", counts, [labels[number or 0] for number in numbers])
    blank = [
        at
        for at, text in enumerate(labels)
        if text == EMPTY or is_missing(text) or vocabulary.row_meaning(text) == "unknown"
    ]
    others = [label for at, label in enumerate(labels) if at not in numbers and at not in blank]
    if not others:  # as when only the movers have a place of origin
        others, blank = [labels[at] for at in blank if at not in numbers], []
    if others:
        dialogue.say(f"Taken as not having moved: those with {listing(others)} in column {found[0].name}.")
    has_moved = np.isin(codes, np.array(numbers))
    return has_moved, has_moved | ~np.isin(codes, blank)


def _weights(table: Table, dialogue: Dialogue) -> tuple[Array, bool]:
    wanted = dialogue.options.weight
    numeric = [key for key in table.keys if key.take(np.arange(min(len(table), _SAMPLE))).is_numeric]
    likely = [key for key in numeric if vocabulary.names_a_weight(key.name)]
    found = likely if wanted is None else [] if wanted == NONE else matching(numeric, wanted)
    choices = list(dict.fromkeys([*(key.name for key in likely), NONE, *(key.name for key in numeric)]))
    if len(found) != 1 and wanted != NONE and (numeric or wanted):
        raise dialogue.ask("Which column, if any, holds the persons' weights?", "weight", choices)
    dialogue.offer("weight", choices, found[0].name if found else NONE)
    if not found:
        return np.ones(len(table)), False
    if wanted is None:
        dialogue.say(f"Column {found[0].name} was read as the weights.")
    values = read_values(found[0], table, dialogue)
    values.check(np.flatnonzero(values.bad)[:1])
    for row in np.flatnonzero((values.numbers < 0) | (values.numbers > 1e12))[:1]:
        raise InputError(f"{found[0].place(row)}: {values.numbers[row]:g} cannot be a weight. Correct it.")
    return np.nan_to_num(values.numbers), True


def _whole_years(age: Column, dialogue: Dialogue) -> Column:
    """Exact ages count as the last birthday. Many different numbers are single years, however few a group has."""
    places, codes = pd.factorize(age.codes)
    if len(codes) > 30 and not dialogue.options.age_style:
        dialogue.options = replace(dialogue.options, age_style="single")
    if len(codes) < 200:
        return age
    texts = [as_text(age.grid.cells[code]) for code in codes]
    return Column.of_labels(age.name, [text.replace(",", ".").partition(".")[0] for text in texts], places)
