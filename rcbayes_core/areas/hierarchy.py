"""The pooled model as ``stan/pooled.stan`` takes it, and the way back from the sampler's ``z``.

A *position* is a vector of an area's quantities on the scales on which they are pooled. One of its entries is the log
of the area's level. *Shared* is the common position, followed by the log of each entry's spread between areas.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rcbayes_core.engines.base import Target
from rcbayes_core.model.forms import is_height
from rcbayes_core.model.links import EXPONENTIAL, LINEAR, SOFT, Link
from rcbayes_core.model.program import Program, curve_data, likelihood_data, parameter_data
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
class Quadratics:
    """By area, a position (``anchor``) with the log likelihood's ``slope`` and ``curvature`` around it."""

    anchor: Array
    slope: Array
    curvature: Array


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

    def _scaled(self, sampled: dict[str, Array], factor: Array) -> dict[str, Array]:
        own = self.names[self.level]
        return {name: x * factor if is_height(name) and name != own else x for name, x in sampled.items()}

    def precision(self, shared: Array) -> Array:
        """The inverse of the covariance of an area's position around the common one."""
        size = len(self.names)
        return np.exp(-2 * shared[..., size:, None]) * np.eye(size)


@dataclass(frozen=True, eq=False)
class PooledProgram:
    """A hierarchy, standardised for the sampler: shared is ``centre + root @ z``, and each area as `positions` says.

    Flat ``quadratics`` give the non-centred form, and ``centred`` the centred one. Both serve only for comparison.
    """

    hierarchy: Hierarchy
    quadratics: Quadratics
    centre: Array
    root: Array
    centred: bool = False

    @property
    def size(self) -> int:
        """The length of ``z``."""
        return self.root.shape[1] + self.quadratics.anchor.size

    def shared(self, z: Array) -> Array:
        """The shared vector for the last axis of ``z``."""
        return self.centre + z[..., : self.root.shape[1]] @ self.root.T

    def positions(self, z: Array) -> Array:
        """Each area's position, on a new first axis. ``z`` holds its standard scores given the shared vector."""
        near = self.quadratics
        areas, size = near.anchor.shape
        scores = np.moveaxis(z[..., -areas * size :].reshape(*z.shape[:-1], areas, size), -2, 0)
        if self.centred:
            return scores
        shared, positions = self.shared(z), np.empty(scores.shape)
        for area, score in enumerate(scores):
            # The last entry's place does not depend on the rest, so a first pass at the anchor finds it.
            last = near.anchor[area, -1]
            for _ in range(2 if self.hierarchy.is_dispersed else 1):
                mean, factor = self._normal(area, shared, last)
                positions[area] = mean + np.linalg.solve(np.swapaxes(factor, -1, -2), score[..., None])[..., 0]
                last = positions[area, ..., -1]
        return positions

    def coordinates(self, shared: Array, positions: Array) -> Array:
        """The ``z`` that gives these results of `shared` and `positions`."""
        own = np.linalg.lstsq(self.root, (shared - self.centre).T)[0].T
        scores = list(positions)
        for area, position in enumerate([] if self.centred else positions):
            mean, factor = self._normal(area, shared, position[..., -1])
            scores[area] = _times(np.swapaxes(factor, -1, -2), position - mean)
        return np.concatenate([own, *scores], axis=-1)

    def _normal(self, area: int, shared: Array, last: Array) -> tuple[Array, Array]:
        """The mean of an area's approximate posterior, and the Cholesky factor of its precision.

        The less its counts scatter, the more they say of its shape. Left out, that is a funnel for a large area.
        """
        anchor, slope, curvature = self.quadratics.anchor[area], self.quadratics.slope[area], self._curvature[area]
        weight = np.ones((*np.shape(last), len(anchor)))
        if self.hierarchy.is_dispersed:
            chance = self.hierarchy.chance[area]
            weight[..., :-1] = ((chance + np.exp(2 * anchor[-1])) / (chance + np.exp(2 * np.asarray(last))))[..., None]
        precision = self.hierarchy.precision(shared)
        joint = precision + weight[..., None] * curvature
        pull = weight * slope + _times(precision, shared[..., : len(anchor)] - anchor)
        return anchor + np.linalg.solve(joint, pull[..., None])[..., 0], np.linalg.cholesky(joint)

    @cached_property
    def _curvature(self) -> Array:
        """The dispersion acts on the shape through `_normal`'s weight instead."""
        curvature = self.quadratics.curvature.copy()
        if self.hierarchy.is_dispersed:
            curvature[:, -1, :-1] = curvature[:, :-1, -1] = 0
        return curvature

    @cached_property
    def target(self) -> Target:
        """What an engine samples."""
        hierarchy, first = self.hierarchy, self.hierarchy.models[0]
        links = list(hierarchy.links.values())
        priors = parameter_data(links, [bounded.prior for bounded in first.bounded_priors.values()])
        data = {
            **_observation_data(hierarchy),
            **curve_data(first.components, by_peak=True),
            **{key: priors[key] for key in ("K", "link", "scale", "family", "first", "second")},
            "level": hierarchy.level + 1,
            "peak": hierarchy.names.index("peak2") + 1 if "peak2" in hierarchy.names else 0,
            "is_height": np.array([is_height(name) for name in hierarchy.names], dtype=int),
            "usual_spread": np.exp(hierarchy.prior[0][len(links) :]),
            "spread_shape": SPREAD_SHAPE,
            "n_shared": self.root.shape[1],
            "centred": int(self.centred),
            **vars(replace(self.quadratics, curvature=self._curvature)),
            "chance": hierarchy.chance,
            "centre": self.centre,
            "root": self.root,
        }
        return Target("pooled", data)


def _shifted(sampled: dict[str, Array], sign: int) -> dict[str, Array]:
    """From mu2 to the age of the working-age peak, or back.

    Age groups show when a steep rise comes, and hardly how steep it is. That leaves a bent ridge between the peak age
    and lambda2, on which the sampler diverges, and a straight one between mu2 and lambda2.
    """
    if "peak2" not in sampled:
        return sampled
    rise = np.log(sampled["lambda2"] / sampled["alpha2"]) / sampled["lambda2"]
    return {**sampled, "peak2": sampled["peak2"] + sign * rise}


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _observation_data(hierarchy: Hierarchy) -> dict[str, Any]:
    """Areas may have different age groups. Each row points to its own among all that occur."""
    groupings = [model.observations.grouping.select(model.observations.seen) for model in hierarchy.models]
    ages = np.unique(np.concatenate([grouping.ages for grouping in groupings]))
    rows = np.concatenate([grouping.weights @ (grouping.ages[:, None] == ages) for grouping in groupings])
    is_wide = (rows > 0).sum(axis=1) > 1
    weights, which = np.unique(rows[is_wide], axis=0, return_inverse=True)
    group = rows.argmax(axis=1)
    group[is_wide] = len(ages) + which.ravel()
    own = [likelihood_data(model) for model in hierarchy.models]
    return {
        "n_areas": len(own),
        "n_ages": len(ages),
        "ages": ages,
        "n_wide": len(weights),
        "weights": weights,
        "n_rows": len(rows),
        "starts": np.cumsum([1, *(len(grouping.weights) for grouping in groupings)]),
        "group": group + 1,
        "likelihood": own[0]["likelihood"],
        **{key: np.hstack([data[key] for data in own]) for key in ("observed", "exposure", "sigma")},
    }
