"""Population projections against later censuses, from earlier data alone; and their speed and memory."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import rcbayes_core as rc
from benchmarks.harness import data_folder, print_table
from rcbayes_core.wording.projection import METHODS

TRIALS = {
    "washington": [(2010, 2020), (2005, 2015)],
    "new-zealand": [(2006, 2016), (2001, 2011), (2011, 2016)],
    "simulated": [(2010, 2020)],
}
MEASURES = ["mae", "mae_share", "coverage_80", "coverage_95", "coverage_80_share", "coverage_95_share"]


def tables_of(data: Path, place: str) -> dict[str, Any]:
    """Both panels have ages at the period's end."""
    folder = data / "projections" / place
    net = data / "panels" / "washington-counties.csv" if place == "washington" else folder / "net-migration.csv"
    tables = {"net": net, **{name: folder / f"{name}.csv" for name in ("population", "mortality", "fertility")}}
    return {name: path for name, path in tables.items() if path.is_file()}


def accuracy(given: argparse.Namespace) -> None:
    """Every method, as the mean over the seeds. The first trial of each place has them all."""
    for place, trials in TRIALS.items():
        if not (tables := tables_of(given.data, place)):
            continue
        for number, (start, end) in enumerate(trials[: 1 if given.net_method == "bayesian" else None]):
            settings: dict[str, Any] = {"from_year": start, "to": end}
            settings |= {"net_ages": "end", "net_method": given.net_method} if "net" in tables else {}
            seeds = range(1, 2 if number else given.seeds + 1)
            runs = pd.concat(
                rc.project_population(**tables, **settings, seed=seed).validation_table() for seed in seeds
            )
            runs = runs[runs["year"] == end].groupby("method", sort=False)[MEASURES]
            print(f"{place}, {start} to {end}; the blend's worst MAE is {runs.max()['mae'].iloc[0]:.0f}\n")
            print_table(
                ["Method", *MEASURES], ([METHODS[str(name)], *row.round(3)] for name, row in runs.mean().iterrows())
            )


def speed(given: argparse.Namespace) -> None:
    """The whole command with ``--out``: the first place's areas, once and ten times over, for 30 annual steps."""
    rows, tables = [], next(filter(None, (tables_of(given.data, place) for place in TRIALS)))
    areas = pd.read_csv(tables["population"])["area"].nunique()
    for copies in (1, 10)[: given.sizes]:
        with tempfile.TemporaryDirectory() as folder:
            for name, path in tables.items():
                table = pd.read_csv(path)
                copied = [table.assign(area=table["area"] + f" {copy}") for copy in range(copies)]
                pd.concat(copied).to_csv(Path(folder, f"{name}.csv"), index=False)
            line = "project population.csv --mortality mortality.csv --fertility fertility.csv --to 2050 --out out"
            line += f" --net net.csv --net-ages end --net-method {given.net_method}" if "net" in tables else ""
            started, most = time.perf_counter(), 0
            process = psutil.Popen(
                [sys.executable, "-m", "rcbayes_core", *line.split()],
                cwd=folder,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    most = max(most, sum(each.memory_info().rss for each in (process, *process.children(True))))
                time.sleep(0.2)
            rows.append(
                [areas * copies, process.returncode, f"{time.perf_counter() - started:.1f}", round(most / 2**20)]
            )
    print_table(["Areas", "Exit status", "Seconds", "Peak MB, workers included"], rows)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["accuracy", "speed"])
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--net-method", default="recent")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--sizes", type=int, default=2)
    given = parser.parse_args()
    {"accuracy": accuracy, "speed": speed}[given.study](given)


if __name__ == "__main__":
    main()
