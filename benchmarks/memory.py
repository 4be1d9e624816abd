"""The memory of a process that fits 111 single ages again and again."""

from __future__ import annotations

import threading

import psutil

import rcbayes_core as rc
from benchmarks.harness import options, print_table
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.standards import STANDARD_SCHEDULES


def main() -> None:
    """Print the table."""
    fits, process = options(__doc__, fits=200).fits, psutil.Process()
    readings, finished = [0], threading.Event()

    def watch() -> None:
        while not finished.wait(0.005):
            readings[0] = max(readings[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    rows = []
    for count in range(1, fits + 1):
        schedule = simulate_schedule(STANDARD_SCHEDULES["Fundamental"], 1_000_000, seed=count, last_age=110)
        rc.fit(schedule).to_dict()
        if count in (1, 10) or count % 50 == 0:
            rows.append([count, process.memory_info().rss // 10**6, readings[0] // 10**6])
    finished.set()
    print_table(["Fits so far", "Resident MB", "Peak MB"], rows)


if __name__ == "__main__":
    main()
