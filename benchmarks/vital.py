"""Smoothed and improving birth and death rates against later years' events, beside the simplest alternatives."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import print_table
from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population import course, fertility, mortality
from rcbayes_core.population.blocks import blocks_of
from rcbayes_core.population.course import BIRTHS, DEATHS, Event
from rcbayes_core.population.exposure import AtRisk
from rcbayes_core.population.smoothing import History
from rcbayes_core.population.tables import read_kinds
from rcbayes_core.types import Array

BASES = {
    "projections/new-zealand": (2006, 2011),
    "regions/bavaria-south": (2005, 2008, 2011, 2014),
    "regions/greenland": (2014, 2016, 2018),
}
AHEAD, RECENT = 10, 5


def history_in(folder: Path, event: Event) -> tuple[History, Array]:
    """All its years, and the model's rates. New Zealand's are five-year rates, multiplied here by its population."""
    name = "mortality" if event is DEATHS else "fertility"
    has_counts = (folder / f"{event.name}.csv").is_file()
    (table,) = read_kinds(folder / f"{event.name if has_counts else name}.csv", name).values()
    (block,), _ = blocks_of(table)
    groups, values = AgeGroups(block.age_from, block.age_to), block.values[:, :, 0]
    spans = np.full(len(block.years), 1 if has_counts else 5)
    if has_counts:
        exposure = block.columns["population"][:, :, 0]
    else:
        people = AtRisk(read_kinds(folder / "population.csv", "population")["population"], 9999)
        exposure = 5 * people.at([[each] for each in block.labels], block.years + 2.5, groups)[:, :, : values.shape[2]]
    events = values if has_counts else values * exposure
    if event is DEATHS:
        return History(events, exposure, block.years, spans, mortality.ages_of(groups)), mortality.usual_rates(
            groups, 2
        )
    return History(events, exposure, block.years, spans, groups.middles), fertility.usual_rates(groups)


def forecasts(past: History, event: Event, model: Array, years: Array, span: int) -> Iterator[tuple[str, Array]]:
    """Each way's rates by area, later period, sex and age."""
    is_recent = past.years + past.spans > past.years[-1] + past.spans[-1] - RECENT
    seen, lived = (each[:, is_recent].sum(axis=1, keepdims=True) for each in (past.events, past.exposure))
    yield "Own rates", ratio(seen, lived)
    yield "The whole's", ratio(seen.sum(axis=0), lived.sum(axis=0))
    yield "Smoothed", course.learned(past, event, model, False).in_steps(years, span)
    if event is DEATHS:
        yield "Usual pace", course.learned(past, event, model, True, False).in_steps(years, span)
        yield "Learned pace", course.learned(past, event, model, True).in_steps(years, span)


def errors(history: History, event: Event, model: Array, base: int) -> dict[str, tuple[float, float]]:
    """The absolute error as a per cent of the events: by area, sex and five-year group; and in each area's total."""
    is_past, is_later = history.years < base, (history.years >= base) & (history.years < base + AHEAD)
    own = history.events[:, is_past], history.exposure[:, is_past], history.years[is_past], history.spans[is_past]
    firsts, found = np.unique(history.ages // 5, return_index=True)[1], {}
    past, span = History(*own, history.ages), int(history.spans[0])
    for way, rates in forecasts(past, event, model, history.years[is_later], span):
        misses = (rates * history.exposure[:, is_later] - history.events[:, is_later]).sum(axis=1)
        sizes = np.abs(np.add.reduceat(misses, firsts, axis=-1)).sum(), np.abs(misses.sum(axis=(1, 2))).sum()
        found[way] = tuple(100 * np.array(sizes) / history.events[:, is_later].sum())
    return found


def rates(data: Path) -> None:
    """Up to ten years ahead, with the true population at risk; the mean over each place's base years."""
    for event in (DEATHS, BIRTHS):
        rows = []
        for place, bases in BASES.items():
            history, model = history_in(data / place, event)
            runs = [errors(history, event, model, base) for base in bases]
            means = {way: np.mean([run[way] for run in runs], axis=0) for way in runs[0]}
            rows.append([place.split("/")[1], *(f"{cells:.1f} / {totals:.1f}" for cells, totals in means.values())])
        print_table([event.name.capitalize(), *means], rows)


def oldest(data: Path) -> None:
    """New Zealand's people aged 85 and over in 2016, from 2006."""
    folder = data / "projections" / "new-zealand"
    tables: dict[str, Any] = {name: folder / f"{name}.csv" for name in ("population", "mortality", "fertility")}
    counted = pd.read_csv(tables["population"]).query("year == 2016 and age in ('85-89', '90+')")["population"].sum()
    rows = []
    runs: dict[str, dict[str, Any]] = {
        "The default": {},
        "Held still": {"improve_mortality": False},
        "With past net migration": {"net": folder / "net-migration.csv", "net_ages": "end"},
    }
    for name, more in runs.items():
        result = rc.project_population(**tables, **more, from_year=2006, to=2016, trajectories=0)
        people = result.table.query("year == 2016 and sex == 'both' and age_from >= 85")["median"].sum()
        rows.append([name, f"{people:,.0f}", f"{counted - people:,.0f}"])
    print_table(["Mortality", "Aged 85 and over", f"Short of {counted:,.0f}"], rows)


def main() -> None:
    """Both parts need the public data."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    if not all((data := parser.parse_args().data).joinpath(place).is_dir() for place in BASES):
        parser.error("This study has no simulated form. Give the folder of public data with --data.")
    rates(data)
    oldest(data)


if __name__ == "__main__":
    main()
