"""How much the priors weigh in a fit, without a refit."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.fitting.summary import QUANTILES, summarise
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

SENSITIVE = 0.05
"""ArviZ's threshold for power-scaling."""
DATA, BOTH, PRIOR = "mostly the data", "prior and data", "mostly the prior"
_AGE_STEP = 10
RATE = "rate at age "


def power_scaling(fit: ScheduleFit) -> pd.DataFrame:
    """How much each estimate responds when the prior, or the likelihood, is made slightly stronger or weaker.

    It is ArviZ's ``psense`` (Kallioinen, Paananen, Bürkner and Vehtari 2024, doi:10.1007/s11222-023-10366-5), and
    needs no refit.

    Returns
    -------
    pandas.DataFrame
        name, prior, likelihood, and ``rests_on``, which reads those two against 0.05. The rows are the parameters,
        and then the Rogers-Castro curve's rate at every tenth age.
    """
    return scale_priors(fit, fit.draws)


def scale_priors(fit: ScheduleFit, quantities: Mapping[str, Array]) -> pd.DataFrame:
    """`power_scaling`, with rows for these ``quantities`` in place of the parameters."""
    from rcbayes_core.fitting.arviz import base, by_chain_and_draw, stats

    if fit.pooled:
        raise InputError("A pooled area takes its prior from the other areas. Fit it alone to power-scale its priors.")
    if not fit.converged:
        raise InputError("This fit has not converged, so it has no posterior to power-scale. diagnose has remedies.")
    model, (first, last) = fit.model, fit.age_range
    ages = np.arange(first + -first % _AGE_STEP, last + 1, _AGE_STEP)
    rates = fit.curve_alone.rates_by_chain.at(ages)
    posterior = dict(quantities) | {f"{RATE}{age}": rates[..., column] for column, age in enumerate(ages)}
    totals = {"log_likelihood": model.log_likelihood(fit.sampled).sum(axis=-1)}
    totals["log_prior"] = sum(model.log_prior(fit.sampled).values())
    groups = {"posterior": posterior, **{group: {"total": total} for group, total in totals.items()}}
    table = pd.DataFrame({"name": list(posterior)})
    with by_chain_and_draw(), warnings.catch_warnings(action="ignore", category=FutureWarning):
        tree = base.from_dict(groups)
        for group in ("prior", "likelihood"):
            found = stats.psense(tree, group=group)
            table[group] = [float(found[name]) for name in posterior]
    reading = np.select([table["prior"] < SENSITIVE, table["likelihood"] < SENSITIVE], [DATA, PRIOR], BOTH)
    return table.assign(rests_on=reading)


def prior_against_posterior(fit: ScheduleFit) -> pd.DataFrame:
    """name, median, lower, upper, prior_lower, prior_upper, width_ratio, and ``conflict``.

    That is true where the posterior median lies outside the prior's own 95% interval.
    """
    priors = fit.model.bounded_priors
    table = summarise({name: fit.sampled[name] for name in priors})
    low, high = np.transpose([prior.quantile([QUANTILES["lower"], QUANTILES["upper"]]) for prior in priors.values()])
    at_bound = np.array(
        [prior.log_density(prior.lower) >= prior.log_density(prior.quantile(0.5)) for prior in priors.values()]
    )
    below = (table["median"] < low) & ~at_bound  # a half-normal is at its most plausible below its own interval
    return table.assign(
        prior_lower=low,
        prior_upper=high,
        width_ratio=(table["upper"] - table["lower"]) / (high - low),
        conflict=below | (table["median"] > high),
    )
