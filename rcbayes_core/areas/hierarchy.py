"""The pooled model: what the areas share, on which scales, and under which priors.

A *position* is a vector of an area's quantities on the scales on which they are pooled. One of its entries is the log
of the area's level. *Shared* is the common position, followed by the log of each entry's spread between areas.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_expit

from rcbayes_core.model.forms import is_height
from rcbayes_core.model.links import EXPONENTIAL, LINEAR, SOFT, Link
from rcbayes_core.model.program import Program, likelihood_data
from rcbayes_core.model.spec import Model
from rcbayes_core.types import Array

USUAL_SPREAD = 0.5
"""The prior mean of a quantity's spread between areas, as a share of the width of that quantity's own prior."""
SPREAD_SHAPE = 3.0
"""The shape of a spread's gamma prior. Its light tail keeps one odd area from setting the others loose."""
LEVEL_SD = 1.0
"""The prior standard deviation of the log of an area's level, over its own mean observed rate."""
KNEE = 0.2
"""Heights are pooled as they are down to about this share of their prior median, and below that on the log scale."""


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The areas' own models, which have the same components, likelihood and priors."""

    models: Sequence[Model]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The sampled quantities, in the order of a position."""
        return self.models[0].names

    @cached_property
    def level(self) -> int:
        """Where a position holds the level: in place of the working-age height, or else of the baseline."""
        return self.names.index("height2" if "height2" in self.names else "floor")

    @cached_property
    def free(self) -> Array:
        """True for each entry of the shared vector that is estimated.

        The level is not pooled. A spread that the data can hardly show is fixed, since it only makes a funnel: the
        dispersion's, and that of the working-age rise where it falls within age groups.
        """
        groupings = [model.observations.grouping for model in self.models]
        is_grouped = any((one.years[(one.midpoints > 15) & (one.midpoints < 25)] > 2).any() for one in groupings)
        fixed = ["dispersion", "lambda2"] if is_grouped else ["dispersion"]
        pooled = np.arange(len(self.names)) != self.level
        return np.r_[pooled, pooled & ~np.isin(self.names, fixed)]

    @property
    def is_dispersed(self) -> bool:
        """True if a position ends with the log of the dispersion."""
        return self.names[-1] == "dispersion"

    @cached_property
    def chance(self) -> Array:
        """For each area, the squared scatter that chance alone gives a typical count; zero if it is not needed."""
        if not self.is_dispersed:
            return np.zeros(len(self.models))
        return np.array([1 / likelihood_data(model)["observed"].mean() for model in self.models])

    @cached_property
    def links(self) -> dict[str, Link]:
        """From a position to each quantity, at a level of 1."""
        links = {}
        for index, (name, prior) in enumerate(self.models[0].bounded_priors.items()):
            if index == self.level:
                links[name] = Link(EXPONENTIAL, scale=float(prior.quantile(0.5)))
            elif is_height(name):
                links[name] = Link(SOFT, scale=KNEE * float(prior.quantile(0.5)))
            else:
                links[name] = Link(EXPONENTIAL if prior.lower == 0 else LINEAR)
        return links

    @cached_property
    def prior(self) -> tuple[Array, Array]:
        """The centre and the width of the priors on the shared vector."""
        priors = self.models[0].bounded_priors
        quantiles = {name: prior.quantile([0.1587, 0.5, 0.8413]) for name, prior in priors.items()}
        low, _, high = Program(self.models[0], self.links).position(quantiles)
        middle, width = self.position({name: ends[1] for name, ends in quantiles.items()}), (high - low) / 2
        spread = np.where(self.free[: len(width)], USUAL_SPREAD * width, LEVEL_SD)
        return np.r_[middle, np.log(spread)], np.r_[width, np.full(len(width), SPREAD_SHAPE**-0.5)]

    def sampled(self, positions: Array) -> dict[str, Array]:
        """The sampled quantities for the last axis of ``positions``."""
        sampled = _shifted(Program(self.models[0], self.links).sampled(positions), 1)
        return self._scaled(sampled, np.exp(positions[..., self.level]))

    def position(self, sampled: dict[str, Array]) -> Array:
        """The reverse of `sampled`."""
        name = self.names[self.level]
        return Program(self.models[0], self.links).position(
            self._scaled(_shifted(sampled, -1), self.links[name].scale / sampled[name])
        )

    def log_prior(self, shared: Array, positions: Array) -> dict[str, Array]:
        """The log density of each of an area's `sampled` quantities, given the shared vector.

        The map from positions is triangular, so each quantity needs only its own slope.
        """
        common, log_spread = np.split(shared, 2, axis=-1)
        densities = -0.5 * ((positions - common) / np.exp(log_spread)) ** 2 - log_spread - np.log(2 * np.pi) / 2
        found = {}
        for index, name in enumerate(self.names):
            own, link = positions[..., index], self.links[name]
            slope = np.log(link.scale) + {LINEAR: 0, EXPONENTIAL: own, SOFT: log_expit(own)}[link.kind]
            level = positions[..., self.level] if is_height(name) and index != self.level else 0
            found[name] = densities[..., index] - slope - level
        return found

    def _scaled(self, sampled: dict[str, Array], factor: Array) -> dict[str, Array]:
        own = self.names[self.level]
        return {name: x * factor if is_height(name) and name != own else x for name, x in sampled.items()}

    def precision(self, shared: Array) -> Array:
        """The inverse of the covariance of an area's position around the common one."""
        size = len(self.names)
        return np.exp(-2 * shared[..., size:, None]) * np.eye(size)


def _shifted(sampled: dict[str, Array], sign: int) -> dict[str, Array]:
    """From mu2 to the age of the working-age peak, or back.

    Age groups show when a steep rise comes, and hardly how steep it is. That leaves a bent ridge between the peak age
    and lambda2, on which the sampler diverges, and a straight one between mu2 and lambda2.
    """
    if "peak2" not in sampled:
        return sampled
    rise = np.log(sampled["lambda2"] / sampled["alpha2"]) / sampled["lambda2"]
    return {**sampled, "peak2": sampled["peak2"] + sign * rise}
