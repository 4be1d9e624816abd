"""How often ``components="auto"`` finds the components of a simulated schedule."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

from benchmarks.harness import in_parallel, options, print_table
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.selection import choose_components
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.components import OPTIONAL
from rcbayes_core.model.standards import STANDARD_SCHEDULES

MIXES = [tuple(np.compress(wanted, OPTIONAL).tolist()) for wanted in product([False, True], repeat=len(OPTIONAL))]
_BASES = [values for values in STANDARD_SCHEDULES.values() if len(values) == 7]


def true_curve(extras: tuple[str, ...], rng: np.random.Generator) -> dict[str, float]:
    """A standard schedule with ``extras`` of random size and shape, none of them drawn from the priors."""
    values, between = dict(_BASES[rng.integers(len(_BASES))]), rng.uniform
    if "student" in extras:
        values |= {
            "a5": between(0.03, 0.1),
            "alpha5": between(0.8, 1.5),
            "mu5": between(17.5, 19),
            "lambda5": between(1, 2.5),
        }
    if "retirement" in extras:
        values |= {
            "a3": between(0.006, 0.02),
            "alpha3": between(0.15, 0.4),
            "mu3": between(58, 68),
            "lambda3": between(0.2, 0.6),
        }
    if "post_retirement" in extras:
        slope = between(0.04, 0.12)
        values |= {"a4": between(0.003, 0.01) * np.exp(-85 * slope), "lambda4": slope}
    return values


def one(extras: tuple[str, ...], population: int, seed: int, departures: bool) -> dict[str, object]:
    """What auto chooses for one simulated schedule."""
    schedule = simulate_schedule(true_curve(extras, np.random.default_rng(seed)), population, seed=seed)
    chosen = set(choose_components(model_for(schedule, FitSettings()), departures=departures).components) & set(
        OPTIONAL
    )
    return {
        "population": population,
        "right": chosen == set(extras),
        "false": bool(chosen - set(extras)) if len(extras) < len(OPTIONAL) else np.nan,
        "missed": bool(set(extras) - chosen) if extras else np.nan,
    }


def main() -> None:
    """Print the table."""
    given = options(__doc__, repeats=25, departures=1)
    cases = [
        (extras, population, seed, bool(given.departures))
        for population in (1_000_000, 100_000, 10_000)
        for seed, extras in enumerate(MIXES * given.repeats)
    ]
    runs = pd.DataFrame(in_parallel(one, cases, given.workers)).astype(float)
    print_table(
        ["Population", "Schedules", "Exactly right", "A false component", "A component missed"],
        (
            [f"{population:,.0f}", len(run), *(f"{run[column].mean():.1%}" for column in ("right", "false", "missed"))]
            for population, run in runs.groupby("population", sort=False)
        ),
    )


if __name__ == "__main__":
    main()
