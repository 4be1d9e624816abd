"""Whether the values are counts or rates, and in what unit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rcbayes_core.reading import words
from rcbayes_core.reading.cells.numbers import suffix
from rcbayes_core.reading.layout.table import Table
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import COUNT, Dialogue, positive, shorten

UNITS = (COUNT, "1", "100", "1000", "10000", "100000")


def context(table: Table) -> list[str]:
    """The labels that hold for every row, then the titles from the nearest up."""
    labels = {words.fold(key.name): key.factor[1][0] for key in table.keys if len(key.factor[1]) == 1}
    if labels.get("unit mult") == "3":  # SDMX gives the power of ten
        labels["unit mult"] = "thousands"
    return [*labels.values(), *reversed(table.titles)]


def choose_unit(table: Table, flow: Values, has_population: bool, dialogue: Dialogue) -> float | None:
    """The base of the rates, or None if the values are counts."""
    given = dialogue.options.per
    given = _guess_unit(table, flow, has_population, dialogue) if given is None else given
    per = None if given == COUNT else positive(given, "rates' base (per)")
    unit = f"{per:g}" if per else COUNT
    dialogue.offer("per", dict.fromkeys([*UNITS, unit]), unit)
    return per


def _guess_unit(table: Table, flow: Values, has_population: bool, dialogue: Dialogue) -> float | str:
    column, options = flow.column, dialogue.options
    if table.is_own_format:
        return 1 if column.name == "rate" else COUNT
    seen = flow.numbers[flow.numbers >= 0]
    largest, whole = seen.max(initial=0), bool((seen % 1 == 0).all())
    signs = {suffix(cell, "unit") for cell in column.distinct()} - {""}
    if len(signs) == 1:
        return 100 if signs == {"%"} else 1000
    stated = next(filter(None, map(words.rate_unit, reversed(column.headings))), None)
    around = {per for text in [*context(table), *table.notes[:5]] if (per := words.rate_unit(text))}
    is_rate = options.rate is not None or column.role == "rate" or bool(stated)
    if not is_rate and _are_counts(table, flow, has_population, bool(around), options.migrants is not None):
        return COUNT
    if (
        not stated
        and len(around) == 1
        and 1 <= largest <= max(around)
        and (is_rate or not (whole or column.role == "migrants"))
    ):
        stated = max(around)
    if stated and not (stated == 100 and largest < 1 and not column.grid.separator):
        if stated != 1:
            dialogue.say(f"Column {column.name} was read as rates per {stated:,} people.")
        return stated
    if largest <= 1 and not stated and around <= {1}:
        if not is_rate:
            dialogue.say(f"No value in column {column.name} is above 1, so they were read as rates per person.")
        return 1
    what = "rates per person (1), per cent (100) or per 1,000" if is_rate else "counts, or rates per 100 or per 1,000"
    question = f"The values in column {column.name} go up to {largest:g}. Are they {what}?"
    raise dialogue.ask(question, "per", UNITS[is_rate:])


def _are_counts(table: Table, flow: Values, has_population: bool, unit_nearby: bool, chosen: bool) -> bool:
    """For a column whose own heading does not speak of rates."""
    column, seen = flow.column, flow.numbers[~np.isnan(flow.numbers)]
    headed = column.role in ("migrants", "net")
    rate_title = any(words.role_of(text) == "rate" for text in context(table))
    if (seen < 0).any() or (seen > 1000).any():
        return True
    if (seen % 1 == 0).all():
        return headed or has_population or not rate_title
    if any(map(words.in_thousands, [*column.headings, *context(table)])) and not rate_title:
        return True
    if has_population and headed:
        return seen.max() >= 1 or not rate_title
    return seen.max() >= 1 and (headed or chosen or has_population) and not (rate_title or unit_nearby)


def in_persons(table: Table, values: list[Values], dialogue: Dialogue) -> list[Values]:
    """Counts that are printed in thousands, multiplied out."""
    scaled = []
    for each in values:
        in_title = next(filter(words.in_thousands, context(table)), None)
        if any(map(words.in_thousands, each.column.headings)) and dialogue.options.scale != 1:
            scale = 1000.0
            dialogue.say(f"Column {each.column.name} is headed as thousands, and was multiplied by 1,000.")
        elif dialogue.options.scale is not None:
            scale = positive(dialogue.options.scale, "scale")
            dialogue.offer("scale", dict.fromkeys(["1", "1000", f"{scale:g}"]), f"{scale:g}")
        elif in_title:
            question = f"The table says {shorten(in_title)!r}. Are its counts in persons (1) or in thousands (1000)?"
            raise dialogue.ask(question, "scale", ("1", "1000"))
        else:
            scale = 1.0
        scaled.append(each if scale == 1 else replace(each, numbers=np.round(each.numbers * scale, 8)))
    return scaled
