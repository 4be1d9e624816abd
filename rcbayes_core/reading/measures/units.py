"""Whether the values are counts or rates, and in what unit."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.cells.grid import PLAIN
from rcbayes_core.reading.cells.numbers import suffix
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import COUNT, Dialogue, positive, shorten

UNITS = (COUNT, "1", "100", "1000", "10000", "100000")
_LEAST_RATE = 0.001
_NOTES_READ = 5
_LABELS_READ = 30


def context(table: Table) -> list[str]:
    """The labels that hold for every row, or whose unit does; then the titles from the nearest up."""
    labels = [_telling(key)[0] for key in table.keys if len(key.factor[1]) == 1]
    agreed = [_telling(key)[0] for key in table.keys if len(key.factor[1]) > 1 and len(_units_named(key)) == 1]
    return [*labels, *filter(_unit_named, agreed), *reversed(table.titles)]


def _telling(key: Column) -> list[str]:
    """A key's first labels. An area's name says nothing of the values, apart from any words in brackets after it."""
    labels = key.factor[1][:_LABELS_READ]
    if key.role != "area" and vocabulary.fold(key.name) != "name":
        return labels
    return [" ".join(re.findall(r"\((?![1-9]\d*\))[^()]*\)", label)) for label in labels]


def _surroundings(table: Table) -> list[str]:
    """The `context`, and the first notes."""
    return [*context(table), *table.notes[:_NOTES_READ]]


def _unit_named(label: str) -> tuple[str, int] | None:
    if per := vocabulary.rate_unit(label):
        return "rate", per
    return ("count", unit) if (unit := vocabulary.count_unit(label)) else None


def _units_named(key: Column) -> set[tuple[str, int] | None]:
    return set(map(_unit_named, _telling(key)))


def mention_mixed_units(table: Table, dialogue: Dialogue) -> None:
    """A column is read in one unit, whatever the labels of its rows say."""
    for key in table.keys:
        if key.role != "area" and key.kind not in ("origin", "destination", "variant") and len(_units_named(key)) > 1:
            dialogue.say(
                f"The labels in column {key.name} seem to name different units, but all were read in one. "
                "If they differ, read them one at a time."
            )


def choose_unit(table: Table, flow: Values, people: float, dialogue: Dialogue) -> float | None:
    """The base of the rates, or None if the values are counts. ``people`` is 0 with no population, NaN if unread."""
    given = dialogue.options.per
    given = _guess_unit(table, flow, people, dialogue) if given is None else given
    per = None if given == COUNT else positive(given, "rates' base (per)")
    unit = f"{per:.15g}" if per else COUNT
    dialogue.offer("per", dict.fromkeys([*UNITS, unit]), unit)
    return per


def _guess_unit(table: Table, flow: Values, people: float, dialogue: Dialogue) -> float | str:
    column, options = flow.column, dialogue.options
    if table.is_own_format:
        return 1 if column.name == "rate" else COUNT
    seen = flow.numbers[flow.numbers >= 0]
    largest, whole = seen.max(initial=0), bool((seen % 1 == 0).all())
    if signed := unit_by_sign(table, flow):
        return signed
    stated = next(filter(None, map(vocabulary.rate_unit, reversed(column.headings))), None)
    around = {per for text in _surroundings(table) if (per := vocabulary.rate_unit(text))}
    is_rate = options.rate is not None or column.role == "rate" or bool(stated)
    if not is_rate and _are_counts(table, flow, people, bool(around), options.migrants is not None):
        return COUNT
    like_counts = not is_rate and (whole or column.role == "migrants")
    if not stated and not like_counts and len(around) == 1 and 1 <= largest <= max(around):
        stated = max(around)
    maybe_formatted = stated == 100 and largest < 1 and not column.grid.separator  # a sheet holds 2% as 0.02
    if stated and not maybe_formatted:
        if stated != 1:
            dialogue.say(read_as_rates(column, stated))
        return stated
    if largest <= 1 and not stated and around <= {1} and not any(map(vocabulary.count_unit, column.headings)):
        if not is_rate:
            dialogue.say(f"No value in column {column.name} is above 1, so they were read as rates per person.")
        return 1
    what = (
        "rates per person (1), per cent (100) or per 1,000"
        if is_rate
        else "counts, or rates per 100, per 1,000 or more"
    )
    question = f"The values in column {column.name} go up to {largest:g}. Are they {what}?"
    raise dialogue.ask(question, "per", UNITS[is_rate:])


def unit_by_sign(table: Table, flow: Values) -> int | None:
    """The base that the signs after the numbers show. Some tables print the sign in their first row only."""
    column = flow.column
    if not any(suffix(cell, "unit") for cell in column.distinct()):
        return None
    rows = np.flatnonzero((table.age.ages >= PLAIN) & (np.abs(flow.numbers) > 0))
    signs = {row: suffix(column.cell(row), "unit") for row in map(int, rows)}
    signed, bare = [row for row in signs if signs[row]], [row for row in signs if not signs[row]]
    if not signed:
        return None
    in_scale = not bare or 0.1 < np.median(np.abs(flow.numbers[signed])) / np.median(np.abs(flow.numbers[bare])) < 10
    if not in_scale or len({signs[row] for row in signed}) > 1:
        row = signed[0]
        raise InputError(
            f"{column.place(row)}: {column.cell(row)!r} is in another unit than other values in the column. "
            "Write them all in the same way."
        )
    return 100 if signs[signed[0]] == "%" else 1000


def read_as_rates(column: Column, per: float) -> str:
    """The notice of a base that the table states."""
    return f"Column {column.name} was read as rates per {per:,.0f} people."


def _only_rates_promised(table: Table, largest: float) -> bool:
    """Whether a title speaks of rates per 1,000 or more, or of shares in per cent, and no column is headed so."""
    fits = any(
        per >= max(100 if vocabulary.names_shares(text) else 1000, largest)
        for text in context(table)
        if (per := vocabulary.rate_unit(text))
    )
    return fits and not any(column.role == "rate" for column in table.values)


def _are_counts(table: Table, flow: Values, people: float, unit_nearby: bool, chosen: bool) -> bool:
    """For a column whose own heading does not speak of rates."""
    column, seen = flow.column, flow.numbers[~np.isnan(flow.numbers)]
    headed, has_population = column.role in ("migrants", "net"), people != 0
    rate_title = any(vocabulary.role_of(text) == "rate" for text in context(table))
    if (seen < 0).any():
        return True
    if _only_rates_promised(table, seen.max(initial=0)):
        return False
    if (seen > 1000).any():
        return True
    if (seen % 1 == 0).all():
        return headed or has_population or not rate_title
    if any(map(vocabulary.count_unit, [*column.headings, *_surroundings(table)])) and not rate_title:
        return True
    if np.mean(seen[seen > 0] % 1 > 0) > 0.5:  # small decimals are rates, unless all else says that they are counts
        fits = has_population and not seen.sum() < _LEAST_RATE * people
        is_named = any(map(vocabulary.names_a_count, column.headings))
        is_large = seen.max() > 100
        if not (fits and (is_named or is_large)) and (has_population or not is_large):
            return False
    if has_population and headed:
        return seen.max() >= 1 or not rate_title
    return seen.max() >= 1 and (headed or chosen or has_population) and not (rate_title or unit_nearby)


def in_persons(table: Table, values: list[Values], dialogue: Dialogue) -> list[Values]:
    """Counts that are printed in thousands or another multiple, multiplied out."""
    return [_times(each, _scale(table, each.column, dialogue)) for each in values]


def per_person(table: Table, rates: Values, dialogue: Dialogue) -> Values:
    """Birth or death rates, divided by the base that the user, their signs, their heading or else a title gives."""
    column, given = rates.column, None if dialogue.options.per == COUNT else dialogue.options.per
    texts = [*reversed(column.headings), *_surroundings(table) * bool((rates.numbers > 2).any())]
    stated = 1000 if column.name.startswith("1000") else next(filter(None, map(vocabulary.rate_unit, texts)), 1)
    per = unit_by_sign(table, rates) or stated if given is None else positive(given, "rates' base (per)")
    dialogue.offer("per", dict.fromkeys([*UNITS, f"{per:.15g}"]), f"{per:.15g}")
    dialogue.say(*[read_as_rates(column, per)] * (per != 1))
    return replace(rates, numbers=rates.numbers / per)


def people_beside_rates(table: Table, people: list[Values], dialogue: Dialogue) -> list[Values]:
    """`in_persons`, where one title may give both units, as in "Population in thousands; rates per 1,000"."""
    clauses = (
        clause
        for title in table.titles
        for clause in (re.split(r"[;,] | and ", title) if vocabulary.rate_unit(title) else [title])
    )
    return in_persons(replace(table, titles=tuple(clauses)), people, dialogue)


def counts_in_persons(
    table: Table, flows: list[Values], people: list[Values], dialogue: Dialogue
) -> tuple[list[Values], list[Values]]:
    """`in_persons` for both. A note's unit is the population's alone if the migrants would otherwise outnumber it."""
    unit = _unit_in(_surroundings(table))
    if unit and dialogue.options.scale is None and people and all(each.column.role == "population" for each in people):
        moved, lived = (sum(each.numbers for each in part) for part in (flows, people))
        own_units = [_unit_in(each.column.headings) or unit for each in people]
        ratios = np.divide(moved, lived, out=np.zeros(len(table)), where=lived > 0)
        ratios = ratios[ratios > 0]
        if len(ratios) and np.median(ratios) > 1 and ratios.max() < unit and set(own_units) == {unit}:
            dialogue.say(
                f"The table speaks of {vocabulary.MULTIPLES[unit]}. Only the population was multiplied by {unit:,}, "
                "since the migrants would otherwise outnumber it."
            )
            return flows, [_times(each, unit) for each in people]
    return in_persons(table, flows, dialogue), in_persons(table, people, dialogue)


def _times(values: Values, scale: float) -> Values:
    return values if scale == 1 else replace(values, numbers=np.round(values.numbers * scale, 8))


def _unit_in(texts: Iterable[str]) -> int | None:
    return next(filter(None, map(vocabulary.count_unit, texts)), None)


def _scale(table: Table, column: Column, dialogue: Dialogue) -> float:
    """A column's own heading is believed. A title or a note may be about other columns, so it raises a question."""
    given = None if dialogue.options.scale is None else positive(dialogue.options.scale, "scale")
    overruled = given == 1 and not _unit_in(_surroundings(table))  # else 1 answers the question about the note
    if not overruled and (unit := _unit_in(reversed(column.headings))):
        dialogue.say(f"Column {column.name} is headed as {vocabulary.MULTIPLES[unit]}, and was multiplied by {unit:,}.")
        return unit
    if given:
        dialogue.offer("scale", dict.fromkeys(["1", "1000", f"{given:.15g}"]), f"{given:.15g}")
        return given
    for text in _surroundings(table):
        if unit := vocabulary.count_unit(text):
            question = (
                f"The table says {shorten(text)!r}. Are its counts in persons (1) or in {vocabulary.MULTIPLES[unit]} "
                f"({unit})?"
            )
            raise dialogue.ask(question, "scale", ("1", str(unit)))
    return 1
