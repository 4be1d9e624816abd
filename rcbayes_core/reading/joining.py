"""Long tables put together: a file for each sex, and a population from a table of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import age_label
from rcbayes_core.errors import InputError
from rcbayes_core.reading.net_rates import counted
from rcbayes_core.reading.options import listing
from rcbayes_core.reading.vocabulary import row_meaning, sex_of

_SEX_IN_NAME = re.compile(r"(?<=[a-z0])([FM])(?![a-z])")
_KEYS = ("area", "period", "sex")


@dataclass(frozen=True, eq=False)
class LongTable:
    """``frame`` holds the keys (text), age_from, age_to, the values (floats) and each row's ``row`` in the file."""

    frame: pd.DataFrame
    name: str = ""
    notices: tuple[str, ...] = ()
    names: Mapping[str, str] | None = None
    """The name that was put in place of each area's code; None unless the table is in bayesPop's layout."""


def sex_in_name(name: str) -> str:
    """As in ``migF.txt`` or ``women.csv``; empty if there is none."""
    letter = _SEX_IN_NAME.search(name)
    return sex_of(letter[1] if letter else name)


def with_sex_from_name(table: LongTable) -> LongTable:
    """For a file that has no column of sexes."""
    if "sex" in table.frame or not (sex := sex_in_name(table.name)):
        return table
    notice = f"Going by its name, {table.name} was read as {sex}."
    return replace(table, frame=table.frame.assign(sex=sex), notices=(*table.notices, notice))


def plain_sex(label: str) -> str:
    """``female``, ``male`` or ``both``, in whatever language; or the label, if it is none of those."""
    return sex_of(label) or ("both" if row_meaning(label) == "total" or label.casefold() == "both" else label)


def other_sex(table: LongTable) -> str:
    """The sex that the table lacks, if its name or its rows show that it is the other's."""
    frame = with_sex_from_name(table).frame
    sexes = set(map(plain_sex, frame["sex"].unique())) if "sex" in frame else set()
    return {"female": "male", "male": "female"}.get(sexes.pop(), "") if len(sexes) == 1 else ""


def joined(tables: Sequence[LongTable]) -> LongTable:
    """Files of the same columns as one table. Those that have the same rows must be named for their sex."""
    if len(tables) == 1:
        return tables[0]
    tables = _with_shared_names([with_sex_from_name(table) for table in tables])
    names = listing(table.name or "a table" for table in tables)
    remedy = "Put the sex in each file's name, as in migF.txt and migM.txt, or in a column."
    if odd := set().union(*(set(table.frame) ^ set(tables[0].frame) for table in tables)):
        raise InputError(
            f"Not all of {names} have {listing(sorted(odd))}. "
            + (remedy if "sex" in odd else "Give each the same columns.")
        )
    cells = [key for key in (*_KEYS, "age_from") if key in tables[0].frame]
    if pd.concat([table.frame[cells].drop_duplicates() for table in tables]).duplicated().any():
        raise InputError(f"Nothing tells the rows of {names} apart. {remedy}")
    notices = dict.fromkeys(notice for table in tables for notice in table.notices)
    return replace(
        tables[0], frame=pd.concat([table.frame for table in tables], ignore_index=True), notices=tuple(notices)
    )


def _with_shared_names(tables: Sequence[LongTable]) -> list[LongTable]:
    names = {code: name for table in tables for code, name in (table.names or {}).items()}
    return [replace(table, frame=named_areas(table.frame, names)) for table in tables]


