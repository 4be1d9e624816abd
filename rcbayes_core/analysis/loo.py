"""One model's PSIS-LOO score, on a scale that it can share with other likelihoods.

The method is that of Vehtari, Gelman and Gabry (2017, doi:10.1007/s11222-016-9696-4).
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array

_SMOOTH_COUNT = 5
"""From here up, a count that is not whole behaves as its whole neighbours do."""


@dataclass(frozen=True, eq=False)
class Score:
    """``own``, ``of_counts`` and ``pareto_k`` have an entry for each age with data.

    ``own`` is in the likelihood's own terms: log probabilities of counts, or log densities of rates. ``of_counts`` is
    always the former, and None where a model of rates cannot be put that way.
    """

    fit: ScheduleFit
    own: Array
    of_counts: Array | None
    p_loo: float
    pareto_k: Array
    k_limit: float


def score(fit: ScheduleFit) -> Score:
    """ArviZ's ``loo`` of the curve alone. Its warning of high Pareto k is left to the caller, who can name the ages.

    A fit that did not converge gets an empty score.
    """
    from rcbayes_core.fitting.arviz import by_chain_and_draw, stats

    if not fit.converged:
        return Score(fit, np.empty(0), None, np.nan, np.empty(0), np.nan)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"), by_chain_and_draw():
        loo = stats.loo(fit.curve_alone.to_arviz(), pointwise=True)
    of_counts = own = loo.elpd_i.to_numpy()
    if fit.likelihood == "normal":
        of_counts = _as_counts(fit, loo.log_weights.transpose("chain", "draw", ...).to_numpy())
    return Score(fit, own, of_counts, float(loo.p), loo.pareto_k.to_numpy(), float(loo.good_k))


def _as_counts(fit: ScheduleFit, log_weights: Array) -> Array | None:
    """The left-out probability that a normal rate, times the population, rounds to the count that was seen.

    Whatever lies below zero counts as zero, so that the probabilities of all counts sum to 1.
    """
    observations = fit.model.observations
    exposure = observations.exposure[observations.seen]
    counts = observations.rate[observations.seen] * exposure
    if not (np.isclose(counts, counts.round(), rtol=0, atol=1e-6) | (counts >= _SMOOTH_COUNT)).all():
        return None
    scatter = fit.sampled_scatter()
    mean, sd = (values[..., observations.seen] * exposure for values in (scatter.rate, scatter.sd))
    low, high = (np.where(counts < 0.5, -np.inf, counts - 0.5) - mean) / sd, (counts + 0.5 - mean) / sd
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)  # the lower tail keeps its precision
    log_probability = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    return np.asarray(logsumexp(log_weights + log_probability, axis=(0, 1)) - logsumexp(log_weights, axis=(0, 1)))
