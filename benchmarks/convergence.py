"""How often a fit at the default settings converges: every schedule, with 11 and 13 parameters and with auto."""

from __future__ import annotations

import time

import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table, read_schedules


def one(schedule: rc.Schedule, components: int | str, seed: int, priors: str) -> dict[str, object]:
    """The outcome of one fit."""
    started = time.process_time()
    fit = rc.fit(schedule, components=components, seed=seed, priors=priors)
    return {
        "case": f"{schedule.name}, {components}, seed {seed}",
        "seconds": time.process_time() - started,
        "converged": fit.converged,
        "attempts": fit.diagnostics.attempts,
        "rivals": any(remark.topic == "rival" for remark in fit.remarks),
        "failures": "; ".join(fit.diagnostics.history[-1].failures),
    }


def main() -> None:
    """Print the table, and each fit that failed."""
    given = options(__doc__, default_seed=1, more_seeds=5, published=0)
    schedules = read_schedules(given.data)
    sets = [
        ("Default seed", "default", (11, 13, "auto"), range(1, given.default_seed + 1)),
        (f"{given.more_seeds} more seeds", "default", (11, 13, "auto"), range(2, given.more_seeds + 2)),
        ("Published priors", "rcbayes", (11, 13), range(1, given.published + 1)),
    ]
    rows, failed = [], []
    for name, priors, choices, seeds in sets:
        if cases := [(data, choice, seed, priors) for seed in seeds for data in schedules for choice in choices]:
            runs = pd.DataFrame(in_parallel(one, cases, given.workers))
            at_once = (runs.converged & (runs.attempts == 1)).sum()
            rows.append(
                [
                    name,
                    f"{runs.converged.sum()} of {len(runs)}",
                    at_once,
                    runs.attempts.max(),
                    runs.rivals.sum(),
                    f"{runs.seconds.mean():.1f}, {runs.seconds.max():.1f}",
                ]
            )
            failed += [f"{name}: {run.case}: {run.failures}" for run in runs[~runs.converged].itertuples()]
    print_table(
        ["Fits", "Converged", "At the first attempt", "Most attempts", "With rival answers", "CPU-s: mean, most"], rows
    )
    print(*failed, sep="\n")


if __name__ == "__main__":
    main()
