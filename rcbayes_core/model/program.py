"""A `Model` as ``stan/schedule.stan`` takes it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rcbayes_core.data.groups import Grouping
from rcbayes_core.engines.base import NO_WARP, Target
from rcbayes_core.model.components import COMPONENTS
from rcbayes_core.model.forms import is_age, is_height, role_of
from rcbayes_core.model.links import EXPONENTIAL, Link, soft_link
from rcbayes_core.model.priors import ARGUMENTS, Prior
from rcbayes_core.model.spec import Model, Sampled
from rcbayes_core.types import Array

_HEIGHT_KNEE = 1 / 30
_KNEES = (0.2, 0.6)
_LEAST_KNEE = 1e-6


@dataclass(frozen=True, eq=False)
class Program:
    """A model, and the link from the sampler's ``z`` to each of its sampled quantities."""

    model: Model
    links: Mapping[str, Link]

    def sampled(self, z: Array) -> dict[str, Array]:
        """The sampled quantities for the last axis of ``z``."""
        return {name: link.value(z[..., index]) for index, (name, link) in enumerate(self.links.items())}

    def position(self, sampled: Sampled) -> Array:
        """The reverse of `sampled`."""
        return np.stack([link.position(sampled[name]) for name, link in self.links.items()], axis=-1)

    def retuned(self, z: Array, covariance: Array) -> Program:
        """With each height's link bending only where a posterior of this centre and spread comes near zero.

        A knee far above a height's standard deviation bends its ridges; one far below makes a wall at zero. The less
        the prior itself keeps a height from zero, the softer that wall must be.
        """
        spread = np.sqrt(np.diag(covariance))
        above, below = self.sampled(z + spread), self.sampled(z - spread)
        links = dict(self.links)
        for name, bounded in self.model.bounded_priors.items():
            if is_height(name):
                avoids_zero = bounded.prior.family != "normal" and bounded.prior.second > 1
                knee = (_KNEES[0] if avoids_zero else _KNEES[1]) * float(above[name] - below[name]) / 2
                links[name] = soft_link(bounded.lower, bounded.upper, max(knee, _LEAST_KNEE * links[name].scale))
        return Program(self.model, links)

    @cached_property
    def target(self) -> Target:
        """What an engine samples."""
        model = self.model
        data = {
            **grouping_data(model.observations.grouping.select(model.observations.seen)),
            **likelihood_data(model),
            **curve_data(model.components, by_peak=model.by_peak),
            **parameter_data(list(self.links.values()), [bounded.prior for bounded in model.bounded_priors.values()]),
            **NO_WARP,
        }
        return Target("schedule", data)


def program_for(model: Model) -> Program:
    """Heights trade off linearly, so their links are nearly linear: a logarithm would bend those ridges."""
    links = {}
    for name, prior in model.bounded_priors.items():
        if is_height(name):
            knee = _HEIGHT_KNEE * (1 if model.by_peak else model.level)
        elif is_age(name):
            knee = 2.0
        else:
            knee = 0.01 if role_of(name) == "growth" else 0.25
        is_scale = (prior.lower, prior.upper) == (0, np.inf) and not is_height(name) and not is_age(name)
        links[name] = Link(EXPONENTIAL) if is_scale else soft_link(prior.lower, prior.upper, knee)
    return Program(model, links)


def curve_data(components: Iterable[str], *, by_peak: bool) -> dict[str, Any]:
    """The data that ``rogers_castro`` in ``stan/functions/curve.stan`` takes."""
    shapes = np.array([COMPONENTS[name].shape.code for name in components], dtype=int)
    return {"n_components": len(shapes), "shapes": shapes, "by_peak": int(by_peak)}


def parameter_data(links: Sequence[Link], priors: Sequence[Prior]) -> dict[str, Any]:
    """The data that ``stan/functions/links.stan`` and ``priors.stan`` take."""
    return {
        "K": len(links),
        "link": np.array([link.kind for link in links]),
        **{key: np.array([getattr(link, key) for link in links], dtype=float) for key in ("origin", "scale", "span")},
        "family": np.array([list(ARGUMENTS).index(prior.family) + 1 for prior in priors]),
        **{key: np.array([getattr(prior, key) for prior in priors]) for key in ("first", "second")},
    }


def grouping_data(grouping: Grouping) -> dict[str, Any]:
    """The ages, and the weights that average them into groups; single ages at the start need none."""
    groups, ages = grouping.weights.shape
    single = int(np.cumprod((grouping.weights > 0).sum(axis=1) == 1).sum())
    weights = grouping.weights[single:, single:]
    return {"n_ages": ages, "n_groups": groups, "ages": grouping.ages, "n_single": single, "weights": weights}


def likelihood_data(model: Model) -> dict[str, Any]:
    """The data that ``log_likelihood`` in ``stan/functions/likelihood.stan`` takes, for the observed groups."""
    unit = model.level if model.by_peak else 1.0
    rate, exposure = (
        values[model.observations.seen] for values in (model.observations.rate, model.observations.exposure)
    )
    if model.likelihood == "normal":
        code, observed, exposure = 3 + len(model.noise_names), rate / unit, np.ones(len(rate))
    else:
        code, observed, exposure = 1 + len(model.noise_names), rate * exposure, exposure * unit
    sigma = float(rounded(np.array([(model.sigma or 0.0) / unit]))[0])
    return {"likelihood": code, "observed": rounded(observed), "exposure": rounded(exposure), "sigma": sigma}


def rounded(values: Array) -> Array:
    """To ten digits, so that a change of unit, which disturbs the last few, leaves Stan's data and draws the same."""
    return np.array([float(f"{value:.9e}") for value in values])
