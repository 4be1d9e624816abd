"""Labelled tables put together: a file for each sex, and a population from a table of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import AGES, BOTH, SEXES, LabelledTable, Measure
from rcbayes_core.data.periods import new_years, span_of, years_of
from rcbayes_core.errors import InputError
from rcbayes_core.reading.ages.groups import Group, name
from rcbayes_core.reading.areas import paired, places_in
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.vocabulary import sex_of
from rcbayes_core.types import Array

IN_POPULATION = "In the population's table: "
_SEX_IN_NAME = re.compile(r"(?<=[a-z0])([FM])(?![a-z])")
_OPEN, _OLD_ENOUGH = 999, 99
"""Stands for the end of an open group. Closed groups that reach the second age make up an open one."""


def sex_in_name(name: str) -> str:
    """As in ``migF.txt`` or ``women.csv``; empty if there is none."""
    letter = _SEX_IN_NAME.search(name)
    return sex_of(letter[1] if letter else name)


def with_sex_from_name(table: LabelledTable) -> LabelledTable:
    """For a file that has no column of sexes."""
    if "sex" in table.frame or not (sex := sex_in_name(table.name)):
        return table
    notice = f"Going by its name, {table.name} was read as {sex}."
    return replace(table, frame=table.frame.assign(sex=sex)).said(notice)


def other_sex(table: LabelledTable) -> str:
    """The sex that the table lacks, if its name or its rows show that it is the other's."""
    sexes = with_sex_from_name(table).labels("sex")
    return SEXES[1 - SEXES.index(sexes[0])] if len(sexes) == 1 and sexes[0] in SEXES else ""


def joined(tables: Sequence[LabelledTable]) -> LabelledTable:
    """Files of the same columns as one table. Those that have the same rows must be named for their sex."""
    if len(tables) == 1:
        return tables[0]
    tables = with_shared_names([with_sex_from_name(table) for table in tables])
    names = listing(table.name or "a table" for table in tables)
    remedy = "Put the sex in each file's name, as in migF.txt and migM.txt, or in a column."
    if odd := set().union(*(set(table.frame) ^ set(tables[0].frame) for table in tables)):
        raise InputError(
            f"Not all of {names} have {listing(sorted(odd))}. "
            + (remedy if "sex" in odd else "Give each the same columns.")
        )
    if (
        pd.concat([table.frame.drop(columns=["row", *table.measures]).drop_duplicates() for table in tables])
        .duplicated()
        .any()
    ):
        raise InputError(f"Nothing tells the rows of {names} apart. {remedy}")
    frame = pd.concat([table.frame for table in tables], ignore_index=True)
    places = {label: place for table in tables for label, place in table.places.items()}
    return replace(tables[0], frame=frame, places=places).said(*(text for table in tables for text in table.notices))


def with_shared_names(tables: Sequence[LabelledTable]) -> list[LabelledTable]:
    """Some of bayesPop's files name their areas, and some give only the codes. All then have the names."""
    names = {place.code: label for each in tables if each.layout for label, place in each.places.items() if place.name}
    return [table.relabelled("area", names) for table in tables]


def with_population(
    table: LabelledTable, people: LabelledTable, dialogue: Dialogue, region: str | None = None
) -> LabelledTable:
    """Each row with the population of its labels and ages, or NaN. The ``region`` needs no rows of its own."""
    table, people = with_shared_names([table, people])
    if "area" in table.frame and "area" in people.frame:
        people = paired(people, places_in(table), ("table of migrants", "population's table"), dialogue)
        table = replace(table, places={**people.places, **{k: v for k, v in table.places.items() if v.name}})
        if region not in table.labels("area") and region in people.labels("area"):
            first = table.frame.iloc[next(iter(table.rows_by_area.values()))].drop(columns=list(table.measures))
            table = replace(table, frame=pd.concat([table.frame, first.assign(area=region)], ignore_index=True))
    if "sex" in people.frame and BOTH not in people.labels("sex") and len(people.labels("sex")) > 1:
        people = replace(people, frame=pd.concat([people.frame, people.both_sexes().frame.assign(sex=BOTH)]))
    table, people = _in_common_groups(table, people, dialogue)
    wanted, given = _keys_wanted(table, people, dialogue), people.frame
    series = (
        pd.concat([given[list(wanted)], wanted]).groupby(list(wanted), sort=False).ngroup().to_numpy()
        if wanted.shape[1]
        else np.zeros(len(given) + len(wanted))
    )
    found = _added_up(given, series[: len(given)], table.frame, series[len(given) :])
    return table.with_measure("population", Measure("people"), found)


