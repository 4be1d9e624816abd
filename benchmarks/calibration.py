"""Simulation-based calibration of the default model, with the scale fixed.

A curve is drawn from the priors, data from the curve, and the fit's draws are counted that fall below the truth. If the
whole method is right those ranks are uniform. Every replication counts, whether or not it converged.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import stats

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table
from rcbayes_core.data.groups import group_ages
from rcbayes_core.data.observations import Observations
from rcbayes_core.fitting.posterior import sample_model
from rcbayes_core.model.likelihoods import LIKELIHOODS
from rcbayes_core.model.parameters import FAMILIES
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

LEVEL, PEOPLE_AN_AGE = 0.02, 5000.0
RANKS, BINS = 100, 10


def one(likelihood: str, seed: int) -> tuple[Array, bool]:
    """The truth's rank among thinned draws, for each quantity and then the log likelihood; and if the fit converged."""
    rng, ages = np.random.default_rng([seed, list(LIKELIHOODS).index(likelihood)]), np.arange(91.0)
    blank = Observations(group_ages(ages, ages), np.full(len(ages), LEVEL), np.full(len(ages), PEOPLE_AN_AGE))
    model = Model(blank, FAMILIES[11], likelihood, rc.get_priors(), LEVEL)
    truth = model.prior_draws(1, rng)
    model = replace(model, observations=replace(blank, rate=model.scatter(truth).simulate(rng)[0]))
    sample = sample_model(model, rc.Sampler(), "embedded", seed)
    kept = np.linspace(0, sample.statistics["lp"].size - 1, RANKS - 1).astype(int)
    draws = {name: values.ravel()[kept] for name, values in sample.sampled.items()}
    ranks = [(draws[name] < truth[name]).sum() for name in model.names]
    ranks.append((model.log_likelihood(draws).sum(axis=1) < model.log_likelihood(truth).sum()).sum())
    return np.array(ranks), sample.diagnostics.converged


def main() -> None:
    """Print the table."""
    given = options(__doc__, replications=200)
    rows = []
    for likelihood, label in LIKELIHOODS.items():
        runs = in_parallel(one, [(likelihood, seed) for seed in range(given.replications)], given.workers)
        ranks = np.array([rank for rank, _ in runs])
        tests = [stats.chisquare(np.bincount(column * BINS // RANKS, minlength=BINS)).pvalue for column in ranks.T]
        inside = np.mean((ranks >= 0.05 * RANKS) & (ranks < 0.95 * RANKS))
        converged = f"{sum(done for _, done in runs)} of {len(runs)}"
        rows.append(
            [
                label,
                converged,
                len(tests),
                f"{min(tests):.3f}",
                f"{min(1, min(tests) * len(tests)):.2f}",
                f"{inside:.1%}",
            ]
        )
    print_table(
        ["Likelihood", "Converged", "Quantities", "Smallest p", "Bonferroni p", "Truth in the 90% interval"], rows
    )


if __name__ == "__main__":
    main()
