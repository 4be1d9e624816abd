"""A fit in the form that ArviZ takes."""

from typing import Any

import numpy as np

from rcbayes_core.fitting.estimate import Estimate


def inference_data(fit: Estimate) -> Any:
    """``rate`` holds the observed groups, along ``age``. ``log_prior`` is of the quantities that the priors are on.

    The predictions include any departures. The log likelihood is the curve's, as the posterior is.
    A pooled area has no priors of its own, except that some saved files hold its density among the areas.
    """
    from rcbayes_core.fitting.arviz import base, by_chain_and_draw

    model, seen = fit.model, fit.schedule.observed
    scatter = fit.sampled_scatter()
    ages = np.arange(fit.age_range[0], fit.age_range[1] + 1)
    kinds = {"diverging": bool, "tree_depth": int, "n_steps": int}
    groups = {
        "posterior": fit.draws,
        "sample_stats": {name: values.astype(kinds.get(name, float)) for name, values in fit.statistics.items()},
        "observed_data": {"rate": model.observations.rate[seen]},
        "posterior_predictive": {"rate": fit.scatter().simulate(np.random.default_rng(fit.settings.seed))[..., seen]},
        "predictions": {"true_rate": fit.rates_by_chain.at(ages)},
        "log_likelihood": {"rate": scatter.log_density(model.observations.rate)[..., seen]},
    }
    if fit.pooled_area or not fit.pooled:
        groups["log_prior"] = dict(fit.pooled_area.log_prior) if fit.pooled_area else model.log_prior(fit.sampled)
    coords = {"age": fit.schedule.age_from[seen].astype(int), "single_age": ages}
    with by_chain_and_draw():
        return base.from_dict(groups, coords=coords, dims={"rate": ["age"], "true_rate": ["single_age"]})