def as_exposure(people: LabelledTable, periods: Sequence[str], dialogue: Dialogue) -> LabelledTable:
    """The mean of each period's first and last population, if there are both for every one of the ``periods``."""
    dates, spans = new_years(people.labels("period")), years_of(periods)
    ends = {label: (dates.get(start), dates.get(start + (years or 1))) for label, (start, years) in spans.items()}
    if not periods or len(ends) < len(periods) or not all(map(all, ends.values())):
        return people
    frame = people.frame
    rows = [frame[frame["period"] == date].assign(period=label) for label, both in ends.items() for date in both]
    both = replace(people, frame=pd.concat(rows, ignore_index=True))
    cells = both.cells()
    if np.bincount(cells).max() > 2:  # a repeated row, which is named when the tables are joined
        return people
    dialogue.say(
        "The population was taken as that at the turn of each year, and the mean of a period's start and end was "
        "used. If it is a mid-year or mean population, give it for the migrants' years alone."
    )
    return both.with_measure(
        "population", Measure("people"), both.frame["population"] / np.bincount(cells)[cells]
    ).summed()


def _keys_wanted(table: LabelledTable, people: LabelledTable, dialogue: Dialogue) -> pd.DataFrame:
    """For each row, the labels of its population."""
    wanted = table.frame[table.dimensions]
    wanted = wanted.assign(sex=BOTH) if "sex" in people.frame and "sex" not in wanted else wanted
    for key in people.dimensions:
        if key not in wanted and len(people.labels(key)) > 1:
            raise InputError(f"The population is by {key}, and the migrants are not. Choose one {key} of it.")
    for key in (key for key in wanted if key not in people.frame):
        if key == "period" or (labels := wanted[key].unique()).size == 1:
            if key == "period" and wanted[key].nunique() > 1:
                dialogue.say("The population has no year, and is used for every period.")
            elif key == "sex" and labels[0] != BOTH:
                dialogue.say(f"The population is not by sex, so check that it is these migrants' alone ({labels[0]}).")
        else:
            raise InputError(f"The migrants are by {key}, and the population is not. Give it for each {key}.")
    wanted = wanted[[key for key in wanted if key in people.frame]]
    if "period" in wanted:
        years = nearest_years(table.labels("period"), people.labels("period"), dialogue)
        wanted = wanted.assign(period=table.relabelled("period", years).frame["period"])
    return wanted


def nearest_years(periods: Sequence[str], years: Sequence[str], dialogue: Dialogue) -> dict[str, str]:
    """For each period, the population's: its own, or else the nearest to its end."""
    ends, found = {year: span[1] for year in years if (span := span_of(year))}, {}
    for period in periods:
        if period in years or len(years) == 1:
            found[period] = period if period in years else years[0]
        elif (span := span_of(period)) and len(ends) == len(years):
            found[period] = years[int(np.argmin([abs(end - span[1]) for end in ends.values()]))]
        else:
            raise InputError(f"The population has no period {period}, only {listing(years)}. Label both tables alike.")
    if moved := [f"{year} for {period}" for period, year in found.items() if year != period]:
        dialogue.say(f"The population is that of each period's end, or the nearest year: {listing(moved, 4)}.")
    return found


