"""Seconds for a fit, and effective draws a second against what R does on the same engine.

The baseline is the published model from `init_rc` starts, at Stan's default settings, with age groups at their
midpoints and counts without a population as shares. Its clock covers building the model and sampling alone. Ours covers
`fit` and every table of `Fit.to_dict`. Run it on a quiet machine.
"""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
import pandas as pd
import stanli

import rcbayes_core as rc
from benchmarks.harness import options, print_table, read_schedules
from rcbayes_core import cores
from rcbayes_core.api.fit import warm_up
from rcbayes_core.data.observations import observations_of
from rcbayes_core.fitting.method import judge


def baseline(program: str, schedule: rc.Schedule, components: int) -> dict[str, float]:
    """One fit as R makes it."""
    data, is_poisson = observations_of(schedule), schedule.kind == "counts"
    ages = np.where(np.isnan(schedule.age_to), schedule.age_from + 2, (schedule.age_from + schedule.age_to) / 2)
    switches = {"pre_working_age": True, "working_age": True, "retirement": True, "post_retirement": components == 13}
    started = time.perf_counter()
    stan_data = {
        "N": len(ages),
        "x": ages,
        "is_poisson": int(is_poisson),
        "migrants": np.nan_to_num(schedule.migrants).round().astype(int),
        "population": np.nan_to_num(schedule.population),
        "rate": data.rate,
        "has_old_age": int(components == 13),
    }
    model = stanli.Model(mir=program, data=stan_data)
    starts = []
    for start in rc.init_rc(ages, mx=data.rate, seed=1, **switches):  # type: ignore[arg-type]
        start["mu3"] = min(start["mu3"], ages.max() - 0.01)
        optional = {name: [start[name]] if name in start else [] for name in ("a4", "lambda4")}
        starts.append(model.unconstrain({**start, **optional, "sigma": [] if is_poisson else [1.0]}))
    result = model.sample(inits=np.array(starts), seed=1, refresh=0, parallel_chains=cores.available())
    seconds = time.perf_counter() - started
    draws = {name: np.asarray(result.draws(name)) for name in model.constrained_names}
    checks = judge(draws, {"diverging": np.asarray(result["divergent__"])}, rc.Sampler())
    return {"seconds": seconds, "ess": checks.min_ess_bulk, "converged": not checks.failures}


def ours(schedule: rc.Schedule, components: int | str) -> dict[str, float]:
    """One fit at the default settings."""
    started = time.perf_counter()
    fit = rc.fit(schedule, components=components)
    fit.to_dict()
    return {"seconds": time.perf_counter() - started, "ess": fit.diagnostics.min_ess_bulk, "converged": fit.converged}


def main() -> None:
    """Print the tables."""
    given = options(__doc__, every=1)
    program = stanli.stan_to_mir((Path(__file__).parent / "published.stan").read_text(encoding="utf-8"))
    warm_up()
    rows = []
    for schedule in read_schedules(given.data)[:: given.every]:
        rows.append({"method": "auto", "case": schedule.name, **ours(schedule, "auto")})
        for components in (11, 13):
            case = f"{schedule.name} {components}"
            rows.append({"method": "11 and 13", "case": case, **ours(schedule, components)})
            rows.append({"method": "baseline", "case": case, **baseline(program, schedule, components)})
    runs = pd.DataFrame(rows).eval("rate = ess / seconds")
    print_table(
        ["Fit", "Converged", "Median seconds", "Slowest", "Smallest bulk ESS a second, geometric mean"],
        (
            [
                name,
                f"{run.converged.sum()} of {len(run)}",
                f"{run.seconds.median():.2f}",
                f"{run.seconds.max():.1f}",
                f"{np.exp(np.log(run.rate).mean()):,.0f}",
            ]
            for name, run in runs.groupby("method")
        ),
    )
    rates = runs.pivot(index="case", columns="method", values="rate")
    ratio = (rates["11 and 13"] / rates["baseline"]).dropna()
    print(
        f"Ratio to the baseline: geometric mean {np.exp(np.log(ratio).mean()):.1f}, median {ratio.median():.1f}, ",
        end="",
    )
    print(f"lowest {ratio.min():.1f}")


if __name__ == "__main__":
    main()
