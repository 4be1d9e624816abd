"""How much the priors weigh in a fit, without a refit."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rcbayes_core.analysis.finding import Finding
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.summary import QUANTILES, summarise
from rcbayes_core.model.curve import curve
from rcbayes_core.text import join_words

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit

SENSITIVE = 0.05
"""ArviZ's threshold for power-scaling."""
DATA, BOTH, PRIOR = "mostly the data", "prior and data", "mostly the prior"
_LITTLE_LEARNT = 0.8
_AGE_STEP = 10
_RATE = "rate at age "


def power_scaling(fit: Fit) -> pd.DataFrame:
    """How much each estimate responds when the prior, or the likelihood, is made slightly stronger or weaker.

    It is ArviZ's ``psense``, and needs no refit.

    Returns
    -------
    pandas.DataFrame
        name, prior, likelihood, and ``rests_on``, which reads those two against 0.05. The rows are the parameters,
        and then the rate at every tenth age.
    """
    from rcbayes_core.fitting.arviz import base, by_chain_and_draw, stats

    if fit.pooled:
        raise InputError("A pooled area takes its prior from the other areas. Fit it alone to power-scale its priors.")
    if not fit.converged:
        raise InputError("This fit has not converged, so it has no posterior to power-scale. diagnose has remedies.")
    model, (first, last) = fit.model, fit.age_range
    ages = np.arange(first + -first % _AGE_STEP, last + 1, _AGE_STEP)
    rates = curve(ages, model.values(fit.sampled))
    posterior = fit.draws | {f"{_RATE}{age}": rates[..., column] for column, age in enumerate(ages)}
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


def prior_against_posterior(fit: Fit) -> pd.DataFrame:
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


def judge_learning(table: pd.DataFrame) -> Finding:
    """`prior_against_posterior`, in words."""
    unmoved = list(table["name"][(table["width_ratio"] > _LITTLE_LEARNT) & ~table["conflict"]])
    learnt = int((table["width_ratio"] <= _LITTLE_LEARNT).sum())
    share = "all" if learnt == len(table) else f"{learnt} of the"
    answer = f"The data narrow {share} {len(table)} priors by a fifth or more."
    details = [f"For {join_words(unmoved)} they add little: the prior sets most of the interval."] * bool(unmoved)
    if pulled := list(table["name"][table["conflict"]]):
        details.insert(0, f"They pull {join_words(pulled)} outside what the prior expects: try a wider prior there.")
    return Finding("caution" if pulled else "unknown" if unmoved else "good", answer, tuple(details))


def judge_scaling(table: pd.DataFrame) -> Finding:
    """`power_scaling`, in words."""
    is_rate = table["name"].str.startswith(_RATE)
    rates, parameters = table[is_rate], table[~is_rate]
    details = []
    if led := list(parameters["name"][parameters["rests_on"] == PRIOR]):
        details.append(
            f"The prior has the main say in {join_words(led)}: quote {'these' if led[1:] else 'it'} with care. "
            "Parameters trade off, so one can lean on its prior even where the data narrow it and the curve holds."
        )
    if shared := int((parameters["rests_on"] == BOTH).sum()):
        details.append(f"{shared} of the {len(parameters)} parameters respond to both the prior and the data.")
    if ages := _ages(rates, BOTH):
        details.insert(0, f"At {ages} it responds to both the priors and the data.")
    if ages := _ages(rates, PRIOR):
        return Finding("caution", f"At {ages} the curve rests mostly on the priors.", tuple(details))
    return Finding("good", "At no age checked does the curve rest mostly on the priors.", tuple(details))


def _ages(rates: pd.DataFrame, reading: str) -> str:
    ages = [name.removeprefix(_RATE) for name in rates["name"][rates["rests_on"] == reading]]
    return f"age{'s' * (len(ages) > 1)} {join_words(ages)}" if ages else ""
