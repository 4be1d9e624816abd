"""The sampler's checks as tables: by parameter, by chain and by attempt."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from rcbayes_core.fitting.diagnostics import LEAST_ESS, RHAT_LIMIT
from rcbayes_core.fitting.mixing import convergence_checks
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import join_words
from rcbayes_core.types import Array

LEAST_BFMI = 0.3


def monte_carlo_error(draws: Array, of: str = "median") -> Array:
    """ArviZ's standard error of the ``median`` or ``mean``, for draws whose first two axes are chain and draw."""
    from rcbayes_core.fitting.arviz import array_stats

    with np.errstate(all="ignore"):
        return np.asarray(array_stats.mcse(np.moveaxis(draws, (0, 1), (-2, -1)), method=of))


def failed_checks(table: pd.DataFrame) -> pd.DataFrame:
    """True for each ``rhat``, ``ess_bulk`` and ``ess_tail`` that is past its limit, or could not be computed."""
    return ~pd.concat([table["rhat"] < RHAT_LIMIT, table[["ess_bulk", "ess_tail"]] >= LEAST_ESS], axis=1)


def parameter_checks(fit: ScheduleFit) -> pd.DataFrame:
    """name, median, sd, mcse_median, mcse_mean, rhat, ess_bulk, ess_tail, passed."""
    draws = fit.draws
    stacked = np.stack(list(draws.values()), axis=-1)
    table = pd.DataFrame(
        {
            "name": list(draws),
            "median": np.median(stacked, axis=(0, 1)),
            "sd": stacked.std(axis=(0, 1), ddof=1),
            **{f"mcse_{of}": monte_carlo_error(stacked, of) for of in ("median", "mean")},
            **convergence_checks(draws),
        }
    )
    return table.assign(passed=~failed_checks(table).any(axis=1))


def worst_first(table: pd.DataFrame) -> list[str]:
    """The names in `parameter_checks`, from the furthest past a limit to the furthest within them all."""
    least = np.minimum(table["ess_bulk"], table["ess_tail"])
    strain = np.maximum((table["rhat"] - 1) / (RHAT_LIMIT - 1), LEAST_ESS / least).fillna(np.inf)
    return list(table["name"][strain.sort_values(ascending=False, kind="stable").index])


def chain_checks(fit: ScheduleFit) -> pd.DataFrame:
    """chain, divergences, max_depth, at_depth_limit (a number of draws), bfmi, step_size."""
    from rcbayes_core.fitting.arviz import array_stats

    statistics, depth = fit.statistics, fit.statistics["tree_depth"]
    with np.errstate(all="ignore"):
        bfmi = array_stats.bfmi(statistics["energy"])
    return pd.DataFrame(
        {
            "chain": np.arange(1, len(depth) + 1),
            "divergences": statistics["diverging"].sum(axis=1).astype(int),
            "max_depth": depth.max(axis=1).astype(int),
            "at_depth_limit": (depth >= fit.diagnostics.history[-1].max_treedepth).sum(axis=1),
            "bfmi": bfmi,
            "step_size": statistics["step_size"][:, -1],
        }
    )


def attempt_checks(fit: ScheduleFit) -> pd.DataFrame:
    """A row for each run that was made: its settings, its worst checks, and its ``failures`` in words."""
    runs = enumerate(fit.diagnostics.history, start=1)
    return pd.DataFrame([{"attempt": n, **asdict(run), "failures": join_words(run.failures)} for n, run in runs])
