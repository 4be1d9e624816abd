"""A census question in a table of many areas, as the moves and the population by age at the move that it implies.

Each cohort's movers become its expected moves, which are shared among the ages that it lived through in proportion to
the whole table's rates. An area's own departures from that pattern are therefore somewhat smoothed.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.data.groups import Grouping, group_ages
from rcbayes_core.data.labelled import AGES, LabelledTable, Measure
from rcbayes_core.data.periods import years_of
from rcbayes_core.data.transitions import at_the_move, years_at_risk
from rcbayes_core.errors import InputError
from rcbayes_core.model.standards import bundled_standard
from rcbayes_core.reading.intervals import settle_interval, suggest_interval
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.text import years_before
from rcbayes_core.types import Array

_STEPS, _NOISE = 12, 0.01


def with_moves(table: LabelledTable, titles: list[str], dialogue: Dialogue) -> LabelledTable:
    """The table as it is, unless the user or a heading says that it counts people who lived elsewhere before."""
    flows = [name for name, measure in table.measures.items() if measure.quantity == "moves"]
    if not flows or AGES[0] not in table.frame:
        return table
    if interval := settle_interval([*(table.measures[name].heading for name in flows), *titles], dialogue):
        return _converted(table, flows, interval, dialogue)
    suggest_interval(int(table.frame[AGES[0]].min()), dialogue)
    return table


def _converted(table: LabelledTable, flows: list[str], interval: int, dialogue: Dialogue) -> LabelledTable:
    if others := [name for name in table.measures if name not in (*flows, "population")]:
        raise InputError(f"An interval is for numbers of people, and column {others[0]} is not. Leave one out.")
    table = table.take(~(table.frame["age_to"] < interval))
    frame, series = table.frame, table.cells(AGES)
    starts, first, group = np.unique(frame["age_from"].to_numpy(float), return_index=True, return_inverse=True)
    ends = frame["age_to"].to_numpy(float, na_value=np.nan)
    is_regular = np.array_equal(ends[first][group], ends, equal_nan=True) and (starts[1:] > ends[first][:-1]).all()
    if not (len(frame) and is_regular) or table.cells().max() + 1 < len(frame):
        raise InputError(f"With an interval, every area needs the same age groups from age {interval}, each once.")
    starts, ends = np.maximum(starts, interval), ends[first]
    past = at_the_move(group_ages(starts, ends), interval)
    starts, ends = np.r_[starts[0] - interval, starts], np.r_[starts[0] - 1, ends]
    inside = (past.ages[:, None] >= starts) & ~(past.ages[:, None] > ends)
    # The table lacks the cohorts born in the interval, and any that have outgrown its last age.
    lived = np.minimum(past.years @ past.weights @ inside / group_ages(starts, ends).years, 1)
    lived[1:] = 1 if np.isnan(ends[-1]) else lived[1:]
    grids = {name: np.full((series.max() + 1, len(first)), np.nan) for name in table.measures}
    for name, grid in grids.items():
        grid[series, group] = frame[name].to_numpy(float)
    labels = frame.iloc[np.unique(series, return_index=True)[1]].drop(columns=[*AGES, *table.measures])
    labels, years = _periods(labels, interval)
    people, found = grids.get("population"), {}
    for name in flows:
        moves = grids[name] * _repeats(name, grids, interval, frame, (series, group))
        shares = past.weights * _whole_rates(moves, people, past)
        found[name] = _shared(moves, shares @ inside / shares.sum(axis=1, keepdims=True)) / lived * years / interval
    if people is not None:
        found["population"] = _shared(people, past.weights @ inside) / lived
    rows = labels.loc[labels.index.repeat(len(starts))].reset_index(drop=True)
    rows = rows.assign(age_from=np.resize(starts, len(rows)), age_to=np.resize(ends, len(rows)))
    rows = rows.assign(**{name: values.ravel() for name, values in found.items()})[list(frame)]
    dialogue.say(
        f"The migrants are people who lived elsewhere {years_before(interval)}. They were turned into moves by age at "
        f"the move, from age {starts[0]:.0f}. The question does not see return moves or repeated ones, so the level "
        "is a lower bound."
    )
    moved = {name: Measure("moves", table.measures[name].heading, interval, "event") for name in flows}
    return replace(table, frame=rows, measures={**table.measures, **moved})


def _periods(labels: pd.DataFrame, interval: int) -> tuple[pd.DataFrame, Array]:
    """With a census's year as the years that it looks back on; and the length of each row's period."""
    if "period" not in labels:
        return labels, np.full((len(labels), 1), interval)
    spans = years_of(labels["period"].unique()).items()
    names = {label: f"{year - interval}-{year}" for label, (year, length) in spans if not length and interval > 1}
    periods = labels["period"].replace(names)
    lengths = {label: length for label, (_, length) in years_of(periods.unique()).items() if length}
    return labels.assign(period=periods), periods.map(lengths).fillna(interval).to_numpy(float)[:, None]


def _repeats(name: str, grids: dict[str, Array], interval: int, frame: pd.DataFrame, cells: tuple[Array, ...]) -> Array:
    """The moves that there would be for each mover, if movers stayed at risk. Arrivals take that of all departures."""
    people, leavers = grids.get("population"), grids.get("out_migrants" if name == "in_migrants" else name)
    if people is None or leavers is None or name == "immigrants":
        return np.ones(())
    chances = np.divide(leavers, people, out=np.zeros(people.shape), where=(people > 0) & (leavers > 0))
    if (chances >= 1).any():
        row = frame["row"].to_numpy()[(chances >= 1)[cells].argmax()]
        raise InputError(f"Row {row}: everyone lived elsewhere. Correct it, or add the oldest ages together.")
    repeats = interval / years_at_risk(chances, interval)
    if name != "in_migrants":
        return repeats
    movers = np.nansum(leavers, axis=0)
    return np.asarray(np.divide(np.nansum(leavers * repeats, axis=0), movers, np.ones(len(movers)), where=movers > 0))


def _whole_rates(moves: Array, people: Array | None, past: Grouping) -> Array:
    """Smooth rates at the ``past`` ages that give the whole table's moves: the fundamental schedule, bent to them."""
    total = np.nansum(moves, axis=0) + 0.5
    exposure = past.years if people is None else np.nansum(np.where(np.isnan(moves), 0, people), axis=0) + 1
    standard, seen = bundled_standard("Fundamental"), np.isfinite(moves).any(axis=0)
    mean, covariance = np.log(standard.rates(past.ages)), standard.covariance(past.ages) + 100
    logs, noise = mean, np.diag(np.where(seen, _NOISE**2 + 1 / total, 1e9))
    for _ in range(_STEPS):
        parts = past.weights * np.exp(logs)
        slopes = parts / parts.sum(axis=1, keepdims=True)
        misses = np.log(total / exposure / parts.sum(axis=1)) + slopes @ (logs - mean)
        reach = slopes @ covariance
        logs = (logs + mean + np.linalg.solve(reach @ slopes.T + noise, misses) @ reach) / 2
    return np.asarray(np.exp(logs))


def _shared(values: Array, shares: Array) -> Array:
    """From cohorts to ages at the move. An age that a missing cohort lived through is missing."""
    return np.where(np.isnan(values) @ (shares > 0), np.nan, np.nan_to_num(values) @ shares)
