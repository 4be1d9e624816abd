"""What a joint fit says of migration: how much there is, what clearly changed, and which areas are unusual."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import BOTH
from rcbayes_core.examples import overseas
from rcbayes_core.rates.changes import FEWEST_AREAS, FEWEST_YEARS
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import NET, SHARES
from rcbayes_core.rates.tables import FLOWS, WHOLE, FlowTable
from rcbayes_core.text import counted, estimate_and_interval, format_number, join_words
from rcbayes_core.wording.rates_tables import MEASURES, by_year, migration, movers, shown_sexes

CLEARLY = (
    "A change is that of a straight line through the years, and areas are compared over all the years. “Clear” and "
    "“unusual” allow for the number of areas looked at. Ranges are 95% intervals."
)
_NAMED, _MOST_UNUSUAL = 3, 6
_NO_TREND = "show a trend"
Row = Mapping[Any, Any]


def title(result: JointRates) -> str:
    """The table's name."""
    return result.data.name or "Your table"


def extent(data: FlowTable) -> str:
    """What a table holds."""
    years = "–".join(dict.fromkeys(map(str, data.years[[0, -1]])))
    text = f"{join_words([movers(flow) for flow in data.counts]).capitalize()} in {counted(len(data.areas), 'area')}"
    return f"{text}{f', {years}' * data.has_years}, by {'sex and ' * (len(data.sexes) > 1)}age."


def source(result: JointRates) -> str:
    """The table's name, or the example's credit; and what it holds."""
    return f"{overseas.SOURCE if result.data.name == overseas.NAME else title(result)}. {extent(result.data)}"


def lead(result: JointRates, area: str) -> str:
    """The moves of the last fitted year, their peak age, and what became of their level."""
    rows = by_year(result, area, shown_sexes(result)[0])
    rows = rows[rows["year"] == (result.last_year or 0)]
    return " ".join(filter(None, [_moves(result, area, rows), _peaks(result, rows), _levels(result, area)]))


def _place(result: JointRates, area: str) -> str:
    if area == result.whole and len(result.areas) > 1:
        return f"the {len(result.areas):,} areas together"
    return "the population" if area == WHOLE else result.area_names[area]


def _opening(text: str) -> str:
    return f"The{text[3:]}" if text.startswith("the ") else text


def _about(number: float) -> str:
    return f"{float(f'{number:.3g}'):z,.0f}".replace("-", "−")


def _counted(result: JointRates, flow: str, area: str) -> float:
    """The moves in the table in the last fitted year, or NaN if any are missing."""
    data = result.data
    areas = slice(None) if area == result.whole else data.areas.index(area)
    year = data.years.tolist().index(result.last_year or 0)
    counts, people = data.counts[flow][areas, :, year], result.people[areas, :, year]
    is_whole = np.isfinite(counts).any() and not (np.isnan(counts) & (people > 0)).any()
    return float(np.nansum(counts)) if is_whole else np.nan


def _moves(result: JointRates, area: str, rows: pd.DataFrame) -> str:
    moves, span = {flow: _counted(result, flow, area) for flow in result.flows}, result.data.period_years
    if is_estimated := bool(np.isnan(list(moves.values())).any()):
        estimates = rows[rows["measure"] == "moves"].set_index("flow")["median"] * span
        moves = {flow: estimates[flow] for flow in moves}
    number = _about if is_estimated else "{:,.0f}".format
    sex = "" if (only := shown_sexes(result)[0]) == BOTH else f"{only} "
    parts = join_words([f"{number(count)} {sex}{movers(flow)}" for flow, count in moves.items()])
    when = f" in {f'the {span} years from ' * (span > 1)}{result.last_year}" * result.data.has_years
    text = f"{_opening(_place(result, area))} had {'an estimated ' * is_estimated}{parts}{when}"
    if not result.has_net:
        return f"{text}."
    if not (rows["flow"] == NET).any():
        return f"{text}: the same moves, from one of them to another."
    net = sum(FLOWS[flow] * count for flow, count in moves.items())
    row = rows[rows["flow"] == NET].iloc[0]
    if abs(net) < 0.5 or (is_estimated and row["lower"] < 0 < row["upper"]):
        return f"{text}: no {'clear ' * is_estimated}net gain or loss."
    return f"{text}: a net {'gain' if net > 0 else 'loss'} of {number(abs(net))}."


