"""What a joint fit's flows and measures are called, and the parts of its tables that are shown together."""

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import BOTH
from rcbayes_core.rates.checks import HELD_OUT
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import NET
from rcbayes_core.text import format_interval, format_number

MEASURES = {"gmr": "Level", "peak_age": "Peak age", "mean_age": "Mean age", "moves": "Moves a year"}
NET_RATE = "Net migrants a year per 1,000 people"
INTERVAL = ["median", "lower", "upper"]


def meanings(result: JointRates) -> str:
    """Of the `MEASURES`. An open age group is counted as far as the model carries it."""
    first, last = result.posteriors[result.flows[0]].flow.grouping.ages[[0, -1]]
    return (
        f"The level is the gross migraproduction rate: the sum of the yearly rates over ages {first:g} to {last:g}. "
        "The peak age is that of young adults. The mean age is that of the rates, so an ageing population does not "
        "move it."
    )


def movers(flow: str) -> str:
    """``in-migrants``."""
    return "net migrants" if flow == NET else flow.replace("_", "-")


def migration(flow: str) -> str:
    """``in-migration``."""
    return movers(flow).replace("migrants", "migration").replace("emigrants", "emigration")


def shown_flows(result: JointRates) -> list[str]:
    """Those fitted, and their net if they have one."""
    return [*result.flows, *[NET] * result.has_net]


def shown_sexes(result: JointRates) -> list[str]:
    """All the people first."""
    return [BOTH, *result.data.sexes] if len(result.data.sexes) > 1 else list(result.data.sexes)


def is_closed(result: JointRates) -> bool:
    """Whether every move is between two of the areas, so that the whole's net is nothing."""
    if len(result.areas) == 1 or set(result.flows) != {"in_migrants", "out_migrants"}:
        return False
    arrivals, departures = (np.nansum(result.data.counts[flow], axis=(0, 1, 3)) for flow in result.flows)
    return bool(np.allclose(arrivals, departures, rtol=0.002))


def by_age(result: JointRates, areas: list[str], sex: str) -> pd.DataFrame:
    """`JointRates.rates` with the net. A table without years has the year 0."""
    parts = [result.rates(areas, [sex]), *([result.net(areas, [sex])] if result.has_net else [])]
    return pd.concat(parts, ignore_index=True).fillna({"year": 0})


def by_year(result: JointRates, area: str, sex: str) -> pd.DataFrame:
    """One area's `JointRates.trends`, without a net that can only be nothing."""
    rows = result.trends[result.trends["area"] == area]
    rows = rows[rows["flow"] != NET] if area == result.whole and is_closed(result) else rows
    return rows[rows["sex"] == sex].fillna({"year": 0})


def ranking(result: JointRates, flow: str, measure: str, sex: str, year: int) -> pd.DataFrame:
    """rank, area, name, median, lower, upper: the highest first, then the whole, with no rank. Net is `NET_RATE`."""
    rows = result.trends[(result.trends["year"].fillna(0) == year).to_numpy(bool)]
    rows = rows[(rows["flow"] == flow) & (rows["measure"] == measure) & (rows["sex"] == sex)].set_index("area")
    values = rows[INTERVAL]
    if flow == NET:
        sexes = [sex in (BOTH, each) for each in result.data.sexes]
        people = result.people[:, sexes, result.years.tolist().index(year)].sum(axis=(1, 2)) / result.data.period_years
        sizes = pd.Series(dict(zip(result.areas, people, strict=True)) | {result.whole: people.sum()})
        values = 1000 * values.div(sizes.where(sizes > 0), axis=0)
    own = values.drop(result.whole).dropna().sort_values("median", ascending=False, kind="stable")
    found = pd.concat([own.assign(rank=np.arange(len(own)) + 1), values.loc[[result.whole]]]).rename_axis("area")
    return found.reset_index().assign(name=found.index.map(result.area_names)).astype({"rank": "Int64"})


def summary(result: JointRates, area: str) -> pd.DataFrame:
    """The measures in the first and last fitted years and the last forecast one, as text."""
    rows, last = by_year(result, area, shown_sexes(result)[0]), result.last_year or 0
    found = []
    for row in rows[rows["year"].isin([result.years[0], last, result.years[-1]])].dropna().to_dict("records"):
        year = f"{row['year']}, forecast" if row["year"] > last else str(row["year"] or "")
        interval = format_interval(row["lower"], row["upper"])
        flow = migration(row["flow"]).capitalize()
        found.append((flow, MEASURES[row["measure"]], year, format_number(row["median"]), interval))
    table = pd.DataFrame(found, columns=["Flow", "Measure", "Year", "Estimate", "95% interval"])
    return table if result.data.has_years else table.drop(columns="Year")


def errors(result: JointRates, test: str) -> pd.DataFrame:
    """One test of `JointRates.validation`, as text: each method's miss, by flow or by flow and year."""
    rows = result.validation[result.validation["test"] == test]
    cells: dict[str, dict[str, str]] = {}
    for row in rows.to_dict("records"):
        name = movers(row["flow"]).capitalize() + ("" if test == HELD_OUT else f", {row['year']}")
        cells.setdefault(name, {})[row["method"]] = f"{row['error']:.1%}"
        if row["coverage"] >= 0:
            cells[name]["Counts within the model's 95% predictive band"] = f"{row['coverage']:.0%}"
    table = pd.DataFrame(cells).fillna("–").sort_index(key=lambda names: names.str.startswith("Counts"), kind="stable")
    return (table.rename_axis("Method") if test == HELD_OUT else table.T.rename_axis("Forecast of")).reset_index()
