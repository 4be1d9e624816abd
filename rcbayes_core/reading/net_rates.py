"""Net migration that is given as rates, or with losses above zero."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import LabelledTable, Measure
from rcbayes_core.errors import InputError
from rcbayes_core.reading.layout.table import Table
from rcbayes_core.reading.measures.units import UNITS, context, unit_by_sign
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import Dialogue, positive, shorten
from rcbayes_core.reading.tabulating import Selection
from rcbayes_core.reading.vocabulary import counts_losses, fold, rate_unit, role_of


def with_gains_positive(table: LabelledTable, selection: Selection, dialogue: Dialogue) -> LabelledTable:
    """With the sign reversed where the table counts losses. A column that does not say follows the one before it."""

    def telling(texts: list[str]) -> str:
        return next((text for text in texts if counts_losses(text) or role_of(text) == "net"), "")

    text, frame = telling(context(selection.table)), table.frame
    for role in (role for role in ("net_migrants", "rate") if role in frame):
        column = selection.values[role][0].column
        own = [column.name, *reversed(column.headings)]
        text = telling([each for each in own if fold(each) != "net"]) or text
        if not counts_losses(text) or _follows_flows(frame, role):
            continue
        if (frame[role] < 0).any() and not (frame[role] > 0).any():
            raise InputError(
                f"Column {column.name}: the table says {shorten(text)!r}, but no value is above zero, so a minus may "
                "mean a loss or a gain. Write losses as negative and gains as positive, and head it net migration."
            )
        dialogue.say(
            f"The table says {shorten(text)!r}, so the sign in column {column.name} was reversed: a gain is now "
            "positive, and a loss negative. If it was so already, head it net migration."
        )
        frame = frame.assign(**{role: 0.0 - frame[role]})
    return replace(table, frame=frame)


def _follows_flows(frame: pd.DataFrame, role: str) -> bool:
    """Whether the table's own flows show that it is in minus out, whatever it is called."""
    if not {"in_migrants", "out_migrants"} <= set(frame):
        return False
    return bool(np.sign(frame[role] * (frame["in_migrants"] - frame["out_migrants"])).sum() > 0)


def without_rates(table: LabelledTable, selection: Selection, dialogue: Dialogue) -> LabelledTable:
    """With whichever of the two the ``rate`` gives. If the table has neither, the rates stay, per person."""
    if "rate" not in table.measures:
        return table
    column = (values := selection.values["rate"][0]).column
    rates = table.frame["rate"] / _base(table.frame["rate"], values, selection.table, dialogue)
    frame = (table := with_net(table)).frame
    if "net_migrants" not in frame:
        dialogue.say(f"The net migrants are the rates in column {column.name} times the population.")
        return counted(table.with_measure("rate", table.measures["rate"], rates))
    if "population" in frame:
        return table.without("rate")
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
    return table.without("rate").with_measure("population", Measure("people"), people)


def with_net(table: LabelledTable) -> LabelledTable:
    """With net migrants, if it has the two flows in their place."""
    if "net_migrants" in table.measures or not {"in_migrants", "out_migrants"} <= set(table.measures):
        return table
    return table.with_measure("net_migrants", Measure("net"), table.frame["in_migrants"] - table.frame["out_migrants"])


def counted(table: LabelledTable) -> LabelledTable:
    """With net migrants in place of rates per person, once there is a population."""
    if not {"rate", "population"} <= set(table.measures):
        return table
    return table.without("rate").with_measure(
        "net_migrants", Measure("net"), table.frame["rate"] * table.frame["population"]
    )


def _base(rates: pd.Series, values: Values, table: Table, dialogue: Dialogue) -> float:
    column, largest = values.column, rates.abs().max()
    texts = [*reversed(column.headings), *context(table)]
    stated = unit_by_sign(table, values) or next(filter(None, map(rate_unit, texts)), None)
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
