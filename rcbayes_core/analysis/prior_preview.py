"""What a set of priors implies, before any fit."""

from dataclasses import replace

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.selection import supported
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.components import COMPONENTS
from rcbayes_core.model.parameters import parse_components
from rcbayes_core.model.priors import BoundedPrior
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array


def preview_model(schedule: Schedule, settings: FitSettings) -> Model:
    """The model whose priors are shown before a fit. For ``auto`` it has the retirement hump, if the ages allow."""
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
        curves = model.curves(model.prior_draws(count, np.random.default_rng(1))).at(ages)
    if not (finite := np.isfinite(curves).all(axis=1)).any():
        raise InputError("These priors give curves too large to draw. Bring them nearer to plausible values.")
    return curves[finite]
