"""Batch fits through the ``rcbayes`` command: time and memory as the schedules grow in number, and with more workers.

The default model is cheap but real: seven parameters, the Poisson likelihood and the default sampler, on simulated
schedules of single years. ``--components auto --likelihood auto`` gives the command's own defaults.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import print_table
from rcbayes_core.examples.areas import simulate_areas

COUNTIES, SEXES = 3143, 2


def _write_table(path: Path, count: int) -> None:
    """Populations lie between 2,000 and 1,000,000. A smaller table is the start of a larger one."""
    sizes = np.exp(np.random.default_rng(1).uniform(np.log(2e3), np.log(1e6), count))
    areas = simulate_areas({f"Area {number + 1:04}": size for number, size in enumerate(sizes)}, dispersion=0)
    frames = [area.schedule.to_frame().assign(area=name) for name, area in areas.items()]
    pd.concat(frames)[["area", "age_from", "age_to", "migrants", "population"]].to_csv(path, index=False)


def _run(count: int, workers: int, model: list[str]) -> tuple[float, float, float, int, float]:
    """Seconds, the peak MB of the command and of its largest worker, how many fits converged, and the MB written."""
    with tempfile.TemporaryDirectory() as folder:
        table, out = Path(folder) / "areas.csv", Path(folder) / "out"
        _write_table(table, count)
        flags = ["--by", "area", "--out", str(out), "--workers", str(workers), *model]
        started, own, worker = time.perf_counter(), 0, 0
        with (Path(folder) / "log").open("wb") as log:
            command = [sys.executable, "-m", "rcbayes_core", "fit", str(table), *flags]
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
            while process.poll() is None:
                with suppress(psutil.Error):
                    own = max(own, process.memory_info().rss)
                    worker = max([worker, *(child.memory_info().rss for child in process.children())])
                time.sleep(0.2)
        seconds = time.perf_counter() - started
        if not (out / "summary.csv").exists():
            raise SystemExit((Path(folder) / "log").read_text(encoding="utf-8"))
        converged = int((pd.read_csv(out / "summary.csv")["verdict"] == "converged").sum())
        written = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
    return seconds, own / 2**20, worker / 2**20, converged, written / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000], help="one worker runs the first too")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--components", default="7")
    parser.add_argument("--likelihood", default="poisson")
    options = parser.parse_args()
    model = ["--components", options.components, "--likelihood", options.likelihood]
    cases = [(options.sizes[0], 1), *((count, options.workers) for count in options.sizes)]
    results = [_run(count, workers, model) for count, workers in cases]
    header = [
        "Schedules",
        "Workers",
        "Seconds",
        "Seconds a schedule",
        "Command, MB",
        "Worker, MB",
        "Converged",
        "Written, MB",
    ]
    rows = [
        [
            count,
            workers,
            f"{seconds:.0f}",
            f"{seconds / count:.3f}",
            f"{own:.0f}",
            f"{each:.0f}",
            good,
            f"{written:.0f}",
        ]
        for (count, workers), (seconds, own, each, good, written) in zip(cases, results, strict=True)
    ]
    print_table(header, rows)
    print(f"{options.workers} workers give {results[0][0] / results[1][0]:.2f} times the throughput of one.")
    each = results[-1][0] * options.workers / options.sizes[-1]
    hours = COUNTIES * SEXES * each / 3600
    print(f"At {each:.2f} core-seconds each, {COUNTIES:,} counties by {SEXES} sexes take {hours:.1f} core-hours.")


if __name__ == "__main__":
    main()
