"""The joint model: its error and coverage out of sample, its false trends, and its speed.

python -m benchmarks.rates [thinned] [halves] [forecasts] [trends] [speed] [scale] [draws]
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import rcbayes_core as rc
from benchmarks.harness import ROOT, print_table
from rcbayes_core.data.ages import age_labels
from rcbayes_core.rates import checks, rules
from rcbayes_core.rates.changes import judged_lines
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.learning import fit_flow, here
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.rates.posterior import FlowPosterior
from rcbayes_core.rates.running import fit_curve, fit_migration
from rcbayes_core.rates.summary import summarise
from rcbayes_core.rates.tables import read_flows
from rcbayes_core.types import Array, silent

DATA = ROOT.parent / "shared" / "data" / "regions"
FILES = {
    "Bavaria": "bavaria-south/flows.csv",
    "Iceland": "iceland/moves.csv",
    "Greenland": "greenland/flows.csv",
    "Australia": "australia/overseas.csv",
}


def load(place: str, flow: str = "out_migrants") -> Flow:
    """One flow of a public table."""
    people = DATA / "iceland/population.csv" if place == "Iceland" else None
    return read_flows(DATA / FILES[place], migrants=flow, population_file=people).flow(flow)


def split(flow: Flow, share: float, seed: int) -> tuple[Flow, Flow]:
    """Each move is kept with this probability. Gives those that are kept, and the rest."""
    kept = np.random.default_rng(seed).binomial(flow.observed()[0].astype(int), share)
    return (
        replace(flow, counts=np.where(flow.seen, kept, np.nan), exposure=flow.exposure * share),
        replace(flow, counts=flow.counts - kept, exposure=flow.exposure * (1 - share)),
    )


def predict(posterior: FlowPosterior, other: Flow) -> tuple[Array, float]:
    """The median rates, and the share of the ``other`` counts in their 95% predictive bands, with ties split."""
    rng, (counts, exposure) = np.random.default_rng(0), other.observed()
    rates = posterior.sampler(other.years, own=True).draw(range(200))
    made = rng.poisson(rates * exposure)
    ranks = ((made < counts).sum(axis=0) + rng.random(counts.shape) * ((made == counts).sum(axis=0) + 1)) / 201
    return np.exp(np.log(rates).mean(axis=0)), float(np.mean(np.abs(ranks[other.seen] - 0.5) < 0.475))


def simple(flow: Flow) -> list[Array]:
    """The rules of the held-out check; the raw rates; and two more ways to scale."""
    found, (counts, exposure) = rules.simple_estimates(flow), flow.observed()
    own_level = rules.scaled(flow, found[rules.OWN_YEARS], (1, 3))
    all_years = rules.scaled(
        flow, counts.sum(axis=(0, 2), keepdims=True) / (exposure.sum(axis=(0, 2), keepdims=True) + 1e-9), (1, 2, 3)
    )
    return [*found.values(), counts / np.maximum(exposure, 1e-9), own_level, all_years]


def thinned(options: argparse.Namespace) -> None:
    """Keep a share of the moves, and predict the rest. Each area's error is its absolute miss over its moves."""
    rows = []
    for place, name, shares in (("Bavaria", "out_migrants", (0.02, 0.1)), ("Australia", "emigrants", (0.02, 0.1))):
        flow = load(place, name)
        for share in shares:
            scores = []
            for seed in options.seeds:
                kept, rest = split(flow, share, seed)
                (rates, held), (counts, exposure) = predict(fit_migration(kept, seed)[1], rest), rest.observed()
                misses = np.array(
                    [np.abs(each * exposure - counts).sum(axis=(1, 2, 3)) for each in (rates, *simple(kept))]
                )
                errors = (misses / counts.sum(axis=(1, 2, 3))).mean(axis=1)
                scores.append([errors[0], errors[1:].min(), 1 - errors[0] / errors[1:].min(), held])
            rows.append([place, f"{share:.0%}", *(f"{x:.1%}" for x in np.mean(scores, axis=0))])
    print_table(["Table", "Kept", "Joint model", "Best simple rule", "Less error", "In the 95% band"], rows)