def _added_up(given: pd.DataFrame, own: Array, frame: pd.DataFrame, wanted: Array) -> Array:
    """For each row of the ``frame``, the given rows of its series that make up its ages, added; or NaN."""
    (low, high), (start, end) = (
        (each["age_from"].to_numpy() + 2 * _OPEN * series, each["age_to"].fillna(_OPEN).to_numpy() + 2 * _OPEN * series)
        for each, series in ((given, own), (frame, wanted))
    )
    order = np.argsort(low, kind="stable")
    low, high, values = low[order], high[order], given["population"].to_numpy()[order]
    for twice in order[1:][low[1:] == low[:-1]][:1]:
        raise InputError(f"{IN_POPULATION}row {given['row'].iloc[twice]} repeats an age. Keep one row for each.")
    first, past = np.searchsorted(low, start), np.searchsorted(low, end, side="right")
    years, reached = np.r_[0, np.cumsum(high - low + 1)], high[past - 1]
    is_made = (past > first) & (years[past] - years[first] == reached - start + 1)
    is_made &= (reached == end) | (frame["age_to"].isna().to_numpy() & (end - reached <= _OPEN - _OLD_ENOUGH))
    sums, rows = np.where(is_made, 0, np.nan), np.flatnonzero(is_made)
    while len(rows):
        sums[rows] += values[first[rows]]
        first[rows] += 1
        rows = rows[first[rows] < past[rows]]
    return sums


def _groups(table: LabelledTable) -> list[Group]:
    bounds = table.frame[list(AGES)].drop_duplicates("age_from").fillna(np.inf).to_numpy()
    return sorted((int(low), high) for low, high in bounds)


def _in_common_groups(
    table: LabelledTable, people: LabelledTable, dialogue: Dialogue
) -> tuple[LabelledTable, LabelledTable]:
    """Where the population's groups are wider, the migrants' are merged if the user has agreed; else that is asked."""
    groups, theirs = _groups(table), _groups(people)
    if (theirs[-1][0], theirs[-1][1]) == (groups[-1][0], np.inf) != groups[-1]:  # as 100+ beside 100
        dialogue.say(f"The population aged {name(theirs[-1])} was used for the migrants aged {name(groups[-1])}.")
        people, theirs[-1] = replace(people, frame=people.frame.fillna({"age_to": groups[-1][1]})), groups[-1]
    unlike = [a for a in groups if any(b[0] < a[0] <= b[1] or b[0] <= a[1] < b[1] for b in theirs)]
    if not unlike:
        return table, people
    are_counts = all(measure.quantity not in ("rate", "share") for measure in table.measures.values())
    runs = _runs(groups, theirs) if are_counts else {}
    merged, lost = list(dict.fromkeys(runs.values())), [group for group in unlike if group not in runs]
    if dialogue.options.population_ages != "merge" or not merged:
        met = listing(name(other) for other in theirs if other[0] <= unlike[0][1] and unlike[0][0] <= other[1])
        problem = f"{IN_POPULATION}the migrants' age group {name(unlike[0])} cannot be made from its groups ({met})."
        if not merged or dialogue.options.population_ages:
            raise InputError(f"{problem} Give the population in the same age groups, or in finer ones.")
        left_out = f", and leave out age {listing(map(name, lost))}" if lost else ""
        question = f"{problem} Merge the migrants' groups into {listing(map(name, merged))}{left_out}?"
        raise dialogue.ask(question, "population_ages", ["merge"])
    dialogue.settle("population_ages", "")
    dialogue.say(f"To match the population, age groups of migrants were merged into {listing(map(name, merged))}.")
    bounds = table.frame["age_from"].map({group[0]: runs.get(group, group) for group in groups}).tolist()
    low, high = np.array(bounds, dtype=float).T
    frame = table.frame.assign(age_from=low, age_to=np.where(np.isinf(high), np.nan, high))
    return replace(table, frame=frame).summed(), people


def _runs(groups: Sequence[Group], theirs: Sequence[Group]) -> Mapping[Group, Group]:
    """For each of our groups that must be merged, the finest group around it that both tables can make."""
    starts, ends = {low for low, _ in theirs}, {high for _, high in theirs}
    ends |= {np.inf} if theirs[-1][1] >= _OLD_ENOUGH else set()
    runs = [[groups[0]]]
    for before, group in pairwise(groups):
        if group[0] == before[1] + 1 and any(low < group[0] <= high for low, high in theirs):
            runs[-1].append(group)
        else:
            runs.append([group])
    wholes = (((run[0][0], run[-1][1]), run) for run in runs if len(run) > 1)
    return {group: whole for whole, run in wholes if whole[0] in starts and whole[1] in ends for group in run}
