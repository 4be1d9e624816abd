"""The files of a joint fit."""

from collections.abc import Callable, Iterator

import pandas as pd

from rcbayes_core.export.rates_saved import SUFFIX, rates_to_bytes
from rcbayes_core.export.report import embedded, render
from rcbayes_core.export.sheets import csv_bytes, readable, workbook_bytes
from rcbayes_core.rates.checks import FORECAST, HELD_OUT
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import NET, SHARES
from rcbayes_core.wording import rates as wording
from rcbayes_core.wording import rates_checks as checks
from rcbayes_core.wording import rates_tables as tables

_TABLES = ("trends", "changes", "differences", "validation", "misfits")
FILES = (
    *("rates.csv", "sums.csv", "net.csv", *(f"{name}.csv" for name in _TABLES)),
    *("rates.xlsx", "report.html", f"rates{SUFFIX}"),
)
_MOST_SHEET_ROWS, _MOST_RANKED = 20_000, 16
_MEASURES = tables.MEASURES | {name: f"Share of the level at ages {low}–{high}" for name, (low, high) in SHARES.items()}
_HEADINGS = {
    **{"observed": "Observed", "is_clear": "Clear", "is_bad": "Fitted badly", "whole": "All areas"},
    **{"differs": "Against all areas", "start": "Line's start", "end": "Line's end"},
    **{"change": "Change (level: as a share; ages: in years)", "scatter": "Scatter (1 is usual)"},
    **{"error": "Miss, as a share of the moves", "coverage": "Share within the 95% predictive band"},
}


def files_of(result: JointRates) -> Iterator[tuple[str, bytes | str]]:
    """Each of `FILES`, made when its turn comes. A table that does not apply has only its headings."""
    areas, sexes, whole = result.areas, result.data.sexes, result.rates()
    yield "rates.csv", _csv(result, result.rates(areas, sexes))
    yield "sums.csv", _csv(result, whole)
    yield "net.csv", _csv(result, result.net([*areas, result.whole]) if result.has_net else whole[:0])
    yield from ((f"{name}.csv", _csv(result, getattr(result, name))) for name in _TABLES)
    makers: tuple[Callable[[JointRates], bytes | str], ...] = (workbook, report_html, rates_to_bytes)
    yield from ((name, make(result)) for name, make in zip(FILES[-3:], makers, strict=True))


def _named(result: JointRates, table: pd.DataFrame) -> pd.DataFrame:
    if "area" in table:
        table = table.copy(deep=False)
        table.insert(list(table).index("area") + 1, "area_name", table["area"].map(result.area_names))
    return table


def _csv(result: JointRates, table: pd.DataFrame) -> bytes:
    return csv_bytes(_named(result, table).assign(converged=result.converged))


def every_rate(result: JointRates) -> bytes:
    """One CSV file of every flow and the net, for every area, sex and sum."""
    areas = [*result.areas, result.whole]
    return _csv(result, pd.concat([result.rates(areas), *([result.net(areas)] if result.has_net else [])]))


def _checks(result: JointRates) -> list[str]:
    is_forecast = result.years[-1] > (result.last_year or 0)
    found = [checks.held_out(result), *[checks.forecast_test(result)] * bool(is_forecast), checks.misfits(result)]
    return list(map(str, found))