def _one_by_one(flow: Flow, pool: bool) -> Array:
    """The rates of the first sex in the last year, from separate or pooled fits of the areas."""
    counts, people = (np.where(flow.seen, each, np.nan)[:, 0, -1] for each in flow.observed())
    groups = {f"{at:02}": rc.Schedule(flow.age_from, flow.age_to, counts[at], people[at]) for at in range(len(counts))}
    with ThreadPoolExecutor(1) as executor:
        fits = rc.fit_groups(groups, pool=pool, executor=None if pool else executor)
    return np.array([fit.curve["median"] for fit in fits.values()])


def halves(options: argparse.Namespace) -> None:
    """Six years at single ages, split into halves. The error is the root mean square over the mean count."""
    rows = []
    for place in ("Iceland", "Greenland"):
        flow, scores = load(place), []
        for seed in options.seeds:
            kept, rest = split(flow.of_years(flow.years > flow.years[-1] - 6), 0.5, seed)
            (rates, held), (counts, exposure) = predict(fit_migration(kept, seed)[1], rest), rest.observed()
            errors = [np.std(each * exposure - counts, mean=0) / counts.mean() for each in (rates, *simple(kept))]
            part = [rates[:, 0, -1], *(_one_by_one(kept, pool) for pool in (False, True))]
            last = [np.std(each * exposure[:, 0, -1] - counts[:, 0, -1], mean=0) for each in part]
            scores.append([errors[0], min(errors[1:]), held, *np.array(last) / counts[:, 0, -1].mean()])
        rows.append([place, *(f"{x:.1%}" for x in np.mean(scores, axis=0))])
    print_table(
        ["Table", "Joint model", "Best rule", "In the band", "Last year's women: joint", "separate", "pooled"], rows
    )


def forecasts(options: argparse.Namespace) -> None:
    """From every year with four behind it, up to three years ahead. The error is the absolute miss over the moves."""
    cases = {"Bavaria": ("out_migrants", "in_migrants"), "Australia": ("emigrants", "immigrants")}
    rows = []
    for place in FILES:
        for name in cases.get(place, ("out_migrants",)):
            flow, scores = load(place, name), []
            pattern = AgePattern.of_fit(fit_curve(flow.of_years(flow.years <= flow.years[3])), flow.grouping.ages)
            for year in flow.years[3:-1]:
                past, later = flow.of_years(flow.years <= year), flow.of_years(abs(flow.years - year - 2) <= 1)
                (rates, held), (counts, exposure) = predict(fit_flow(past, pattern), later), later.observed()
                estimates = rates, *rules.simple_forecasts(past).values()
                scores.append([*(np.abs(each * exposure - counts).sum() / counts.sum() for each in estimates), held])
            found = np.array(scores)
            wins = found[:, :1] < found[:, 1:3]
            beaten = f"{wins[:, 0].sum()}, {wins[:, 1].sum()}, {wins.all(axis=1).sum()} of {len(wins)}"
            rows.append([f"{place}, {name}", *(f"{x:.1%}" for x in found.mean(axis=0)), beaten])
    header = ["Table", checks.JOINT, rules.LAST_YEAR, rules.RECENT_MEAN, "In the band", "Beats the first, second, both"]
    print_table(header, rows)


