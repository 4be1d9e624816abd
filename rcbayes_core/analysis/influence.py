"""What the priors say, and how much they weigh, without a refit."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rcbayes_core.analysis.diagnosis import Finding
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.export.words import is_pooled
from rcbayes_core.fitting.remarks import join_words
from rcbayes_core.fitting.selection import supported
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import QUANTILES, summarise
from rcbayes_core.model.curve import curve
from rcbayes_core.model.parameters import COMPONENTS, parse_components
from rcbayes_core.model.priors import BoundedPrior
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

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
    from rcbayes_core.fitting.arviz import base, stats

    if is_pooled(fit):
        raise InputError("A pooled area takes its prior from the other areas. Fit it alone to power-scale its priors.")
    model, (first, last) = fit.model, fit.age_range
    ages = np.arange(first + -first % _AGE_STEP, last + 1, _AGE_STEP)
    rates = curve(ages, model.values(fit.sampled))
    posterior = fit.draws | {f"{_RATE}{age}": rates[..., column] for column, age in enumerate(ages)}
    totals = {"log_likelihood": model.log_likelihood(fit.sampled).sum(axis=-1)}
    totals["log_prior"] = sum(model.log_prior(fit.sampled).values())
    tree = base.from_dict({"posterior": posterior, **{group: {"total": total} for group, total in totals.items()}})
    table = pd.DataFrame({"name": list(posterior)})
    for group in ("prior", "likelihood"):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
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
            f"The prior has the main say in {join_words(led)}: quote {'these' if led[1:] else 'it'} with care."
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


def preview_model(schedule: Schedule, settings: FitSettings) -> Model:
    """The model whose priors are shown before a fit. For ``auto`` it has the retirement hump, if the ages allow."""
    from rcbayes_core.fitting.fit import model_for

    model = model_for(schedule, settings)
    if settings.components == "auto" and "retirement" in supported(model.observations):
        model = replace(model, components=parse_components([*model.components, "retirement"]))
        model.check_priors()
    return model


def bounded_prior(model: Model, name: str) -> BoundedPrior:
    """One prior as it would apply to this model's data, even if the model has no use for it."""
    for likelihood in ("negative-binomial", "normal"):
        full = replace(model, components=tuple(COMPONENTS), likelihood=likelihood, sigma=None)
        if name in full.names:
            return full.bounded_priors[name]
    raise unknown("prior", name, model.priors)


def prior_curves(model: Model, ages: Array, count: int = 1000) -> Array:
    """Curves drawn from the priors alone, a row for each. Those too large for a number are left out."""
    with np.errstate(all="ignore"):
        curves = curve(ages, model.values(model.prior_draws(count, np.random.default_rng(1))))
    if not (finite := np.isfinite(curves).all(axis=1)).any():
        raise InputError("These priors give curves too large to draw. Bring them nearer to plausible values.")
    return curves[finite]