def workbook(result: JointRates) -> bytes:
    """The findings, then the tables. One that is too long is cut down, and the first sheet says how."""
    whole, last = result.whole, result.last_year or 0
    about = [("Table", wording.title(result)), ("Verdict", str(checks.verdict(result)))]
    about.append(("Result", wording.lead(result, whole)))
    about += [(heading, line) for heading, lines in wording.findings(result, whole).items() for line in lines]
    about += [("Check", text) for text in _checks(result)]
    about += [("Note", text) for text in (*result.notices, wording.CLEARLY, tables.meanings(result))]
    areas = [whole, *result.areas]
    sheets = {
        "Rates": pd.concat([result.rates(areas), *([result.net(areas)] if result.has_net else [])]),
        **dict(
            zip(("Trends", "Changes", "Areas", "Tests", "Misfits"), map(result.__getattribute__, _TABLES), strict=True)
        ),
    }
    for title, table in sheets.items():
        cuts = {
            "has only the last fitted year for each area": lambda rows: rows["year"].fillna(0) == last,
            "has only both sexes together for each area": lambda rows: rows["sex"] == tables.shown_sexes(result)[0],
            "has only the sum of the areas": lambda rows: False,
        }
        made: list[str] = []
        for place in {"Rates": (0, 1, 2), "Trends": (1, 0, 2)}.get(title, ()):
            words, keep = list(cuts.items())[place]
            if len(table) > _MOST_SHEET_ROWS:
                table = table[(table["area"] == whole) | keep(table)]
                made = [*made, words] if table["area"].nunique() > 1 else [words]
        if made:
            about.append(("Note", f"The sheet {title} {', and '.join(made)}. The CSV download has every rate."))
        sheets[title] = _readable(result, table)
    about.append(("Seed", str(result.seed)))
    filled = {title: table for title, table in sheets.items() if len(table)}
    return workbook_bytes({"About": pd.DataFrame(about, columns=["Item", "Value"]), **filled})


def _readable(result: JointRates, table: pd.DataFrame) -> pd.DataFrame:
    signs = {1: "Higher", -1: "Lower", 0: ""}
    words = {"flow": tables.movers, "measure": _MEASURES, "differs": signs, "unusual": signs}
    table = table.assign(**{name: table[name].map(each) for name, each in words.items() if name in table})  # type: ignore[call-overload]
    if "median" in table and "year" in table and result.years[-1] > (result.last_year or 0):
        table = table.assign(forecast=(table["year"] > result.last_year).astype(bool))
    is_coded = any(label != name for label, name in result.area_names.items())
    table = _named(result, table) if is_coded else table
    return readable(table if result.converged else table.assign(converged=False), _HEADINGS)


def report_html(result: JointRates, area: str | None = None) -> str:
    """The report of one area, or of the whole."""
    from rcbayes_core.figures import rates as figures

    area, sex, year = area or result.whole, tables.shown_sexes(result)[0], result.last_year or 0
    rows, when = tables.by_age(result, [area], sex), f" in {year}" * result.data.has_years
    bands = "The true value lies in a band with 95% probability."
    charts = {f"Rates by age{when}. Circles are the data. {bands}": figures.curve_figure(result, rows, year)}
    if len(result.years) > 1:
        trends = tables.by_year(result, area, sex)
        for measure, label in tables.MEASURES.items():
            if trends.loc[trends["measure"] == measure, "median"].notna().any():
                caption = f"{label}, by year. {'A forecast is dotted. ' * bool(result.years[-1] > year)}{bands}"
                charts[caption] = figures.trend_figure(result, trends, measure)
        for flow in tables.shown_flows(result):
            charts[f"{tables.migration(flow).capitalize()} by age and year."] = figures.heat_figure(result, rows, flow)
    for flow in tables.shown_flows(result) if len(result.areas) > 1 else ():
        measure = "moves" if flow == NET else "gmr"
        ranked, half = tables.ranking(result, flow, measure, sex, year), _MOST_RANKED // 2
        is_shown = (ranked.index < half) | (ranked.index >= len(ranked) - 1 - half) | (ranked["area"] == area)
        which = "The areas" if is_shown.all() else "The highest and lowest areas"
        charts[f"{which}, by {tables.migration(flow)}{when}."] = figures.rank_figure(
            result, ranked[is_shown], flow, measure, area
        )
    tested = set(result.validation["test"])
    return render(
        "rates.html",
        kind="Migration by area, age and year",
        title=wording.title(result) if area == result.whole else result.area_names[area],
        source=wording.source(result),
        converged=result.converged,
        lead=wording.lead(result, area),
        verdict=checks.verdict(result),
        findings=wording.findings(result, area),
        images=[(caption, embedded(figure)) for caption, figure in charts.items()],
        summary=tables.summary(result, area),
        meanings=f"{tables.meanings(result)} {wording.CLEARLY}",
        checks=_checks(result),
        errors=[tables.errors(result, test) for test in (HELD_OUT, FORECAST) if test in tested],
        miss=checks.MISS,
        notes=result.notices,
        seed=result.seed,
    )