def trends(options: argparse.Namespace) -> None:
    """Simulated tables with no trend: six of Bavaria's districts at their mean rates, with or without shocks."""
    real = load("Bavaria")
    real = real.of_years(real.years < 2019)
    pattern, rows = AgePattern.of_fit(fit_curve(real), real.grouping.ages), []
    for share, shock in ((0.02, 0.0), (1.0, 0.0), (0.02, 0.05), (1.0, 0.05)):
        said = []
        for seed in range(options.tables):
            rng = np.random.default_rng([seed, int(100 * (share + shock))])
            flow = real.of_areas(rng.choice(len(real.counts), 6, replace=False))
            counts, exposure = (each.sum(axis=2, keepdims=True) for each in flow.observed())
            shocks = rng.normal(0, shock, (8, 1)) + rng.normal(0, shock, (6, 1, 8, 1))
            people = share * flow.people(flow.years)
            flow = replace(flow, counts=1.0 * rng.poisson(counts / exposure * people * np.exp(shocks)), exposure=people)
            summary = summarise({"migrants": fit_flow(flow, pattern)}, people, flow.years, seed, silent, here)[0]
            lines = summary["migrants"].lines.swapaxes(0, 1)
            said.append(judged_lines(lines, np.indices(lines.shape[1:])[0] == 6)["is_clear"].any())
        rows.append([f"{share:.0%}", f"{shock:.0%}", f"{sum(said)} of {len(said)}"])
    print_table(["Population", "Yearly shocks", "Tables with a clear change"], rows)


def _command(*arguments: object) -> list[str]:
    """Seconds, CPU-seconds and the most megabytes, with any workers."""
    started, most, used = time.perf_counter(), 0, dict[int, float]()
    command = [sys.executable, "-m", "rcbayes_core", "rates", *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            most = max(most, sum(each.memory_info().rss for each in family))
            used |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"The command ended with status {process.returncode}.")
    return [f"{time.perf_counter() - started:.1f}", f"{sum(used.values()):.1f}", f"{most / 2**20:.0f}"]


def speed(options: argparse.Namespace) -> None:
    """The whole command, on both of Bavaria's flows."""
    print_table(["Seconds", "CPU-seconds", "MB"], [_command(DATA / FILES["Bavaria"], "--json")])


def _many(areas: int) -> Flow:
    """Simulated areas: Bavaria's last ten years, over and over at other sizes."""
    real, rng = load("Bavaria"), np.random.default_rng(0)
    real = real.of_years(real.years > 2013).of_areas(np.arange(areas) % len(real.counts))
    sizes = rng.lognormal(-1.5, 1, (areas, 1, 1, 1))
    return replace(real, counts=1.0 * rng.poisson(sizes * real.observed()[0]), exposure=sizes * real.observed()[1])


def scale(options: argparse.Namespace) -> None:
    """The whole command, on many areas by 2 sexes by 18 ages by 10 years."""
    rows = []
    for areas in options.areas:
        flow = _many(areas)
        ages = age_labels(pd.DataFrame({"age_from": flow.age_from, "age_to": flow.age_to}))
        axes = {
            "area": [f"Area {at}" for at in range(areas)],
            "sex": ["female", "male"],
            "year": flow.years,
            "age": ages,
        }
        frame = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "moves.csv"
            frame.assign(migrants=flow.counts.ravel(), population=flow.exposure.ravel().round(1)).to_csv(
                file, index=False
            )
            rows.append([areas, *_command(file, *(["--scheduler", options.scheduler] if options.scheduler else []))])
    print_table(["Areas", "Seconds", "CPU-seconds", "MB"], rows)


def draws(options: argparse.Namespace) -> None:
    """What a projection asks for: 100 areas, 2 sexes, 101 ages, 25 years and 1,000 trajectories of one flow."""
    flow = load("Greenland").of_areas(np.arange(100) % 5)
    sampler, started = fit_migration(flow)[1].sampler(range(2021, 2046)), time.process_time()
    for first in range(0, 1000, 50):
        sampler.draw(range(first, first + 50))
    print(f"{time.process_time() - started:.1f} CPU-seconds.\n")


PARTS = {part.__name__: part for part in (thinned, halves, forecasts, trends, speed, scale, draws)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--tables", type=int, default=25, help="of each kind, for trends")
    parser.add_argument("--areas", type=int, nargs="+", default=[300, 3000], help="for scale")
    parser.add_argument("--scheduler", help="a Dask cluster, for scale")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"unknown part {unknown.pop()}")
    if not DATA.is_dir():
        raise SystemExit(f"This benchmark needs the public data, in {DATA}.")
    for part in options.parts or PARTS:
        PARTS[part](options)


if __name__ == "__main__":
    main()
