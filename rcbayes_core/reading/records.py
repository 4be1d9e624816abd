"""Person records: a row for each person, with an age, perhaps a weight, and a column that shows who moved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.cells.grid import BLANK, HEADING, MARK, PLAIN, Box, Grid, as_text, check_size, column_number
from rcbayes_core.reading.cells.numbers import is_missing
from rcbayes_core.reading.layout.flat import headed_columns
from rcbayes_core.reading.layout.origins import ends_of_moves
from rcbayes_core.reading.layout.selection import apply_where, key_column, label_number
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, as_label, combined, matching
from rcbayes_core.reading.measures.columns import is_headed_as
from rcbayes_core.reading.measures.roles import Measures
from rcbayes_core.reading.measures.survey import Survey
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import EVERY, NONE, Dialogue, listing, several, shorten
from rcbayes_core.reading.views import View
from rcbayes_core.types import Array

_TOP_ROWS = 30
_LEAST_RECORDS = 100
_SAMPLE = 20_000
_MOST_VALUES = 300
"""Of a column that shows who moved. It may name where they came from."""
_UNWEIGHTED = "Each counts as one person."


def find_records(grid: Grid, box: Box, dialogue: Dialogue, measures: Sequence[str] = ()) -> Table | None:
    """The records, with every column as a key; None if this is a table of counts, or has one of the ``measures``."""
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
    counts = (each for each in columns if not matching([each], str(options.moved).partition("=")[0]))
    if measures and any(_is_a_measure(each, measures) for each in counts):
        return None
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


def _is_a_measure(column: Column, measures: Sequence[str]) -> bool:
    is_headed = column.role in ("population", "net") or any(is_headed_as(column.name, name) for name in measures)
    return is_headed and column.is_numeric and not vocabulary.names_a_weight(column.name)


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
    few = _with_few_values(records)
    for key in (key for key in records.keys if key.name in few and key.name not in (by or ())):
        if key.role in ("period", "area") or vocabulary.names_sex(key.name):
            dialogue.offer("where", [*key.factor[1], EVERY], EVERY, key.name)
    table, weights, has_moved, is_weighted = _persons(apply_where(records, dialogue)[0], few, True, dialogue)
    if by is not None:
        by = by or [key.name for key in table.keys if key.role == "area" and key.name in few][:1]
        if not by:
            raise dialogue.ask("Which column names the groups?", "by", few)
        dialogue.offer("by", dict.fromkeys([*few, *by]), by)
    keys = [key_column(table, name) for name in by or ()]
    group = combined([key.factor[0] for key in keys], len(table))
    cell = combined([group, table.age.codes], len(table))
    firsts = np.unique(cell, return_index=True)[1]
    # Kish's effective sample size, over all ages. An age's own weights are large just when its estimate is high.
    each = (np.bincount(group, weights**2) / np.bincount(group, weights))[group[firsts]]
    scale = 1 / np.minimum(each, 1)  # weights that average below 1 are brought up to the effective sample
    sums = {
        "migrants": np.bincount(cell, weights * has_moved),
        "population": np.bincount(cell, weights),
        "weight": each,
    }
    columns = tuple(_column_of(name, values * scale) for name, values in sums.items())
    summed = Table(table.age.take(firsts), tuple(key.take(firsts) for key in keys), columns, table.box)
    moves, people, weight = (read_values(column, summed, dialogue) for column in columns)
    implied = f"an effective sample size of {weights.sum() ** 2 / (weights**2).sum():,.0f}"
    dialogue.say(
        f"{len(table):,} person records were read, of which {has_moved.sum():,} moved. "
        + (f"Their weights imply {implied}, and the fit allows for it." if is_weighted else _UNWEIGHTED)
    )
    is_own = not has_moved.all() and dialogue.options.population != NONE and dialogue.options.population_file is None
    dialogue.options = replace(dialogue.options, per="count", decimal="point")
    dialogue.applied.add("per")
    return summed, Measures([moves], [people] * is_own, None), Survey("weight", weight)


def count_records(grid: Grid, box: Box, view: View, named: Mapping[str, Any], dialogue: Dialogue) -> Table | None:
    """Person records as a table of counts by age and by the view's dimensions; None if the view is to read no records.

    It has a row for every age in each group. The filters on the columns that it lacks have been applied.
    """
    options, has_moves = dialogue.options, not {"migrants", "in_migrants"}.isdisjoint(view.measures)
    if not (has_moves or view.measures[0] == "population") or named.keys() & set(view.measures) or options.population:
        return None
    if not (records := find_records(grid, box, dialogue, view.measures)):
        return None
    ends = _ends(records) if "area" in view.dimensions and "area" not in named else []
    if view.is_panel and not ends:  # net migration needs both ends of each move
        return None
    filtered = {name: key.name for name in options.where for key in matching(records.keys, name)}
    at_once = [name for name, key in filtered.items() if not (key in ends and "in_migrants" in view.measures)]
    table = apply_where(records, dialogue, options.where.keys() - at_once)[0]
    table, weights, has_moved, is_weighted = _persons(table, _with_few_values(records), has_moves, dialogue)
    keys, flow = _dimension_keys(table, view, named, ends), "migrants"
    if ends and "in_migrants" in view.measures:
        keys += _with_stayers_at_home([key_column(table, name) for name in ends], has_moved)
    elif flow not in view.measures:
        flow = "out_migrants" if any(vocabulary.end_of_move(key.name) == "origin" for key in keys) else "in_migrants"
    group, ages = combined([key.factor[0] for key in keys], len(table)), pd.factorize(table.age.codes)[0]
    groups, width = np.unique(group, return_index=True)[1], ages.max() + 1
    check_size(size := len(groups) * width, len(keys) + 3)
    sums = {flow: weights * has_moved} if has_moves else {}
    is_cut = any(filtered[name] == ends[1] for name in filtered.keys() - at_once)  # those who left are not all there
    is_partial = has_moves and (has_moved.all() or is_cut or options.population_file is not None)
    if "population" in view.measures and not is_partial:
        sums["population"] = weights
    columns = tuple(_column_of(name, np.bincount(group * width + ages, each, size)) for name, each in sums.items())
    dialogue.say(
        f"{len(table):,} person records were read{f', of which {has_moved.sum():,} moved' * has_moves}. "
        + ("Their weights were added up, and are taken as a full count." if is_weighted else _UNWEIGHTED)
    )
    where = {name: each for name, each in options.where.items() if name not in at_once or matching(keys, name)}
    dialogue.options = replace(dialogue.options, where=where)
    age = table.age.take(np.tile(np.unique(ages, return_index=True)[1], len(groups)))
    return Table(age, tuple(key.take(np.repeat(groups, width)) for key in keys), columns, box)


def _ends(records: Table) -> list[str]:
    """The headings of the origin and the destination, if the records have both."""
    places = [key for key in records.keys if key.role == "area" or vocabulary.end_of_move(key.name)]
    return [key.name for key in ends_of_moves(places)]


def _dimension_keys(table: Table, view: View, named: Mapping[str, Any], ends: list[str]) -> list[Column]:
    """The columns that the user named, or that are headed as one of the view's dimensions. People live at the end."""
    areas = [key for key in table.keys if key.role == "area" and vocabulary.end_of_move(key.name) != "trait"]
    headed = {
        "area": areas if not ends else [] if "in_migrants" in view.measures else matching(table.keys, ends[1]),
        "period": [key for key in table.keys if key.role == "period"],
        "sex": [key for key in table.keys if vocabulary.names_sex(key.name)],
    }
    found = (matching(table.keys, named[name]) if name in named else headed.get(name, []) for name in view.dimensions)
    return [key for keys in found for key in keys]