def _peaks(result: JointRates, rows: pd.DataFrame) -> str:
    peaks = rows[rows["measure"] == "peak_age"].dropna(subset="median").to_dict("records")
    ages = {
        row["flow"]: f"{row['median']:.0f}"
        if row["upper"] - row["lower"] < 5
        else f"{row['lower']:.0f}–{row['upper']:.0f}"
        for row in peaks
    }
    if len(ages) == len(result.flows) and len(set(ages.values())) == 1:
        return f"Young adults' rates peak at about age {next(iter(ages.values()))}."
    each = join_words([f"{age} for {movers(flow)}" for flow, age in ages.items()])
    return each and f"Young adults' rates peak at about age {each}."


def _levels(result: JointRates, area: str) -> str:
    rows = result.changes[(result.changes["area"] == area) & (result.changes["measure"] == "gmr")]
    if rows.empty:
        return ""
    since, clear = f"Since {rows['first_year'].min()}", rows[rows["is_clear"]].to_dict("records")
    if len({row["first_year"] for row in clear}) == 1:
        since = f"Since {clear[0]['first_year']}"
    elif clear:
        since = "Over the years"
    parts = [f"{migration(row['flow'])} {_verb(row)} by about {abs(row['change']):.0%}" for row in clear]
    if parts:
        return f"{since}, the level of {' and that of '.join(parts)}."
    return (
        "The table is too thin to show a trend."
        if _too_thin(result)
        else f"{since}, the level of migration has no clear trend."
    )


def _too_thin(result: JointRates) -> list[str]:
    return [notice for notice in result.notices if _NO_TREND in notice]


def _verb(row: Row) -> str:
    return "rose" if row["change"] > 0 else "fell"


def _what(row: Row) -> str:
    return f"{MEASURES[row['measure']].lower()} of {migration(row['flow'])}"


def _size(row: Row, with_interval: bool = True) -> str:
    """Of a clear change."""
    is_level = row["measure"] == "gmr"
    style = (lambda x, digits: f"{x:.{digits}%}") if is_level else (lambda x, digits: f"{x:.{digits}f}")
    ends = sorted([abs(row["lower"]), abs(row["upper"])])
    size, interval = estimate_and_interval(abs(row["change"]), ends[0], ends[1], style, int(not is_level))
    return size + " years" * (not is_level) + f" ({interval})" * with_interval


def changes(result: JointRates, area: str) -> list[str]:
    """What clearly changed in an area. For the whole, also in which of its areas."""
    table = result.changes
    if table.empty:
        return [f"The table is too short to show a trend, which takes at least {FEWEST_YEARS} years."]
    own, place = table[table["area"] == area], _place(result, area)
    found = [
        f"In {place}, the {_what(row)} {_verb(row)} by {_size(row)} from {row['first_year']} to {row['last_year']}."
        for row in own[own["is_clear"]].to_dict("records")
    ]
    if not found and not own.empty:
        ranges = [
            f"{row['lower']:+.0%} to {row['upper']:+.0%} for {migration(row['flow'])}".replace("-", "−", _minuses(row))
            for row in own[own["measure"] == "gmr"].to_dict("records")
        ]
        years = f"from {own['first_year'].min()} to {own['last_year'].max()}"
        allowing = ", allowing for the number looked at" * bool((own["lower"] * own["upper"] > 0).any())
        found = [*_too_thin(result), f"In {place}, no change {years} is clear{allowing}."]
        found[-1] += f" The level's change is put at {join_words(ranges)}." * bool(ranges)
    if area != result.whole or len(result.areas) == 1:
        return found
    others = table[table["is_clear"] & (table["area"] != area)]
    groups = others.groupby(["measure", "flow", others["change"] > 0], sort=False)
    ordered = sorted((rows for _, rows in groups), key=lambda rows: list(MEASURES).index(rows["measure"].iloc[0]))
    return found + ([_in_areas(result, rows) for rows in ordered] or ["No single area shows a clear change."])


def _minuses(row: Row) -> int:
    return int(np.signbit([row["lower"], row["upper"]]).sum())


