"""A fit in the form that ArviZ takes."""

from typing import Any

import numpy as np

from rcbayes_core.fitting.estimate import Estimate


def inference_data(fit: Estimate) -> Any:
    """``rate`` holds the observed groups, along ``age``. ``log_prior`` is of the quantities that the priors are on."""
    from rcbayes_core.fitting.arviz import base, by_chain_and_draw

    model, seen = fit.model, fit.schedule.observed
    scatter = model.scatter(fit.sampled)
    kinds = {"diverging": bool, "tree_depth": int, "n_steps": int}
    groups = {
        "posterior": fit.draws,
        "sample_stats": {name: values.astype(kinds.get(name, float)) for name, values in fit.statistics.items()},
        "observed_data": {"rate": model.observations.rate[seen]},
        "posterior_predictive": {"rate": scatter.simulate(np.random.default_rng(fit.settings.seed))[..., seen]},
        "log_likelihood": {"rate": scatter.log_density(model.observations.rate)[..., seen]},
        "log_prior": model.log_prior(fit.sampled),
    }
    with by_chain_and_draw():
        return base.from_dict(groups, coords={"age": fit.schedule.age_from[seen].astype(int)}, dims={"rate": ["age"]})
