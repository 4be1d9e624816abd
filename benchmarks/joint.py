"""The two-stage fit against one Stan model of the curve and its departures together, on a few real patterns."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import stanli

import rcbayes_core as rc
from benchmarks.accuracy import Case, cases
from benchmarks.harness import in_parallel, options, print_table
from rcbayes_core.fitting.arviz import stats
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model import departures as prior
from rcbayes_core.model.program import program_for
from rcbayes_core.resources import STAN_FOLDER

CHAINS = 2


def one(case: Case) -> dict[str, float]:
    """Both fits' scores and processor time, and how far apart they are."""
    started = time.process_time()
    fit = rc.fit(case.schedule)
    between, ours = time.process_time(), fit.predict()
    program = program_for(replace(fit.model, priors=fit.model.priors.replace(dispersion=prior.WHITE_NOISE)))
    parts = prior.departure_prior(fit.schedule.age_from)
    data = {
        **program.target.data,
        "broad_root": prior.BROAD_SIZE.first * np.linalg.cholesky(parts.broad),
        "local_root": prior.LOCAL_SIZE.first * np.linalg.cholesky(parts.local),
        "infant_sd": np.sqrt(np.diag(parts.infants)),
        "broad_spread": prior.BROAD_SIZE.second,
        "local_spread": prior.LOCAL_SIZE.second,
    }
    source = Path(__file__).with_suffix(".stan").read_text(encoding="utf-8")
    model = stanli.Model(mir=stanli.stan_to_mir(source, include_paths=[str(STAN_FOLDER)]), data=data)
    curves = program.position({name: draws[:CHAINS, -1] for name, draws in fit.sampled.items()})
    starts = np.pad(curves, ((0, 0), (0, model.n_unconstrained - curves.shape[1])))
    run = model.sample(chains=CHAINS, seed=1, warmup=400, samples=600, inits=starts, parallel_chains=1, refresh=0)
    rates = np.asarray(run.draws("rate")).reshape(CHAINS, -1, len(ours)) * fit.model.level
    joint = pd.DataFrame(interval(rates.reshape(-1, len(ours))))
    width = joint["upper"] - joint["lower"]
    return {
        "moves": case.moves,
        **case.score("two-stage", ours),
        **case.score("joint", joint),
        "gap between medians, in band widths": ((ours["median"] - joint["median"]).abs() / width).mean(),
        "band against joint": ((ours["upper"] - ours["lower"]) / width).mean(),
        "joint R-hat of rates": np.max(stats.rhat(rates)),
        "two-stage seconds": between - started,
        "joint seconds": time.process_time() - between,
    }


def main() -> None:
    """Print the means at each size."""
    given = options(__doc__, every=5)
    real = [case for case, _ in cases(given.data.parent, 1) if (case.form, case.source) == ("single", "real")]
    chosen = [(case,) for moves in (1_000, 10_000) for case in [c for c in real if c.moves == moves][:: given.every]]
    means = pd.DataFrame(in_parallel(one, chosen, given.workers)).groupby("moves").mean().T
    print_table(["Moves", *map(str, means.columns)], ([name, *row.round(3)] for name, row in means.iterrows()))


if __name__ == "__main__":
    main()
