"""A panel that has net rates in place of its population, or of its net migrants."""

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.units import UNITS, context
from rcbayes_core.reading.options import Dialogue, positive
from rcbayes_core.reading.vocabulary import rate_unit


def without_rates(frame: pd.DataFrame, column: Column, table: Table, dialogue: Dialogue) -> pd.DataFrame:
    """With whichever of the two the ``rate`` gives. If the table has neither, the rates stay, per person."""
    rates = frame["rate"] / _base(frame["rate"], column, table, dialogue)
    if "net_migrants" not in frame and {"in_migrants", "out_migrants"} <= set(frame):
        frame = frame.assign(net_migrants=frame["in_migrants"] - frame["out_migrants"])
    if "net_migrants" not in frame:
        dialogue.say(f"The net migrants are the rates in column {column.name} times the population.")
        return counted(frame.assign(rate=rates))
    if "population" in frame:
        return frame.drop(columns="rate")
    people = (frame["net_migrants"] / rates).where((rates != 0) & (frame["net_migrants"] != 0))
    if (people < 0).any():
        raise InputError(
            f"Row {frame['row'][people < 0].iloc[0]}, column {column.name}: the rate and the net migrants differ in "
            "sign, so they do not give the population. Correct it, or give the population."
        )
    dialogue.say(
        f"The table has no population, so it was worked out as the net migrants over the rates in column "
        f"{column.name}. It is only as exact as their rounding."
    )
    if (unknown := people.isna() & rates.notna() & frame["net_migrants"].notna()).any():
        groups = [frame[key] for key in ("area", "period", "sex") if key in frame] or np.zeros(len(frame))
        people = people.mask(
            unknown, people.groupby(groups).transform(lambda own: own.interpolate(limit_direction="both"))
        )
        dialogue.say(
            f"In {unknown.sum():,} rows the count or the rate is zero, so the population is from the ages beside."
        )
    return frame.drop(columns="rate").assign(population=people)


def counted(frame: pd.DataFrame) -> pd.DataFrame:
    """With net migrants in place of rates per person, once there is a population."""
    if "rate" not in frame or "population" not in frame:
        return frame
    return frame.drop(columns="rate").assign(net_migrants=frame["rate"] * frame["population"])


def _base(rates: pd.Series, column: Column, table: Table, dialogue: Dialogue) -> float:
    stated = next(filter(None, map(rate_unit, [*reversed(column.headings), *context(table)])), None)
    largest = rates.abs().max()
    if dialogue.options.per is None and not stated and largest > 1:
        question = (
            f"The rates in column {column.name} go up to {largest:g}. "
            "Are they per person (1), per cent (100) or per 1,000?"
        )
        raise dialogue.ask(question, "per", UNITS[1:])
    per = positive(dialogue.options.per or stated or 1, "rates' base (per)")
    if dialogue.options.per is None:
        dialogue.say(f"Column {column.name} was read as rates per {'person' if per == 1 else f'{per:,.0f} people'}.")
    dialogue.offer("per", dict.fromkeys([*UNITS[1:], f"{per:.15g}"]), f"{per:.15g}")
    return per