def _with_stayers_at_home(ends: list[Column], has_moved: Array) -> list[Column]:
    """Those who did not move may have only one end filled in."""
    home = np.where(ends[1].kinds == BLANK, ends[0].at, ends[1].at)
    return [replace(end, at=np.where(has_moved, end.at, home)) for end in ends]


def _column_of(name: str, values: Array) -> Column:
    places, distinct = pd.factorize(values)
    return Column.of_labels(name, distinct.tolist(), places)


def _with_few_values(records: Table) -> list[str]:
    return [key.name for key in records.keys if 1 < len(pd.unique(key.codes)) <= _MOST_VALUES]


def _persons(table: Table, few: list[str], has_moves: bool, dialogue: Dialogue) -> tuple[Table, Array, Array, bool]:
    """The records that count, with ages in whole years; their weights; who moved; and whether they are weighted."""
    has_moved, is_known = _movers(table, few, dialogue) if has_moves else np.ones((2, len(table)), dtype=bool)
    weights, is_weighted = _weights(table, dialogue)
    is_used = is_known & (weights > 0) & (table.age.kinds != BLANK) & (table.age.kinds != MARK)
    if not (is_used & has_moved).any():
        needed = "an age, a weight and a move" if has_moves else "an age and a weight"
        raise InputError(f"None of these records has {needed}. Choose other values or other rows.")
    if not is_used.all():
        lacking = "no age, no weight or no answer about moving" if has_moves else "no age or no weight"
        dialogue.say(f"Left out: {np.sum(~is_used):,} records with {lacking}.")
        table = table.take(np.flatnonzero(is_used))
    return replace(table, age=_whole_years(table.age, dialogue)), weights[is_used], has_moved[is_used], is_weighted


def _movers(table: Table, few: list[str], dialogue: Dialogue) -> tuple[Array, Array]:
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
