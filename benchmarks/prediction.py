"""Predicting hidden ages: every fifth age of each single-year schedule is left out of the fit, then compared."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table, read_schedules
from rcbayes_core.data.groups import exposure_of

ONE_ATTEMPT = rc.Sampler(ladder=False)
MODELS = {
    "Default, auto": {},
    "Default, auto, no departures": {"departures": False},
    "Published, 11 parameters": {"priors": "rcbayes", "components": 11, "sampler": ONE_ATTEMPT},
}


def one(schedule: rc.Schedule, model: str, first: int) -> dict[str, object]:
    """Hide ages ``first``, ``first`` + 5, and so on. The error is relative to the mean of the hidden rates."""
    hidden = (schedule.age_from % 5 == first) & (schedule.age_from == schedule.age_to)
    column = "rate" if schedule.kind == "rates" else "migrants"
    rest = np.where(hidden, np.nan, getattr(schedule, column))
    shown = replace(schedule, rate=rest) if column == "rate" else replace(schedule, migrants=rest)
    truth = (schedule.rate if column == "rate" else schedule.migrants / exposure_of(shown))[hidden]
    fit = rc.fit(shown, **MODELS[model])  # type: ignore[arg-type]
    curve = fit.curve[hidden]
    inside = (truth >= curve.predictive_lower * (1 - 1e-9)) & (truth <= curve.predictive_upper * (1 + 1e-9))
    return {
        "model": model,
        "ages": len(truth),
        "inside": inside.sum(),
        "mae": np.abs(truth - curve["median"]).mean() / truth.mean(),
        "rmse": np.sqrt(((truth - curve["median"]) ** 2).mean()) / truth.mean(),
        "converged": fit.converged,
    }


def main() -> None:
    """Print the table. ``--folds 5`` hides every age once."""
    given = options(__doc__, folds=1)
    single = [data for data in read_schedules(given.data) if np.mean(data.age_from == data.age_to) > 0.9]
    cases = [(data, model, first) for data in single for model in MODELS for first in (2, 4, 1, 3, 0)[: given.folds]]
    runs = pd.DataFrame(in_parallel(one, cases, given.workers))
    print(f"{len(single)} schedules\n")
    rows = [
        [
            model,
            run.ages.sum(),
            f"{run.inside.sum() / run.ages.sum():.1%}",
            f"{run.mae.mean():.2%}",
            f"{run.rmse.mean():.2%}",
            f"{run.converged.sum()} of {len(run)}",
        ]
        for model, run in runs.groupby("model")
    ]
    print_table(["Model", "Hidden ages", "In the 95% predictive band", "MAE", "RMSE", "Converged"], rows)


if __name__ == "__main__":
    main()