def _in_areas(result: JointRates, rows: pd.DataFrame) -> str:
    most, names = rows.sort_values("change", key=abs, ascending=False)[:_NAMED].to_dict("records"), result.area_names
    start = f"The {_what(most[0])} {_verb(most[0])}"
    if len(rows) == 1:
        return f"{start} by {_size(most[0])} in {names[most[0]['area']]}."
    each = join_words([f"{names[row['area']]} (by {_size(row, False)})" for row in most])
    return (
        f"{start} clearly in {each}."
        if len(rows) <= _NAMED
        else f"{start} clearly in {len(rows):,} areas, most in {each}."
    )


def _trait(row: Row) -> str:
    measure, flow, is_above = row["measure"], migration(row["flow"]), row["median"] > row["whole"]
    if measure in SHARES:
        what = "{} {} at ages {}–{}".format("more of its" if is_above else "less of its", flow, *SHARES[measure])
        return f"{what} ({row['median']:.1%} of its level, against {row['whole']:.1%})"
    if measure == "gmr":
        values = f"{format_number(row['median'])}, against {format_number(row['whole'])}"
        return f"a {'high' if is_above else 'low'} level of {flow} ({values})"
    return f"a {'high' if is_above else 'low'} {_what(row)} ({row['median']:.1f}, against {row['whole']:.1f})"


def _furthest_first(rows: pd.DataFrame) -> pd.DataFrame:
    """A year of age counts as much as a tenth of a level or a share."""
    gaps = np.where(
        rows["measure"].str.endswith("_age"),
        (rows["median"] - rows["whole"]) / 10,
        np.log(rows["median"] / rows["whole"]),
    )
    return rows.iloc[np.argsort(-np.abs(gaps), kind="stable")]


def _has(result: JointRates, rows: pd.DataFrame, most: int) -> str:
    traits = [_trait(row) for row in rows[:most].to_dict("records")]
    traits[0] = f"{traits[0][:-1]} in all areas)"
    return f"{result.area_names[rows['area'].iloc[0]]} has {join_words(traits)}."


def unusual(result: JointRates, area: str) -> list[str]:
    """How an area stands out from the rest, over all the fitted years. For the whole, which areas do."""
    table, is_whole = result.differences, area == result.whole
    rows = _furthest_first(table[(table["differs"] != 0) & ((table["area"] == area) | is_whole)])
    if not (odd := rows[rows["unusual"] != 0]).empty:
        count, rows = odd["area"].nunique(), odd
        first = (
            f"{counted(count, 'area')} {'is' if count == 1 else 'are'} unusual."
            if is_whole
            else "It lies outside the ordinary variety of the areas."
        )
        first += " The workbook lists them all." * (count > _MOST_UNUSUAL)
    elif len(result.areas) < FEWEST_AREAS:
        first = f"It takes at least {FEWEST_AREAS} areas to tell an unusual one from the ordinary variety."
    else:
        first = f"{'None lies' if is_whole else 'It does not lie'} clearly outside the ordinary variety of the areas."
    if rows.empty:
        return [first, f"{'No area differs' if is_whole else 'Nor does it differ'} clearly from all areas together."]
    if odd.empty:
        first += " Those below differ most." if is_whole else " It does differ from all areas together."
    areas = rows["area"].unique()[: _NAMED if odd.empty else _MOST_UNUSUAL]
    return [first, *(_has(result, rows[rows["area"] == each], 2 if is_whole else 4) for each in areas)]


def forecast(result: JointRates, area: str) -> str:
    """The moves in the last year that is forecast, if any is."""
    if (year := int(result.years[-1])) <= (result.last_year or 0):
        return ""
    rows = by_year(result, area, shown_sexes(result)[0])
    parts = [
        f"{_about(row['median'])} {movers(row['flow'])} ({_about(row['lower'])} to {_about(row['upper'])})"
        for row in rows[(rows["year"] == year) & (rows["measure"] == "moves")].to_dict("records")
    ]
    when = f"a year from {year}" if result.data.period_years > 1 else f"in {year}"
    people = min(year, int(result.data.years[-1]))
    return f"The forecast for {_place(result, area)} is {join_words(parts)} {when}, with the population of {people}."


def findings(result: JointRates, area: str) -> dict[str, list[str]]:
    """The sentences under each question that the table can be asked."""
    found = {"What has changed?": changes(result, area)}
    if len(result.areas) > 1:
        found["Which areas are unusual?" if area == result.whole else "Is it unusual?"] = unusual(result, area)
    return found | ({"What comes next?": [text]} if (text := forecast(result, area)) else {})
