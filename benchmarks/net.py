"""The net-migration methods on real panels: errors and coverage out of sample, the paper's figures, and speed.

    python -m benchmarks.net [--data FOLDER] [--workers N] [--seed N] [--panels NAME ...] [STUDY ...]

held-out    the last period, forecast from the earlier ones; and the same with each area's departures learned alone
earlier     the last but one, likewise; and the last, two periods ahead
paper       Washington in sample, with the authors' coefficients and no departures
speed       whole fits, and spreading totals over arrays of trajectories
"""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import data_folder, print_table
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.fit import plan_fit
from rcbayes_core.net.panel import Panel, read_panel
from rcbayes_core.net.patterns import summarise_net
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS, NetSettings
from rcbayes_core.net.spreading import Spreader
from rcbayes_core.net.validation import errors_of
from rcbayes_core.types import silent
from rcbayes_core.workers.executors import run_counted

PANELS = {
    "washington": "panels/washington-counties.csv",
    "alaska": "panels/alaska-boroughs.csv",
    "iceland": "panels/iceland-regions.csv",
    "new-zealand": "projections/new-zealand/net-migration.csv",
    "simulated": "panels/simulated.csv",
}
STUDIES = ("held-out", "earlier", "paper", "speed")
HEADER = ("Method", "MAE", "RMSE", "80% / 95% coverage")


def row(name: str, errors: Mapping[str, float]) -> list[str]:
    """One method's figures."""
    coverage = f"{errors['coverage_80']:.1f} / {errors['coverage_95']:.1f}" if errors["coverage_80"] >= 0 else ""
    return [name, *(f"{errors[each]:.{1 if errors['mae'] > 50 else 2}f}" for each in ("mae", "rmse")), coverage]


@contextmanager
def timed(title: str) -> Iterator[None]:
    """Print the wall time, and the processor time of this process and its finished workers."""
    started, used = time.perf_counter(), sum(os.times()[:4])
    yield
    print(f"{title}: {time.perf_counter() - started:.1f} s; {sum(os.times()[:4]) - used:.1f} CPU-s\n", flush=True)


def held_out(panel: Panel, seed: int, workers: int | None, *, earlier: bool) -> None:
    """Every method with the default settings."""
    shorter = {name: area.select(slice(-1)) for name, area in panel.areas.items()}
    seen = replace(panel, areas=shorter, periods=panel.periods[:-1]) if earlier else panel
    plan = plan_fit(seen, NetSettings(hold_out_last=True, seed=seed))
    outcomes = dict(run_counted(plan.tasks, silent, "areas", workers=workers))
    fit = plan.assemble(outcomes)
    assert fit.comparison is not None
    rows = [row(METHODS[each["method"]], each) for _, each in fit.comparison.iterrows()]
    if earlier:
        rows.append(row("Bayesian, two periods ahead", errors_of(two_ahead(fit, panel))))
    else:
        alone = [replace(plan, tasks={name: plan.tasks[name]}, baselines={}).assemble(outcomes) for name in fit.areas]
        rows.append(
            row("Bayesian, each area alone", errors_of(pd.concat([x.table[x.table["held_out"]] for x in alone])))
        )
    print_table(HEADER, rows)
    print(f"{fit!r}. Errors of the implied flows, in per cent: {fit.to_dict()['flow_errors']}")


def two_ahead(fit: PanelFit, panel: Panel) -> pd.DataFrame:
    """The panel's last period, from a fit that has seen neither it nor the one before."""
    tables, years = [], fit.settings.period_years or 1
    for name in fit.areas:
        area = panel.areas[name]
        spreader, people = Spreader(fit, name, area.groups, 1000), np.array([[area.population[-1] / 2] * 2])
        spread = spreader.spread(np.full(1000, area.net[-1].sum()), people, years, 2 * years, bounded=False)
        flows = (flow.sum(axis=0, keepdims=True) for flow in spread.flows())
        tables.append(pd.DataFrame({"observed": area.net[-1], **summarise_net(spread.net.sum(axis=1), *flows)}))
    return pd.concat(tables)


def paper(data: Path, seed: int, workers: int | None) -> None:
    """The paper's three methods, as in its Table 2."""
    panel, rows = read_panel(data / PANELS["washington"]), []
    for method in ("basic", "deterministic", "bayesian"):
        given = data / "panels/washington-coefficients.csv" if method == "bayesian" else None
        fit = plan_fit(panel, NetSettings(method, departures=False, seed=seed), given).run(workers=workers)
        rows.append(row(f"{METHODS[method]} ({len(fit.tally.converged)} converged)", fit.validation))
    print_table(HEADER, rows)


def single_ages(panel: Panel) -> Panel:
    """Four periods of the largest area, with net migrants simulated at 101 single ages from its five-year rates."""
    largest = max(panel.areas.values(), key=lambda area: area.population.sum())
    last, single, rng = largest.select(slice(-4, None)), AgeGroups.regular(1), np.random.default_rng(1)
    people, region = (single.gather(last.groups.spread(counts)) for counts in (last.population, last.region))
    rates = np.array([np.interp(single.middles, last.groups.middles, each) for each in last.net / last.population])
    net = rng.poisson((0.5 + np.maximum(rates, 0)) * people) - rng.poisson((0.5 - np.minimum(rates, 0)) * people)
    arrays = {"net": net.astype(float), "population": people, "region": region}
    area = replace(last, groups=single, **arrays, inflow=np.nan * net, outflow=np.nan * net)
    return Panel({area.name: area}, {}, area.periods)


def speed(panel: Panel, seed: int, workers: int | None) -> None:
    """With the default settings, and so with the check on the last period."""
    with timed("One area, 101 single ages, four periods"):
        print(plan_fit(single_ages(panel), NetSettings(seed=seed)).run())
    with timed(f"All {len(panel.areas)} areas"):
        fit = plan_fit(panel, NetSettings(seed=seed)).run(workers=workers)
    assert fit.comparison is not None
    print(fit)
    print_table(HEADER, [row(f"{each['method']}, in its own check", each) for _, each in fit.comparison.iterrows()])
    single, rng = AgeGroups.regular(1), np.random.default_rng(seed)
    with timed(f"Spreading {len(fit.areas)} areas, 30 annual steps, 1,000 trajectories, 2 sexes and 101 ages"):
        for name, area in fit.areas.items():
            spreader = Spreader(fit, name, single, 1000)
            people = np.tile(
                single.gather(area.history.groups.graduated(area.history.population[-1])) / 2, (1000, 2, 1)
            )
            for year in range(1, 31):
                people += spreader.spread(rng.normal(0, 0.005, 1000) * people[0].sum(), people, 1, year).net


def main() -> None:
    """Print a table for each study and panel."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--data", type=Path, default=data_folder(), help="the folder that holds panels/")
    parser.add_argument("--panels", nargs="+", default=PANELS, choices=PANELS)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(STUDIES)}")
    if not (present := [name for name in options.panels if (options.data / PANELS[name]).is_file()]):
        parser.error(f"None of the panels is in {options.data}. Give their folder with --data.")
    common = options.seed, options.workers
    for study in options.studies:
        if study == "paper" and "washington" not in present:
            print("The paper's model is left out: it needs the Washington panel.\n")
        elif study == "paper":
            paper(options.data, *common)
        elif study == "speed":
            speed(read_panel(options.data / PANELS[present[0]]), *common)
        else:
            for name in present:
                with timed(f"That was {name}, {study}"):
                    held_out(read_panel(options.data / PANELS[name]), *common, earlier=study == "earlier")


if __name__ == "__main__":
    main()