def named_areas(frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """With the names that other tables have for this one's codes."""
    return (
        frame.assign(area=frame["area"].map(lambda area: names.get(area, area))) if names and "area" in frame else frame
    )


def with_population(table: LongTable, people: LongTable, region: str | None = None) -> LongTable:
    """Each row with the population of its area, period, sex and ages. The ``region`` needs no rows of its own."""
    table, people = _with_shared_names([table, people])
    frame, given = table.frame.drop(columns="population", errors="ignore"), people.frame
    notices = [*table.notices, *(f"In the population's table: {notice}" for notice in people.notices)]
    if (
        region
        and "area" in frame
        and "area" in given
        and region not in set(frame["area"])
        and region in set(given["area"])
    ):
        first = frame[frame["area"] == frame["area"].iloc[0]]
        frame = pd.concat(
            [frame, first.filter([*_KEYS, "age_from", "age_to", "row"]).assign(area=region)], ignore_index=True
        )
    wanted = frame.filter([*_KEYS, "age_from"])
    if "sex" in given:
        given = _with_both_sexes(given)
        wanted["sex"] = wanted["sex"].map(plain_sex) if "sex" in wanted else "both"
    for key in _KEYS:
        if key in given and key not in wanted and given[key].nunique() > 1:
            raise InputError(f"The population is by {key}, and the net migrants are not. Choose one {key} of it.")
        if key in wanted and key not in given and wanted[key].nunique() > 1:
            if key != "period":
                raise InputError(f"The net migrants are by {key}, and the population is not. Give it for each {key}.")
            notices.append("The population has no year, and is used for every period.")
    if "sex" in wanted and "sex" not in given and plain_sex(sex := wanted["sex"].iloc[0]) != "both":
        notices.append(f"The population is not by sex, so check that it is these migrants' alone ({sex}).")
    keys = [key for key in _KEYS if key in wanted and key in given]
    if "period" in keys:
        years = {period: _year_for(period, list(given["period"].unique())) for period in wanted["period"].unique()}
        wanted["period"] = wanted["period"].map(years)
        if moved := [f"{year} for {period}" for period, year in years.items() if year != period]:
            notices.append(f"The population is that of each period's end, or the nearest year: {listing(moved, 4)}.")
    sums = _regrouped(given, keys, frame)
    found = wanted[[*keys, "age_from"]].merge(sums, how="left", on=[*keys, "age_from"])["population"].to_numpy()
    if (lacking := np.isnan(found)).any():
        cell = ", ".join([*frame.filter(_KEYS)[lacking].iloc[0], f"age {frame['age_from'][lacking].iloc[0]:g}"])
        problem = f"The population's table has no value for {cell}, and for {lacking.sum() - 1:,} more rows."
        if lacking.all():
            raise InputError(f"{problem} Spell the areas and sexes the same way in both tables.")
        notices.append(problem)
    if "net_migrants" in frame and np.mean(frame["net_migrants"].abs() > found) > 0.5:
        raise InputError(
            "In most rows the net migrants outnumber the population. If that is in thousands, add (thousands) to its "
            "heading. If the tables are swapped, exchange them."
        )
    return replace(table, frame=counted(frame.assign(population=found)), notices=tuple(notices))


def _with_both_sexes(given: pd.DataFrame) -> pd.DataFrame:
    given = given.assign(sex=given["sex"].map(plain_sex))
    if (given["sex"] == "both").any() or given["sex"].nunique() < 2:
        return given
    cells = given.groupby([key for key in ("area", "period", "age_from", "age_to") if key in given], dropna=False)
    return pd.concat(
        [given, cells["population"].sum(min_count=given["sex"].nunique()).reset_index().assign(sex="both")]
    )


def _year_for(period: str, years: list[str]) -> str:
    def end(label: str) -> int | None:
        match = re.search(r"((?:19|20)\d\d)(?:\D{1,4}(\d{4}|\d\d)\b)?", label)
        return match and int(match[1]) + (int(match[2] or match[1]) - int(match[1])) % 100

    if period in years or len(years) == 1:
        return period if period in years else years[0]
    if (last := end(period)) is None or None in map(end, years):
        raise InputError(f"The population has no period {period}, only {listing(years)}. Label both tables alike.")
    return min(years, key=lambda year: abs((end(year) or 0) - last))


def _regrouped(given: pd.DataFrame, keys: list[str], frame: pd.DataFrame) -> pd.DataFrame:
    """The population in the migrants' age groups; NaN where a part of one is absent."""
    groups = frame[["age_from", "age_to"]].drop_duplicates("age_from").sort_values("age_from").fillna(np.inf)
    starts, ends = groups.to_numpy().T
    low, high = given["age_from"].to_numpy(), given["age_to"].fillna(np.inf).to_numpy()
    place = np.searchsorted(starts, low, side="right") - 1
    high = np.where((low == starts[-1]) & np.isinf(high), ends[-1], high)  # as 100 beside 100+
    inside = (place >= 0) & (low <= ends[place])
    if (across := inside & (high > ends[place])).any():
        one, other = (
            age_label(a, np.nan if np.isinf(b) else b)
            for a, b in ((low[across][0], high[across][0]), groups.iloc[place[across][0]])
        )
        raise InputError(
            f"The population's ages {one} reach beyond the migrants' {other}. "
            "Give it in the same age groups, or in finer ones."
        )
    if (twice := given.duplicated([*keys, "age_from"])).any():
        raise InputError(
            f"In the population's table, age {low[twice][0]:g} is repeated. "
            "Keep one row for each area, period, sex and age."
        )
    parts = given.assign(age_from=starts[place], years=high - low + 1, gaps=given["population"].isna())[inside]
    sums = parts.groupby([*keys, "age_from"])[["population", "years", "gaps"]].sum().reset_index()
    width = sums["age_from"].map(dict(zip(starts, ends - starts + 1, strict=True)))
    is_whole = (sums["gaps"] == 0) & (
        (sums["years"] == width) | (np.isinf(width) & (sums["age_from"] + sums["years"] >= 100))
    )
    return sums.assign(population=sums["population"].where(is_whole))
